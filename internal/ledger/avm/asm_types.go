package avm

import (
	"errors"
	"fmt"
	"slices"
)

// knowledge is what the assembler knows of the machine as it reads the source from top to bottom.
type knowledge struct {
	stack []stackType
	// open is set if there may be more values under the stack.
	open bool
	// blurred counts the lowest values that are all of any type, so that they need not be forgotten again.
	blurred int
	// dead is set where only a label leads.
	dead    bool
	frame   int // The height of the subroutine's frame, or −1.
	scratch [scratchSlots]stackType
	problem error // Found while refining.
}

func newKnowledge() knowledge {
	k := knowledge{frame: -1}
	for i := range k.scratch {
		k.scratch[i] = typeOf(Uint(0))
	}
	return k
}

func (k *knowledge) forget() { *k = knowledge{open: true, frame: -1} }

// enter notes that a branch may lead here.
func (k *knowledge) enter() {
	if k.dead {
		k.forget()
	}
}

func (k *knowledge) push(types ...stackType) {
	if k.stack = append(k.stack, types...); len(k.stack) > 64*MaxStack { // Not a program that can run.
		k.forget()
	}
}

// top returns the types of the n highest values, with any for those that are not known.
func (k *knowledge) top(n int) []stackType {
	types, known := make([]stackType, n), min(n, len(k.stack))
	copy(types[n-known:], k.stack[len(k.stack)-known:])
	return types
}

// apply follows an instruction, and refuses one whose arguments cannot be right.
func (k *knowledge) apply(in *instruction) error {
	if k.dead {
		return nil
	}
	takes, leaves := in.takes, in.leaves
	for i, imm := range in.immediates {
		if imm.form == formField && len(leaves) > 0 && leaves[0] == anyType {
			leaves = append([]stackType{imm.fields.fields[in.small[i]].typ}, leaves[1:]...)
		}
	}
	k.problem = nil
	if in.refine != nil {
		takes, leaves = in.refine(k, in)
	}
	err := k.problem
	if len(takes) > len(k.stack) && !k.open {
		err = fmt.Errorf("%s expects %d stack arguments but stack height is %d", in.name, len(takes), len(k.stack))
	}
	for i, got := range k.top(len(takes)) {
		if err == nil && !got.overlaps(takes[i]) {
			err = fmt.Errorf("%s arg %d wanted type %s got %s", in.name, i, takes[i], got)
		}
	}
	k.stack = k.stack[:max(0, len(k.stack)-len(takes))]
	k.blurred = min(k.blurred, len(k.stack))
	k.push(leaves...)
	k.dead = in.exits
	if in.name == "callsub" {
		k.forget()
	}
	return err
}

type refiner = func(*knowledge, *instruction) (takes, leaves []stackType)

func anys(n int) []stackType { return make([]stackType, n) }

// shuffle is an opcode that leaves some of the n values that it takes.
func shuffle(n int, order ...int) refiner {
	return func(k *knowledge, _ *instruction) (takes, leaves []stackType) {
		top := k.top(n)
		for _, i := range order {
			leaves = append(leaves, top[i])
		}
		return anys(n), leaves
	}
}

func typeEquals(k *knowledge, in *instruction) (takes, leaves []stackType) {
	t := [...]stackType{anyType, uintType, bytesType}[k.top(1)[0].kind]
	return []stackType{t, t}, in.leaves
}

func typeDig(k *knowledge, in *instruction) (takes, leaves []stackType) {
	top := k.top(int(in.small[0]) + 1)
	return anys(len(top)), append(top, top[0])
}

func typeCover(k *knowledge, in *instruction) (takes, leaves []stackType) {
	n := int(in.small[0])
	if n >= len(k.stack) {
		return anys(n + 1), anys(n + 1)
	}
	top := k.top(n + 1)
	return anys(n + 1), slices.Concat(top[n:], top[:n])
}

func typeUncover(k *knowledge, in *instruction) (takes, leaves []stackType) {
	top := k.top(int(in.small[0]) + 1)
	if len(top) > len(k.stack) {
		clear(top)
	}
	return anys(len(top)), slices.Concat(top[1:], top[:1])
}

