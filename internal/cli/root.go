// Package cli is the wing for allot's commands, with a package for each audience. A command parses
// its flags, calls one package and prints.
package cli

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/signal"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/allot-ledger/allot/internal/cli/console"
	"github.com/allot-ledger/allot/internal/cli/contract"
	"github.com/allot-ledger/allot/internal/cli/develop"
	"github.com/allot-ledger/allot/internal/cli/operator"
	"github.com/allot-ledger/allot/internal/cli/research"
	"github.com/allot-ledger/allot/internal/cli/wallet"
)

// Help lists commands in the order in which a newcomer needs them.
func init() { cobra.EnableCommandSorting = false }

// Main runs one command line until it ends or a signal asks it to, and returns the exit code.
func Main(args []string, in io.Reader, out, errOut io.Writer) int {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	// A second signal ends a command that is slow to stop.
	context.AfterFunc(ctx, stop)
	if err := Run(ctx, args, in, out, errOut); err != nil {
		fmt.Fprintln(errOut, "allot:", err)
		return 1
	}
	return 0
}

// Run runs one command line.
func Run(ctx context.Context, args []string, in io.Reader, out, errOut io.Writer) error {
	root := newRoot()
	root.SetArgs(args)
	root.SetIn(in)
	root.SetOut(out)
	root.SetErr(errOut)
	addBuiltins(root)
	return root.ExecuteContext(ctx)
}

// addBuiltins adds cobra's own commands, with examples. They keep the output that root has now.
func addBuiltins(root *cobra.Command) {
	root.InitDefaultHelpCmd()
	root.InitDefaultCompletionCmd()
	for _, cmd := range root.Commands() {
		switch cmd.Name() {
		case "help":
			cmd.Example = "  allot help tx sign"
		case "completion":
			cmd.Example = "  source <(allot completion bash)"
			for _, shell := range cmd.Commands() {
				shell.Example = fmt.Sprintf("  allot completion %s > allot.%[1]s", shell.Name())
			}
		}
	}
}

func newRoot() *cobra.Command {
	root := &cobra.Command{
		Use:           "allot",
		Short:         "A ledger that implements Chen and Micali's Algorand paper",
		Example:       "  allot devnet",
		SilenceUsage:  true,
		SilenceErrors: true,
		PersistentPreRunE: func(cmd *cobra.Command, _ []string) error {
			if topOf(cmd).GroupID == "" {
				return nil // Help, completion and the version read no variable.
			}
			return errors.Join(checkVariables(os.Environ()), console.RefuseEmpty(cmd))
		},
	}
	for _, audience := range []struct {
		title    string
		commands []*cobra.Command
	}{
		{"Wallet:", wallet.Commands()},
		{"Smart contracts:", append(contract.Commands(), develop.Commands()...)},
		{"Operating a node:", operator.Commands()},
		{"Research:", research.Commands()},
	} {
		root.AddGroup(&cobra.Group{ID: audience.title, Title: audience.title})
		for _, cmd := range audience.commands {
			cmd.GroupID = audience.title
			root.AddCommand(cmd)
		}
	}
	root.AddCommand(newVersionCommand())
	console.ReadDecimals(root)
	return root
}

// topOf returns the command that the first word of cmd's line names.
func topOf(cmd *cobra.Command) *cobra.Command {
	for cmd.HasParent() && cmd.Parent().HasParent() {
		cmd = cmd.Parent()
	}
	return cmd
}
