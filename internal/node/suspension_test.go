package node

import (
	"errors"
	"os"
	"slices"
	"testing"

	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/block"
	"github.com/allot-ledger/allot/internal/chain/genesis"
	"github.com/allot-ledger/allot/internal/consensus/agreement"
	"github.com/allot-ledger/allot/internal/consensus/keyring"
	"github.com/allot-ledger/allot/internal/consensus/replica"
	"github.com/allot-ledger/allot/internal/crypto/sig"
	"github.com/allot-ledger/allot/internal/ledger/governance"
	"github.com/allot-ledger/allot/internal/ledger/ledgertest"
	"github.com/allot-ledger/allot/internal/ledger/pool"
	"github.com/allot-ledger/allot/internal/node/lotteries"
	"github.com/allot-ledger/allot/sortition"
)

// siege is a network whose malicious voters cut honest ones off, and then run their keys on both sides of a partition.
// Voters who are named nowhere are cut off at once, and those of later as soon as the rest can do without them.
type siege struct {
	stakes           []base.Amount
	bad, left, right []int
	later            [][]int
	rounds           base.Round // Enough for rules without a cap to suspend them all.
}

func TestCuttingVotersOffForksOnlyRulesWithoutACap(t *testing.T) {
	equal := func(n int) []base.Amount { return slices.Repeat([]base.Amount{1}, n) }
	sieges := map[string]siege{
		"1 of 4 with 30%": {stakes: []base.Amount{90, 70, 70, 70}, bad: []int{0}, left: []int{1}, right: []int{2}, rounds: 130},
		"3 of 10 equal":   {stakes: equal(10), bad: []int{0, 1, 2}, left: []int{3, 4}, right: []int{5, 6}, rounds: 270},
		"20% of unequal":  {stakes: []base.Amount{200, 140, 140, 213, 307}, bad: []int{0}, left: []int{1}, right: []int{2}, later: [][]int{{3}}, rounds: 240},
	}
	for name, s := range sieges {
		t.Run(name, func(t *testing.T) {
			if len(s.stakes) > 4 && os.Getenv("ALLOT_SOAK") == "" {
				t.Skip("the larger sieges take half a minute: set ALLOT_SOAK=1")
			}
			if !s.forks(t, 2) {
				t.Error("the siege is too weak even for rules version 2")
			}
			if s.forks(t, genesis.Version) {
				t.Error("two honest nodes have different final blocks")
			}
		})
	}
}

// start returns the hosts of left, bad, right, bad again and later, in that order, with the voters of each.
func (s siege) start(t *testing.T, genesisVersion int) (*forkNet, map[*forkHost][]int) {
	n := &forkNet{T: t, blocks: map[base.Digest]*block.Block{}}
	g := ledgertest.Genesis(len(s.stakes) + 1)
	g.Version, g.Params.Lookback, g.Params.AbsenceRounds = genesisVersion, 8, 64
	keyOf := func(i int) *keyring.Key {
		file, err := vfs.NewMem().OpenReadWrite("key", vfs.WriteCategoryUnspecified)
		n.must(err)
		key, err := keyring.Generate(file, g.Alloc[i].Address, sig.Seed{byte(i)}, 0, genesis.LastRound)
		n.must(err)
		return key
	}
	for i, stake := range s.stakes {
		g.Alloc[i].Amount, g.Alloc[i].Keys = stake*1_000_000*base.Coin, new(keyOf(i).Public())
	}
	voters := map[*forkHost][]int{}
	for i, own := range append([][]int{s.left, s.bad, s.right, s.bad}, s.later...) {
		h := &forkHost{net: n, peer: agreement.Peer(i + 1), isNew: i >= 2, Chain: ledgertest.New(t, g)}
		h.pool, voters[h] = pool.New(h.Ledger, pool.Config{}), own
		ring := keyring.New(g.Hash())
		for _, v := range own {
			n.must(ring.Add(keyOf(v)))
		}
		var err error
		c := agreement.Config{Params: g.Params, Ledger: lotteries.New(h.Ledger, sig.Fastest)}
		h.Replica, err = replica.Start(c, 0, h.Ledger.Final().Tip(), h.Store.Journal(), ring, h)
		n.must(err)
		n.all = append(n.all, h)
	}
	return n, voters
}

// forks reports whether the two sides confirm rival payments.
func (s siege) forks(t *testing.T, genesisVersion int) bool {
	n, voters := s.start(t, genesisVersion)
	left, right := n.all[0], n.all[2]
	suffice := func(hosts ...*forkHost) bool {
		g, table := left.Ledger.Genesis(), left.Ledger.Stakes(left.Ledger.Final().Tip().Hash, left.final()+1)
		var sum sortition.Stake
		for _, h := range hosts {
			for _, i := range voters[h] {
				v, _ := table.Voter(g.Alloc[i].Address)
				sum += v.Stake
			}
		}
		return sum >= governance.Quorum(g.Params, table.Total())
	}
	for left.final() < s.rounds && (!suffice(n.all[:2]...) || !suffice(n.all[2:4]...)) {
		if len(n.all) > 4 && suffice(slices.Concat(n.all[:3], n.all[5:])...) {
			n.all = slices.Delete(n.all, 4, 5)
			continue
		}
		for _, h := range n.all {
			h.handle(agreement.Pending{})
		}
		if !n.run(func(packet) bool { return true }, committed(n.all, left.final()+1)) {
			t.Fatalf("stalled after round %d", left.final())
		}
	}

	payer, split := ledgertest.NewUser(len(s.stakes)), left.final()
	n.all = n.all[:4]
	for i, h := range n.all {
		n.must(errors.Join(h.pool.Submit(h.Pay(payer, ledgertest.NewUser(100+i/2).Address, ledgertest.Funds/10*9))...))
		h.handle(agreement.Pending{})
	}
	bothGoOn := n.run(func(p packet) bool { return p.from.isNew == p.to.isNew }, committed(n.all, split+2))
	return bothGoOn && left.hashOf(split+2) != right.hashOf(split+2)
}
