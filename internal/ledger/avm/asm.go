package avm

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"
)

// Limits on the assembler's input.
const (
	MaxSourceBytes = 1 << 20
	maxTokens      = 1 << 19 // After macros are expanded.
	maxProblems    = 20
)

// Program is the result of assembling.
type Program struct {
	Code []byte
	// Positions maps the place of each instruction in Code to its place in the source.
	Positions map[int]Position
}

// statement is an instruction whose place in the program is not known yet.
type statement struct {
	instruction
	Position
	labels []token
}

type assembler struct {
	version    Version
	versioned  bool // By a pragma, or by the first instruction.
	statements []statement
	labels     map[string]int // The statement that each precedes.
	macros     map[string][]token
	tokens     int
	ints       constantPool
	strings    constantPool
	known      knowledge
	salted     bool
	untyped    bool
	problems   []problem
}

type problem struct {
	line int
	err  error
}

func (a *assembler) report(at Position, err error) {
	if err != nil && len(a.problems) < maxProblems {
		a.problems = append(a.problems, problem{at.Line, err})
	}
}

// Assemble turns TEAL into a program. Each line of its error begins with the number of a line of the source.
func Assemble(source string) (*Program, error) {
	if len(source) > MaxSourceBytes {
		return nil, fmt.Errorf("the source has %d bytes, and the limit is %d", len(source), MaxSourceBytes)
	}
	if strings.TrimSpace(source) == "" {
		return nil, errors.New("1: Cannot assemble empty program text")
	}
	a := &assembler{
		version: 1, labels: map[string]int{}, macros: map[string][]token{}, known: newKnowledge(),
		ints:    constantPool{word: "int", block: "intcblock", load: "intc", push: "pushint"},
		strings: constantPool{word: "byte", block: "bytecblock", load: "bytec", push: "pushbytes"},
	}
	for number, line := range strings.Split(strings.TrimPrefix(source, "\ufeff"), "\n") {
		if tokens := tokenize(line, number); len(tokens) > 0 && len(a.problems) < maxProblems {
			a.line(tokens)
		}
	}
	program := a.link()
	if len(a.problems) == 0 {
		return program, nil
	}
	slices.SortStableFunc(a.problems, func(p, q problem) int { return cmp.Compare(p.line, q.line) })
	var errs []error
	for _, p := range a.problems {
		errs = append(errs, fmt.Errorf("%d: %w", p.line+1, p.err))
	}
	return nil, errors.Join(errs...)
}

func (a *assembler) line(tokens []token) {
	at := tokens[0].Position
	if tokens[0].text[0] == '#' {
		a.report(at, a.directive(tokens))
		return
	}
	tokens, err := a.expand(nil, tokens, 0)
	if err != nil {
		a.report(at, err)
		return
	}
	for len(tokens) > 0 {
		end := slices.IndexFunc(tokens, func(t token) bool { return t.text == ";" })
		if end < 0 {
			end = len(tokens)
		}
		words := tokens[:end]
		tokens = tokens[min(end+1, len(tokens)):]
		if len(words) > 0 && strings.HasSuffix(words[0].text, ":") {
			a.report(at, a.label(strings.TrimSuffix(words[0].text, ":")))
			words = words[1:]
		}
		if len(words) > 0 {
			a.versioned = true
			a.report(at, a.statement(words[0], words[1:]))
		}
	}
}

func (a *assembler) label(name string) error {
	if _, taken := a.labels[name]; taken {
		return fmt.Errorf("duplicate label %q", name)
	}
	if a.macros[name] != nil {
		//nolint:staticcheck // Algorand's wording.
		return fmt.Errorf("Cannot create label with same name as macro: %s", name)
	}
	a.labels[name] = len(a.statements)
	a.known.enter()
	return nil
}

// shorthands are names that stand for one of several opcodes, by the number of their immediates.
var shorthands = map[string]map[int]string{
	"txn":     {1: "txn", 2: "txna"},
	"gtxn":    {2: "gtxn", 3: "gtxna"},
	"gtxns":   {1: "gtxns", 2: "gtxnsa"},
	"itxn":    {1: "itxn", 2: "itxna"},
	"gitxn":   {2: "gitxn", 3: "gitxna"},
	"extract": {0: "extract3", 2: "extract"},
	"replace": {0: "replace3", 1: "replace2"},
}

func (a *assembler) statement(word token, args []token) error {
	name := word.text
	if parse := literals[name]; parse != nil {
		return a.literal(word, parse, args)
	}
	if forms := shorthands[name]; forms != nil {
		if name = forms[len(args)]; name == "" {
			return fmt.Errorf("%s does not take %d immediate arguments", word.text, len(args))
		}
	}
	s := statement{instruction: instruction{op: byName[a.version][name]}, Position: word.Position}
	if s.op == nil {
		a.known.forget()
		for v := a.version; v <= MaxVersion; v++ {
			if byName[v][name] != nil {
				return fmt.Errorf("%s opcode was introduced in v%d", name, v)
			}
		}
		return fmt.Errorf("unknown opcode: %s", name)
	}
	if err := a.immediates(&s, args); err != nil {
		a.known.forget()
		return err
	}
	intsErr := a.ints.observe(a, &s)
	stringsErr := a.strings.observe(a, &s)
	typeErr := a.track(&s.instruction)
	if s.name == "arg" {
		s.instruction = a.numbered("arg", s.small[0])
	}
	a.statements = append(a.statements, s)
	return errors.Join(intsErr, stringsErr, typeErr)
}

func (a *assembler) track(in *instruction) error {
	if err := a.known.apply(in); !a.untyped {
		return err
	}
	return nil
}

// numbered returns the shortest instruction that loads the i-th constant or argument.
func (a *assembler) numbered(name string, i byte) instruction {
	if short := byName[a.version][fmt.Sprintf("%s_%d", name, i)]; short != nil {
		return instruction{op: short}
	}
	return instruction{op: byName[a.version][name], small: [3]byte{i}}
}
