package ledger_test

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"runtime"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/block"
	"github.com/allot-ledger/allot/internal/chain/genesis"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/ledger"
	"github.com/allot-ledger/allot/internal/ledger/books"
	"github.com/allot-ledger/allot/internal/ledger/eval"
	"github.com/allot-ledger/allot/internal/ledger/ledgertest"
	"github.com/allot-ledger/allot/sortition"
)

var alice, bob = ledgertest.NewUser(1), ledgertest.NewUser(2)

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func newTraffic(seed uint64) *ledgertest.Traffic {
	traffic := ledgertest.NewTraffic(rand.New(rand.NewPCG(seed, 0)), seed%2 == 1)
	traffic.AppShare = 3
	return traffic
}

// mirror is a block's state twice: in the ledger, and as a plain chain of deltas.
type mirror struct {
	state  *ledger.State
	memory *ledgertest.Memory
	parent *mirror
}

func (m *mirror) grow(t *testing.T, c *ledgertest.Chain, traffic *ledgertest.Traffic) *mirror {
	t.Helper()
	groups := traffic.Valid(m.state, 8)
	e, err := eval.NewEvaluator(books.ConstantsOf(traffic.Genesis), m.memory)
	must(t, err)
	for _, g := range groups {
		must(t, e.Add(g))
	}
	c.Proposer = traffic.Address()
	delta, err := e.Finish(c.Proposer)
	must(t, err)
	return &mirror{c.Apply(m.state, groups...), m.memory.With(delta), m}
}

func (m *mirror) at(r base.Round) *mirror {
	for m.memory.Round() > r {
		m = m.parent
	}
	return m
}

// describe returns all that a state says about the traffic's accounts.
func describe(t testing.TB, s eval.Source, traffic *ledgertest.Traffic) string {
	t.Helper()
	text, err := readState(s, traffic)
	must(t, err)
	return text
}

// readState is describe for a store that may be damaged. It returns the first error.
func readState(s eval.Source, traffic *ledgertest.Traffic) (string, error) {
	text := fmt.Sprint(s.Round(), s.Totals())
	for _, address := range traffic.Addresses {
		a, err := s.Account(address)
		until, leaseErr := s.Lease(eval.LeaseKey{Sender: address, Lease: txn.Lease{1}})
		holdings, holdingsErr := readRecords(s, books.KindHolding.Key().Address(address))
		if err := cmp.Or(err, leaseErr, holdingsErr); err != nil {
			return "", err
		}
		text += fmt.Sprintf(" %x/%d", a.Append(nil), max(until, s.Round())) + holdings
	}
	for _, kind := range []books.Kind{books.KindGlobals, books.KindLocals, books.KindBox} {
		records, err := readRecords(s, kind.Key())
		if err != nil {
			return "", err
		}
		text += records
	}
	return text, nil
}

func (m *mirror) checkStakes(t *testing.T, l *ledger.Ledger, traffic *ledgertest.Traffic, r base.Round) {
	t.Helper()
	constants, balances := books.ConstantsOf(traffic.Genesis), m.at(traffic.Genesis.Params.StakeRound(r)).memory
	var want []ledger.Voter
	var total sortition.Stake
	for _, address := range slices.SortedFunc(slices.Values(traffic.Addresses), base.Address.Compare) {
		a, _ := balances.Account(address)
		if stake := constants.StakeIn(&a, r); stake > 0 {
			want, total = append(want, ledger.Voter{Address: address, Stake: stake, Keys: *a.Keys}), total+stake
		}
	}
	stakes := l.Stakes(m.state.Tip().Hash, r)
	if got := slices.Collect(stakes.All()); !stakes.Known() || !slices.Equal(got, want) || stakes.Total() != total {
		t.Fatalf("lottery %d: a total of %d from %v, want %d from %v", r, stakes.Total(), got, total, want)
	}
}

