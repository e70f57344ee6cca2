package ledger_test

import (
	"errors"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/block"
	"github.com/allot-ledger/allot/internal/chain/rules"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/ledger"
	"github.com/allot-ledger/allot/internal/ledger/ledgertest"
	"github.com/allot-ledger/allot/internal/ledger/pool"
)

// A proposer takes the effects root from its pool, which has seen failures, forks and later groups.
// These tests hold that root to a node which has seen only the blocks' bytes.

// propose applies the block that a pool's front makes.
func propose(t *testing.T, c *ledgertest.Chain, front *pool.Front) *ledger.State {
	t.Helper()
	k := front.Propose(front.Head.Draft())
	k.Proposer = c.Proposer
	k.Time += 1500
	s, err := c.Ledger.Apply(k)
	must(t, err)
	return s
}

// mustAgree commits a block on its proposer's chain, and its bytes on another.
func mustAgree(t *testing.T, proposer, other *ledgertest.Chain, k *block.Block) {
	t.Helper()
	copied, err := block.DecodeBlock(k.Append(nil))
	must(t, err)
	for _, g := range copied.Payset {
		g.MarkVerified()
	}
	must(t, errors.Join(follow(proposer.Ledger, k), follow(other.Ledger, copied)))
}

func TestAProposalHasTheEffectsThatAnotherNodeFinds(t *testing.T) {
	for seed := range uint64(4) {
		random, traffic := rand.New(rand.NewPCG(seed, 1)), newTraffic(seed)
		c, other := ledgertest.New(t, traffic.Genesis), ledgertest.New(t, traffic.Genesis)
		p, head := pool.New(c.Ledger, pool.Config{}), c.Ledger.Final()
		offer := func(groups int) {
			for range groups {
				p.Submit(traffic.Next(head))
			}
		}
		for range 80 {
			if choices := append(head.Branch(), c.Ledger.Final()); random.IntN(4) == 0 {
				head = choices[random.IntN(len(choices))]
			}
			p.Rebase(head)
			offer(10)
			front := p.Front()
			offer(5) // These go on in the memory that the front shares.
			c.Proposer = traffic.Address()
			head = propose(t, c, front)
			if random.IntN(2) == 0 {
				continue
			}
			for _, s := range head.Branch() {
				mustAgree(t, c, other, s.Block())
			}
			if random.IntN(8) == 0 {
				other.Reopen()
			}
		}
	}
}

// nosyBody logs all that a program can learn of its block, of the one before, and of the voters.
const nosyBody = `global Round; itob; log; global LatestTimestamp; itob; log; global OpcodeBudget; itob; log
	online_stake; itob; log; txn Sender; voter_params_get VoterBalance; pop; itob; log
	txn Sender; balance; itob; log; txn FirstValid; int 1; -; store 0
	load 0; block BlkSeed; log; load 0; block BlkProposer; log; load 0; block BlkProtocol; log
	load 0; block BlkTxnCounter; itob; log; load 0; block BlkFeesCollected; itob; log
	itxn_begin; int acfg; itxn_field TypeEnum; itxn_submit`

func TestProposalsHoldThroughTheRoundsInWhichEffectsBegin(t *testing.T) {
	c, users := votersChain(t, 2)
	other, _ := votersChain(t, 2)
	app := c.Deploy(users[0], nosyBody)
	for r := range c.Ledger.Final().Round() {
		k, err := c.Store.FinalBlock(r + 1)
		must(t, err)
		k.Payset[0].MarkVerified()
		must(t, follow(other.Ledger, k))
	}
	p := pool.New(c.Ledger, pool.Config{})
	submit := func(g *txn.Group) { must(t, errors.Join(p.Submit(g)...)) }
	for _, u := range users {
		submit(c.Notice(u.Address, txn.NoticeApprove+"version=3"))
	}
	var roots []base.Digest
	for len(roots) < 3 {
		final, user := c.Ledger.Final(), users[c.Ledger.Final().Round()%4]
		c.Proposer = user.Address
		p.Rebase(final)
		submit(c.CallApps(user, txn.Call{App: app}))
		front := p.Front()
		submit(c.CallApps(user, txn.Call{App: app})) // It waits for the next block, whose rules may differ.
		k := propose(t, c, front).Block()
		if k.Version > final.Tip().Version { // The round falls empty, and the next has the new rules first.
			mustAgree(t, c, other, block.New(final.Tip().Empty(), nil))
			p.Rebase(c.Ledger.Final())
			k = propose(t, c, p.Front()).Block()
			other.Reopen()
		}
		mustAgree(t, c, other, k)
		if k.Version == rules.V3 {
			roots = append(roots, k.EffectsRoot)
		}
	}
	if slices.Contains(roots, base.Digest{}) {
		t.Errorf("the first roots are %v", roots)
	}
}

func TestAHeaderHasNoRoomForAnotherEffectsRoot(t *testing.T) {
	c, users := votersChain(t, 3)
	final := c.Ledger.Final()
	for what, k := range map[string]*block.Block{
		"the empty block":              block.New(final.Tip().Empty(), nil),
		"a block without transactions": c.Block(final),
		"a block of a notice":          c.Block(final, c.Notice(users[0].Address, txn.NoticePresent)),
	} {
		k.EffectsRoot[31]++
		if _, err := c.Ledger.Apply(k); !errors.Is(err, ledger.ErrInvalid) {
			t.Errorf("%s: %v", what, err)
		}
	}
	r := block.NewRestart(final.Tip(), []base.Address{users[0].Address}, nil)
	r.EffectsRoot[31]++
	if _, err := c.Ledger.CheckRestart(r); !errors.Is(err, ledger.ErrInvalid) {
		t.Errorf("a restart: %v", err)
	}
}
