package contract

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/spf13/cobra"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/arc56"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/cli/console"
	"github.com/allot-ledger/allot/internal/cli/session"
	"github.com/allot-ledger/allot/internal/client"
	"github.com/allot-ledger/allot/internal/client/appcall"
	"github.com/allot-ledger/allot/internal/client/batch"
	"github.com/allot-ledger/allot/internal/client/signer"
	"github.com/allot-ledger/allot/internal/client/specs"
)

// caller is what deploying, calling and updating share.
type caller struct {
	*session.Session
	action                string // Empty for the method's own.
	rawArgs               []string
	dryRun, trace, asJSON *bool

	library *library
	// spec is the file of the program that is called, and installs that of one that the call sets. Either may be nil.
	spec, installs *specs.Spec
	sender         base.Address
	validity       base.Round
	defaultCalls   int
	// steps are the trace, if it was asked for.
	steps []step
}

func newCaller(cmd *cobra.Command) *caller {
	c := &caller{Session: session.New(cmd).WithNode().WithKeys().WithWait().WithOut(batch.Text)}
	c.asJSON = console.JSONFlag(cmd)
	cmd.Flags().StringArrayVar(&c.rawArgs, "arg", nil,
		"without a METHOD: an argument such as str:hello, int:7 or hex:ff; repeat it for more")
	c.dryRun = cmd.Flags().Bool("dry-run", false, "show what the call would return and cost, and send nothing")
	c.trace = cmd.Flags().Bool("trace", false, "show each step of the simulation, through inner calls")
	cmd.MarkFlagsMutuallyExclusive("dry-run", "out")
	cmd.MarkFlagsMutuallyExclusive("trace", "out")
	cmd.ValidArgsFunction = c.CompleteNames(1)
	return c
}

func (c *caller) withAction() *caller {
	c.Cmd.Flags().StringVar(&c.action, "action", "",
		"what the call also does: noop, optin, closeout, clear, update or delete (default the method's own)")
	return c
}

func (c *caller) connect() (err error) {
	c.validity, err = c.Validity()
	if err != nil {
		return err
	}
	c.library, err = openLibrary(c.Session)
	return err
}

// reporting has a command that fails say so in JSON too, if that is asked for.
func (c *caller) reporting(run func(args []string) error) func(*cobra.Command, []string) error {
	return func(cmd *cobra.Command, args []string) error {
		err := run(args)
		if err == nil || !*c.asJSON {
			return err
		}
		report := struct {
			Error   string   `json:"error"`
			Failure *failure `json:"failure,omitempty"`
			Trace   []step   `json:"trace,omitempty"`
		}{Error: err.Error(), Trace: c.steps}
		if f, isExplained := errors.AsType[*failure](err); isExplained {
			report.Error, report.Failure = f.headline(), f
		}
		return errors.Join(err, console.PrintJSON(cmd, report))
	}
}

// build returns the group of a call. Its method is nil if it has none.
func (c *caller) build(from string, call *txn.Call, words []string) (_ *appcall.Plan, m *arc56.Method, err error) {
	if len(words) > 0 && len(c.rawArgs) > 0 {
		return nil, nil, errors.New("give either a METHOD with its arguments, or --arg")
	}
	for _, text := range c.rawArgs {
		arg, err := base.ParseBytes(text)
		if err != nil {
			return nil, nil, fmt.Errorf("--arg: %w", err)
		}
		call.Args = append(call.Args, arg)
	}
	c.sender, err = c.Account(from)
	if err != nil {
		return nil, nil, err
	}
	m, err = c.choose(call, words)
	if err != nil {
		return nil, nil, err
	}
	txns, err := c.group(call, m, words[min(1, len(words)):])
	if err != nil {
		return nil, nil, err
	}
	return appcall.New(c.Node, c.library.params, txns), m, nil
}

