package ba

import (
	"context"
	"encoding/binary"
	"iter"
	"math/rand/v2"
	"testing"
)

// adversary chooses what malicious players send. It is called once the honest players have all
// spoken, so it is rushing, and once for each pair, so it can equivocate.
type adversary func(n *network, from, to Player) []byte

// network runs honest players in lockstep on one thread, so that a seed fixes the whole run.
type network struct {
	rng       *rand.Rand
	keys      []*Key
	players   []PublicKey
	random    [32]byte
	malicious []Player
	honest    []Player
	// corruptions is how many more players the adversary takes over, at random steps of the run.
	corruptions int

	step     Step
	sent     map[Player]message // by honest players, in this step
	history  []map[Player]message
	lastStep map[Player]Step
}

func newNetwork(seed uint64, size, malicious int) *network {
	n := &network{rng: rand.New(rand.NewPCG(seed, uint64(size))), lastStep: make(map[Player]Step)}
	binary.BigEndian.PutUint64(n.random[:], seed+1)
	for i, who := range n.rng.Perm(size) {
		n.keys = append(n.keys, NewKey([32]byte{byte(i)}))
		n.players = append(n.players, n.keys[i].Public())
		if i < malicious {
			n.malicious = append(n.malicious, Player(who))
		} else {
			n.honest = append(n.honest, Player(who))
		}
	}
	return n
}

func (n *network) quorum() int { return len(n.players) - (len(n.players)-1)/3 }

type transportFunc func(step Step, msg []byte) ([][]byte, error)

func (f transportFunc) Exchange(_ context.Context, step Step, msg []byte) ([][]byte, error) {
	return f(step, msg)
}

// run plays every honest player to the end, and returns the results of those still honest then.
func run[Result any](t *testing.T, n *network, attack adversary, play func(Config, Player) (Result, error)) map[Player]Result {
	t.Helper()
	results, errs := make(map[Player]Result), make(map[Player]error)
	inbox := make([][][]byte, len(n.players))
	resume := make(map[Player]func() ([]byte, bool))
	for _, who := range n.honest {
		next, stop := iter.Pull(func(yield func([]byte) bool) {
			transport := transportFunc(func(step Step, msg []byte) ([][]byte, error) {
				n.lastStep[who] = step
				if !yield(msg) {
					return nil, context.Canceled
				}
				return inbox[who], nil
			})
			results[who], errs[who] = play(Config{Players: n.players, Random: n.random, Key: n.keys[who], Transport: transport}, who)
		})
		defer stop()
		resume[who] = next
	}
	for n.step = 1; ; n.step++ {
		wire := make([][]byte, len(n.players))
		n.sent = make(map[Player]message)
		for _, who := range n.honest {
			if msg, running := resume[who](); running {
				m, err := decode(msg)
				if err != nil {
					t.Fatalf("honest player %d sent a malformed message: %v", who, err)
				}
				wire[who], n.sent[who] = msg, m
			}
		}
		if len(n.sent) == 0 {
			break
		}
		n.history = append(n.history, n.sent)
		for _, to := range n.honest {
			inbox[to] = append([][]byte(nil), wire...)
			for _, from := range n.malicious {
				inbox[to][from] = attack(n, from, to)
			}
		}
		if n.corruptions > 0 && n.rng.IntN(3) == 0 {
			n.corruptions--
			n.malicious, n.honest = append(n.malicious, n.honest[0]), n.honest[1:]
		}
	}
	final := make(map[Player]Result)
	for _, who := range n.honest {
		if errs[who] != nil {
			t.Fatalf("player %d: %v", who, errs[who])
		}
		final[who] = results[who]
	}
	return final
}
