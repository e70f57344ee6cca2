package contract

import (
	"fmt"
	"slices"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/api"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/client/appcall"
)

// checkNothingIsLeft refuses a deletion after which nobody could spend what the application's account holds.
// It is for one that only a method's name has asked for.
func (c *caller) checkNothingIsLeft(plan *appcall.Plan, id base.AppID) error {
	address := txn.AppAddress(id)
	account, err := c.Node.Account(c.Cmd.Context(), address)
	if err != nil || account.Amount == 0 || account.Authorizer() != address || givesUp(plan.Outcome(), address) {
		return err
	}
	return fmt.Errorf("this method deletes application %d without closing its account, which holds %s coins. "+
		"Nobody could ever spend what is left there: add --action delete if that is meant", id, account.Amount.Coins())
}

// givesUp reports whether an inner transaction closes an account, or hands it to another key.
func givesUp(o *api.Outcome, account base.Address) bool {
	return slices.ContainsFunc(o.Inner, func(inner api.Outcome) bool {
		if inner.Txn.Signed == nil {
			return false
		}
		t := &inner.Txn.Txn
		return t.Sender == account && (!t.CloseTo.IsZero() || !t.RekeyTo.IsZero())
	})
}
