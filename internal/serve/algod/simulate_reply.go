package algod

import (
	"maps"
	"math"
	"slices"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/api"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/ledger/avm"
	"github.com/allot-ledger/allot/internal/ledger/simulate"
)

// simulateVersion is that of the reply's form.
const simulateVersion = 2

func (f format) simulation(r *simulate.Result, round base.Round, o *simulate.Options) *api.Simulation {
	reply := &api.Simulation{
		Version:   simulateVersion,
		LastRound: round,
		Groups:    []api.SimulatedGroup{f.simulatedGroup(r, o.Trace.Enable)},
		Overrides: api.Overrides{
			EmptySignatures:  o.EmptySignatures,
			UnnamedResources: o.UnnamedResources,
			FixSigners:       o.FixSigners,
			ExtraBudget:      uint64(o.ExtraBudget),
		},
		Trace: api.TraceConfig{
			Enable:  o.Trace.Enable,
			Stack:   o.Trace.Stack,
			Scratch: o.Trace.Scratch,
			State:   o.Trace.State,
		},
	}
	if o.MoreLogs {
		reply.Overrides.MaxLogs, reply.Overrides.MaxLogBytes = avm.MaxMoreLogs, avm.MaxMoreLogBytes
	}
	if o.Trace.State {
		reply.Initial = new(api.InitialStates)
		for _, id := range slices.Sorted(maps.Keys(r.Initial)) {
			reply.Initial.Apps = append(reply.Initial.Apps, describeInitial(id, r.Initial[id]))
		}
	}
	return reply
}

func (f format) simulatedGroup(r *simulate.Result, traced bool) api.SimulatedGroup {
	group := api.SimulatedGroup{
		BudgetAdded: uint64(r.BudgetAdded),
		BudgetSpent: uint64(r.BudgetSpent),
		Unnamed:     describeUnnamed(&r.Unnamed),
	}
	group.Fees, group.Usage = feesOf(r.Txns...)
	group.Usage += r.Usage
	if r.Failure != nil {
		group.Failure, group.FailedAt = validText(r.Failure), placesOf(r.FailedAt)
	}
	for _, t := range r.Txns {
		result := api.SimulatedTransaction{
			Outcome:     f.outcome(attempted(t)),
			AppCost:     uint64(t.AppCost),
			LogicCost:   uint64(t.LogicCost),
			FixedSigner: t.FixedSigner,
			Unnamed:     describeUnnamed(&t.Unnamed),
		}
		result.Fees, _ = feesOf(t)
		if traced {
			result.Trace = describeTrace(t)
		}
		group.Results = append(group.Results, result)
	}
	return group
}

// feesOf sums what some transactions pay with all the inner ones that they submitted, and what those inner ones use.
func feesOf(txns ...*simulate.Txn) (paid base.Amount, innerUsage txn.Usage) {
	for _, t := range txns {
		for each := range attempted(t).All() {
			sum, fits := paid.Add(each.Fee)
			if !fits { // A group that fails may offer any fees.
				sum = math.MaxUint64
			}
			paid = sum
			if each.Signed != t.Signed {
				innerUsage += each.Usage()
			}
		}
	}
	return paid, innerUsage
}

// attempted returns a transaction with all the inner ones that it submitted, also those of a group that failed.
func attempted(t *simulate.Txn) avm.Txn {
	whole := *t.Txn
	whole.Inner = nil
	for _, inner := range t.Spawned {
		whole.Inner = append(whole.Inner, attempted(inner))
	}
	return whole
}

func describeUnnamed(r *simulate.Resources) api.Unnamed {
	return api.Unnamed{
		Accounts: api.Optional(r.Accounts),
		Apps:     api.Optional(r.Apps),
		Assets:   api.Optional(r.Assets),
		Holdings: api.Each(r.Holdings, func(h simulate.Holding) api.UnnamedHolding {
			return api.UnnamedHolding{Account: h.Account, Asset: h.Asset}
		}),
		Locals: api.Each(r.Locals, func(s avm.Store) api.UnnamedLocals {
			return api.UnnamedLocals{Account: s.Account, App: s.App}
		}),
		Boxes: api.Each(r.Boxes, func(b simulate.Box) api.BoxRef {
			return api.BoxRef{App: b.App, Name: []byte(b.Name)}
		}),
		EmptyBoxes: uint64(r.EmptyBoxes),
	}
}
