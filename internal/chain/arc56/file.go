package arc56

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"

	"github.com/allot-ledger/allot/internal/base/textfile"
	"github.com/allot-ledger/allot/internal/chain/txn"
)

const (
	// MaxFileBytes bounds a file. The largest contracts' have about a quarter of it.
	MaxFileBytes = 4 << 20
	// maxItems bounds each of a file's methods, events, structs, keys of state and template variables.
	maxItems = 1024
	// maxArguments bounds those of a method or an event, and the fields of a struct.
	maxArguments = 255
	maxNameBytes = 256
	// maxFileParts bounds the parts of all of a file's types together, with their structs written out.
	maxFileParts = 1 << 18
	// maxFileObjects bounds a file's objects and items, each of which takes more room once it is read.
	maxFileObjects = 200_000
)

// nullRoom would be read as none, and an application's room in accounts is for good.
var nullRoom = regexp.MustCompile(`"(?:ints|bytes|num_uints|num_byte_slices)"\s*:\s*null`)

// Parse reads an ARC-56 or ARC-32 file, or the plain description of ARC-4, however an editor saved it.
func Parse(file []byte) (*Contract, error) {
	text, err := textfile.ReadFrom(bytes.NewReader(file), "the file", MaxFileBytes)
	if err != nil {
		return nil, err
	}
	if bytes.Count(text, []byte("{"))+bytes.Count(text, []byte(",")) > maxFileObjects {
		return nil, fmt.Errorf("the file has more than %d objects and items", maxFileObjects)
	}
	if at := nullRoom.FindIndex(text); at != nil {
		return nil, fmt.Errorf("line %d: the room for state is a number, and not null", textfile.Line(text, at[0]))
	}
	var probe struct{ Contract, Methods json.RawMessage }
	err = unmarshal(text, &probe)
	if err != nil {
		return nil, err
	}
	var f fileJSON
	switch {
	case probe.Methods != nil:
		err = unmarshal(text, &f)
	case probe.Contract != nil:
		f, err = readARC32(text)
	default:
		err = errors.New(`it is neither an ARC-56 file, which has "methods", nor an ARC-32 one, which has "contract"`)
	}
	if err != nil {
		return nil, err
	}
	return newReader(f.Structs).contract(&f)
}

func unmarshal[T any](text []byte, into *T) error {
	err := json.Unmarshal(text, into)
	if syntax, ok := errors.AsType[*json.SyntaxError](err); ok {
		return fmt.Errorf("line %d is not JSON: %w", textfile.Line(text, int(syntax.Offset)), err)
	}
	if mistyped, ok := errors.AsType[*json.UnmarshalTypeError](err); ok {
		line, field := textfile.Line(text, int(mistyped.Offset)), printable(strings.ToLower(mistyped.Field))
		if field == "" {
			field = "the file"
		}
		return fmt.Errorf("line %d: %.100s cannot be a JSON %.60s", line, field, mistyped.Value)
	}
	return err
}

// The decoder matches these fields to the file's whatever their case.
type (
	fileJSON struct {
		Name, Desc        string
		Structs           map[string][]fieldJSON
		Methods           []methodJSON
		Events            []eventJSON
		BareActions       actionsJSON
		State             stateJSON
		Source, ByteCode  struct{ Approval, Clear base64JSON }
		SourceInfo        struct{ Approval, Clear sourceInfoJSON }
		TemplateVariables map[string]templateJSON
		CompilerInfo      struct{ Compiler string }
	}
	fieldJSON struct {
		Name string
		Type json.RawMessage // A type's name, or a list of fields.
	}
	methodJSON struct {
		Name, Desc string
		Args       []argumentJSON
		Returns    argumentJSON
		Actions    actionsJSON
		ReadOnly   bool
		Events     []eventJSON
	}
	eventJSON struct {
		Name string
		Args []argumentJSON
	}
	argumentJSON struct {
		Name, Desc, Type, Struct string
		DefaultValue             *defaultJSON
	}
	defaultJSON struct {
		Source     Source
		Data, Type string
	}
	actionsJSON struct{ Create, Call []string }
	stateJSON   struct {
		Schema     struct{ Global, Local schemaJSON }
		Keys, Maps map[Scope]map[string]storageJSON
	}
	schemaJSON  struct{ Ints, Bytes uint64 }
	storageJSON struct {
		Desc, KeyType, ValueType string
		Key, Prefix              base64JSON
	}
	sourceInfoJSON struct {
		PCOffsetMethod string
		SourceInfo     []struct {
			PC                   []int
			ErrorMessage, Source string
			Teal                 int
		}
	}
	templateJSON struct {
		Type  string
		Value *base64JSON
	}
)