func (c *caller) run(from string, call *txn.Call, words []string) error {
	plan, m, err := c.build(from, call, words)
	if err != nil {
		return err
	}
	r := callResult{call: call, method: m}
	r.ReadOnly = m != nil && m.ReadOnly && call.App != 0 && call.OnCompletion == txn.NoOp && !c.Writes()
	err = c.simulate(plan, r.ReadOnly)
	if err != nil {
		return err
	}
	outcome := *plan.Outcome()
	if !*c.dryRun && !r.ReadOnly {
		c.remember(call.App, call) // Whatever becomes of this command, the call may be confirmed.
		if c.Writes() {
			return c.write(plan.Txns, m)
		}
		err = c.send(plan, &r)
		if err != nil {
			return err
		}
		outcome, err = c.Node.Outcome(c.Cmd.Context(), r.ID)
		if err != nil {
			return fmt.Errorf("the call %s is final in round %d, but its result could not be read: %w",
				r.ID, r.Round, err)
		}
	}
	r.App = cmp.Or(call.App, outcome.CreatedApp)
	if r.Round != 0 && c.installs != nil && c.remember(r.App, call) {
		c.library.give(r.App, c.installs)
	}
	c.complete(&r, plan, &outcome)
	if *c.asJSON {
		return console.PrintJSON(c.Cmd, r)
	}
	r.print(c.Session)
	return nil
}

func (c *caller) simulate(plan *appcall.Plan, isRead bool) error {
	try, what := plan.Complete, "the call would fail, so it was not sent"
	if isRead {
		try, what = plan.Read, "the call fails"
	}
	err := try(c.Cmd.Context())
	if err != nil {
		return err
	}
	if *c.trace {
		err = plan.Trace(c.Cmd.Context(), true)
		if err != nil {
			return fmt.Errorf("the node gives no trace: %w", err)
		}
		c.steps = c.stepsOf(plan)
	}
	if !*c.asJSON {
		printSteps(c.Cmd.OutOrStdout(), c.steps)
	}
	if plan.Failed() {
		return c.explain(plan, what)
	}
	return nil
}

// remember keeps the file of the programs that a call sets. The call does not depend on that.
func (c *caller) remember(id base.AppID, call *txn.Call) (isKept bool) {
	if c.installs == nil {
		return false
	}
	err := c.library.keep(id, call.Approval, c.installs)
	if err != nil {
		c.library.warn("the file is not remembered: %v", err)
	}
	return err == nil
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
	g, err := signer.SignGroup(ctx, key, txns...)
	if err != nil {
		return err
	}
	r.Round, err = c.SendAndWait(g)
	// The state may have changed since the simulation.
	if errors.Is(err, client.ErrNotPaid) && client.IsRefused(err) && plan.Simulate(ctx) == nil && plan.Failed() {
		return c.explain(plan, "the node refused the call")
	}
	if err != nil {
		return err
	}
	for i := range plan.Call + 1 {
		final := client.TransactionOf(g.Txn(i))
		final.Round = r.Round
		err = c.Node.AddMovements(ctx, &final)
		if err != nil && !client.IsNotFound(err) { // Algorand's own nodes know no movements.
			c.library.warn("%s is final, but the node did not tell what it moved: %v", final.ID, err)
		}
		r.ID, r.Movements = final.ID, append(r.Movements, final.Movements...)
	}
	return nil
}

// write saves a completed call for its signers. It names what it would use now, which may change before it is sent.
func (c *caller) write(txns []txn.Transaction, m *arc56.Method) error {
	txn.GroupIfSeveral(txns)
	var claims batch.Claims
	if m != nil && len(m.Signature) <= batch.MaxClaimBytes {
		claims.Methods = []string{m.Signature}
	}
	return c.WriteUnsigned(txns, claims, *c.asJSON)
}

// isDescribed reports whether a method is the file's, and not one that was typed as a signature.
func (c *caller) isDescribed(m *arc56.Method) bool {
	return c.spec != nil && slices.Contains(c.spec.Methods, m)
}
