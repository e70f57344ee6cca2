package contract

import (
	"errors"
	"fmt"
	"math"
	"strconv"

	"github.com/spf13/cobra"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/cli/console"
	"github.com/allot-ledger/allot/internal/client"
)

const argumentsHelp = `A METHOD is an ARC-4 signature. Its arguments are written as in JSON, except that a string needs
no quotes, an address or an account may be a name, and a "pay" is the coins to pay the application.
A tuple is a list, and bytes are a list of numbers or base64 in double quotes.

The call is simulated first. That finds the accounts, assets, applications and boxes that it must
name, and the fee that covers its inner transactions.`

func parseAppID(text string) (base.AppID, error) {
	id, err := strconv.ParseUint(text, 10, 64)
	if err != nil || id == 0 {
		return 0, fmt.Errorf("%.40q is not an application's number, such as 1001", text)
	}
	return base.AppID(id), nil
}

func newDeployCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "deploy FROM APPROVAL.teal [METHOD [ARGUMENT...]]",
		Short:   "Create an application, and print its number",
		Long:    "The room for its state is fixed for good, and raises FROM's minimum balance.\n\n" + argumentsHelp,
		Example: `  allot app deploy alice counter.teal --global-ints 1`,
		Args:    console.WantArgs(2, math.MaxInt),
	}
	var (
		files                                                 programFiles
		globalInts, globalBytes, localInts, localBytes, pages uint32
	)
	flags, caller := cmd.Flags(), newCaller(cmd)
	flags.StringVar(&files.clear, "clear", "", "the clear state program, a TEAL `FILE` (default one that does nothing)")
	flags.Uint32Var(&globalInts, "global-ints", 0, "room for this many integers in its own state")
	flags.Uint32Var(&globalBytes, "global-bytes", 0, "room for this many byte strings in its own state")
	flags.Uint32Var(&localInts, "local-ints", 0, "room for this many integers in each account that opts in")
	flags.Uint32Var(&localBytes, "local-bytes", 0, "room for this many byte strings in each account that opts in")
	flags.Uint32Var(&pages, "extra-pages", 0,
		"room for programs beyond 2,048 bytes, in pages of that size (default what they need)")
	cmd.RunE = func(_ *cobra.Command, args []string) error {
		c := txn.Call{
			GlobalSchema: txn.Schema{Uints: uint64(globalInts), Bytes: uint64(globalBytes)},
			LocalSchema:  txn.Schema{Uints: uint64(localInts), Bytes: uint64(localBytes)},
			ExtraPages:   pages,
		}
		files.approval = args[1]
		if files.approval == "" {
			return errors.New("the name of the approval program is empty")
		}
		err := files.compile(&c)
		if err == nil && c.Clear == nil {
			c.Clear, err = doingNothing(c.Approval)
		}
		if err != nil {
			return err
		}
		if !flags.Changed("extra-pages") {
			c.ExtraPages = uint32(min((len(c.Approval)+len(c.Clear)-1)/txn.PageBytes, txn.MaxExtraPages))
		}
		return caller.run(args[0], &c, args[2:])
	}
	return cmd
}

func newCallCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "call FROM APP [METHOD [ARGUMENT...]]",
		Short: "Call an application, and print what it returns",
		Long:  argumentsHelp,
		Example: `  allot app call alice 1001 "add(uint64,uint64)uint64" 40 2
  allot app call alice 1001 --action optin
  allot app call alice 1001 --action update --approval counter.teal`,
		Args: console.WantArgs(2, math.MaxInt),
	}
	caller := newCaller(cmd)
	var files programFiles
	cmd.Flags().StringVar(&files.approval, "approval", "",
		"with --action update: the new approval program, a TEAL `FILE` (default the one that it has)")
	cmd.Flags().StringVar(&files.clear, "clear", "",
		"with --action update: the new clear state program, a TEAL `FILE` (default the one that it has)")
	cmd.RunE = func(_ *cobra.Command, args []string) (err error) {
		var c txn.Call
		c.App, err = parseAppID(args[1])
		if err != nil {
			return err
		}
		switch updates := caller.action == txn.UpdateApplication.String(); {
		case updates == (files == programFiles{}):
			err = errors.New("--action update needs --approval, --clear or both, and no other action takes a program")
		case updates:
			err = caller.update(&c, files)
		}
		if err != nil {
			return err
		}
		return caller.run(args[0], &c, args[2:])
	}
	return cmd
}

// update sets both programs of a call, since the ledger replaces both.
func (c *caller) update(call *txn.Call, files programFiles) error {
	err := files.compile(call)
	if err != nil || call.Approval != nil && call.Clear != nil {
		return err
	}
	node, err := c.Connect()
	if err != nil {
		return err
	}
	now, err := node.App(c.Cmd.Context(), call.App)
	if client.IsNotFound(err) {
		return fmt.Errorf("there is no application %d", call.App)
	} else if err != nil {
		return err
	}
	return keepOther(call, &now)
}
