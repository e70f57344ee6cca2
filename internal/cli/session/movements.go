package session

import (
	"fmt"
	"slices"

	"github.com/allot-ledger/allot/internal/chain/api"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/client"
)

// AddMovements asks the node what a final transaction moved. It stays final if the node does not tell, so that is no
// failure, which would invite paying again. It is worth a warning only for a call, whose fields say nothing.
func (s *Session) AddMovements(p *client.Transaction) {
	node, err := s.Connect()
	if err == nil {
		err = node.AddMovements(s.Cmd.Context(), p)
	}
	if client.IsNotFound(err) && p.Call != nil { // Algorand's own nodes lack the route.
		outcome, outcomeErr := node.Outcome(s.Cmd.Context(), p.ID)
		if outcomeErr == nil && !slices.ContainsFunc(outcome.Inner, mayMove) {
			return
		}
	}
	if err != nil && p.Call != nil {
		fmt.Fprintf(s.Cmd.ErrOrStderr(),
			"WARNING: %s is final, but the node did not tell what it moved: %v\n", p.ID, err)
	}
}

// mayMove reports whether an inner transaction is more than a call that others pay for.
func mayMove(o api.Outcome) bool {
	return o.Txn.Signed == nil || o.Txn.Txn.Type != txn.AppCall.String() || o.Txn.Txn.Fee != 0 ||
		slices.ContainsFunc(o.Inner, mayMove)
}
