// Package appcall completes a call of an application by simulating it: its fee, its references and its budget.
package appcall

import (
	"bytes"
	"context"
	"crypto/rand"
	"errors"
	"slices"
	"strings"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/api"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/client"
)

const (
	// maxTries is enough for every inner transaction to ask for its fee, and for every carrier.
	maxTries = 256 + 2*txn.MaxGroupSize
	// maxUsage is more than the largest group costs, with all its inner transactions and Falcon signatures.
	maxUsage = 1000 * txn.TxnUsage
	// readBudget is the most that a simulation may add.
	readBudget = 320_000
)

// Plan is a call after the transactions that are its arguments, and before any that serve it.
type Plan struct {
	Txns []txn.Transaction
	// Call is the call's place.
	Call int
	// Carriers counts the calls that were added for their references or their budget.
	Carriers int
	// Result is that of the last simulation.
	Result *api.SimulatedGroup

	node     *client.Node
	params   client.Params
	payer    int
	request  api.SimulationRequest
	isTraced bool
	signed   []txn.Signed // Only of a group that can no longer change.
}

// New takes a group that ends with its call. Each member pays at least the network's least fee.
func New(node *client.Node, params client.Params, txns []txn.Transaction) *Plan {
	last := len(txns) - 1
	p := &Plan{Txns: txns, Call: last, node: node, params: params, payer: last}
	p.request.UnnamedResources = true
	return p
}

// Signed takes a group that is signed already. It can only be simulated and traced.
func Signed(node *client.Node, txns []txn.Signed) *Plan {
	return &Plan{Call: len(txns) - 1, node: node, signed: txns}
}

// Failed reports whether the last simulation found that the group would be refused.
func (p *Plan) Failed() bool { return p.Result.Failure != "" }

// IsTraced reports whether the last simulation has the steps.
func (p *Plan) IsTraced() bool { return p.isTraced }

// Outcome returns what the call did in the last simulation.
func (p *Plan) Outcome() *api.Outcome { return &p.Result.Results[p.Call].Outcome }

// Fee returns what the whole group pays.
func (p *Plan) Fee() (sum base.Amount) {
	for i := range p.Txns {
		sum += p.Txns[i].Fee
	}
	return sum
}

// Simulate tries the group as it is.
func (p *Plan) Simulate(ctx context.Context) error { return p.simulate(ctx, p.request) }

func (p *Plan) simulate(ctx context.Context, request api.SimulationRequest) error {
	result, err := p.node.SimulateWith(ctx, p.members(), request)
	if err == nil {
		p.Result, p.isTraced = result, request.Trace.Enable
	}
	return err
}

// members are charged for the signatures that they will get.
func (p *Plan) members() []txn.Signed {
	if p.signed != nil {
		return p.signed
	}
	txn.GroupIfSeveral(p.Txns)
	return api.Each(p.Txns, func(t txn.Transaction) txn.Signed {
		if p.params.Falcon {
			return t.WithPlaceholder()
		}
		return t.Unsigned(nil)
	})
}

// Trace simulates the group again, with each step. It leaves out the values if the node finds them too many.
func (p *Plan) Trace(ctx context.Context, withValues bool) error {
	request := p.request
	request.Trace = api.TraceConfig{Enable: true, Stack: withValues, Scratch: withValues, State: withValues}
	err := p.simulate(ctx, request)
	if client.IsRefused(err) && withValues {
		return p.Trace(ctx, false)
	}
	return err
}

// Complete makes the group ready to be signed, unless it has Failed.
func (p *Plan) Complete(ctx context.Context) error {
	err := p.settle(ctx, true)
	if err != nil || p.Failed() {
		return err
	}
	named, err := p.nameResources()
	p.request.UnnamedResources = false
	if err != nil || !named {
		return err
	}
	return p.settle(ctx, true)
}

// Read finds what a call returns that is never sent. It may use more than a real one, and its sender needs no money.
func (p *Plan) Read(ctx context.Context) error {
	p.request.ExtraBudget = readBudget
	err := p.settle(ctx, false)
	call := &p.Txns[p.Call]
	if err != nil || !p.lacksMoney(call.Sender) || call.Call.App == 0 || len(p.Txns) == txn.MaxGroupSize {
		return err
	}
	app, err := p.node.App(ctx, call.Call.App)
	if err != nil {
		return err
	}
	fees := p.serving(txn.Pay)
	fees.Sender, fees.Receiver = app.Creator, app.Creator
	call.Fee = 0
	p.Txns, p.payer = append(p.Txns, fees), len(p.Txns)
	return p.settle(ctx, false)
}

