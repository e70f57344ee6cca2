package apps_test

import (
	"bytes"
	"errors"
	"fmt"
	"math/rand/v2"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/codec"
	"github.com/allot-ledger/allot/internal/chain/genesis"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/ledger/apps"
	"github.com/allot-ledger/allot/internal/ledger/avm"
	"github.com/allot-ledger/allot/internal/ledger/books"
	"github.com/allot-ledger/allot/internal/ledger/eval"
	"github.com/allot-ledger/allot/internal/ledger/ledgertest"
	"github.com/allot-ledger/allot/internal/ledger/money"
)

func TestApplicationsAgreeWithThePlainModel(t *testing.T) {
	outcomes := map[string]int{}
	for seed := range uint64(30) {
		t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) {
			c := newComparison(t, seed, outcomes)
			for range 20 {
				c.block(30)
				c.compareAccounts()
				c.compareApps()
				c.compareStores()
				c.compareBoxes()
			}
		})
	}
	for _, outcome := range []string{
		// What accepted groups do.
		"create", "noop", "optin", "closeout", "clear", "update", "delete",
		"another depositor", "clear after deletion", "a failed clear undoes its writes", "a failed inner clear",
		"write a global key", "write a local key", "delete a key", "write a box", "resize a box", "delete a box",
		"an inner payment", "an inner closing", "an inner opt-in to an asset", "an inner transfer",
		"an inner call", "an inner creation", "the group pays an inner fee", "an application pays an inner fee",
		// Why the others are refused.
		"a later member undoes its group", "less than the minimum", "fee too small", "overspend", "below min",
		"reject version", "is not currently opted in", "only ClearState is supported", "has already opted in",
		"is not opted in to app", "program too long", "rejected by ApprovalProgram", "err opcode",
		"has not opted in", "exceeds schema integer count", "exceeds schema bytes count", "wrong size", "no such box",
		"outstanding assets", "outstanding applications opted in", "outstanding boxes",
		"outstanding created applications", "missing from", "underflow on subtracting", "must optin", "does not exist",
		"unable to change global schema",
	} {
		if outcomes[outcome] < 3 {
			t.Errorf("the outcome %q occurred only %d times", outcome, outcomes[outcome])
		}
	}
}

// comparison runs the same groups on the evaluator and on the model.
type comparison struct {
	*testing.T
	genesis  *genesis.Genesis
	state    *ledgertest.Memory
	world    world
	dice     dice
	outcomes map[string]int
	serial   uint64
}

// proposer takes the fees, and nothing else.
var proposer = base.Address{9}

func newComparison(t *testing.T, seed uint64, outcomes map[string]int) *comparison {
	c := &comparison{T: t, genesis: ledgertest.Genesis(len(users)), outcomes: outcomes}
	c.dice = dice{Rand: rand.New(rand.NewPCG(seed, 0)), world: &c.world}
	c.world = world{
		counter:  uint64(token),
		balances: map[base.Address]base.Amount{},
		holdings: map[base.Address]base.Units{users[0]: 1000},
		apps:     map[base.AppID]app{},
		stores:   map[avm.Store]txn.Schema{},
		values:   map[slot]avm.Value{},
		boxes:    map[box][]byte{},
	}
	for i, amount := range []base.Amount{ledgertest.Funds, 2_000_000, 600_000, 300_000} {
		c.genesis.Alloc[i].Amount = amount
		c.world.balances[users[i]] = amount
	}
	c.state = ledgertest.NewMemory(c.genesis)

	e := c.evaluator()
	issue := &txn.Config{Params: txn.AssetParams{Total: 1000}}
	c.must(e.Add(c.group(txn.Transaction{Type: txn.AssetConfig, Sender: users[0], Fee: minFee, Config: issue})))
	c.world.balances[users[0]] -= minFee
	c.finish(e)
	return c
}

func (c *comparison) must(err error) {
	c.Helper()
	if err != nil {
		c.Fatal(err)
	}
}

func (c *comparison) evaluator() *eval.Evaluator {
	e, err := eval.NewEvaluator(books.ConstantsOf(c.genesis), c.state)
	c.must(err)
	return e
}

func (c *comparison) finish(e *eval.Evaluator) *eval.Delta {
	delta, err := e.Finish(proposer)
	c.must(err)
	c.state = c.state.With(delta)
	return delta
}

func (c *comparison) group(txns ...txn.Transaction) *txn.Group {
	for i := range txns {
		c.serial++
		txns[i].Note = codec.Append64(nil, c.serial)
		txns[i].LastValid = 1000
	}
	if len(txns) > 1 {
		txn.AssignGroup(txns)
	}
	signed := make([]txn.Signed, len(txns))
	for i := range txns {
		signed[i] = txns[i].Unsigned(nil)
	}
	g, err := txn.NewGroup(signed)
	c.must(err)
	return g
}