func checkCount(count, limit int, what string) error {
	if count > limit {
		return fmt.Errorf("there are %d %s, where the limit is %d", count, what, limit)
	}
	return nil
}

func checkName(name string) error {
	if len(name) > maxNameBytes {
		return fmt.Errorf("the name %.40q is longer than %d bytes", name, maxNameBytes)
	}
	return nil
}

func (r *reader) contract(f *fileJSON) (c *Contract, err error) {
	c = &Contract{
		Name:         f.Name,
		Description:  f.Desc,
		GlobalSchema: txn.Schema{Uints: f.State.Schema.Global.Ints, Bytes: f.State.Schema.Global.Bytes},
		LocalSchema:  txn.Schema{Uints: f.State.Schema.Local.Ints, Bytes: f.State.Schema.Local.Bytes},
		events:       map[Selector]eventType{},
		templates:    map[string]Template{},
	}
	err = errors.Join(checkName(f.Name), checkCount(len(f.Methods), maxItems, "methods"),
		checkCount(len(f.Structs), maxItems, "structs"),
		checkCount(len(f.TemplateVariables), maxItems, "template variables"))
	if err != nil {
		return nil, err
	}
	c.Bare, err = f.BareActions.read()
	if err != nil {
		return nil, err
	}
	compiler := f.CompilerInfo.Compiler
	c.Approval, err = readProgram(f.Source.Approval, f.ByteCode.Approval, &f.SourceInfo.Approval, compiler)
	if err != nil {
		return nil, fmt.Errorf("the approval program: %w", err)
	}
	c.Clear, err = readProgram(f.Source.Clear, f.ByteCode.Clear, &f.SourceInfo.Clear, compiler)
	if err != nil {
		return nil, fmt.Errorf("the clear state program: %w", err)
	}
	for _, part := range []func(*Contract, *fileJSON) error{r.methods, r.events, r.storage, r.templates} {
		err = part(c, f)
		if err != nil {
			return nil, err
		}
	}
	return c, nil
}

func (r *reader) methods(c *Contract, f *fileJSON) error {
	known := map[Selector]*Method{}
	for i := range f.Methods {
		m, err := r.method(&f.Methods[i])
		if err != nil {
			return fmt.Errorf("the method %.60q: %w", f.Methods[i].Name, err)
		}
		if other := known[m.Selector]; other != nil {
			return fmt.Errorf("the methods %.60q and %.60q have the same selector", other.Name, m.Name)
		}
		known[m.Selector], c.Methods = m, append(c.Methods, m)
	}
	return nil
}

func (r *reader) method(described *methodJSON) (m *Method, err error) {
	m = &Method{Name: described.Name, Description: described.Desc, ReadOnly: described.ReadOnly}
	if m.Name == "" || strings.ContainsAny(m.Name, "()") {
		return nil, errors.New("it needs a name, without parentheses")
	}
	m.Args, err = r.arguments(m.Name, described.Args, argumentTypes)
	if err != nil {
		return nil, err
	}
	returns := described.Returns.Type
	if returns != "void" {
		m.Returns, err = r.argumentType(&described.Returns, nil)
		if err != nil {
			return nil, fmt.Errorf("its result: %w", err)
		}
	}
	m.Signature = signatureOf(m.Name, described.Args) + returns
	m.Selector = selectorOf(m.Signature)
	m.Actions, err = described.Actions.read()
	return m, err
}

func signatureOf(name string, args []argumentJSON) string {
	return name + "(" + joined(args, ",", func(a argumentJSON) string { return a.Type }) + ")"
}

func (r *reader) arguments(of string, described []argumentJSON, special map[string]*Type) ([]Argument, error) {
	err := errors.Join(checkName(of), checkCount(len(described), maxArguments, "arguments"))
	if err != nil {
		return nil, err
	}
	args := make([]Argument, len(described))
	for i, a := range described {
		args[i] = Argument{Name: a.Name, Description: a.Desc}
		args[i].Type, err = r.argumentType(&a, special)
		if err == nil && a.DefaultValue != nil {
			args[i].Default, err = r.defaultValue(a.DefaultValue, args[i].Type)
		}
		if err = errors.Join(err, checkName(a.Name)); err != nil {
			return nil, fmt.Errorf("argument %d: %w", i+1, err)
		}
	}
	return args, nil
}

