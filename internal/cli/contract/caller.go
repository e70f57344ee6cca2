package contract

import (
	"cmp"
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/arc56"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/cli/appread"
	"github.com/allot-ledger/allot/internal/cli/console"
	"github.com/allot-ledger/allot/internal/cli/session"
	"github.com/allot-ledger/allot/internal/client/appcall"
	"github.com/allot-ledger/allot/internal/client/batch"
	"github.com/allot-ledger/allot/internal/client/specs"
)

// caller is what deploying, calling and updating share.
type caller struct {
	*session.Session
	action                string // Empty for the method's own.
	rawArgs               []string
	dryRun, trace, asJSON *bool
	// sendsReads is for a method that is not as read-only as its file says.
	sendsReads bool

	library *library
	// spec is the file of the program that is called, and installs that of one that the call sets. Either may be nil.
	spec, installs *specs.Spec
	sender         base.Address
	validity       base.Round
	defaultCalls   int
	// memos has, for each private one in an argument's file, the ID under which the wallet keeps it.
	memos map[string]txn.ID
	// steps are the trace, if it was asked for.
	steps []appread.Step
}

func newCaller(cmd *cobra.Command) *caller {
	c := &caller{Session: session.New(cmd).WithNode().WithKeys().WithWait().WithOut(batch.Text)}
	c.memos = map[string]txn.ID{}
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
		return appread.Report(cmd, err, c.steps)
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
	r := callResult{call: call}
	isRead := m != nil && m.ReadOnly && call.App != 0 && call.OnCompletion == txn.NoOp
	r.ReadOnly = isRead && !c.Writes() && !c.sendsReads
	err = c.simulate(plan, r.ReadOnly)
	if err != nil {
		return err
	}
	if call.App != 0 && call.OnCompletion == txn.DeleteApplication && c.action == "" {
		err = c.checkNothingIsLeft(plan, call.App)
	}
	if err != nil {
		return err
	}
	outcome := *plan.Outcome()
	switch {
	case r.ReadOnly:
		r.WouldChange = plan.Changes(c.Cmd.Context())
	case *c.dryRun:
	case c.Writes():
		c.remember(call)
		return c.write(plan.Txns, m)
	default:
		c.remember(call) // Whatever becomes of this command, the call may be confirmed.
		outcome, err = c.carryOut(plan, &r)
		if err != nil {
			return err
		}
	}
	r.App = cmp.Or(call.App, outcome.CreatedApp)
	r.Result = c.library.Result(&plan.Txns[plan.Call], c.spec, m, outcome)
	c.complete(&r, plan)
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
		c.steps = c.library.Steps(plan)
	}
	if !*c.asJSON {
		appread.PrintSteps(c.Cmd.OutOrStdout(), c.steps)
	}
	if plan.Failed() {
		return c.library.Explain(plan, what)
	}
	return nil
}
