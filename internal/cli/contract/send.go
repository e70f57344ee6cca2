package contract

import (
	"cmp"
	"fmt"

	"github.com/allot-ledger/allot/internal/chain/api"
	"github.com/allot-ledger/allot/internal/chain/arc56"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/client"
	"github.com/allot-ledger/allot/internal/client/appcall"
	"github.com/allot-ledger/allot/internal/client/batch"
	"github.com/allot-ledger/allot/internal/client/signer"
)

// remember keeps the file of the programs that a call sets. The call does not depend on that.
func (c *caller) remember(call *txn.Call) {
	if c.installs == nil {
		return
	}
	err := c.library.Keep(call.App, call.Approval, c.installs)
	if err != nil {
		c.library.Warn("the file is not remembered: %v", err)
	}
}

// carryOut sends a call, and returns what it did.
func (c *caller) carryOut(plan *appcall.Plan, r *callResult) (outcome api.Outcome, _ error) {
	ctx := c.Cmd.Context()
	before, err := c.Node.Account(ctx, c.sender)
	if err == nil {
		err = c.send(plan, r)
	}
	if err != nil {
		return outcome, err
	}
	outcome, err = c.Node.Outcome(ctx, r.ID)
	if err != nil {
		return outcome, fmt.Errorf("the call %s is final in round %d, but its result could not be read: %w",
			r.ID, r.Round, err)
	}
	if after, err := c.Node.Account(ctx, c.sender); err == nil && after.MinBalance != before.MinBalance {
		r.Deposit = &deposit{before.MinBalance, after.MinBalance}
	}
	if c.installs != nil {
		c.library.Assume(r.call.App, r.call.Approval, c.installs)
		c.library.Installed(cmp.Or(r.call.App, outcome.CreatedApp), r.call)
	}
	return outcome, nil
}

// send waits until the group is final, and notes when that was and what it moved.
func (c *caller) send(plan *appcall.Plan, r *callResult) error {
	ctx, txns := c.Cmd.Context(), plan.Txns
	if err := c.CheckSigner(c.sender); err != nil {
		return err
	}
	key, err := c.SignerOf(c.sender)
	if err != nil {
		return err
	}
	defer key.Close()
	tip, err := c.Node.LastRound(ctx) // Rounds have passed while the passphrase was typed.
	if err != nil {
		return err
	}
	for i := range txns {
		txns[i].FirstValid, txns[i].LastValid = tip, tip+client.UsualValidity
	}
	txn.GroupIfSeveral(txns)
	if err := c.carryMemos(txns); err != nil {
		return err
	}
	g, err := signer.SignGroup(ctx, key, txns...)
	if err != nil {
		return err
	}
	r.Round, err = c.SendAndWait(g)
	if err != nil {
		return c.library.ExplainRefusal(plan, err) // The state may have changed since the simulation.
	}
	for i := range plan.Call + 1 {
		final := client.TransactionOf(g.Txn(i))
		final.Round = r.Round
		c.AddMovements(&final)
		r.ID, r.Movements = final.ID, append(r.Movements, final.Movements...)
	}
	return nil
}

// write saves a completed call for its signers. It names what it would use now, which may change before it is sent.
func (c *caller) write(txns []txn.Transaction, m *arc56.Method) error {
	txn.GroupIfSeveral(txns)
	if err := c.carryMemos(txns); err != nil {
		return err
	}
	var claims batch.Claims
	if m != nil && len(m.Signature) <= batch.MaxClaimBytes {
		claims.Methods = []string{m.Signature}
	}
	return c.WriteUnsigned(txns, claims, *c.asJSON)
}
