package avm

import (
	"hash"

	blsmimc "github.com/consensys/gnark-crypto/ecc/bls12-381/fr/mimc"
	blsposeidon "github.com/consensys/gnark-crypto/ecc/bls12-381/fr/poseidon2"
	bnmimc "github.com/consensys/gnark-crypto/ecc/bn254/fr/mimc"
	bnposeidon "github.com/consensys/gnark-crypto/ecc/bn254/fr/poseidon2"
)

// These hashes take a curve's scalars, and are cheap within proofs of zero knowledge.

var (
	mimcConfigurations      = choices("mimc", "BN254Mp110", "BLS12_381Mp111")
	poseidon2Configurations = choices("poseidon2", "BN254t2", "BLS12_381t2")
)

func opMiMC(m *machine) {
	if m.field(mimcConfigurations, 0) == 0 {
		m.hashScalars(bnmimc.NewMiMC())
	} else {
		m.hashScalars(blsmimc.NewMiMC())
	}
}

func opPoseidon2(m *machine) {
	if m.field(poseidon2Configurations, 0) == 0 {
		m.hashScalars(bnposeidon.NewMerkleDamgardHasher())
	} else {
		m.hashScalars(blsposeidon.NewMerkleDamgardHasher())
	}
}

func (m *machine) hashScalars(h hash.Hash) {
	data := m.popBytes()
	require(len(data) > 0, "the input data cannot be empty")
	require(len(data)%scalarBytes == 0, "the input data must be a multiple of 32 bytes")
	if _, err := h.Write(data); err != nil {
		fail("invalid %s input %w", m.op.name, err)
	}
	m.pushBytes(h.Sum(nil))
}
