package ba

import (
	"slices"

	"github.com/allot-ledger/allot/internal/crypto/sig"
	"github.com/allot-ledger/allot/sortition"
)

func silent(*network, Player, Player) []byte { return nil }

// flatterer tells each player what that player has just said.
func flatterer(n *network, _, to Player) []byte {
	m, spoke := n.sent[to]
	if !spoke {
		return nil
	}
	return m.encode()
}

// erratic sends each player something else: a copy of an honest message, its opposite, a false
// halt, a foreign value, damaged bytes or nothing.
func erratic(n *network, from, _ Player) []byte {
	m := n.sent[n.honest[n.rng.IntN(len(n.honest))]]
	m.step = n.step
	switch n.rng.IntN(10) {
	case 0:
		return nil
	case 1:
		data := m.encode()
		data[n.rng.IntN(len(data))] ^= 1 << n.rng.IntN(8)
		return data
	case 2:
		m.kind, m.bit = kindHalt, Bit(n.rng.IntN(2))
	case 3, 4:
		m.bit, m.value = 1-m.bit, "foreign"
	}
	return m.encode()
}

// splitter is the strongest attack on BBA★ known here. It keeps the honest players divided so that
// it can complete a quorum for whom it likes, reads their coin signatures before it speaks, and
// shows its own only to those whom it wants to follow it. offset is the steps that precede BBA★.
func splitter(offset Step) adversary {
	var planned Step
	var plan splitPlan
	return func(n *network, from, to Player) []byte {
		// The first group is just large enough for a quorum with all malicious players.
		inFirst := slices.Index(n.honest, to) < n.quorum()-len(n.malicious)
		if n.step <= offset {
			if m := n.sent[n.honest[0]]; inFirst {
				return m.encode()
			}
			return nil
		}
		if planned != n.step {
			planned, plan = n.step, planSplit(n, n.step-offset-1)
		}
		// The next step needs the first group on a bit that does not make it halt.
		want := plan.next
		if !inFirst {
			want = 1 - want
		}
		m := message{step: n.step, kind: kindBit, bit: want}
		if proof, flipping := plan.proofs[from]; flipping && want != plan.honestCoin {
			m.kind, m.proof = kindCoin, proof
		}
		return m.encode()
	}
}

type splitPlan struct {
	next       Bit
	honestCoin Bit
	proofs     map[Player]sig.VRFProof // those that would turn the coin over
}

func planSplit(n *network, stepsDone Step) splitPlan {
	// Step 2 halts on 1 and step 1 on 0. Step 3 never halts.
	plan := splitPlan{next: [3]Bit{0, 0, 1}[stepsDone%3]}
	if stepsDone%3 != 2 {
		return plan
	}
	share := func(who Player) (sig.VRFProof, sortition.Priority) {
		proof, out := n.keys[who].vrf.Prove(coinInput(n.random, loop(stepsDone/3)))
		return proof, sortition.Rank(sortition.Output(out), 1)
	}
	least := sortition.Rank(sortition.Output{}, 0)
	for who, m := range n.sent {
		if m.kind != kindCoin {
			continue
		}
		// Cheaper than verifying the signature just sent, and tells the adversary the same.
		if _, hash := share(who); hash.Less(least) {
			least = hash
		}
	}
	plan.honestCoin, plan.proofs = Bit(least.Coin()), make(map[Player]sig.VRFProof)
	for _, who := range n.malicious {
		if proof, hash := share(who); hash.Less(least) && hash.Coin() != least.Coin() {
			plan.proofs[who] = proof
		}
	}
	return plan
}