func TestStatesAndStakesStayRightThroughForksCommitsAndReopening(t *testing.T) {
	for seed := range uint64(4) {
		traffic, random := newTraffic(seed), rand.New(rand.NewPCG(seed, 1))
		c := ledgertest.New(t, traffic.Genesis)
		final := &mirror{state: c.Ledger.Final(), memory: ledgertest.NewMemory(traffic.Genesis)}
		live, held := []*mirror{final}, []*mirror{final}
		for final.memory.Round() < 170 {
			m := live[max(random.IntN(len(live)), random.IntN(len(live)))].grow(t, c, traffic)
			live, held = append(live, m), append(held, m)
			m.checkStakes(t, c.Ledger, traffic, m.memory.Round()+1+base.Round(random.IntN(3)))
			m.checkStakes(t, c.Ledger, traffic, max(1, final.memory.Round().Back(base.Round(random.IntN(129)))))
			old := held[max(0, len(held)-1-random.IntN(60))]
			if got, want := describe(t, old.state, traffic), describe(t, old.memory, traffic); got != want {
				t.Fatalf("a held state is\n%s, want\n%s", got, want)
			}
			for r := final.memory.Round() + 1; r <= m.memory.Round() && random.IntN(5) < 2; r++ {
				final = m.at(r)
				must(t, c.Ledger.Commit(final.state.Tip().Hash, nil))
			}
			live = slices.DeleteFunc(live, func(m *mirror) bool {
				dropped := m.at(final.memory.Round()) != final
				if dropped != (c.Ledger.State(m.state.Tip().Hash) == nil) && !twin(m, live) {
					t.Fatalf("block %d: dropped is %v, but State disagrees", m.memory.Round(), dropped)
				}
				return dropped
			})
			if random.IntN(60) == 0 {
				c.Reopen()
				final.state = c.Ledger.Final()
				live, held = []*mirror{final}, []*mirror{final}
			}
		}
	}
}

// twin reports whether the same block was made twice.
func twin(m *mirror, all []*mirror) bool {
	return slices.ContainsFunc(all, func(other *mirror) bool {
		return other != nil && other != m && other.state == m.state
	})
}

func TestReadersSeeOneStateWhileBlocksCommit(t *testing.T) {
	c := ledgertest.New(t, ledgertest.Genesis(3))
	addresses := []base.Address{c.Proposer, alice.Address, bob.Address}
	var done atomic.Bool
	var readers sync.WaitGroup
	for range 2 {
		readers.Go(func() {
			for !done.Load() {
				s := c.Ledger.Final()
				for range 3 {
					runtime.Gosched()
					left := s.Supply()
					for _, address := range addresses {
						a, _ := s.Account(address)
						left -= a.Balance
					}
					if left != 0 {
						t.Errorf("round %d lacks %d of the supply", s.Round(), left)
						return
					}
				}
			}
		})
	}
	for i := range 60 {
		if i%2 == 0 {
			c.Commit() // Its state has no changes of its own, so it reads the store.
		} else {
			c.Commit(c.Pay(alice, bob.Address, 5))
		}
	}
	done.Store(true)
	readers.Wait()
}

func TestApplyRefusesInvalidBlocks(t *testing.T) {
	g := ledgertest.Genesis(3)
	g.Params.BlockBytes = 512 << 10
	c := ledgertest.New(t, g)
	paid := c.Pay(alice, bob.Address, 1)
	c.Commit(paid)
	c.Commit()
	with := func(groups ...*txn.Group) func(*block.Block) {
		return func(k *block.Block) { k.Payset, k.PaysetRoot = groups, block.Payset(groups).Root() }
	}
	verified := func(change func(*txn.Transaction)) *txn.Group {
		x := c.Payment(alice.Address, bob.Address, 1)
		change(&x)
		g := c.Sign(alice, x)
		g.MarkVerified()
		return g
	}
	fresh := verified(func(*txn.Transaction) {})
	for phrase, spoil := range map[string]func(*block.Block){
		"not those that its header names":           func(k *block.Block) { k.Payset = block.Payset{fresh} },
		"history root":                              func(k *block.Block) { k.HistoryRoot[0]++ },
		"has not been verified":                     with(c.Pay(alice, bob.Address, 1)),
		"already in ledger: " + paid.ID().String():  with(paid),
		"already in ledger: " + fresh.ID().String(): with(fresh, fresh),
		"the limit is 524288":                       with(slices.Repeat([]*txn.Group{fresh}, 3000)...),
		"another network":                           with(verified(func(x *txn.Transaction) { x.GenesisHash[0]++ })),
		"which no header of its round can":          func(k *block.Block) { k.Checkpoint.Root[0]++ },
	} {
		k := c.Block(c.Ledger.Final())
		spoil(k)
		if _, err := c.Ledger.Apply(k); !errors.Is(err, ledger.ErrInvalid) || !strings.Contains(err.Error(), phrase) {
			t.Errorf("got %v, want %q", err, phrase)
		}
	}
	orphan := c.Block(c.Ledger.Final())
	orphan.Prev[0]++
	if _, err := c.Ledger.Apply(orphan); !errors.Is(err, ledger.ErrNoParent) {
		t.Errorf("an orphan: %v", err)
	}
	grandchild := c.Apply(c.Apply(c.Ledger.Final()))
	if err := c.Ledger.Commit(grandchild.Tip().Hash, nil); err == nil {
		t.Error("a block became final before its parent")
	}
	if again, err := c.Ledger.Apply(new(*grandchild.Block())); again != grandchild {
		t.Errorf("applying a block again gave another state: %v", err)
	}
}

