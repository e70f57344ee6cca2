package avm

import (
	"math/big"

	"github.com/consensys/gnark-crypto/ecc"
	blsfp "github.com/consensys/gnark-crypto/ecc/bls12-381/fp"
	blsfr "github.com/consensys/gnark-crypto/ecc/bls12-381/fr"
	bnfp "github.com/consensys/gnark-crypto/ecc/bn254/fp"
	bnfr "github.com/consensys/gnark-crypto/ecc/bn254/fr"
)

// Scaling a point's x by a cube root of one, ω on G1 and ω² on G2, multiplies it by λ if it is in the subgroup.
var (
	bnOmega   = new(bnfp.Element).SetBigInt(decimal("2203960485148121921418603742825762020974279258880205651966"))
	bnLattice = latticeOf(bnfr.Modulus(), decimal("4407920970296243842393367215006156084916469457145843978461"))
	blsOmega  = new(blsfp.Element).SetBigInt(decimal(
		"4002409555221667392624310435006688643935503118305586438271" +
			"171395842971157480381377015405980053539358417135540939436"))
	blsLattice = latticeOf(blsfr.Modulus(), decimal("228988810152649578064853576960394133503"))
)

func decimal(digits string) *big.Int {
	n, _ := new(big.Int).SetString(digits, 10)
	return n
}

func latticeOf(order, lambda *big.Int) *ecc.Lattice {
	l := new(ecc.Lattice)
	ecc.PrecomputeLattice(order, lambda, l)
	return l
}

// times splits k as a + bλ, and adds a times p to b times its twin. Outside the subgroup that is not k times p,
// but it is Algorand's answer. The library's own answer there changes with its version, which would fork a network.
func (c curve[P, J, S, PP, JP, SP]) times(p P, k *big.Int) *P {
	parts := ecc.SplitScalar(k, c.lattice)
	terms := [3]P{p, p}
	c.twin(&terms[1])
	for i := range parts {
		if parts[i].Sign() < 0 {
			parts[i].Neg(&parts[i])
			PP(&terms[i]).Neg(&terms[i])
		}
	}
	PP(&terms[2]).Add(&terms[0], &terms[1])
	sum := JP(new(J))
	for bit := max(parts[0].BitLen(), parts[1].BitLen()) - 1; bit >= 0; bit-- {
		sum.DoubleAssign()
		if which := parts[0].Bit(bit) + 2*parts[1].Bit(bit); which > 0 {
			sum.AddMixed(&terms[which-1])
		}
	}
	return PP(new(P)).FromJacobian(sum)
}
