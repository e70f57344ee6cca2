package simulate_test

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/ledger/avm"
	"github.com/allot-ledger/allot/internal/ledger/ledgertest"
	"github.com/allot-ledger/allot/internal/ledger/simulate"
)

var alice, bob = ledgertest.NewUser(1), ledgertest.NewUser(2)

// run simulates the creation of an application from each source.
func run(c *ledgertest.Chain, o simulate.Options, sources ...string) (*simulate.Result, error) {
	var calls []txn.Call
	for _, source := range sources {
		program := ledgertest.Program(source)
		calls = append(calls, txn.Call{Approval: program, Clear: []byte{program[0], 0x81, 1}})
	}
	return simulate.Run(context.Background(), c.Ledger.Final(), c.Ledger.Requirements(), c.CallApps(alice, calls...), o)
}

func TestWhatAnOldProgramMustNameServesTheWholeGroup(t *testing.T) {
	c := ledgertest.New(t, ledgertest.Genesis(3))
	body := fmt.Sprintf("addr %s; balance; int 5000; asset_params_get AssetTotal; popn 2", bob.Address)
	old := "#pragma version 8\n" + body
	for place, sources := range [][]string{{old, body}, {body, old}} {
		r, err := run(c, simulate.Options{UnnamedResources: true}, sources...)
		if err != nil || r.Failure != nil {
			t.Fatal(err, r)
		}
		if own := r.Txns[place].Unnamed; !r.Unnamed.IsEmpty() || len(own.Accounts) != 1 || len(own.Assets) != 1 {
			t.Errorf("member %d must name %+v, and the group %+v", place, own, r.Unnamed)
		}
	}
}

func TestATraceNamesOnlyTheInnerTransactionsThatBegan(t *testing.T) {
	c := ledgertest.New(t, ledgertest.Genesis(3))
	const pay = "int pay; itxn_field TypeEnum; "
	payTwice := "itxn_begin; " + pay + "itxn_next; " + pay + "itxn_submit; int 1"
	r, err := run(c, simulate.Options{Trace: simulate.Tracing{Enable: true}}, "int 1", payTwice)
	if err != nil {
		t.Fatal(err)
	}
	steps := r.Txns[1].Approval.Steps
	spawned := steps[len(steps)-1].Spawned
	if !slices.Equal(r.FailedAt, []int{1, 0}) || !slices.Equal(spawned, []int{0}) || r.Txns[1].Reached != 1 {
		t.Errorf("it failed at %v after spawning %v: %v", r.FailedAt, spawned, r.Failure)
	}
}

func TestASimulationIsBounded(t *testing.T) {
	c := ledgertest.New(t, ledgertest.Genesis(3))
	const copying = "int 4096; bzero; again: b~; b again"
	most := simulate.Options{ExtraBudget: simulate.MaxExtraBudget}
	if r, err := run(c, most, copying); err != nil || !errors.Is(r.Failure, avm.ErrTooMuchWork) {
		t.Errorf("a costly loop: %v, %+v", err, r)
	}
	most.Trace = simulate.Tracing{Enable: true, Stack: true}
	_, err := run(c, most, copying)
	if !errors.Is(err, simulate.ErrRequest) || !strings.Contains(err.Error(), "the trace would take") {
		t.Errorf("its trace: %v", err)
	}
	_, err = run(c, simulate.Options{ExtraBudget: simulate.MaxExtraBudget + 1}, "int 1")
	if !errors.Is(err, simulate.ErrRequest) {
		t.Errorf("too much budget: %v", err)
	}
}

func TestADowngradeIsRefusedBeforeTheProgramRuns(t *testing.T) {
	c := ledgertest.New(t, ledgertest.Genesis(3))
	older := ledgertest.Program("#pragma version 11\nint 1")
	update := txn.Call{App: c.Deploy(alice, "err"), OnCompletion: txn.UpdateApplication, Approval: older, Clear: older}
	r, err := simulate.Run(context.Background(), c.Ledger.Final(), c.Ledger.Requirements(), c.CallApps(alice, update), simulate.Options{})
	if err != nil || !strings.Contains(fmt.Sprint(r.Failure), "version downgrade: 11 < 12") || r.BudgetSpent != 0 {
		t.Errorf("%v, %+v", err, r)
	}
}

