package main

import (
	. "github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/ir"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

// Each routine here is the twin of one for IFMA, which jumps to it on other processors.

func avx2Routines() {
	avx2Binary("feAdd", func(_ *frame, out place, a, b quad) { out.write(a.plus(b).carry(), loose) })
	avx2Binary("feSub", func(_ *frame, out place, a, b quad) { out.write(a.minus(b).carry(), loose) })
	avx2Binary("feMul", func(f *frame, out place, a, b quad) { out.product(f.factor(a), f.factor(b)) })
	avx2SquarePair()
	avx2Replace()
	avx2Classify()
	avx2ToAddend()
	avx2Add("pointAdd", false)
	avx2Add("pointAddAffine", true)
	avx2Double()
	avx2Rows()
	avx2Choose("chooseFromWords", func(m Mem) VecVirtual { return applyY(VMOVDQU, m) }, 8)
	avx2Choose("chooseFromSlices", func(m Mem) VecVirtual { return applyY(VPMOVZXWQ, m) }, 2)
}

func twin(name, signature string) { TEXT(name+"AVX2", 0, signature) }

// routine begins one for IFMA.
func routine(name, signature string) {
	TEXT(name, NOSPLIT, signature)
	CMPB(NewDataAddr(Symbol{Name: "·useIFMA"}, 0), U8(0))
	JNE(LabelRef("ifma"))
	Instruction(&ir.Instruction{
		Opcode:     "JMP",
		Operands:   []Op{NewDataAddr(Symbol{Name: "·" + name + "AVX2"}, 0)},
		IsTerminal: true,
	})
	Label("ifma")
}

// halves emits body for lanes 0 to 3, and runs it again with the pointers moved on to the others.
func halves(body func(), pointers ...Mem) {
	left := GP32()
	MOVL(U32(2), left)
	Label("half")
	body()
	for _, p := range pointers {
		ADDQ(U8(halfBytes), p.Base)
	}
	DECL(left)
	JG(LabelRef("half"))
}

// laneBits is a parameter that has one bit a lane.
type laneBits struct{ bits GPVirtual }

func laneBitsOf(name string) laneBits {
	r := GP32()
	Load(Param(name), r)
	return laneBits{r}
}

var signShifts *Mem

// next puts the next four bits in the signs of a vector.
func (l laneBits) next(f *frame) Mem {
	if signShifts == nil {
		signShifts = new(table("signShifts", 63, 62, 61, 60))
	}
	x, signs := XMM(), f.vectors(1)
	VMOVD(l.bits, x)
	VMOVDQU(applyY(VPSLLVQ, *signShifts, applyY(VPBROADCASTQ, x)), signs)
	SHRL(U8(lanes/2), l.bits)
	return signs
}

func avx2Binary(name string, op func(f *frame, out place, a, b quad)) {
	twin(name, "func(out, a, b *byte)")
	f, out, a, b := newFrame(), pointer("out"), pointer("a"), pointer("b")
	halves(func() { op(f, inElement(out), inElement(a).read(loose), inElement(b).read(loose)) }, out, a, b)
	leave()
}

// avx2SquarePair takes four chains of squarings in turn, as one alone waits on its own results.
func avx2SquarePair() {
	twin("feSquarePair", "func(out, in *byte, n int)")
	f, out, in, n := newFrame(), pointer("out"), pointer("in"), Load(Param("n"), GP64())
	Label("again")
	halves(func() {
		pair := [2]factor{f.factor(inElement(in).read(loose)), f.factor(inElement(in.Offset(elementBytes)).read(loose))}
		for i, a := range pair {
			inElement(out.Offset(i*elementBytes)).product(a, a)
		}
	}, out, in)
	SUBQ(U8(vectorBytes), out.Base)
	MOVQ(out.Base, in.Base)
	DECQ(n)
	JG(LabelRef("again"))
	leave()
}

func avx2Replace() {
	twin("feReplace", "func(out, a *byte, where uint8)")
	f, out, a, where := newFrame(), pointer("out"), pointer("a"), laneBitsOf("where")
	halves(func() {
		inElement(out).write(inElement(out).read(loose).except(where.next(f), inElement(a).read(loose)), loose)
	}, out, a)
	leave()
}

func avx2Classify() {
	twin("feClassify", "func(a *byte) (zero, odd uint8)")
	in := pointer("a")
	var zero, odd [2]GPVirtual
	for half := range zero {
		a := inElement(in.Offset(half * halfBytes)).read(loose).carry()
		a.require(limbMask + 1<<20) // so a < 2p, and p goes into it at most once

		// a ≥ p exactly when a + 19 carries out of bit 255.
		over := applyY(VMOVDQU, splat(19))
		for i := range limbs {
			over = applyY(VPSRLQ, U8(limbBits), applyY(VPADDQ, over, a.limb(i)))
		}
		over = applyY(VPMULUDQ, splat(19), over)
		union := applyY(VMOVDQU, splat(0))
		zero[half], odd[half] = GP32(), GP32()
		for i := range limbs {
			l := applyY(VPADDQ, over, a.limb(i))
			if i == 0 {
				VMOVMSKPD(applyY(VPSLLQ, U8(63), l), odd[half])
			}
			over, union = applyY(VPSRLQ, U8(limbBits), l), applyY(VPOR, applyY(VPAND, splat(limbMask), l), union)
		}
		VMOVMSKPD(applyY(VPCMPEQQ, splat(0), union), zero[half])
	}
	for i, bits := range [][2]GPVirtual{zero, odd} {
		SHLL(U8(lanes/2), bits[1])
		ORL(bits[1], bits[0])
		Store(bits[0].As8(), ReturnIndex(i))
	}
	leave()
}

// quadPoint is four points or addends in memory.
type quadPoint struct{ x, y, z, t place }

func quadPointAt(m Mem) quadPoint {
	p := pointAt(m)
	return quadPoint{inElement(p.x), inElement(p.y), inElement(p.z), inElement(p.t)}
}

func avx2ToAddend() {
	twin("pointToAddend", "func(out, p, d2 *byte)")
	f, to, from, d2 := newFrame(), pointer("out"), pointer("p"), pointer("d2")
	halves(func() {
		out, p := quadPointAt(to), quadPointAt(from)
		t2d := f.mul(f.factor(p.t.read(loose)), f.factor(inElement(d2).read(carried)))
		x, y := p.x.read(loose), p.y.read(loose)
		out.x.write(y.plus(x).carry(), carried)
		out.y.write(y.minus(x).carry(), carried)
		out.z.write(p.z.read(loose).doubled().carry(), carried)
		out.t.write(t2d.carry(), carried)
	}, to, from, d2)
	leave()
}

// avx2Add emits p ± q. To subtract, q's sum and difference change places, and so do F and G.
func avx2Add(name string, affine bool) {
	twin(name, "func(p, q *byte, subtract uint8)")
	f, at, other, subtract := newFrame(), pointer("p"), pointer("q"), laneBitsOf("subtract")
	read, moving := place.read, []Mem{at, other}
	if affine {
		read, moving = place.readLane, moving[:1]
	}
	halves(func() {
		p, q, minus := quadPointAt(at), quadPointAt(other), subtract.next(f)
		x, y, sum, diff := p.x.read(loose), p.y.read(loose), read(q.x, carried), read(q.y, carried)
		// Factors come well before their products, so that neither waits for the other.
		a1, a2 := f.factor(y.minus(x)), f.factor(diff.except(minus, sum))
		b1, b2 := f.factor(y.plus(x)), f.factor(sum.except(minus, diff))
		c1, c2 := f.factor(p.t.read(loose)), f.factor(read(q.t, carried))
		d := p.z.read(loose).doubled()
		if !affine {
			d = f.mul(f.factor(p.z.read(loose)), f.factor(q.z.read(carried)))
		}
		a, b, c := f.mul(a1, a2), f.mul(b1, b2), f.mul(c1, c2)
		e, h := f.factor(b.minus(a)), f.factor(b.plus(a))
		ff, g := f.factor(d.plus(c.negated().except(minus, c))), f.factor(d.plus(c.except(minus, c.negated())))
		p.t.product(e, h)
		p.finish(e, ff, g, h)
	}, moving...)
	leave()
}

func avx2Double() {
	twin("pointDouble", "func(p *byte, n int)")
	f, at, n := newFrame(), pointer("p"), Load(Param("n"), GP64())
	Label("again")
	halves(func() {
		p := quadPointAt(at)
		x, y, z := f.factor(p.x.read(loose)), f.factor(p.y.read(loose)), f.factor(p.z.read(loose))
		sum := f.factor(p.x.read(loose).plus(p.y.read(loose)))
		xx, yy, zz, sum2 := f.mul(x, x), f.mul(y, y), f.mul(z, z), f.mul(sum, sum)
		g, h := xx.minus(yy), xx.plus(yy)
		gf, hf, ff, e := f.factor(g), f.factor(h), f.factor(zz.doubled().plus(g)), f.factor(h.minus(sum2))
		p.finish(e, ff, gf, hf)
		CMPQ(n, U8(1))
		JG(LabelRef("noT")) // Doubling does not read T.
		p.t.product(e, hf)
		Label("noT")
	}, at)
	SUBQ(U8(vectorBytes), at.Base)
	DECQ(n)
	JG(LabelRef("again"))
	leave()
}

func (p quadPoint) finish(e, f, g, h factor) {
	p.y.product(g, h)
	p.z.product(f, g)
	p.x.product(e, f)
}

func avx2Rows() {
	move := func(vectors Mem, toRows bool) {
		rows := rowAddresses()
		for first := 0; first < lanes; first += blockWords {
			for word := 0; word < rowWords; word += blockWords {
				var from, to [blockWords]Mem
				for i := range from {
					from[i], to[i] = rows[first+i].Offset(8*word), vectors.Offset((word+i)*vectorBytes+8*first)
				}
				if toRows {
					from, to = to, from
				}
				transposeBlock(from, to)
			}
		}
		leave()
	}
	twin("gather", "func(out, rows, index *byte)")
	move(pointer("out"), false)
	twin("scatter", "func(rows, index, in *byte)")
	move(pointer("in"), true)
}

// transposeBlock moves a block of four words by four.
func transposeBlock(from, to [blockWords]Mem) {
	for column := 0; column < blockWords; column += 2 {
		var two [2]VecVirtual // Two words of lines n and n+2.
		for n := range two {
			two[n] = YMM()
			VBROADCASTI128(from[n].Offset(8*column), two[n])
			VINSERTI128(U8(1), from[n+2].Offset(8*column), two[n], two[n])
		}
		VMOVDQU(applyY(VPUNPCKLQDQ, two[1], two[0]), to[column])
		VMOVDQU(applyY(VPUNPCKHQDQ, two[1], two[0]), to[column+1])
	}
}

func avx2Choose(name string, read func(Mem) VecVirtual, laneBytes int) {
	twin(name, "func(c, biased, w *byte)")
	c, biased, w := pointer("c"), pointer("biased"), pointer("w")
	setting := func(i int) VecVirtual { return applyY(VPBROADCASTQ, w.Offset(vectorBytes+8*i)) }
	shift, mask, half := setting(0), setting(1), setting(2)
	var negative [2]GPVirtual
	for h := range negative {
		digit := read(biased.Offset(h * lanes / 2 * laneBytes))
		digit = applyY(VPSUBQ, half, applyY(VPAND, mask, applyY(VPSRLVQ, shift, digit)))
		negative[h] = GP32()
		VMOVMSKPD(digit, negative[h])
		// Only the lower 32 bits of each lane go on.
		rows := applyY(VPADDD, w.Offset(h*halfBytes), applyY(VPABSD, digit))
		VMOVDQU(applyY(VPERMQ, U8(8), applyY(VPSHUFD, U8(8), rows)).AsX(), c.Offset(h*halfBytes/2))
	}
	SHLL(U8(lanes/2), negative[1])
	ORL(negative[1], negative[0])
	MOVB(negative[0].As8(), c.Offset(4*lanes))
	leave()
}
