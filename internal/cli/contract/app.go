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
	"github.com/allot-ledger/allot/internal/ledger/avm"
)

const argumentsHelp = `A METHOD is an ARC-4 signature. Its arguments are written as in JSON, except that a string needs
no quotes, an address or an account may be a name, and a "pay" is the coins to pay the application.

The call is simulated first. That finds the accounts, assets, applications and boxes that it must
name, and the fee that covers its inner transactions.`

func parseAppID(text string) (base.AppID, error) {
	id, err := strconv.ParseUint(text, 10, 64)
	if err != nil || id == 0 {
		return 0, fmt.Errorf("%.40q is not an application's number, such as 1001", text)
	}
	return base.AppID(id), nil
}

// approveAll is a clear state program of the same version as another program.
func approveAll(like []byte) ([]byte, error) {
	p, err := avm.Assemble(fmt.Sprintf("#pragma version %d\nint 1", like[0]))
	if err != nil {
		return nil, err
	}
	return p.Code, nil
}

// compilePrograms takes an empty clear for one that does nothing.
func compilePrograms(c *txn.Call, approval, clear string) error {
	p, err := compileFile(approval)
	if err != nil {
		return err
	}
	c.Approval = p.Code
	if clear == "" {
		c.Clear, err = approveAll(p.Code)
	} else if p, err = compileFile(clear); err == nil {
		c.Clear = p.Code
	}
	return err
}

func newDeployCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "deploy FROM APPROVAL.teal [METHOD [ARGUMENT...]]",
		Short:   "Create an application, and print its number",
		Long:    "The room for its state is fixed for good, and raises FROM's minimum balance.\n\n" + argumentsHelp,
		Example: `  allot app deploy alice counter.teal --global-ints 1`,
		Args:    console.WantArgs(2, math.MaxInt),
	}
	var c txn.Call
	flags, caller := cmd.Flags(), newCaller(cmd)
	clear := flags.String("clear", "", "the clear state program, a TEAL `FILE` (default one that does nothing)")
	flags.Uint64Var(&c.GlobalSchema.Uints, "global-ints", 0, "room for this many integers in its own state")
	flags.Uint64Var(&c.GlobalSchema.Bytes, "global-bytes", 0, "room for this many byte strings in its own state")
	flags.Uint64Var(&c.LocalSchema.Uints, "local-ints", 0, "room for this many integers in each account that opts in")
	flags.Uint64Var(&c.LocalSchema.Bytes, "local-bytes", 0,
		"room for this many byte strings in each account that opts in")
	flags.Uint32Var(&c.ExtraPages, "extra-pages", 0,
		"room for programs beyond 2,048 bytes, in pages of that size (default what they need)")
	cmd.RunE = func(_ *cobra.Command, args []string) error {
		if err := compilePrograms(&c, args[1], *clear); err != nil {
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
	approval := cmd.Flags().String("approval", "", "with --action update: the new approval program, a TEAL `FILE`")
	clear := cmd.Flags().String("clear", "",
		"with --action update: the new clear state program (default one that does nothing)")
	cmd.RunE = func(_ *cobra.Command, args []string) (err error) {
		var c txn.Call
		if c.App, err = parseAppID(args[1]); err != nil {
			return err
		}
		switch updates := caller.action == txn.UpdateApplication.String(); {
		case updates != (*approval != "") || !updates && *clear != "":
			err = errors.New("--action update needs --approval, and no other action takes a program")
		case updates:
			err = compilePrograms(&c, *approval, *clear)
		}
		if err != nil {
			return err
		}
		return caller.run(args[0], &c, args[2:])
	}
	return cmd
}
