// Package ephemeral signs each round and step with a key of its own, which can then be erased.
//
// The keys are the leaves of a tree in which every key certifies its children: the master, three
// levels of ranges of rounds, the round, the step. A signature carries the certificates on its
// path, so the master's public key verifies any of them. A key certifies all its children at
// once and is then destroyed, and the children's secrets come from a one-way ratchet, so what is
// kept can reach only later leaves.
package ephemeral

import (
	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/crypto/sig"
)

const (
	roundLevels = 4
	roundBits   = 10 // Four levels of 1,024 cover 2^40 rounds.

	// Mu is the paper's μ: the steps for which a round's first stash has keys.
	Mu base.Step = 8

	// A round's children are steps 1 to μ, the key that certifies the next stash, and the final vote's
	// key, which also certifies the first stash of overtime.
	cascadeChild = digit(Mu)
	finalChild   = cascadeChild + 1

	// Stash j is a tree of depth j whose last leaf certifies stash j+1. Stashes grow
	// sixteenfold, so a round that lasts for years still has short signatures.
	stashBits = 4

	certBytes = len(sig.PublicKey{}) + len(sig.Signature{})
)

// digit picks a child of a key.
type digit uint16

// path returns the way from the master to a slot's key. Later slots have lexically greater paths.
func path(s base.Slot) []digit {
	p := appendDigits(make([]digit, 0, 8), uint64(s.Round), roundLevels, roundBits)
	switch {
	case s.Step == base.StepFinal:
		return append(p, finalChild)
	case s.Step.IsOvertime():
		return appendStashes(append(p, finalChild), uint64(s.Step-base.StepOvertime))
	case s.Step <= Mu:
		return append(p, digit(s.Step-1))
	}
	return appendStashes(append(p, cascadeChild), uint64(s.Step-Mu-1))
}

// appendStashes adds the way to a cascade's key, given how many come before it.
func appendStashes(p []digit, rest uint64) []digit {
	for depth := 1; ; depth++ {
		last := uint64(1)<<(stashBits*depth) - 1
		p = appendDigits(p, min(rest, last), depth, stashBits)
		if rest < last {
			return p
		}
		rest -= last
	}
}

func appendDigits(p []digit, n uint64, count, bits int) []digit {
	for i := count - 1; i >= 0; i-- {
		p = append(p, digit(n>>(i*bits)&(1<<bits-1)))
	}
	return p
}

// fanOut returns the number of children of a key at the given depth; the master has depth 0.
func fanOut(depth int) digit {
	switch {
	case depth < roundLevels:
		return 1 << roundBits
	case depth == roundLevels:
		return finalChild + 1
	}
	return 1 << stashBits
}

func inRange(s base.Slot) bool { return s.Step != 0 && s.Round>>(roundLevels*roundBits) == 0 }

// certificateMessage is what a parent signs to certify the key at the end of a path.
func certificateMessage(network base.Digest, p []digit, key sig.PublicKey) []byte {
	b := append(base.Tag("key").Begin(make([]byte, 0, 96)), network[:]...)
	b = append(b, key[:]...)
	for _, d := range p {
		b = append(b, byte(d>>8), byte(d))
	}
	return b
}
