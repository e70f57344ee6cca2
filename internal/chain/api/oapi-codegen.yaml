package: api
generate:
  models: true
import-mapping: # All three files of schemas make one package.
  values.json: "-"
  packed.json: "-"
output-options:
  skip-prune: true
  skip-enum-validate: true
  exclude-schemas: [Base64, BlockLink] # They are in forms.go.
  name-normalizer: ToCamelCaseWithInitialisms
  prefer-skip-optional-pointer: true
  struct-tags:
    tags:
      # "x-omitempty": false marks an optional field that is left out if it is zero, and not if it is empty.
      - name: json
        template: "{{.FieldName}}{{if .IsOptional}},{{if .OmitEmpty}}omitempty{{else}}omitzero{{end}}{{end}}"
  type-mapping:
    integer:
      default: {type: uint64}
  user-templates:
    imports.tmpl: header.tmpl
