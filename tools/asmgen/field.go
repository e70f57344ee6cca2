package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
)

func fieldRoutines() {
	binary("feAdd", func(f field, a, b element) element { return f.carry(add(a, b)) })
	binary("feSub", func(f field, a, b element) element { return f.carry(sub(a, b)) })
	binary("feMul", func(f field, a, b element) element { return f.mul(f.carry(a), f.carry(b)) })
	squarePair()
	replace()
	classify()
}

func binary(name string, op func(f field, a, b element) element) {
	routine(name, "func(out, a, b *byte)")
	result := op(newField(), load(pointer("a"), loose), load(pointer("b"), loose))
	store(pointer("out"), result, loose)
	leave()
}

// squarePair runs two chains of squarings, as one alone waits on its own results.
func squarePair() {
	routine("feSquarePair", "func(out, in *byte, n int)")
	f, in, n := newField(), pointer("in"), Load(Param("n"), GP64())
	var pair [2]element
	for i := range pair {
		pair[i] = f.carry(load(in.Offset(i*elementBytes), loose))
		pair[i].max = tight // what the loop keeps true
	}
	Label("again")
	for _, a := range pair {
		next := f.carry(f.square(a))
		next.require(a.max)
		for i, l := range next.limb {
			VMOVDQA64(l, a.limb[i])
		}
	}
	DECQ(n)
	JG(LabelRef("again"))
	out := pointer("out")
	for i, a := range pair {
		store(out.Offset(i*elementBytes), a, loose)
	}
	leave()
}

func replace() {
	routine("feReplace", "func(out, a *byte, where uint8)")
	out, k := pointer("out"), laneMask("where")
	a, old := load(pointer("a"), loose), load(out, loose)
	for i, l := range a.limb {
		VMOVDQA64(l, k, old.limb[i])
	}
	store(out, old, loose)
	leave()
}

func classify() {
	routine("feClassify", "func(a *byte) (zero, odd uint8)")
	a := newField().canonical(load(pointer("a"), loose))
	union := a.limb[0]
	for _, l := range a.limb[1:] {
		union = apply(VPORQ, l, union)
	}
	k, r := K(), GP32()
	VPTESTNMQ(union, union, k)
	KMOVB(k, r)
	Store(r.As8(), Return("zero"))
	VPTESTMQ(broadcast(constant(1)), a.limb[0], k)
	KMOVB(k, r)
	Store(r.As8(), Return("odd"))
	leave()
}