func TestAGroupThatIsRefusedAsAWholeRunsNoCallAndHasNoBudget(t *testing.T) {
	c := ledgertest.New(t, ledgertest.Genesis(3))
	yes, no := ledgertest.Program("int 1"), ledgertest.Program("int 0")
	good := txn.Call{Approval: yes, Clear: yes}
	mixed := txn.Call{Approval: yes, Clear: ledgertest.Program("#pragma version 11\nint 1")}
	fromEscrow := func(program []byte) *txn.Group {
		call := c.Transaction(alice, txn.Transaction{Type: txn.AppCall, Call: &good})
		call.Sender = txn.ProgramAddress(program)
		g, err := txn.NewGroup([]txn.Signed{call.WithLogic(&txn.LogicSig{Program: program}, call.Sender)})
		if err != nil {
			t.Fatal(err)
		}
		return g
	}
	for words, g := range map[string]*txn.Group{
		"version mismatch":  c.CallApps(alice, good, mixed),
		"rejected by logic": fromEscrow(no),
		"illegal opcode":    fromEscrow([]byte{12, 0xff}),
	} {
		r, err := simulate.Run(context.Background(), c.Ledger.Final(), c.Ledger.Requirements(), g, simulate.Options{ExtraBudget: 5})
		if err != nil || !strings.Contains(fmt.Sprint(r.Failure), words) ||
			!slices.Equal(r.FailedAt, []int{g.Len() - 1}) || r.BudgetAdded+r.BudgetSpent != 0 {
			t.Errorf("%s: %v, %+v", words, err, r)
		}
	}
}

func TestAFailedClearStateProgramOfAClientsCallLeavesNoLogs(t *testing.T) {
	c := ledgertest.New(t, ledgertest.Genesis(3))
	create := txn.Call{
		OnCompletion: txn.OptIn, Approval: ledgertest.Program("int 1"), Clear: ledgertest.Program(`byte "a"; log; err`),
	}
	g := c.CallApps(alice, create, txn.Call{App: 1001, OnCompletion: txn.ClearState})
	r, err := simulate.Run(context.Background(), c.Ledger.Final(), c.Ledger.Requirements(), g, simulate.Options{})
	if err != nil || r.Failure != nil || r.Txns[1].Rollback == nil || len(r.Txns[1].Logs) > 0 {
		t.Errorf("%v, %+v", err, r)
	}
}

// endsAfter is a context that ends once it has been asked a number of times.
type endsAfter struct {
	context.Context
	left int
}

func (e *endsAfter) Err() error {
	e.left--
	if e.left < 0 {
		return context.Canceled
	}
	return nil
}

func TestASimulationStopsInTheMiddleOfAProgram(t *testing.T) {
	c := ledgertest.New(t, ledgertest.Genesis(3))
	loop := ledgertest.Program("again: b again")
	g := c.CallApps(alice, txn.Call{Approval: loop, Clear: loop})
	ctx := &endsAfter{Context: t.Context(), left: 100}
	_, err := simulate.Run(ctx, c.Ledger.Final(), c.Ledger.Requirements(), g, simulate.Options{})
	if !errors.Is(err, context.Canceled) || ctx.left < -5 {
		t.Errorf("%v, after %d more steps", err, -ctx.left)
	}
}

func TestALargeApplicationAsksForEmptyBoxReferences(t *testing.T) {
	c := ledgertest.New(t, ledgertest.Genesis(3))
	program := append(ledgertest.Program("int 1; return"), make([]byte, 11_000)...)
	creation := c.Transaction(alice, txn.Transaction{Type: txn.AppCall, Call: &txn.Call{
		Approval: program, Clear: program[:1], ExtraPages: 5,
	}})
	creation.Fee *= 2
	o := simulate.Options{UnnamedResources: true}
	wantTwo := func(r *simulate.Result, err error) {
		t.Helper()
		if err != nil || r.Failure != nil || r.Unnamed.EmptyBoxes != 2 {
			t.Fatalf("%v: %+v", err, r)
		}
	}
	wantTwo(simulate.Run(t.Context(), c.Ledger.Final(), c.Ledger.Requirements(), c.Sign(alice, creation), o))
	creation.Call.Boxes = make([]txn.BoxRef, 2)
	c.Commit(c.Sign(alice, creation))
	wantTwo(run(c, o, "int 1001; app_params_get AppCreator; assert; len"))
}
