package operator

import (
	"crypto/rand"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/cli/console"
	"github.com/allot-ledger/allot/internal/client/batch"
	"github.com/allot-ledger/allot/internal/client/signer"
	"github.com/allot-ledger/allot/internal/ledger/governance"
	"github.com/allot-ledger/allot/internal/serve/health"
)

// order is a transaction of an operator's, which is either signed and sent at once or written for signing elsewhere.
type order struct {
	nodeSession
	asJSON *bool
}

func newOrder(cmd *cobra.Command) order {
	s := newNodeSession(cmd)
	s.WithKeys().WithWait().WithOut(batch.SDK)
	return order{s, console.JSONFlag(cmd)}
}

type orderResult struct {
	ID        txn.ID     `json:"txid"`
	Round     base.Round `json:"round"`
	Effective base.Round `json:"effective_round"`
}

// place carries out the order. It calls fill once it knows that the sender can sign, and outcome
// says what holds once the order has effect.
func (o order) place(
	status *health.Status, kind txn.Type, sender base.Address, horizon base.Round, outcome string,
	fill func(*txn.Transaction) error,
) error {
	if status.Admission != "" { // The node's balances are old, and nothing that it sends arrives.
		return fmt.Errorf("no order can go through this node, so use one that is admitted. %s", status.Fault())
	}
	ctx := o.Cmd.Context()
	account, err := o.Node.Account(ctx, sender)
	if err != nil {
		return err
	}
	params, err := o.Params()
	if err != nil {
		return err
	}
	if account.Amount < account.MinBalance+params.PlainFee() {
		return fmt.Errorf("%s holds %s coins, and needs %s for its minimum balance and the fee: have it paid first",
			o.Labeler()(sender), account.Amount.Coins(), (account.MinBalance + params.PlainFee()).Coins())
	}
	validity, err := o.Validity()
	if err != nil {
		return err
	}
	if o.Writes() {
		return o.write(params.New(kind, sender, validity), fill)
	}
	if err := o.CheckSigner(sender); err != nil {
		return err
	}
	key, err := o.SignerOf(sender)
	if err != nil {
		return err
	}
	defer key.Close()
	if params, err = o.Params(); err != nil { // Rounds have passed while the passphrase was typed.
		return err
	}
	t := params.New(kind, sender, validity)
	if err := fill(&t); err != nil {
		return err
	}
	g, err := signer.SignGroup(ctx, key, t)
	if err != nil {
		return err
	}
	round, err := o.SendAndWait(g)
	if err != nil {
		return err
	}
	effective := round + horizon
	if t.Keys.Online() {
		effective = o.awaitShowing(sender, round) + horizon
	}
	if *o.asJSON {
		return console.PrintJSON(o.Cmd, orderResult{g.ID(), round, effective})
	}
	_, err = fmt.Fprintf(o.Cmd.OutOrStdout(), "Final in round %d. %s from round %d.\n", round, outcome, effective)
	return err
}

// showingRounds is more than it takes a running node to show itself, unless its stake is on probation.
const showingRounds = 4

// awaitShowing returns the round by which the node has shown itself with keys that were registered in a round,
// or should have.
func (o order) awaitShowing(sender base.Address, registered base.Round) base.Round {
	for ctx := o.Cmd.Context(); ; {
		account, err := o.Node.Account(ctx, sender)
		if err == nil && !account.AwaitingNode {
			return account.Round
		}
		if err == nil && account.Round < registered+showingRounds {
			if last, err := o.Node.WaitAfter(ctx, account.Round); err == nil && last > account.Round {
				continue
			}
		}
		fmt.Fprintf(o.Cmd.ErrOrStderr(), "The stake counts only once the node has shown itself, "+
			"which for a large one takes %d rounds. Keep the node running.\n", governance.Probation)
		return registered + governance.Probation + showingRounds
	}
}

func (o order) write(t txn.Transaction, fill func(*txn.Transaction) error) error {
	rand.Read(t.Lease[:]) // By which `allot tx cancel` can keep it out.
	if err := fill(&t); err != nil {
		return err
	}
	if err := o.CheckStake(t); err != nil {
		return err
	}
	return o.WriteUnsigned([]txn.Transaction{t}, batch.Claims{}, *o.asJSON)
}
