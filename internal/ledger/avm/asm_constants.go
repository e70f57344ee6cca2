package avm

import (
	"cmp"
	"fmt"
	"math"
	"slices"
)

// constantPool gathers the integers, or the strings, that a source loads by "int" or "byte".
// An escrow's address is the hash of its program, so the choices here are Algorand's to the byte.
type constantPool struct {
	word, block, load, push string // The names of its opcodes.

	gathered []*constant // In the order of first use.
	byValue  map[string]*constant
	blocks   int     // Those that the source spells out.
	spelled  []Value // The last of them.
}

type constant struct {
	Value
	uses []int // Statements.
}

// observe follows the blocks that the source spells out, and checks its loads against them.
func (p *constantPool) observe(a *assembler, s *statement) error {
	switch {
	case s.name == p.block && !a.known.dead:
		p.blocks, p.spelled = p.blocks+1, s.values
		if len(p.gathered) > 0 {
			return fmt.Errorf("%s following %s", p.block, p.word)
		}
	case s.name == p.load:
		i := s.small[0]
		s.instruction = a.numbered(p.load, i)
		if int(i) >= len(p.spelled)+len(p.gathered) {
			return fmt.Errorf("%s %d is not defined", p.load, i)
		}
	}
	return nil
}

func (p *constantPool) use(a *assembler, at Position, v Value) error {
	s := statement{instruction: instruction{op: byName[a.version][p.push], values: []Value{v}}, Position: at}
	switch {
	case p.blocks == 0:
		key := literal(v)
		if p.byValue[key] == nil {
			if p.byValue == nil {
				p.byValue = map[string]*constant{}
			}
			p.byValue[key] = &constant{Value: v}
			p.gathered = append(p.gathered, p.byValue[key])
		}
		p.byValue[key].uses = append(p.byValue[key].uses, len(a.statements))
	case p.blocks == 1 && a.version < sinceLoops:
		i := slices.IndexFunc(p.spelled, v.Equal)
		if i < 0 || i > math.MaxUint8 {
			return fmt.Errorf("value %s does not appear in existing %s", literal(v), p.block)
		}
		s.instruction = a.numbered(p.load, byte(i))
	case s.op == nil:
		return fmt.Errorf("%s used with manual %ss. Use %s", p.word, p.block, p.load)
	}
	return a.add(s, 1)
}

// settle points the statements at a block of the gathered constants, and returns that block.
// From version 4 on the most used come first, and one that is used once is pushed instead.
func (p *constantPool) settle(a *assembler) instruction {
	pooled := p.gathered
	if a.version >= sinceLoops {
		pooled = slices.DeleteFunc(pooled, func(c *constant) bool { return len(c.uses) == 1 })
		slices.SortStableFunc(pooled, func(c, d *constant) int { return cmp.Compare(len(d.uses), len(c.uses)) })
	}
	block := instruction{op: byName[a.version][p.block]}
	for i, c := range pooled {
		if i == math.MaxUint8+1 {
			a.report(a.statements[c.uses[0]].Position, fmt.Errorf("cannot have more than 256 %s constants", p.word))
		}
		block.values = append(block.values, c.Value)
		for _, use := range c.uses {
			a.statements[use].instruction = a.numbered(p.load, byte(i))
		}
	}
	return block
}
