package pool_test

import (
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/ledger/books"
	"github.com/allot-ledger/allot/internal/ledger/ledgertest"
	"github.com/allot-ledger/allot/internal/ledger/pool"
)

// toil does about 110,000 units of work within the budget of 16 calls.
const toil = `int 600; store 0
	again: int 4096; bzero; dup; b|; pop; load 0; int 1; -; dup; store 0; bnz again
`

func TestOneSubmissionGetsOneCostlyFailure(t *testing.T) {
	chain, p := start(t, pool.Config{})
	failing, app := ledgertest.Program(toil+"int 0"), chain.Deploy(alice, "")
	p.Rebase(chain.Ledger.Final())
	errs := p.Submit(chain.Delegate(alice, 16, failing), chain.Delegate(alice, 16, failing), chain.CallApps(alice, txn.Call{App: app}), chain.Pay(alice, bob.Address, 1))
	if !errors.Is(errs[0], books.ErrRefused) || !errors.Is(errs[1], pool.ErrFull) || errs[2] != nil || errs[3] != nil {
		t.Errorf("two costly failures, a light call and a payment: %v", errs)
	}
}

func TestThePoolHoldsOneBlocksWorkAndStillTakesPayments(t *testing.T) {
	g := ledgertest.Genesis(3)
	g.Params.BlockDelay = 500
	chain := ledgertest.New(t, g)
	p, program := pool.New(chain.Ledger, pool.Config{}), ledgertest.Program(toil+"int 1")
	var late *txn.Group
	for range 20 {
		if late = chain.Delegate(alice, 16, program); p.Submit(late) != nil {
			break
		}
	}
	if err := refusal(t, p, late); !errors.Is(err, pool.ErrFull) || p.Len() == 0 {
		t.Fatalf("with %d pending: %v", p.Len(), err)
	}
	if p.Front().Load < int(g.Params.BlockBytes) || p.Crowded() {
		t.Errorf("the load is %d, which must hurry the round and turn no payment away", p.Front().Load)
	}
	submit(t, p, chain.Pay(alice, bob.Address, 1))
	p.Rebase(chain.Commit(p.Payset(chain.Ledger.Final())...))
	submit(t, p, late)
}

func TestCallsThatTurnCostlyShareOneAllowance(t *testing.T) {
	chain, p := start(t, pool.Config{})
	app := chain.Deploy(alice, "txn GroupIndex; bnz approve; global Round; int 3; ==; bnz approve\n"+toil)
	p.Rebase(chain.Ledger.Final())
	calls := make([]txn.Call, txn.MaxGroupSize)
	for i := range calls {
		calls[i].App = app
	}
	var groups []*txn.Group
	for range 40 {
		groups = append(groups, chain.CallApps(alice, calls...))
	}
	payment := chain.Pay(alice, bob.Address, 1)
	submit(t, p, append(groups, payment)...)
	p.Rebase(chain.Commit())
	last, _, err := p.Lookup(groups[len(groups)-1].ID())
	if kept := p.Payset(chain.Ledger.Final()); err != nil || len(kept) < 2 || len(kept) > 11 || kept[len(kept)-1] != payment || !strings.Contains(fmt.Sprint(last.Dropped), "send it again") {
		t.Errorf("%d groups stayed, and the last call is %+v: %v", len(kept), last.Dropped, err)
	}
}

func TestProgramsCanBeSwitchedOnByVoteButNotOff(t *testing.T) {
	g := ledgertest.Genesis(3)
	g.Params.NoPrograms, g.Params.UpgradeRounds = 1, 32
	chain := ledgertest.New(t, g)
	p, program := pool.New(chain.Ledger, pool.Config{}), ledgertest.Program("int 1")
	groups := []*txn.Group{chain.Delegate(alice, 1, program), chain.CallApps(alice, txn.Call{Approval: program, Clear: program})}
	for _, group := range groups {
		_, inBlock := chain.Ledger.Apply(chain.Block(chain.Ledger.Final(), group))
		if err := refusal(t, p, group); !strings.Contains(err.Error(), "no_programs=0") || !errors.Is(inBlock, txn.ErrUnsupported) {
			t.Errorf("before the vote: %v; in a block: %v", err, inBlock)
		}
	}
	voter := g.Alloc[0].Address
	chain.Commit(chain.Notice(voter, txn.NoticeApprove+"no_programs=0"))
	for chain.Ledger.Final().Round() < base.Round(70) {
		chain.Commit()
	}
	chain.Reopen()
	p = pool.New(chain.Ledger, pool.Config{})
	submit(t, p, groups...)
	p.Rebase(chain.Commit(groups...))
	if err := refusal(t, p, chain.Notice(voter, txn.NoticeApprove+"no_programs=1")); !strings.Contains(err.Error(), "cannot be switched off") {
		t.Error(err)
	}
}
