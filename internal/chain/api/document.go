package api

import (
	"embed"
	"encoding/json"
	"fmt"
	"maps"
	"path"
	"strings"
)

//go:embed schemas/*.json
var schemaFiles embed.FS

const schemaRef = "#/components/schemas/"

type object = map[string]any

// Document makes an OpenAPI document that refers to the files in schemas stand alone. It copies in the schemas that
// the document uses, and drops the hints to our generator, which would mislead a reader's own.
func Document(routes []byte) ([]byte, error) {
	doc, schemas, err := parseDocument(routes)
	if err != nil {
		return nil, err
	}
	b := bundle{shared: object{}, used: object{}}
	files, err := schemaFiles.ReadDir("schemas")
	if err != nil {
		return nil, err
	}
	for _, file := range files {
		if err := b.read(path.Join("schemas", file.Name())); err != nil {
			return nil, fmt.Errorf("%s: %w", file.Name(), err)
		}
	}
	b.own = schemas
	if err := b.visit(doc); err != nil {
		return nil, err
	}
	maps.Copy(schemas, b.used)
	text, err := json.MarshalIndent(doc, "", "  ")
	return append(text, '\n'), err
}

// parseDocument returns a document, and its part that holds the schemas.
func parseDocument(text []byte) (doc, schemas object, err error) {
	if err := json.Unmarshal(text, &doc); err != nil {
		return nil, nil, err
	}
	components, _ := doc["components"].(object)
	schemas, found := components["schemas"].(object)
	if !found {
		return nil, nil, fmt.Errorf("the document has no %s", schemaRef)
	}
	return doc, schemas, nil
}

// bundle holds schemas by name: a document's own, all of those in our files, and those of ours that it uses.
type bundle struct{ own, shared, used object }

func (b *bundle) read(name string) error {
	text, err := schemaFiles.ReadFile(name)
	if err != nil {
		return err
	}
	_, schemas, err := parseDocument(text)
	maps.Copy(b.shared, schemas)
	return err
}

// visit changes a part of a document in place.
func (b *bundle) visit(value any) error {
	switch value := value.(type) {
	case []any:
		for _, item := range value {
			if err := b.visit(item); err != nil {
				return err
			}
		}
	case object:
		maps.DeleteFunc(value, func(key string, _ any) bool { return strings.HasPrefix(key, "x-") })
		ref, _ := value["$ref"].(string)
		if _, name, isSchema := strings.Cut(ref, schemaRef); isSchema {
			value["$ref"] = schemaRef + name
			return b.use(name)
		}
		for _, field := range value {
			if err := b.visit(field); err != nil {
				return err
			}
		}
	}
	return nil
}

func (b *bundle) use(name string) error {
	own, shared := b.own[name], b.shared[name]
	switch {
	case own != nil && shared != nil:
		return fmt.Errorf("the schema %s is defined twice", name)
	case own != nil || b.used[name] != nil:
		return nil
	case shared == nil:
		return fmt.Errorf("there is no schema %s", name)
	}
	b.used[name] = shared
	return b.visit(shared)
}
