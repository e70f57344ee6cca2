package contract

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"github.com/allot-ledger/allot/internal/base/textfile"
	"github.com/allot-ledger/allot/internal/chain/arc56"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/client/specs"
	"github.com/allot-ledger/allot/internal/ledger/avm"
)

// source is where a call's programs come from: a compiler's file, or TEAL.
type source struct {
	approval, clear string
	templates       []string
}

// isJSON goes by the content, since no TEAL begins with a brace, and by the name, for a better error.
func isJSON(path string, text []byte) bool {
	return bytes.HasPrefix(bytes.TrimSpace(text), []byte("{")) || strings.EqualFold(filepath.Ext(path), ".json")
}

func parseSpec(path string, text []byte) (*specs.Spec, error) {
	c, err := arc56.Parse(text)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return &specs.Spec{Contract: c, File: text}, nil
}

// read returns the compiler's file, or else one that has only the TEAL that is named.
func (s *source) read() (*specs.Spec, error) {
	var plain struct {
		Name    string     `json:"name"`
		Methods []struct{} `json:"methods"`
		Source  struct {
			Approval []byte `json:"approval"`
			Clear    []byte `json:"clear"`
		} `json:"source"`
	}
	var err error
	if s.approval != "" {
		plain.Source.Approval, err = textfile.Read(s.approval, arc56.MaxFileBytes)
	}
	switch isSpec := isJSON(s.approval, plain.Source.Approval); {
	case err != nil:
		return nil, err
	case isSpec && s.clear != "":
		return nil, fmt.Errorf("%s has both programs, so --clear has no place", s.approval)
	case isSpec:
		return parseSpec(s.approval, plain.Source.Approval)
	case len(plain.Source.Approval) > avm.MaxSourceBytes:
		return nil, fmt.Errorf("%s is larger than the limit of %d bytes", s.approval, avm.MaxSourceBytes)
	case s.clear != "":
		plain.Source.Clear, err = textfile.Read(s.clear, avm.MaxSourceBytes)
		if err != nil {
			return nil, err
		}
	}
	plain.Name, plain.Methods = filepath.Base(s.approval), []struct{}{}
	text, err := json.Marshal(plain)
	if err != nil {
		return nil, err
	}
	spec, err := parseSpec(s.approval, text)
	if err != nil {
		return nil, err
	}
	spec.TEALFile = plain.Name
	return spec, nil
}

// compile sets those of a call's programs that are named.
func (s *source) compile(c *txn.Call, accounts arc56.Accounts) (*specs.Spec, error) {
	spec, err := s.read()
	if err != nil {
		return nil, err
	}
	spec.Values, err = templateValues(spec.Contract, s.templates, accounts)
	if err != nil {
		return nil, err
	}
	approval, clearing := s.approval, s.clear
	if spec.TEALFile == "" {
		approval, clearing = s.approval+" (approval program)", s.approval+" (clear state program)"
		isMissing := func(p arc56.Program) bool { return p.TEAL == "" && len(p.Code) == 0 }
		if isMissing(spec.Approval) || isMissing(spec.Clear) {
			return nil, fmt.Errorf(`%s lacks a program, in "source" and in "byteCode": it only describes a contract. `+
				"For one that is deployed, see `allot app remember`", s.approval)
		}
	}
	c.Approval, err = codeOf(spec, &spec.Approval, approval)
	if err != nil {
		return nil, err
	}
	c.Clear, err = codeOf(spec, &spec.Clear, clearing)
	return spec, err
}

// codeOf prefers the compiler's own bytes, to which its places refer, unless they hold stand-ins for variables.
func codeOf(spec *specs.Spec, p *arc56.Program, name string) ([]byte, error) {
	if name == "" {
		return nil, nil
	}
	teal, err := spec.Fill(p, spec.Values)
	switch {
	case err != nil:
		return nil, err
	case len(p.Code) > 0 && p.TEAL == "" && spec.DeclaresTemplates():
		return nil, fmt.Errorf("%s has template variables, but no TEAL to put them in", name)
	case len(p.Code) > 0 && teal == p.TEAL:
		return p.Code, nil
	}
	program, err := assemble(name, []byte(teal))
	if err != nil {
		return nil, err
	}
	return program.Code, nil
}

// templateValues reads NAME=VALUE for each of a contract's variables.
func templateValues(c *arc56.Contract, given []string, accounts arc56.Accounts) (map[string][]byte, error) {
	templates, values := c.Templates(), map[string][]byte{}
	for _, pair := range given {
		typed, text, isPair := strings.Cut(pair, "=")
		name := arc56.TemplateName(typed)
		i := slices.IndexFunc(templates, func(t arc56.Template) bool { return t.Name == name })
		_, isRepeated := values[name]
		switch {
		case !isPair:
			return nil, fmt.Errorf("--template takes NAME=VALUE, and not %.60q", pair)
		case len(templates) == 0:
			return nil, fmt.Errorf("--template %.60q: the programs have no template variable", typed)
		case i < 0:
			return nil, fmt.Errorf("--template: the programs have no variable %.60q, but %s", typed, listed(templates))
		case isRepeated:
			return nil, fmt.Errorf("--template: %.60q is given twice", typed)
		}
		value, err := templates[i].Encode(text, accounts)
		if err != nil {
			return nil, fmt.Errorf("--template %.60q: %.80q is no %s: %w", typed, text, templates[i].Type.Name(), err)
		}
		values[name] = value
	}
	var missing []arc56.Template
	for _, t := range templates {
		if _, isGiven := values[t.Name]; !isGiven && t.Value != nil {
			values[t.Name] = t.Value
		} else if !isGiven {
			missing = append(missing, t)
		}
	}
	if missing != nil {
		return nil, errors.New("add --template NAME=VALUE for " + listed(missing))
	}
	return values, nil
}

func listed(templates []arc56.Template) string {
	var names []string
	for _, t := range templates {
		names = append(names, fmt.Sprintf("%s (%s)", textfile.Printable(t.Name), t.Type.Name()))
	}
	return strings.Join(names, ", ")
}