func (p *Plan) lacksMoney(account base.Address) bool {
	failure := p.Result.Failure
	return strings.Contains(failure, account.String()) &&
		(strings.Contains(failure, "overspend") || strings.Contains(failure, "below min"))
}

// settle raises the fee and the budget for as long as that is what the group lacks.
func (p *Plan) settle(ctx context.Context, mayCarry bool) error {
	for range maxTries {
		var usage txn.Usage
		for i := range p.Txns {
			usage += p.params.Usage(&p.Txns[i])
		}
		p.raiseFee(p.lacking(usage, p.Fee()))
		err := p.Simulate(ctx)
		if err != nil {
			return err
		}
		cause, _, _ := strings.Cut(p.Result.Failure, ". Details: ")
		switch {
		case strings.Contains(cause, "fee") && strings.Contains(cause, "too small"):
			more := p.lacking(p.Result.Usage, p.Result.Fees)
			if more == 0 { // The node has not counted the inner transaction that failed.
				more = p.params.MinFee
			}
			if !p.raiseFee(more) {
				return nil
			}
		case strings.Contains(cause, "dynamic cost budget exceeded") && mayCarry && p.addCarrier():
		default:
			return nil
		}
	}
	return nil
}

// lacking returns how much more than what is paid a usage costs.
func (p *Plan) lacking(usage txn.Usage, paid base.Amount) base.Amount {
	cost, _ := min(usage, maxUsage).Fee(p.params.MinFee) // If nobody could pay it, the node says so.
	return cost - min(cost, paid)
}

// raiseFee stops at what one group can come to, whatever a node asks for.
func (p *Plan) raiseFee(more base.Amount) (isRaised bool) {
	more = min(more, p.lacking(maxUsage, p.Fee()))
	p.Txns[p.payer].Fee += more
	return more > 0
}

// serving starts a transaction like the call.
func (p *Plan) serving(kind txn.Type) txn.Transaction {
	call := &p.Txns[p.Call]
	t := txn.Transaction{
		Type: kind, Sender: call.Sender, Fee: p.params.PlainFee(), FirstValid: call.FirstValid,
		LastValid: call.LastValid, GenesisID: call.GenesisID, GenesisHash: call.GenesisHash,
	}
	rand.Read(t.Lease[:])
	return t
}

// approves is the program "#pragma version 10; pushint 1".
var approves = []byte{10, 0x81, 1}

// IsCarrier reports whether a call does nothing but bring references and a budget to its group.
func IsCarrier(c *txn.Call) bool {
	return c.App == 0 && c.OnCompletion == txn.DeleteApplication &&
		bytes.Equal(c.Approval, approves) && bytes.Equal(c.Clear, approves)
}

// addCarrier adds a call that creates an empty application and deletes it. Its references and its budget are the
// group's. It comes last, so that the call finds its arguments where it expects them.
func (p *Plan) addCarrier() bool {
	if len(p.Txns) == txn.MaxGroupSize {
		return false
	}
	t := p.serving(txn.AppCall)
	t.Call = &txn.Call{OnCompletion: txn.DeleteApplication, Approval: approves, Clear: approves}
	p.Txns, p.Carriers = append(p.Txns, t), p.Carriers+1
	return true
}

var errNoRoom = errors.New("the call uses more accounts, assets, applications and boxes than a group can name")

// nameResources adds what the simulation found to the lists of the call, and of carriers once those are full.
func (p *Plan) nameResources() (named bool, _ error) {
	created := p.Outcome().CreatedApp
	for i := range p.Result.Results {
		for _, n := range needsOf(&p.Result.Results[i].Unnamed, created) { // An old program sees only its own lists.
			if !n.addTo(&p.Txns[i]) {
				return false, errNoRoom
			}
			named = true
		}
	}
	for _, n := range needsOf(&p.Result.Unnamed, created) {
		fits := func(t txn.Transaction) bool { return n.addTo(&t) }
		for !slices.ContainsFunc(p.Txns[p.Call:], fits) {
			if !p.addCarrier() {
				return false, errNoRoom
			}
		}
		named = true
	}
	return named, nil
}
