package ledger_test

import (
	"errors"
	"fmt"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/genesis"
	"github.com/allot-ledger/allot/internal/chain/movement"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/ledger"
	"github.com/allot-ledger/allot/internal/ledger/ledgertest"
	"github.com/allot-ledger/allot/internal/ledger/money"
	"github.com/allot-ledger/allot/internal/ledger/store"
)

func movementsOf(t *testing.T, l *ledger.Ledger, first, last base.Round) (all []movement.Movement) {
	t.Helper()
	for r := first; r <= last; r++ {
		must(t, l.Movements(r, func(m *movement.Movement) { all = append(all, *m) }))
	}
	return all
}

// mustAddUp adds the movements from a round on to a tally, and holds that to the final state in both directions.
func mustAddUp(t *testing.T, l *ledger.Ledger, tally movement.Tally, first base.Round) {
	t.Helper()
	s := l.Final()
	for _, m := range movementsOf(t, l, first, s.Round()) {
		must(t, tally.Add(&m))
	}
	totals := map[base.AssetID]base.Units{movement.Coins: base.Units(s.Supply())}
	must(t, s.Assets(nil, 0, func(id base.AssetID, a money.Asset) bool { totals[id] = a.Total; return true }))
	for h, sum := range tally {
		balance, err := s.Balance(h.Account, h.Asset)
		must(t, err)
		if balance != sum {
			t.Fatalf("after round %d, %+v is %d and its movements add up to %d", s.Round(), h, balance, sum)
		}
		totals[h.Asset] -= sum
	}
	for asset, rest := range totals {
		if rest != 0 {
			t.Fatalf("after round %d, no movement accounts for %d of asset %d", s.Round(), rest, asset)
		}
	}
}

func commitTraffic(c *ledgertest.Chain, traffic *ledgertest.Traffic, groups int) {
	c.Proposer = traffic.Address()
	c.Commit(traffic.Valid(c.Ledger.Final(), groups)...)
}

func TestMovementsAddUpToEveryBalanceAtEveryRound(t *testing.T) {
	kinds := map[string]int{}
	for seed := range uint64(8) {
		traffic := newTraffic(seed)
		c, tally := ledgertest.New(t, traffic.Genesis), movement.Tally{}
		c.UseTreasuries(ledgertest.NewUser(3), ledgertest.NewUser(4))
		mustAddUp(t, c.Ledger, tally, 0)
		for r := range 40 {
			commitTraffic(c, traffic, []int{40, 0, 10, 700}[r%4])
			mustAddUp(t, c.Ledger, tally, c.Ledger.Final().Round())
		}
		for _, m := range movementsOf(t, c.Ledger, 0, c.Ledger.Final().Round()) {
			kinds[fmt.Sprintf("%s asset=%t inner=%t", m.Kind, m.Asset != 0, m.Inner != 0)]++
		}
	}
	// Eight by clients and by contracts, the reward and the genesis, less a holding that a contract closes.
	if len(kinds) != 17 {
		t.Errorf("the traffic made only these kinds of movement: %v", kinds)
	}
}

func TestWhatContractsMoveIsRecorded(t *testing.T) {
	c := ledgertest.New(t, ledgertest.Genesis(3))
	made := c.UseTreasuries(alice, bob)
	names := map[base.Address]string{
		{}: "-", alice.Address: "alice", bob.Address: "bob",
		txn.AppAddress(made.Outer): "outer", txn.AppAddress(made.Inner): "inner",
	}
	var got []string
	for _, m := range movementsOf(t, c.Ledger, 0, c.Ledger.Final().Round()) {
		if m.Inner > 0 && m.Kind != movement.Fee {
			got = append(got, fmt.Sprint(m.Inner, " ", m.Kind, " ", m.Amount, " ", names[m.From.Account], ">", names[m.To.Account]))
		}
	}
	const rest = ledgertest.Funds/100 - 5*base.Coin - 2000
	want := []string{
		"1 create 1000 ->outer", "1 create 1000 ->outer", "1 payment 100 outer>bob", "1 clawback 30 bob>outer",
		"1 payment 5000000 outer>bob", "1 destroy 1000 outer>-", "2 payment 5000000 inner>bob",
		fmt.Sprintf("1 close %d inner>bob", rest),
	}
	if !slices.Equal(got, want) {
		t.Errorf("got\n%s", strings.Join(got, "\n"))
	}
}