// block tries some groups, and compares each verdict and then the apply data.
func (c *comparison) block(groups int) {
	e := c.evaluator()
	var done []avm.Txn
	for range groups {
		orders := c.dice.group()
		var txns []txn.Transaction
		for _, o := range orders {
			txns = append(txns, o.transaction())
		}
		effects, want := c.world.group(orders)
		err := e.Add(c.group(txns...))
		refused := errors.Is(err, books.ErrRefused) && strings.Contains(err.Error(), string(want))
		if want == accepted && err != nil || want != accepted && !refused {
			c.Fatalf("got %v, want %q for %+v", err, want, orders)
		}
		done = append(done, effects...)
		c.outcomes[string(want)]++
		for _, event := range c.world.events {
			c.outcomes[event]++
		}
		c.world.events = nil
	}
	got := make([]avm.Effects, len(done))
	for _, o := range c.finish(e).Outcomes {
		stored := codec.NewReader(o.Append(nil))
		got[o.Index] = avm.Effects(eval.ReadApplied(stored))
		c.must(stored.Done("apply data"))
	}
	for i := range done {
		if describe(got[i]) != describe(done[i].Effects) {
			c.Fatalf("transaction %d did\n%s, want\n%s", i, describe(got[i]), describe(done[i].Effects))
		}
	}
}

func describe(e avm.Effects) string {
	text := fmt.Sprintf("closing %d, app %d, logs %x, changes %v", e.Closing, e.App, e.Logs, e.Changes)
	for _, t := range e.Inner {
		text += fmt.Sprintf(", inner {from %s, fee %d, %s}", t.Sender, t.Fee, describe(t.Effects))
	}
	return text
}

// wantRecords makes sure that the ledger has no more records of a kind than the model has looked up.
func (c *comparison) wantRecords(kind books.Kind, want int) {
	c.Helper()
	if all := c.state.Describe(kind.Key()); strings.Count(all, "=") != want {
		c.Fatalf("want %d records of kind %c, but there are: %s", want, kind, all)
	}
}

func (c *comparison) wantListed(key books.Key) {
	c.Helper()
	value, err := c.state.Record(key)
	if err != nil || len(value) == 0 {
		c.Fatalf("record %x is missing: %v", key, err)
	}
}

func (c *comparison) compareAccounts() {
	fees, err := c.state.Account(proposer)
	c.must(err)
	total := fees.Balance
	for address, balance := range c.world.balances {
		a, err := c.state.Account(address)
		c.must(err)
		usage, err := books.UsageOf(c.state, address)
		c.must(err)
		holding, _, err := money.HoldingOf(c.state, address, token)
		c.must(err)
		if a.Balance != balance || holding.Amount != c.world.holdings[address] {
			c.Fatalf("%s has %d and %d units, want %d and %d",
				address, a.Balance, holding.Amount, balance, c.world.holdings[address])
		}
		least := money.MinBalance(&c.state.Agenda().Params, a.Weight)
		if usage != c.world.usage(address) || least != c.world.least(address) {
			c.Fatalf("%s needs %d for %+v, want %d for %+v",
				address, least, usage, c.world.least(address), c.world.usage(address))
		}
		total += a.Balance
	}
	for _, a := range c.genesis.Alloc {
		total -= a.Amount
	}
	if total != 0 {
		c.Fatalf("the supply has changed by %d", int64(total))
	}
	c.wantRecords(books.KindHolding, len(c.world.holdings))
	counter, err := books.CounterOf(c.state)
	if err != nil || uint64(counter) != c.world.counter {
		c.Fatalf("the counter is %d, want %d: %v", counter, c.world.counter, err)
	}
}

func (c *comparison) compareApps() {
	for id, a := range c.world.apps {
		want := &avm.App{
			Creator: a.creator, Approval: programs[a.approval], Clear: programs[a.clear],
			GlobalSchema: a.global, LocalSchema: a.local, ExtraPages: a.extraPages, Updates: a.updates,
		}
		if a.depositor != a.creator {
			want.Sponsor = a.depositor
		}
		got, err := apps.AppOf(c.state, id)
		if err != nil || !reflect.DeepEqual(got, want) {
			c.Fatalf("application %d is %+v, want %+v: %v", id, got, want, err)
		}
		c.wantListed(books.KindCreatedApp.Key().Address(a.creator).Number(uint64(id)))
	}
	c.wantRecords(books.KindApp, len(c.world.apps))
	c.wantRecords(books.KindCreatedApp, len(c.world.apps))
	c.wantRecords(books.KindGlobals, len(c.world.apps))
}

func (c *comparison) compareStores() {
	for store, schema := range c.world.stores {
		values, err := apps.ValuesOf(c.state, store)
		c.must(err)
		var got, want []string
		for key, value := range values.All() {
			got = append(got, fmt.Sprintf("%s=%v", key, value))
		}
		for s, value := range c.world.values {
			if s.Store == store {
				want = append(want, fmt.Sprintf("%c=%v", s.name, value))
			}
		}
		slices.Sort(want)
		if len(values) == 0 || values.Schema() != schema || !slices.Equal(got, want) {
			c.Fatalf("%+v is %x, want %v within %+v", store, values, want, schema)
		}
		if store.Local {
			c.wantListed(books.KindOptedIn.Key().Number(uint64(store.App)).Address(store.Account))
		}
	}
	optedIn := len(c.world.stores) - len(c.world.apps)
	c.wantRecords(books.KindLocals, optedIn)
	c.wantRecords(books.KindOptedIn, optedIn)
}

func (c *comparison) compareBoxes() {
	for b, want := range c.world.boxes {
		got, found, err := apps.BoxOf(c.state, b.app, []byte{b.name})
		if err != nil || !found || !bytes.Equal(got, want) {
			c.Fatalf("box %+v has %x, want %x: %v", b, got, want, err)
		}
	}
	c.wantRecords(books.KindBox, len(c.world.boxes))
}
