package arc56

import (
	"encoding/base64"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
)

// base64JSON is decoded where it is used, so that an error can say where that is.
type base64JSON string

func (text base64JSON) read() ([]byte, error) {
	b, err := base64.StdEncoding.DecodeString(string(text))
	if err != nil {
		return nil, errors.New("it is not base64")
	}
	return b, nil
}

// reader turns the names of a file's types into types.
type reader struct {
	described map[string][]fieldJSON
	made      map[string]*Type // Nil while a struct is being made.
	depth     int
	parts     int
}

func newReader(described map[string][]fieldJSON) *reader {
	return &reader{described: described, made: map[string]*Type{}}
}

func (r *reader) parse(text string, named structs) (*Type, error) {
	t, err := named.parse(text, 0)
	if err != nil {
		return nil, err
	}
	r.parts += t.count
	return t, checkCount(r.parts, maxFileParts, "parts in the types")
}

func (r *reader) named(name string) (*Type, error) {
	fields, isStruct := r.described[name]
	t, isBegun := r.made[name]
	switch {
	case !isStruct || t != nil:
		return t, nil
	case isBegun:
		return nil, fmt.Errorf("the struct %.60q contains itself", name)
	}
	r.made[name] = nil
	t, err := r.structOf(fields)
	if err = errors.Join(err, checkName(name)); err != nil {
		return nil, fmt.Errorf("the struct %.60q: %w", name, err)
	}
	t.Struct, r.made[name] = name, t
	return t, nil
}

func (r *reader) structOf(fields []fieldJSON) (*Type, error) {
	r.depth++
	defer func() { r.depth-- }()
	err := errors.Join(checkCount(r.depth, maxDepth, "structs within each other"),
		checkCount(len(fields), maxArguments, "fields"))
	if err != nil {
		return nil, err
	}
	parts, names := make([]*Type, len(fields)), make([]string, len(fields))
	for i, field := range fields {
		if slices.Contains(names[:i], field.Name) {
			return nil, fmt.Errorf("it has two fields named %.60q", field.Name)
		}
		names[i] = field.Name
		parts[i], err = r.fieldType(field.Type)
		if err = errors.Join(err, checkName(field.Name)); err != nil {
			return nil, err
		}
	}
	return tupleOf(parts, names)
}

func (r *reader) fieldType(described json.RawMessage) (*Type, error) {
	var name string
	if json.Unmarshal(described, &name) == nil {
		return r.parse(name, r.named)
	}
	var fields []fieldJSON
	if json.Unmarshal(described, &fields) != nil {
		return nil, errors.New("a field's type is a name or a list of fields")
	}
	return r.structOf(fields)
}

// argumentType returns the type that goes into the signature, as a struct if the file names one of that shape.
func (r *reader) argumentType(a *argumentJSON, special map[string]*Type) (*Type, error) {
	if t := special[a.Type]; t != nil {
		return t, nil
	}
	t, err := r.parse(a.Type, noStructs)
	if err != nil || a.Struct == "" {
		return t, err
	}
	asStruct, err := r.named(a.Struct)
	if asStruct != nil && asStruct.count == t.count && asStruct.String() == a.Type {
		return asStruct, nil
	}
	return t, err
}

// storedType reads the type of state, of a template variable or of a default.
func (r *reader) storedType(text string) (*Type, error) {
	if text == "bytes" { // ARC-32's word, which some compilers keep.
		return avmBytesType, nil
	}
	if t := avmTypes[text]; t != nil {
		return t, nil
	}
	return r.parse(text, r.named)
}