// forgetMovements leaves a store as an earlier release would have.
func forgetMovements(t *testing.T, c *ledgertest.Chain) {
	b := c.Store.NewBatch()
	b.DeleteSpan(store.Effects.All())
	b.Delete(store.Meta.Key([]byte("movements")))
	must(t, c.Store.Write(b))
	c.Reopen()
}

func TestAnOlderStoreGetsTheMovementsThatTheLedgerWouldHaveRecorded(t *testing.T) {
	for seed := range uint64(4) {
		traffic := newTraffic(seed)
		c := ledgertest.New(t, traffic.Genesis)
		c.UseTreasuries(ledgertest.NewUser(3), ledgertest.NewUser(4))
		for range 1200 / (1 + 9*min(seed, 1)) { // Over a thousand take several steps.
			commitTraffic(c, traffic, 12)
		}
		last := c.Ledger.Final().Round()
		want := movementsOf(t, c.Ledger, 0, last)
		forgetMovements(t, c)
		for range 3 { // It goes on across new blocks and stops.
			commitTraffic(c, traffic, 30)
			c.Reopen()
		}
		must(t, c.Ledger.AwaitMovements(t.Context()))
		if got := movementsOf(t, c.Ledger, 0, last); !slices.Equal(got, want) || c.Ledger.MovementsFrom() != 0 {
			t.Fatalf("seed %d: the %d movements are not the %d recorded", seed, len(got), len(want))
		}
	}
}

func TestAPrunedStoreGetsItsMovementsBackToAnAssetThatItCannotKnow(t *testing.T) {
	c := ledgertest.New(t, ledgertest.Genesis(3))
	id := c.CreateAsset(alice, txn.AssetParams{Total: 5, Roles: txn.Roles{Manager: alice.Address}})
	c.Commit(c.Pay(alice, bob.Address, 1))
	destroy := c.Transaction(alice, txn.Transaction{Type: txn.AssetConfig, Config: &txn.Config{Asset: id}})
	c.Commit(c.Sign(alice, destroy))
	c.Commit()
	c.Commit(c.Pay(alice, bob.Address, 2))
	want := movementsOf(t, c.Ledger, 4, 5)
	must(t, c.Store.Prune(2))
	forgetMovements(t, c)
	must(t, c.Ledger.AwaitMovements(t.Context()))
	if first := c.Ledger.MovementsFrom(); first != 4 || !slices.Equal(movementsOf(t, c.Ledger, 4, 5), want) {
		t.Errorf("the movements begin at round %d", first)
	}
	if err := c.Ledger.Movements(2, func(*movement.Movement) {}); !errors.Is(err, ledger.ErrNoMovements) {
		t.Errorf("round 2: %v", err)
	}
}

func TestTheMovementsOfEachReleasedStoreAddUp(t *testing.T) {
	for version, folder := range map[string]string{"v1": "v1", "v2": "v1", "v3": "v3"} {
		g, err := genesis.Load("testdata/" + folder + "/genesis.json")
		must(t, err)
		c := ledgertest.Open(t, g, sample(t, version))
		must(t, c.Ledger.AwaitMovements(t.Context()))
		mustAddUp(t, c.Ledger, movement.Tally{}, 0)
	}
}

// Each pair of contracts stands for one that two nodes run differently.
func TestABlockThatDoesSomethingElseHereIsRefused(t *testing.T) {
	const pays = "itxn_begin; int pay; itxn_field TypeEnum; txn Sender; itxn_field Receiver; " +
		"int %d; itxn_field Amount; itxn_submit"
	for what, body := range map[string]string{
		"a payment": pays,
		"a log":     "int %d; itob; log",
		"a key":     `byte "k"; int %d; app_global_put`,
		"a box":     `byte "b"; int 999; bzero; int %d; itob; concat; box_put`,
	} {
		var chains [2]*ledgertest.Chain
		var app base.AppID
		for i := range chains {
			chains[i] = ledgertest.New(t, ledgertest.Genesis(3))
			app = chains[i].Deploy(alice, fmt.Sprintf(body, i+1))
		}
		call := chains[0].CallApps(bob, txn.Call{App: app, Boxes: []txn.BoxRef{{Name: []byte("b")}}})
		here, there := chains[0].Block(chains[0].Ledger.Final(), call), chains[1].Block(chains[1].Ledger.Final(), call)
		honest := here.EffectsRoot
		here.EffectsRoot = there.EffectsRoot
		if _, err := chains[0].Ledger.Apply(here); !errors.Is(err, ledger.ErrOtherEffects) || !errors.Is(err, ledger.ErrInvalid) {
			t.Errorf("%s differs: %v", what, err)
		}
		here.EffectsRoot = honest
		_, err := chains[0].Ledger.Apply(here)
		must(t, err)
	}
}

