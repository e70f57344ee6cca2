package wallet

import (
	"cmp"
	"slices"

	"github.com/allot-ledger/allot/internal/chain/api"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/cli/appread"
	"github.com/allot-ledger/allot/internal/cli/describe"
	"github.com/allot-ledger/allot/internal/cli/session"
	"github.com/allot-ledger/allot/internal/client"
	"github.com/allot-ledger/allot/internal/client/appcall"
	"github.com/allot-ledger/allot/internal/client/specs"
)

// sendAndPrint sends a group and reports it once it is final. The methods are those that its calls may be of.
func sendAndPrint(s *session.Session, g *txn.Group, methods []string, asJSON bool) error {
	node, err := s.Connect()
	if err != nil {
		return err
	}
	txns := g.Txns()
	library := appread.Open(s.Cmd, node, txns[0].GenesisHash, s.Labeler())
	files := filesOf(library, txns)
	round, err := s.SendAndWait(g)
	if err != nil && slices.ContainsFunc(txns, func(t txn.Signed) bool { return t.Call != nil }) {
		err = library.ExplainRefusal(appcall.Signed(node, txns), err)
		if asJSON {
			return appread.Report(s.Cmd, err, nil)
		}
	}
	if err != nil {
		return err
	}
	results := make([]session.TransactionResult, len(txns))
	for i := range txns {
		t, r := &txns[i], &results[i]
		*r = session.ResultOf(client.TransactionOf(t))
		r.Round = round
		addClosing(s, &r.Transaction)
		if t.Call == nil {
			continue
		}
		outcome, err := node.Outcome(s.Cmd.Context(), t.ID)
		if err != nil { // The call stands, so this is no failure that invites another.
			library.Warn("the call is final, but its result is not known: %v", err)
			continue
		}
		r.Call.App = cmp.Or(r.Call.App, outcome.CreatedApp)
		m := cmp.Or(files[i].Described().MethodOf(t.Call), describe.MethodOf(t.Call, methods))
		r.Answered.Result = library.Result(&t.Transaction, files[i], m, outcome)
		if t.Call.SetsPrograms() {
			library.Installed(r.Call.App, t.Call)
		}
	}
	return s.PrintResults("Paid", asJSON, results)
}

// filesOf returns the file of each call, where there is one. It asks before they can change a program.
func filesOf(library *appread.Library, txns []txn.Signed) []*specs.Spec {
	return api.Each(txns, func(t txn.Signed) *specs.Spec {
		switch {
		case t.Call == nil:
			return nil
		case t.Call.App == 0:
			return library.SpecOf(0, &api.AppParams{Approval: t.Call.Approval})
		}
		app, _ := library.LookUp(t.Call.App) // Without it there is less to say, and nothing wrong.
		return library.SpecOf(t.Call.App, app)
	})
}

// addClosing asks for what any algod tells. An asset without units is created by no movement.
func addClosing(s *session.Session, p *client.Transaction) {
	if p.CloseTo.IsZero() && (p.Asset == nil || p.Asset.ID != 0 && p.Asset.CloseTo.IsZero()) {
		return
	}
	seen, _ := s.Node.Pending(s.Cmd.Context(), p.ID) // It is final whether or not the node still tells it.
	p.CloseAmount = seen.CloseAmount
	if seen.Asset != nil {
		p.Asset.Applied(seen.Asset.ID, seen.Asset.CloseAmount)
	}
}