func (r *reader) defaultValue(described *defaultJSON, t *Type) (d *Default, err error) {
	d = &Default{Source: described.Source}
	switch d.Source {
	case FromMethod:
		d.Method = described.Data
	case Global, Local, Box:
		d.Key, err = base64JSON(described.Data).read()
	case Literal:
		var data []byte
		data, err = base64JSON(described.Data).read()
		if t.isReference() {
			t = avmBytesType
		}
		if err == nil && described.Type != "" {
			t, err = r.storedType(described.Type)
		}
		if err == nil {
			d.Value, err = t.Decode(data)
		}
	default:
		err = fmt.Errorf("%.40q is no source of one", d.Source)
	}
	if err != nil {
		return nil, fmt.Errorf("its default: %w", err)
	}
	return d, nil
}

var actionNames = map[string]txn.OnCompletion{
	"NoOp": txn.NoOp, "OptIn": txn.OptIn, "CloseOut": txn.CloseOut, "ClearState": txn.ClearState,
	"UpdateApplication": txn.UpdateApplication, "DeleteApplication": txn.DeleteApplication,
}

func (a actionsJSON) read() (Actions, error) {
	var lists [2][]txn.OnCompletion
	for i, names := range [][]string{a.Create, a.Call} {
		for _, name := range names {
			action, isKnown := actionNames[name]
			if !isKnown {
				return Actions{}, fmt.Errorf("%.40q is not an action such as NoOp or OptIn", name)
			}
			placeIn(&lists[i], action)
		}
		slices.Sort(lists[i])
	}
	return Actions{Create: lists[0], Call: lists[1]}, nil
}

func (r *reader) events(c *Contract, f *fileJSON) error {
	all := f.Events
	for i := range f.Methods {
		all = append(all, f.Methods[i].Events...)
	}
	for _, e := range all {
		selector := selectorOf(signatureOf(e.Name, e.Args))
		if _, isKnown := c.events[selector]; isKnown {
			continue
		}
		args, err := r.arguments(e.Name, e.Args, nil)
		parts, names := make([]*Type, len(args)), make([]string, len(args))
		for i, a := range args {
			parts[i], names[i] = a.Type, a.Name
		}
		var tuple *Type
		if err == nil {
			tuple, err = tupleOf(parts, names)
		}
		if err != nil {
			return fmt.Errorf("the event %.60q: %w", e.Name, err)
		}
		c.events[selector] = eventType{e.Name, tuple}
	}
	return checkCount(len(c.events), maxItems, "events")
}

func (r *reader) storage(c *Contract, f *fileJSON) error {
	for _, scope := range []Scope{Global, Local, Box} {
		for _, isMap := range []bool{false, true} {
			all := f.State.Keys[scope]
			if isMap {
				all = f.State.Maps[scope]
			}
			for _, name := range slices.Sorted(maps.Keys(all)) {
				s, err := r.oneStorage(all[name], isMap)
				if err = errors.Join(err, checkName(name)); err != nil {
					return fmt.Errorf("the %s state %.60q: %w", scope, name, err)
				}
				s.Scope, s.Name = scope, name
				c.Storage = append(c.Storage, s)
				// TEALScript, whose files name algod, writes a prefix as text. That may pass for base64.
				prefix := string(all[name].Prefix)
				if isMap && f.CompilerInfo.Compiler == "algod" && prefix != string(s.Key) {
					s.Key = []byte(prefix)
					c.Storage = append(c.Storage, s)
				}
			}
		}
	}
	sortStorage(c.Storage)
	return checkCount(len(c.Storage), maxItems, "keys and maps of state")
}

func (r *reader) oneStorage(described storageJSON, isMap bool) (s Storage, err error) {
	s.Description = described.Desc
	s.ValueType, err = r.storedType(described.ValueType)
	if err != nil {
		return s, err
	}
	if !isMap {
		s.Key, err = described.Key.read()
		if err != nil {
			return s, fmt.Errorf("its key: %w", err)
		}
		return s, nil
	}
	s.Key, err = described.Prefix.read()
	if err != nil {
		s.Key = []byte(described.Prefix)
	}
	s.KeyType, err = r.storedType(described.KeyType)
	return s, err
}

func (r *reader) templates(c *Contract, f *fileJSON) error {
	for _, name := range slices.Sorted(maps.Keys(f.TemplateVariables)) {
		described := f.TemplateVariables[name]
		t, err := r.storedType(described.Type)
		template := Template{Name: strings.TrimPrefix(name, templatePrefix), Type: t}
		if err == nil && described.Value != nil {
			template.Value, err = described.Value.read()
		}
		if err == nil && template.Value != nil {
			_, err = t.Decode(template.Value)
		}
		if err = errors.Join(err, checkName(name)); err != nil {
			return fmt.Errorf("the template variable %.60q: %w", name, err)
		}
		c.templates[template.Name] = template
	}
	return nil
}