func typeBury(k *knowledge, in *instruction) (takes, leaves []stackType) {
	n := int(in.small[0])
	if n == 0 {
		k.problem = errors.New("bury 0 always fails")
	}
	top := k.top(n + 1)
	top[0] = top[n]
	return anys(n + 1), top[:n]
}

func typePopn(_ *knowledge, in *instruction) (takes, leaves []stackType) {
	return anys(int(in.small[0])), nil
}

func typeDupn(k *knowledge, in *instruction) (takes, leaves []stackType) {
	return in.takes, slices.Repeat(k.top(1), int(in.small[0])+1)
}

func typeMatch(_ *knowledge, in *instruction) (takes, leaves []stackType) {
	return anys(len(in.targets) + 1), nil
}

func typeSelect(k *knowledge, in *instruction) (takes, leaves []stackType) {
	top := k.top(3)
	return in.takes, []stackType{top[0].union(top[1])}
}

func typeSetbit(k *knowledge, in *instruction) (takes, leaves []stackType) {
	return in.takes, k.top(3)[:1]
}

func typePushes(t stackType) refiner {
	return func(_ *knowledge, in *instruction) (takes, leaves []stackType) {
		return nil, slices.Repeat([]stackType{t}, len(in.values))
	}
}

func typeInnerField(_ *knowledge, in *instruction) (takes, leaves []stackType) {
	return []stackType{txnSettable.fields[in.small[0]].typ}, nil
}

func typeLoad(k *knowledge, in *instruction) (takes, leaves []stackType) {
	return nil, []stackType{k.scratch[in.small[0]]}
}

func typeStore(k *knowledge, in *instruction) (takes, leaves []stackType) {
	k.scratch[in.small[0]] = k.top(1)[0]
	return in.takes, nil
}

func typeLoads(k *knowledge, in *instruction) (takes, leaves []stackType) {
	if slot, ok := k.top(1)[0].constant(); ok && slot < scratchSlots {
		return in.takes, []stackType{k.scratch[slot]}
	}
	t := k.scratch[0]
	for _, other := range k.scratch {
		t = t.union(other)
	}
	return in.takes, []stackType{t}
}

func typeStores(k *knowledge, in *instruction) (takes, leaves []stackType) {
	top := k.top(2)
	if slot, ok := top[0].constant(); ok && slot < scratchSlots {
		k.scratch[slot] = top[1]
		return in.takes, nil
	}
	for i := range k.scratch {
		k.scratch[i] = k.scratch[i].union(top[1])
	}
	return in.takes, nil
}

func typeProto(k *knowledge, in *instruction) (takes, leaves []stackType) {
	if len(k.stack) > 0 || !k.open {
		k.problem = errors.New("proto must be unreachable from previous PC")
	}
	k.frame = int(in.small[0])
	return nil, anys(k.frame)
}

// frameSlot returns the type that an instruction names among the lowest values, if the frame is known.
func (k *knowledge) frameSlot(in *instruction, height int) *stackType {
	switch at := k.frame + int(int8(in.small[0])); {
	case k.frame < 0:
	case at < 0:
		k.problem = fmt.Errorf("%s %d in sub with %d args", in.name, int8(in.small[0]), k.frame)
	case at >= height:
		k.problem = fmt.Errorf("%s above stack", in.name)
	default:
		return &k.stack[at]
	}
	return nil
}

func typeFrameDig(k *knowledge, in *instruction) (takes, leaves []stackType) {
	if slot := k.frameSlot(in, len(k.stack)); slot != nil {
		return nil, []stackType{*slot}
	}
	return nil, in.leaves
}

func typeFrameBury(k *knowledge, in *instruction) (takes, leaves []stackType) {
	if slot := k.frameSlot(in, len(k.stack)-1); slot != nil {
		*slot, k.blurred = k.top(1)[0], 0
	} else {
		clear(k.stack[k.blurred:]) // It may have replaced any of them.
		k.blurred = len(k.stack)
	}
	return in.takes, nil
}
