package contract

import (
	"cmp"
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/textfile"
	"github.com/allot-ledger/allot/internal/chain/api"
	"github.com/allot-ledger/allot/internal/chain/movement"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/cli/console"
	"github.com/allot-ledger/allot/internal/cli/describe"
	"github.com/allot-ledger/allot/internal/cli/session"
	"github.com/allot-ledger/allot/internal/client"
	"github.com/allot-ledger/allot/internal/client/batch"
	"github.com/allot-ledger/allot/internal/client/signer"
	"github.com/allot-ledger/allot/internal/ledger/avm"
)

// maxInnerFees is how many inner transactions a call can have to pay for.
const maxInnerFees = 256

// caller is what deploying and calling share.
type caller struct {
	*session.Session
	action         string
	rawArgs        []string
	dryRun, asJSON *bool
}

func newCaller(cmd *cobra.Command) *caller {
	c := &caller{Session: session.New(cmd).WithNode().WithKeys().WithWait().WithOut(batch.Text)}
	c.asJSON = console.JSONFlag(cmd)
	cmd.Flags().StringVar(&c.action, "action", txn.NoOp.String(),
		"what the call also does: noop, optin, closeout, clear, update or delete")
	cmd.Flags().StringArrayVar(&c.rawArgs, "arg", nil,
		"without a METHOD: an argument such as str:hello, int:7 or hex:ff; repeat it for more")
	c.dryRun = cmd.Flags().Bool("dry-run", false, "show what the call would return and cost, and send nothing")
	cmd.MarkFlagsMutuallyExclusive("dry-run", "out")
	cmd.ValidArgsFunction = c.CompleteNames(1)
	return c
}

// build returns the call after the payments that are its arguments. Its method is nil if it has none.
func (c *caller) build(from string, call *txn.Call, args []string) (txns []txn.Transaction, m *method, err error) {
	for call.OnCompletion.String() != c.action {
		call.OnCompletion++
		if call.OnCompletion > txn.DeleteApplication {
			return nil, nil, fmt.Errorf(
				"--action is noop, optin, closeout, clear, update or delete, and not %q", c.action)
		}
	}
	for _, text := range c.rawArgs {
		arg, err := base.ParseBytes(text)
		if err != nil {
			return nil, nil, fmt.Errorf("--arg: %w", err)
		}
		call.Args = append(call.Args, arg)
	}
	validity, err := c.Validity()
	if err != nil {
		return nil, nil, err
	}
	sender, err := c.Account(from)
	if err != nil {
		return nil, nil, err
	}
	params, err := c.Node.Params(c.Cmd.Context())
	if err != nil {
		return nil, nil, err
	}
	t := params.New(txn.AppCall, sender, validity)
	t.Call = call
	rand.Read(t.Lease[:]) // Without it, the same command twice in one round would be one call.
	if len(args) == 0 {
		return []txn.Transaction{t}, nil, nil
	} else if len(c.rawArgs) > 0 {
		return nil, nil, errors.New("give either a METHOD with its arguments, or --arg")
	} else if m, err = parseMethod(args[0]); err != nil {
		return nil, nil, err
	}
	amounts, err := m.encode(c.Session, &t, args[1:])
	if len(amounts) > 0 && call.App == 0 {
		return nil, nil, errors.New("an application cannot be paid before it exists")
	}
	for _, amount := range amounts {
		pay := params.New(txn.Pay, sender, validity)
		pay.Receiver, pay.Amount = txn.AppAddress(call.App), amount
		rand.Read(pay.Lease[:])
		txns = append(txns, pay)
	}
	return append(txns, t), m, err
}

// complete raises the call's fee for as long as that is what it lacks, and names what it uses.
func (c *caller) complete(txns []txn.Transaction) (api.Outcome, error) {
	last := len(txns) - 1
	call, minFee := &txns[last], txns[last].Fee
	for inner := 0; ; inner++ {
		txn.GroupIfSeveral(txns)
		s, err := c.Node.Simulate(c.Cmd.Context(), txns)
		switch {
		case err != nil:
			return api.Outcome{}, err
		case strings.Contains(s.Failure, "too small") && inner < maxInnerFees && minFee > 0:
			call.Fee += minFee
			continue
		case s.Failure != "":
			return api.Outcome{}, fmt.Errorf("the call would fail, so it was not sent: %s", s.Failure)
		}
		client.NameResources(call, &s.Unnamed)
		client.NameResources(call, &s.Results[last].Unnamed)
		if call.Call.References() > txn.MaxReferences {
			return api.Outcome{}, fmt.Errorf(
				"the call needs %d references, and one transaction holds %d: use an SDK to spread them over a group",
				call.Call.References(), txn.MaxReferences)
		}
		return s.Results[last].Outcome, nil
	}
}

