package avm

import (
	"fmt"
	"strings"
)

// op is a row of the table of opcodes.
type op struct {
	code byte
	// sub is its second byte, if it shares its first with others.
	sub   byte
	name  string
	since Version
	// signature is what it takes from the stack and what it leaves, the deepest first.
	signature string
	run       func(*machine)

	mode       Mode
	immediates []immediate
	prices     []price // One, or one for each value of its first immediate.
	// exits is set if the next instruction does not follow it.
	exits bool
	// refine tells the assembler more of its types than the signature can.
	refine func(*knowledge, *instruction) (takes, leaves []stackType)

	// family is set only for the first byte of several, and lists those by their second.
	family        []*op
	takes, leaves []stackType
	size          int // In bytes, or 0 if that depends on its immediates.
}

// price is a cost, plus each for every chunk, even a part of one, of the string at a depth in the stack.
type price struct {
	base, each   Cost
	chunk, depth int
}

// perChunk is a price by the length of the highest value.
func perChunk(base, each Cost, chunk int) price { return price{base: base, each: each, chunk: chunk} }

// immediate is an argument that follows its opcode in the program.
type immediate struct {
	form   form
	fields *fieldSet // For formField.
}

type form uint8

const (
	formByte form = iota
	formSigned
	formField
	formLabel // Two bytes.
	formJump  // A signed varint.
	formLabels
	formUint
	formUints
	formString
	formStrings
)

var (
	aByte   = immediate{form: formByte}
	aSigned = immediate{form: formSigned}
	aLabel  = immediate{form: formLabel}
	aJump   = immediate{form: formJump}
	labels  = immediate{form: formLabels}
	aUint   = immediate{form: formUint}
	uints   = immediate{form: formUints}
	aString = immediate{form: formString}
	strs    = immediate{form: formStrings}
)

func aField(set *fieldSet) immediate { return immediate{formField, set} }

func row(code byte, name string, since Version, signature string, run func(*machine)) *op {
	return &op{code: code, name: name, since: since, signature: signature, run: run, prices: []price{{base: 1}}}
}

func (o *op) with(immediates ...immediate) *op { o.immediates = immediates; return o }
func (o *op) only(mode Mode) *op               { o.mode = mode; return o }
func (o *op) app() *op                         { return o.only(Application) }
func (o *op) priced(prices ...price) *op       { o.prices = prices; return o }
func (o *op) ends() *op                        { o.exits = true; return o }

// under makes o's code the second byte after a prefix.
func (o *op) under(prefix byte) *op {
	o.code, o.sub = prefix, o.code
	return o
}

func (o *op) typed(refine func(*knowledge, *instruction) (takes, leaves []stackType)) *op {
	o.refine = refine
	return o
}

func (o *op) costs(costs ...Cost) *op {
	o.prices = nil
	for _, c := range costs {
		o.prices = append(o.prices, price{base: c})
	}
	return o
}

// The table, as each version sees it. Version 0 is an old name of version 1.
var (
	byCode [MaxVersion + 1][256]*op
	byName [MaxVersion + 1]map[string]*op
)

func init() {
	indexTxnFields()
	rows := opcodes()
	for _, o := range rows {
		takes, leaves, _ := strings.Cut(o.signature, ":")
		o.takes, o.leaves, o.size = parseTypes(takes), parseTypes(leaves), 1
		if o.sub != 0 {
			o.size++
		}
		for _, imm := range o.immediates {
			switch imm.form {
			case formByte, formSigned, formField:
				o.size++
			case formLabel:
				o.size += 2
			default:
				o.size = 0
			}
		}
	}
	for v := range byCode {
		byName[v] = map[string]*op{}
		for _, o := range rows {
			if o.since <= max(Version(v), 1) {
				byName[v][o.name] = o
				byCode[v][o.code] = o.join(byCode[v][o.code])
			}
		}
	}
}

// join returns what o's first byte stands for, given what it stood for so far.
func (o *op) join(former *op) *op {
	if o.sub == 0 {
		return o
	}
	if former == nil {
		former = &op{family: make([]*op, 256)}
	}
	former.family[o.sub] = o
	return former
}

// opAt returns the opcode at the front of code.
func opAt(code []byte, v Version) (*op, error) {
	switch o := byCode[v][code[0]]; {
	case o == nil:
		return nil, fmt.Errorf("illegal opcode 0x%02x", code[0])
	case o.family == nil:
		return o, nil
	case len(code) < 2:
		return nil, fmt.Errorf("prefix opcode 0x%02x missing sub-opcode", code[0])
	case o.family[code[1]] == nil:
		return nil, fmt.Errorf("prefix opcode 0x%02x with improper sub-opcode 0x%02x", code[0], code[1])
	default:
		return o.family[code[1]], nil
	}
}

// priceAt returns the price of the instruction at the front of code, or false if its immediate has none.
func (o *op) priceAt(code []byte) (price, bool) {
	if len(o.prices) == 1 {
		return o.prices[0], true
	}
	if int(code[1]) >= len(o.prices) {
		return price{}, false
	}
	return o.prices[code[1]], true
}

// field is a value of an immediate that goes by a name.
type field struct {
	name  string
	since Version
	typ   stackType
}

// fieldSet lists fields by their numbers. One without a name is a gap.
type fieldSet struct {
	name   string
	fields []field
}

// at returns the field with a number, or nil if a version has none.
func (s *fieldSet) at(n byte, v Version) *field {
	if int(n) >= len(s.fields) || s.fields[n].name == "" || s.fields[n].since > max(v, 1) {
		return nil
	}
	return &s.fields[n]
}

func (s *fieldSet) find(name string) (n byte, f *field) {
	for i := range s.fields {
		if s.fields[i].name == name {
			return byte(i), &s.fields[i]
		}
	}
	return 0, nil
}

// choices makes a set whose fields have no types.
func choices(set string, names ...string) *fieldSet {
	s := &fieldSet{name: set}
	for _, name := range names {
		s.fields = append(s.fields, field{name: name})
	}
	return s
}

// getter is a field of a T.
type getter[T any] struct {
	name  string
	since Version
	typ   stackType
	get   func(T) Value
}

// getters is a set of fields with the way to read each.
type getters[T any] struct {
	fieldSet
	list []getter[T]
}

func gettersOf[T any](name string, list []getter[T]) *getters[T] {
	g := &getters[T]{fieldSet{name: name}, list}
	for _, f := range list {
		g.fields = append(g.fields, field{f.name, f.since, f.typ})
	}
	return g
}

// chosen returns the getter that the running instruction names.
func (g *getters[T]) chosen(m *machine) *getter[T] { return &g.list[m.field(&g.fieldSet, 0)] }
