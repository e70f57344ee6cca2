package arc56

import (
	"encoding/base64"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"
)

type (
	arc32JSON struct {
		Contract struct {
			Name, Desc string
			Methods    []methodJSON
			Events     []eventJSON
		}
		Source struct{ Approval, Clear base64JSON }
		State  struct{ Global, Local arc32Schema }
		Schema map[Scope]struct {
			Declared map[string]struct{ Type, Key, Descr string }
		}
		Hints map[string]hintJSON
		Bare  callConfig `json:"bare_call_config"`
	}
	arc32Schema struct {
		Ints  uint64 `json:"num_uints"`
		Bytes uint64 `json:"num_byte_slices"`
	}
	hintJSON struct {
		ReadOnly bool `json:"read_only"`
		Structs  map[string]struct {
			Name     string
			Elements [][]json.RawMessage
		}
		Defaults map[string]arc32Default `json:"default_arguments"`
		Actions  callConfig              `json:"call_config"`
	}
	arc32Default struct {
		Source string
		Data   json.RawMessage
	}
	callConfig map[string]string
)

// readARC32 says what an ARC-32 file says in the terms of ARC-56.
func readARC32(text []byte) (f fileJSON, _ error) {
	var old arc32JSON
	err := unmarshal(text, &old)
	if err != nil {
		return f, err
	}
	f = fileJSON{Name: old.Contract.Name, Desc: old.Contract.Desc, Methods: old.Contract.Methods}
	f.Events, f.Source, f.Structs = old.Contract.Events, old.Source, map[string][]fieldJSON{}
	f.State.Schema.Global, f.State.Schema.Local = schemaJSON(old.State.Global), schemaJSON(old.State.Local)
	f.State.Keys = map[Scope]map[string]storageJSON{Global: {}, Local: {}}
	for scope, keys := range f.State.Keys {
		for name, declared := range old.Schema[scope].Declared {
			key := inBase64([]byte(declared.Key))
			keys[name] = storageJSON{Desc: declared.Descr, ValueType: declared.Type, Key: key}
		}
	}
	f.BareActions, err = old.Bare.read()
	if err != nil {
		return f, err
	}
	for i := range f.Methods {
		m := &f.Methods[i]
		hint := old.Hints[signatureOf(m.Name, m.Args)+m.Returns.Type]
		err = errors.Join(checkCount(len(f.Methods), maxItems, "methods"), hint.addTo(m, f.Structs))
		if err != nil {
			return f, fmt.Errorf("the method %.60q: %w", m.Name, err)
		}
	}
	return f, nil
}

func inBase64(b []byte) base64JSON { return base64JSON(base64.StdEncoding.EncodeToString(b)) }

var arc32Actions = map[string]string{
	"no_op": "NoOp", "opt_in": "OptIn", "close_out": "CloseOut", "clear_state": "ClearState",
	"update_application": "UpdateApplication", "delete_application": "DeleteApplication",
}

func (config callConfig) read() (a actionsJSON, _ error) {
	for _, key := range slices.Sorted(maps.Keys(config)) {
		action, when := arc32Actions[key], config[key]
		if action == "" || !slices.Contains([]string{"NEVER", "CALL", "CREATE", "ALL"}, when) {
			return a, fmt.Errorf(`%.40q: %.40q is not an action such as "no_op": "CALL"`, key, when)
		}
		if when == "CREATE" || when == "ALL" {
			a.Create = append(a.Create, action)
		}
		if when == "CALL" || when == "ALL" {
			a.Call = append(a.Call, action)
		}
	}
	return a, nil
}

func (h *hintJSON) addTo(m *methodJSON, structs map[string][]fieldJSON) (err error) {
	m.ReadOnly = m.ReadOnly || h.ReadOnly
	m.Actions, err = h.Actions.read()
	if err != nil {
		return err
	}
	m.Returns.Struct = h.addStruct("output", structs)
	for i := range m.Args {
		a := &m.Args[i]
		a.Struct = h.addStruct(a.Name, structs)
		if d, hasDefault := h.Defaults[a.Name]; hasDefault {
			a.DefaultValue, err = d.read(a.Type)
			if err != nil {
				return fmt.Errorf("the default of argument %d: %w", i+1, err)
			}
		}
	}
	return nil
}

// addStruct returns the name of an argument's struct, if it has one.
func (h *hintJSON) addStruct(argument string, structs map[string][]fieldJSON) string {
	s, isStruct := h.Structs[argument]
	if _, isKnown := structs[s.Name]; !isStruct || isKnown {
		return s.Name
	}
	fields := make([]fieldJSON, len(s.Elements))
	for i, element := range s.Elements {
		if len(element) != 2 || json.Unmarshal(element[0], &fields[i].Name) != nil {
			return "" // The argument is then a plain tuple.
		}
		fields[i].Type = element[1]
	}
	structs[s.Name] = fields
	return s.Name
}

func (d arc32Default) read(argumentType string) (*defaultJSON, error) {
	var (
		text   string
		number uint64
		method methodJSON
	)
	isText := json.Unmarshal(d.Data, &text) == nil
	switch {
	case d.Source == "global-state" && isText:
		return &defaultJSON{Source: Global, Data: string(inBase64([]byte(text)))}, nil
	case d.Source == "local-state" && isText:
		return &defaultJSON{Source: Local, Data: string(inBase64([]byte(text)))}, nil
	case d.Source == "abi-method" && json.Unmarshal(d.Data, &method) == nil:
		return &defaultJSON{Source: FromMethod, Data: signatureOf(method.Name, method.Args) + method.Returns.Type}, nil
	case d.Source != "constant":
		return nil, fmt.Errorf("%.40q is no source of one, or its data is of the wrong kind", d.Source)
	case isText && argumentType != "address" && argumentType != "account":
		return &defaultJSON{Literal, string(inBase64([]byte(text))), avmStringType.word}, nil
	case isText:
		argumentType = addressType.word
	case json.Unmarshal(d.Data, &number) == nil:
		return &defaultJSON{Literal, string(inBase64(Number(number).bytes)), avmUintType.word}, nil
	}
	t, err := ParseType(argumentType)
	if err != nil {
		return nil, err
	}
	encoded, err := t.Encode(string(d.Data), nil)
	return &defaultJSON{Literal, string(inBase64(encoded)), argumentType}, err
}
