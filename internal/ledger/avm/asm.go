package avm

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
)

// Limits on the assembler. Together they bound its time and its memory.
const (
	MaxSourceBytes = 1 << 20
	// These two hold once macros are expanded.
	maxTokens        = 1 << 19
	maxExpandedBytes = 4 << 20
	// maxCodeBytes is four times what a transaction can carry, so the error for one that is too long comes from there.
	maxCodeBytes = 64 << 10
)

var (
	errLongProgram = fmt.Errorf("the program is longer than the limit of %d bytes", maxCodeBytes)
	errUnknown     = errors.New("unknown")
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
	// jump is the offset of a formJump, as it is written.
	jump []byte
}

type assembler struct {
	version    Version
	declared   bool // A pragma has given the version.
	versioned  bool // That, or the first instruction has fixed it.
	statements []statement
	labels     map[string]int // The statement that each precedes.
	macros     map[string][]token
	tokens     int // So far, with those of macros.
	tokenBytes int
	leastBytes int // What the statements take, however their constants are gathered.
	ints       constantPool
	strings    constantPool
	known      knowledge
	autosalt   *bool // Nil unless a pragma has set it.
	untyped    bool
	commented  bool
	problems
}

// Assemble turns TEAL into a program. Each line of its error begins with the number of a line of the source.
func Assemble(source string) (*Program, error) { return AssembleContext(context.Background(), source) }

// AssembleContext is Assemble, but gives up with the context's error.
func AssembleContext(ctx context.Context, source string) (*Program, error) {
	if len(source) > MaxSourceBytes {
		return nil, fmt.Errorf("the source has %d bytes, and the limit is %d", len(source), MaxSourceBytes)
	}
	a := &assembler{
		version: 1, labels: map[string]int{}, macros: map[string][]token{}, known: newKnowledge(),
		ints:    constantPool{word: "int", block: "intcblock", load: "intc", push: "pushint"},
		strings: constantPool{word: "byte", block: "bytecblock", load: "bytec", push: "pushbytes"},
	}
	for number, line := range linesOf(source) {
		if a.enough || ctx.Err() != nil {
			break
		}
		a.line(ctx, line, number)
	}
	if ctx.Err() != nil {
		return nil, ctx.Err()
	}
	if a.enough {
		return nil, a.err()
	}
	// Compilers write an empty clear state program as a version alone. With a comment, it has lost its line ends.
	if len(a.statements)+len(a.list) == 0 && (!a.declared || a.commented) {
		return nil, errors.New("1: Cannot assemble empty program text: it has no instruction outside comments")
	}
	program := a.link()
	if len(a.list) > 0 {
		return nil, a.err()
	}
	return program, nil
}

func (a *assembler) line(ctx context.Context, text string, number int) {
	at := Position{Line: number}
	tokens, commented := tokenize(text, number)
	a.commented = a.commented || commented
	err := checkCharacters(text, tokens)
	switch {
	case errors.Is(err, errBinary) && !a.begun():
		a.dismiss(at, err)
	case err != nil:
		a.stop(at, err)
	case len(tokens) == 0:
	case tokens[0].text[0] == '#':
		a.judge(at, a.directive(tokens))
	default:
		a.instructions(ctx, at, tokens)
	}
}

// begun reports whether the source has shown that it is TEAL.
func (a *assembler) begun() bool { return a.declared || len(a.statements) > 0 }

// judge reports the error of a statement or a directive, if it has one.
func (a *assembler) judge(at Position, err error) {
	switch {
	case errors.Is(err, errUnknown) && !a.begun():
		a.dismiss(at, err)
	case errors.Is(err, errExpansion), errors.Is(err, errLongProgram):
		a.stop(at, err)
	default:
		a.report(at, err)
	}
}

func (a *assembler) instructions(ctx context.Context, at Position, tokens []token) {
	tokens, err := a.expand(make([]token, 0, len(tokens)), tokens, 0)
	a.judge(at, err)
	for len(tokens) > 0 && !a.enough && ctx.Err() == nil {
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
			a.judge(at, a.statement(words[0], words[1:]))
		}
	}
}

// add appends a statement that takes at least some bytes.
func (a *assembler) add(s statement, leastBytes int) error {
	a.statements = append(a.statements, s)
	a.leastBytes += leastBytes
	if a.leastBytes > maxCodeBytes {
		return errLongProgram
	}
	return nil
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
		return fmt.Errorf("%w opcode: %s", errUnknown, name)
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
	sizeErr := a.add(s, len(s.append(nil)))
	return cmp.Or(sizeErr, intsErr, stringsErr, typeErr)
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