func TestACallsApplyDataHasTheBoxesThatEachMemberChanged(t *testing.T) {
	c := ledgertest.New(t, ledgertest.Genesis(3))
	app := c.Deploy(alice, `byte "b"; box_del; pop; txn NumAppArgs; bz approve; byte "b"; txna ApplicationArgs 0; box_put`)
	call := func(args ...[]byte) txn.Call {
		return txn.Call{App: app, Args: args, Boxes: []txn.BoxRef{{Name: []byte("b")}}}
	}
	long := []byte(strings.Repeat("x", 100))
	applied, err := c.Ledger.Applied(c.Commit(c.CallApps(bob, call([]byte("a")), call(long), call(long), call())).Round())
	must(t, err)
	var got []string
	for i := range 4 {
		for _, b := range applied[i].Boxes {
			got = append(got, fmt.Sprintf("%d: %s %t %t %d %d", i, b.Name, b.Created, b.Deleted, b.Size, len(b.Start)))
		}
	}
	if want := []string{"0: b true false 1 1", "1: b false false 100 64", "3: b false true 0 0"}; !slices.Equal(got, want) {
		t.Errorf("got %q", got)
	}
}

// Each member leaves another copy of the box, and pays to write only one.
func TestApplyDataKeepsNoWholeBoxInMemory(t *testing.T) {
	c := ledgertest.New(t, ledgertest.Genesis(3))
	app := c.Deploy(alice, `byte "b"; int 32768; box_create; pop; byte "b"; int 0; txn TxID; box_replace`)
	call := txn.Call{App: app, Boxes: []txn.BoxRef{{Name: []byte("b")}}}
	e, err := c.Ledger.Final().Evaluator(0)
	must(t, err)
	must(t, e.Add(c.CallApps(bob, slices.Repeat([]txn.Call{call}, txn.MaxGroupSize)...)))
	delta, err := e.Finish(c.Proposer)
	must(t, err)
	held := 0
	for i := range txn.MaxGroupSize {
		held += cap(delta.Outcomes[i].Boxes[0].Start)
	}
	if held > 4096 {
		t.Errorf("the apply data holds on to %d bytes", held)
	}
}

func allocated() uint64 {
	var stats runtime.MemStats
	runtime.ReadMemStats(&stats)
	return stats.TotalAlloc
}

func TestAnOlderStoreReadsABlockOfCreationsOnceForAllTheirDestructions(t *testing.T) {
	const assets = 1200
	c := ledgertest.New(t, ledgertest.Genesis(3))
	configure := func(config txn.Config) *txn.Group {
		return c.Sign(alice, c.Transaction(alice, txn.Transaction{Type: txn.AssetConfig, Config: &config}))
	}
	var ids []base.AssetID
	for range 2 {
		var creations []*txn.Group
		for i := range base.Units(assets / 2) {
			params := txn.AssetParams{Total: i, Roles: txn.Roles{Manager: alice.Address}}
			creations = append(creations, configure(txn.Config{Params: params}))
		}
		applied, err := c.Ledger.Applied(c.Commit(creations...).Round())
		must(t, err)
		for _, a := range applied {
			ids = append(ids, a.Asset)
		}
	}
	slices.Sort(ids)
	for first := range 4 { // Each block destroys some of each.
		var destructions []*txn.Group
		for i := first; i < assets/2; i += 4 {
			destructions = append(destructions,
				configure(txn.Config{Asset: ids[i]}), configure(txn.Config{Asset: ids[assets/2+i]}))
		}
		c.Commit(destructions...)
	}
	want, before := movementsOf(t, c.Ledger, 0, 6), allocated()
	forgetMovements(t, c)
	must(t, c.Ledger.AwaitMovements(t.Context()))
	if each := (allocated() - before) / assets; each > 100_000 {
		t.Errorf("each asset took %d bytes of memory", each)
	}
	if !slices.Equal(movementsOf(t, c.Ledger, 0, 6), want) {
		t.Error("the movements are not those recorded")
	}
}