func TestConfirmedFindsAPaymentForAThousandRounds(t *testing.T) {
	c := ledgertest.New(t, ledgertest.Genesis(3))
	closing := c.Payment(bob.Address, alice.Address, 7)
	closing.CloseTo, closing.LastValid = alice.Address, 1
	g := c.Sign(bob, c.Payment(bob.Address, alice.Address, 1), closing)
	s := c.Apply(c.Ledger.Final(), c.Pay(alice, alice.Address, 0), g)
	id, rest := g.Txns()[1].ID, ledgertest.Funds-2008
	if _, found, _ := c.Ledger.Confirmed(id); found {
		t.Fatal("a payment is confirmed before its block is final")
	}
	must(t, c.Ledger.Commit(s.Tip().Hash, nil))
	for range ledger.ConfirmedRounds {
		c.Commit()
	}
	for range 2 {
		got, found, err := c.Ledger.Confirmed(id)
		if err != nil || !found || got.Round != 1 || got.Index != 2 || got.Txn.ID != id || got.Applied.Closing != rest {
			t.Fatalf("Confirmed = %+v, %v, %v", got, found, err)
		}
		c.Reopen()
	}
	if closings, err := c.Ledger.Applied(1); err != nil || len(closings) != 1 || closings[2].Closing != rest {
		t.Errorf("Closings = %v, %v", closings, err)
	}
}

func TestWait(t *testing.T) {
	c := ledgertest.New(t, ledgertest.Genesis(1))
	results := make(chan error)
	for _, after := range []base.Round{1, 99} {
		go func() { results <- c.Ledger.Wait(t.Context(), after) }()
	}
	c.Commit()
	c.Commit()
	must(t, <-results)
	cancelled, cancel := context.WithCancel(t.Context())
	cancel()
	if err := c.Ledger.Wait(cancelled, 2); !errors.Is(err, context.Canceled) {
		t.Errorf("after a cancel: %v", err)
	}
	must(t, c.Ledger.Close())
	if err := <-results; !errors.Is(err, ledger.ErrClosed) {
		t.Errorf("after Close: %v", err)
	}
}

func TestAnotherNetworksFolderIsRefusedByName(t *testing.T) {
	c := ledgertest.New(t, ledgertest.Genesis(1))
	other := ledgertest.Genesis(1)
	other.Network = "other"
	_, err := ledger.Open(c.Store, other)
	if err == nil || !strings.Contains(err.Error(), `belongs to network "test"`) {
		t.Error(err)
	}
}

// BenchmarkRound commits blocks of one payment between voters, in memory. Its time must not grow with their number.
func BenchmarkRound(b *testing.B) {
	for _, voters := range []int{4, 100_000} {
		b.Run(fmt.Sprint(voters, "voters"), func(b *testing.B) {
			g := ledgertest.Genesis(3)
			g.Params.CheckpointInterval = 10_000_000
			g.Alloc[1].Keys, g.Alloc[2].Keys = g.Alloc[0].Keys, g.Alloc[0].Keys
			for i := len(g.Alloc); i < voters; i++ {
				address := base.Address{1, byte(i >> 16), byte(i >> 8), byte(i)}
				voter := genesis.Allocation{Address: address, Amount: base.Coin, Keys: g.Alloc[0].Keys}
				g.Alloc = append(g.Alloc, voter)
			}
			c := ledgertest.New(b, g)
			for b.Loop() {
				s := c.Commit(c.Pay(alice, bob.Address, 1))
				if _, ok := c.Ledger.Stakes(s.Tip().Hash, s.Round()+1).Voter(bob.Address); !ok {
					b.Fatal("bob has no stake")
				}
			}
		})
	}
}
