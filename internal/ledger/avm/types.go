package avm

import (
	"fmt"
	"math"
	"strconv"
	"strings"
)

type kind uint8

const (
	kindAny kind = iota
	kindUint
	kindBytes
)

func (k kind) String() string { return [...]string{"any", "uint64", "[]byte"}[k] }

// stackType is a kind with bounds on an integer's value or a string's length. The evaluator checks
// only kinds; the assembler refuses a value whose bounds can never meet an opcode's.
type stackType struct {
	kind     kind
	min, max uint64
}

var (
	anyType   = stackType{}
	uintType  = stackType{kindUint, 0, math.MaxUint64}
	boolType  = stackType{kindUint, 0, 1}
	bytesType = stackType{kindBytes, 0, MaxValueBytes}
	hashType  = sized(32)

	typesByName = map[string]stackType{
		"any": anyType, "int": uintType, "bool": boolType, "bytes": bytesType, "length": {kindUint, 0, MaxValueBytes},
		"big": {kindBytes, 0, maxNumberSize}, "key": {kindBytes, 0, MaxKeyBytes}, "name": {kindBytes, 1, MaxKeyBytes},
	}
)

func sized(n int) stackType { return stackType{kindBytes, uint64(n), uint64(n)} }

func typeOf(v Value) stackType {
	if v.IsBytes() {
		return sized(len(v.Bytes))
	}
	return stackType{kindUint, v.Uint, v.Uint}
}

// parseTypes reads one side of a signature in the table. A number is a string of that length.
func parseTypes(names string) (types []stackType) {
	for name := range strings.FieldsSeq(names) {
		t, named := typesByName[name]
		if !named {
			n, err := strconv.Atoi(name)
			if err != nil {
				panic("avm: the table has no type " + name)
			}
			t = sized(n)
		}
		types = append(types, t)
	}
	return types
}

func (t stackType) overlaps(u stackType) bool {
	return t.kind == kindAny || u.kind == kindAny || t.kind == u.kind && t.min <= u.max && u.min <= t.max
}

func (t stackType) union(u stackType) stackType {
	if t.kind != u.kind {
		return anyType
	}
	return stackType{t.kind, min(t.min, u.min), max(t.max, u.max)}
}

// constant returns the one integer of a type, if it has only one.
func (t stackType) constant() (uint64, bool) { return t.min, t.kind == kindUint && t.min == t.max }

// zero is what an opcode yields for something that does not exist.
func (t stackType) zero() Value {
	if t.kind == kindBytes {
		return Bytes(make([]byte, t.min))
	}
	return Value{}
}

func (t stackType) String() string {
	switch {
	case t == boolType:
		return "bool"
	case t.kind == kindUint && t.min == t.max:
		return fmt.Sprintf("uint64 (%d)", t.min)
	case t.kind == kindUint && t != uintType:
		return fmt.Sprintf("uint64 (<= %d)", t.max)
	case t.kind != kindBytes || t == bytesType:
		return t.kind.String()
	case t.min == t.max:
		return fmt.Sprintf("[%d]byte", t.min)
	}
	return fmt.Sprintf("[%d..%d]byte", t.min, t.max)
}
