package contract

import (
	"errors"
	"fmt"
	"math"

	"github.com/spf13/cobra"

	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/cli/console"
	"github.com/allot-ledger/allot/internal/cli/session"
)

const argumentsHelp = `A METHOD is a name from the application's ARC-56 or ARC-32 file, or an ARC-4 signature.
Its arguments are written as in JSON, except for these:

  string            needs no quotes
  address, account  may be a name
  bytes             0xff or str:plum; or base64 in double quotes
  pay               the coins to pay the application
  axfer             AMOUNT:ASSET to send to the application, such as 2.5:1002
  any transaction   @FILE, which another command has written with -o
  with a default    may be left out at the end, or written as _

If one begins with a minus, put -- before the arguments, and the flags before that.

The call is simulated first. That finds the accounts, assets, applications and boxes that it must
name, and the fee that covers its inner transactions. If it would fail, nothing is sent.`

func (s *source) addFlags(cmd *cobra.Command, usualClear string) {
	cmd.Flags().StringVar(&s.clear, "clear", "",
		"with TEAL: the clear state program, a TEAL `FILE` (default "+usualClear+")")
	cmd.Flags().StringArrayVar(&s.templates, "template", nil,
		"`NAME=VALUE` for the programs' variable TMPL_NAME; repeat it for more")
}

func newDeployCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "deploy FROM FILE [METHOD [ARGUMENT...]]",
		Short: "Create an application, and print its number",
		Long: "FILE is a compiler's ARC-56 or ARC-32 file, or an approval program in TEAL. It is remembered for the\n" +
			"application. The room for its state raises FROM's minimum balance.\n\n" + argumentsHelp,
		Example: `  allot app deploy alice Guests.arc56.json
  allot app deploy alice Shop.arc56.json --template PRICE=5 create "Corner shop"
  allot app deploy alice counter.teal --global-ints 1`,
		Args: console.WantArgs(2, math.MaxInt),
	}
	var files source
	c, room := newCaller(cmd).withAction(), newRoom(cmd.Flags(), true)
	files.addFlags(cmd, "one that does nothing")
	cmd.RunE = c.reporting(func(args []string) (err error) {
		files.approval = args[1]
		if files.approval == "" {
			return errors.New("the name of the approval program is empty")
		}
		var call txn.Call
		c.installs, err = files.compile(&call, c.Account)
		if err == nil && call.Clear == nil {
			call.Clear, err = doingNothing(call.Approval)
		}
		if err == nil {
			err = c.connect()
		}
		if err != nil {
			return err
		}
		room.set(&call, c.installs.GlobalSchema, c.installs.LocalSchema, 0)
		c.spec = c.installs
		c.library.Assume(0, call.Approval, c.spec)
		return c.run(args[0], &call, args[2:])
	})
	return cmd
}

func newCallCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "call FROM APP [METHOD [ARGUMENT...]]",
		Short: "Call an application, and print what it returns",
		Long:  argumentsHelp + "\nA method that its file calls read-only is only simulated, and costs nothing.",
		Example: `  allot app call alice 1001 sign "Hello from Ada"
  allot app call alice 1001 "add(uint64,uint64)uint64" 40 2 --trace
  allot app call alice 1001 --action optin`,
		Args: console.WantArgs(2, math.MaxInt),
	}
	var files source
	c := newCaller(cmd).withAction()
	cmd.Flags().BoolVar(&c.sendsReads, "send", false, "send the call even if its method is read-only")
	cmd.MarkFlagsMutuallyExclusive("send", "out")
	cmd.Flags().StringVar(&files.approval, "approval", "",
		"with --action update: the new approval program, a TEAL `FILE` (default the one that it has)")
	cmd.Flags().StringVar(&files.clear, "clear", "",
		"with --action update: the new clear state program, a TEAL `FILE` (default the one that it has)")
	cmd.RunE = c.reporting(func(args []string) error {
		updates := c.action == txn.UpdateApplication.String()
		if updates == (files.approval == "" && files.clear == "") {
			return errors.New("--action update needs --approval, --clear or both, and no other action takes a program")
		}
		call, err := c.open(args[1])
		if err == nil && updates {
			err = c.update(call, &files, &room{flags: cmd.Flags()})
		}
		if err != nil {
			return err
		}
		return c.run(args[0], call, args[2:])
	})
	return cmd
}

func newUpdateCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "update FROM APP FILE [METHOD [ARGUMENT...]]",
		Short: "Replace an application's programs",
		Long: "FILE is as for deploy. The programs that the application has now decide, so METHOD is one of theirs.\n" +
			"Its room grows if the new ones need more, and FROM then holds the deposit for all of it.\n\n" +
			argumentsHelp,
		Example: `  allot app update alice 1001 Guests.arc56.json
  allot app update alice 1001 counter.teal --global-ints 2`,
		Args: console.WantArgs(3, math.MaxInt),
	}
	var files source
	c, room := newCaller(cmd), newRoom(cmd.Flags(), false)
	files.addFlags(cmd, "the one that it has")
	cmd.RunE = c.reporting(func(args []string) error {
		c.action, files.approval = txn.UpdateApplication.String(), args[2]
		if files.approval == "" {
			return errors.New("the name of the approval program is empty")
		}
		call, err := c.open(args[1])
		if err == nil {
			err = c.update(call, &files, room)
		}
		if err != nil {
			return err
		}
		return c.run(args[0], call, args[3:])
	})
	return cmd
}

// open starts a call of an application, and finds its file. One that is deleted can still be cleared from an account.
func (c *caller) open(number string) (*txn.Call, error) {
	id, err := session.ParseAppID(number)
	if err == nil {
		err = c.connect()
	}
	if err != nil {
		return nil, err
	}
	find := c.library.Existing
	if c.action == txn.ClearState.String() {
		find = c.library.LookUp
	}
	app, err := find(id)
	c.spec = c.library.SpecOf(id, app)
	return &txn.Call{App: id}, err
}

// update sets both programs of a call, since the ledger replaces both.
func (c *caller) update(call *txn.Call, files *source, room *room) error {
	now, err := c.library.Existing(call.App)
	if err != nil {
		return err
	}
	spec, err := files.compile(call, c.Account)
	if err == nil && (call.Approval == nil || call.Clear == nil) {
		err = keepOther(call, now)
	}
	if err != nil {
		return err
	}
	if files.approval != "" {
		c.installs = spec
	}
	// Without a file of the programs that it has, the new one is the best guess at how to ask them.
	if len(spec.Methods) > 0 && (c.spec == nil || len(c.spec.Methods) == 0) {
		c.spec = spec
	}
	if spec.LocalSchema.Uints > now.LocalSchema.Uints || spec.LocalSchema.Bytes > now.LocalSchema.Bytes {
		return fmt.Errorf("%s needs room for %d integers and %d byte strings in each account. The application has "+
			"%d and %d, which no update can change: deploy a new one", files.approval,
			spec.LocalSchema.Uints, spec.LocalSchema.Bytes, now.LocalSchema.Uints, now.LocalSchema.Bytes)
	}
	return room.resize(call, now, spec.GlobalSchema)
}
