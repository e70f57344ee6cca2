// Package sigtest constructs the signatures on which Ed25519 verifiers are
// known to disagree. Each comes with the verdict that its construction implies,
// so the cases test the library as well as our own code.
package sigtest

import (
	"crypto/sha512"
	"encoding/hex"
	"fmt"
	"math/big"
	"slices"

	"filippo.io/edwards25519"

	"github.com/allot-ledger/allot/internal/crypto/sig"
)

// Case is a signature, and whether every node must accept it.
type Case struct {
	Name      string
	Public    sig.PublicKey
	Signature sig.Signature
	Message   []byte
	Valid     bool
}

// Cases returns the cases for one message. Every call gives the same keys in the same order.
func Cases(msg []byte) []Case {
	return CasesFor(func(int, sig.PublicKey) []byte { return msg })
}

// CasesFor is Cases for messages that depend on the key, as a payment names its
// sender. It calls message once for each case, with the case's index and key.
// Cases share keys: Cases(nil) lists the ones to fund.
func CasesFor(message func(i int, pub sig.PublicKey) []byte) []Case {
	b := builder{message: message}
	a, r := secret("key"), secret("nonce")
	b.sign("honest", true, a, r)
	b.torsionCases(a, r)
	b.encodingCases(a, r)
	b.responseCases(a, r)
	return b.cases
}

// part is A or R: an encoding, and the logarithm of its prime-order component.
type part struct {
	bytes [32]byte
	log   *edwards25519.Scalar
}

func secret(name string) part {
	log := hashToScalar([]byte("sigtest " + name))
	return part{[32]byte(new(edwards25519.Point).ScalarBaseMult(log).Bytes()), log}
}

// logless is an encoding with no prime-order component, if it is a point at all.
func logless(encoding [32]byte) part { return part{encoding, edwards25519.NewScalar()} }

func (p part) plus(torsion [32]byte) part {
	sum := new(edwards25519.Point).Add(decode(p.bytes), decode(torsion))
	return part{[32]byte(sum.Bytes()), p.log}
}

type builder struct {
	message func(int, sig.PublicKey) []byte
	cases   []Case
}

// sign adds a case with S = r + ka. That satisfies the cofactored equation
// whenever A and R decode, so only a rule can refuse it.
func (b *builder) sign(name string, valid bool, a, r part) *Case {
	msg := b.message(len(b.cases), a.bytes)
	k := hashToScalar(slices.Concat(r.bytes[:], a.bytes[:], msg))
	s := edwards25519.NewScalar().MultiplyAdd(k, a.log, r.log)
	b.cases = append(b.cases, Case{name, a.bytes, sig.Signature(slices.Concat(r.bytes[:], s.Bytes())), msg, valid})
	return &b.cases[len(b.cases)-1]
}

func (b *builder) torsionCases(a, r part) {
	torsion := SmallOrderPoints()
	for i, t := range torsion {
		other := torsion[(3*i+1)%len(torsion)]
		name := func(what string) string { return fmt.Sprintf("%s, torsion %d", what, i) }
		b.sign(name("small-order A"), false, logless(t), r)
		b.sign(name("small-order A and R"), false, logless(t), logless(other))
		b.sign(name("small-order R"), true, a, logless(t))
		b.sign(name("small-order R, wrong S"), false, a, part{t, r.log})
		if i == 0 {
			continue // adding the identity mixes nothing
		}
		b.sign(name("mixed-order A"), true, a.plus(t), r)
		b.sign(name("mixed-order R"), true, a, r.plus(t))
		b.sign(name("mixed-order A and R"), true, a.plus(t), r.plus(other))
		b.sign(name("mixed-order A, small-order R"), true, a.plus(t), logless(other))
		b.sign(name("mixed-order A, wrong S"), false, a.plus(t), part{r.bytes, a.log})
	}
}

func (b *builder) encodingCases(a, r part) {
	both := func(name string, e [32]byte) {
		b.sign("A "+name, false, logless(e), r)
		b.sign("R "+name, false, a, logless(e))
	}
	p := new(big.Int).Sub(new(big.Int).Lsh(big.NewInt(1), 255), big.NewInt(19))
	for excess := range int64(19) {
		e := littleEndian(new(big.Int).Add(p, big.NewInt(excess)))
		both(fmt.Sprintf("with y = p + %d", excess), e)
		both(fmt.Sprintf("with y = p + %d and the sign set", excess), flipSign(e))
	}
	torsion := SmallOrderPoints()
	both("with x = −0, y = 1", flipSign(torsion[0]))
	both("with x = −0, y = −1", flipSign(torsion[4]))
	for y := range byte(12) {
		e := [32]byte{y}
		if _, err := new(edwards25519.Point).SetBytes(e[:]); err != nil {
			both(fmt.Sprintf("off the curve, y = %d", y), e)
		}
	}
	b.sign("A negated", false, part{flipSign(a.bytes), a.log}, r)
	b.sign("R negated", false, a, part{flipSign(r.bytes), r.log})
}

func (b *builder) responseCases(a, r part) {
	order, _ := new(big.Int).SetString("1000000000000000000000000000000014def9dea2f79cd65812631a5cf5d3ed", 16)
	alter := func(name string, change func(s *big.Int)) {
		response := b.sign(name, false, a, r).Signature[32:]
		slices.Reverse(response)
		s := new(big.Int).SetBytes(response)
		change(s)
		e := littleEndian(s)
		copy(response, e[:])
	}
	for _, n := range []int64{1, 2, 4, 8, 14} {
		alter(fmt.Sprintf("S + %dL", n), func(s *big.Int) { s.Add(s, new(big.Int).Mul(order, big.NewInt(n))) })
	}
	for bit := 253; bit < 256; bit++ {
		alter(fmt.Sprintf("S with bit %d set", bit), func(s *big.Int) { s.SetBit(s, bit, 1) })
	}
	alter("S = 0", func(s *big.Int) { s.SetInt64(0) })
	alter("S = L − 1", func(s *big.Int) { s.Sub(order, big.NewInt(1)) })
	alter("S = L", func(s *big.Int) { s.Set(order) })
	// These two cancel in a batch that gives them one coefficient.
	alter("S + 1", func(s *big.Int) { s.Add(s, big.NewInt(1)) })
	alter("S − 1", func(s *big.Int) { s.Sub(s, big.NewInt(1)) })
}

// SmallOrderPoints returns the encodings of 0 to 7 times a point of order 8.
func SmallOrderPoints() (points [8][32]byte) {
	e, _ := hex.DecodeString("26e8958fc2b227b045c3f489f2ef98f0d5dfac05d3c63339b13802886d53fc05")
	generator, p := decode([32]byte(e)), edwards25519.NewIdentityPoint()
	for i := range points {
		points[i] = [32]byte(p.Bytes())
		p.Add(p, generator)
	}
	return points
}

func decode(e [32]byte) *edwards25519.Point {
	p, err := new(edwards25519.Point).SetBytes(e[:])
	if err != nil {
		panic(err)
	}
	return p
}

func hashToScalar(b []byte) *edwards25519.Scalar {
	digest := sha512.Sum512(b)
	s, err := edwards25519.NewScalar().SetUniformBytes(digest[:])
	if err != nil {
		panic(err)
	}
	return s
}

func littleEndian(n *big.Int) (e [32]byte) {
	slices.Reverse(n.FillBytes(e[:]))
	return e
}

func flipSign(e [32]byte) [32]byte {
	e[31] ^= 0x80
	return e
}