// send returns the transactions once they are final, with their movements.
func (c *caller) send(txns []txn.Transaction) ([]client.Transaction, error) {
	if err := c.CheckSigner(txns[0].Sender); err != nil {
		return nil, err
	}
	key, err := c.SignerOf(txns[0].Sender)
	if err != nil {
		return nil, err
	}
	defer key.Close()
	tip, err := c.Node.LastRound(c.Cmd.Context()) // Rounds have passed while the passphrase was typed.
	if err != nil {
		return nil, err
	}
	for i := range txns {
		txns[i].FirstValid, txns[i].LastValid = tip, tip+client.UsualValidity
	}
	txn.GroupIfSeveral(txns)
	signed, err := signer.Sign(c.Cmd.Context(), key, txns...)
	if err != nil {
		return nil, err
	}
	g, err := txn.NewGroup(signed)
	if err != nil {
		return nil, err
	}
	round, err := c.SendAndWait(g)
	if err != nil {
		return nil, err
	}
	final := make([]client.Transaction, len(signed))
	for i := range signed {
		final[i] = client.TransactionOf(&signed[i])
		final[i].Round = round
		c.AddMovements(&final[i])
	}
	return final, nil
}

// write saves a completed call for its signers. It names what it would use now, which may change before it is sent.
func (c *caller) write(txns []txn.Transaction, m *method) error {
	txn.GroupIfSeveral(txns)
	var claims batch.Claims
	if m != nil && len(m.signature) <= batch.MaxClaimBytes {
		claims.Methods = []string{m.signature}
	}
	return c.WriteUnsigned(txns, claims, *c.asJSON)
}

type callResult struct {
	App     base.AppID      `json:"app"`
	Account base.Address    `json:"app_account"`
	Return  json.RawMessage `json:"return,omitempty"`
	Logs    [][]byte        `json:"logs,omitempty"`
	Fee     base.Amount     `json:"fee"`
	ID      txn.ID          `json:"txid,omitzero"`
	Round   base.Round      `json:"round,omitzero"`
	// Movements are those of the payments that are its arguments, and then its own.
	Movements []client.Movement `json:"movements,omitempty"`
}

func (c *caller) run(from string, call *txn.Call, args []string) error {
	txns, m, err := c.build(from, call, args)
	if err != nil {
		return err
	}
	outcome, err := c.complete(txns)
	if err != nil {
		return err
	}
	if c.Writes() {
		return c.write(txns, m)
	}
	var r callResult
	if !*c.dryRun {
		final, err := c.send(txns)
		if err != nil {
			return err
		}
		for i := range final {
			r.ID, r.Round, r.Movements = final[i].ID, final[i].Round, append(r.Movements, final[i].Movements...)
		}
		if outcome, err = c.Node.Outcome(c.Cmd.Context(), r.ID); err != nil {
			return fmt.Errorf("the call %s is final in round %d, but its result could not be read: %w",
				r.ID, r.Round, err)
		}
	}
	for i := range txns {
		r.Fee += txns[i].Fee
	}
	r.App, r.Logs = cmp.Or(call.App, outcome.CreatedApp), outcome.Logs
	r.Account = txn.AppAddress(r.App)
	if r.Return, err = m.result(r.Logs); err != nil { // The call stands, so this is no failure that invites another.
		fmt.Fprintln(c.Cmd.ErrOrStderr(), "Warning:", textfile.Printable(err.Error()))
	} else if r.Return != nil {
		r.Logs = r.Logs[:len(r.Logs)-1]
	}
	if *c.asJSON {
		return console.PrintJSON(c.Cmd, r)
	}
	r.print(c.Session, call.App == 0)
	return nil
}

func (r *callResult) print(s *session.Session, creates bool) {
	out, label, spell := s.Cmd.OutOrStdout(), s.Labeler(), s.Speller()
	switch sent := r.Round != 0; {
	case creates && sent:
		fmt.Fprintf(out, "Deployed application %d\n  Account   %s\n", r.App, r.Account)
	case creates:
		fmt.Fprintln(out, "Would deploy an application")
	case sent:
		fmt.Fprintf(out, "Called application %d\n", r.App)
	default:
		fmt.Fprintf(out, "Would call application %d\n", r.App)
	}
	if r.Return != nil {
		fmt.Fprintf(out, "  Returns   %s\n", textfile.Printable(string(r.Return)))
	}
	for _, entry := range r.Logs {
		fmt.Fprintf(out, "  Log       %s\n", avm.Bytes(entry).Readable())
	}
	for _, m := range r.Movements {
		if m.Kind != movement.Fee || m.Inner != 0 {
			fmt.Fprintf(out, "  Moved     %s\n", describe.Movement(&m, label, spell))
		}
	}
	fmt.Fprintf(out, "  Fee       %s\n", r.Fee.Coins())
	if r.Round != 0 {
		fmt.Fprintf(out, "  ID        %s\n  Final in  round %d\n", r.ID, r.Round)
	}
}
