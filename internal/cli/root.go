// Package cli holds allot's commands. Each parses its flags, calls one package and prints.
package cli

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"os"
	"os/signal"
	"syscall"

	"github.com/spf13/cobra"
)

// commands makes the top-level commands. Each command's file adds its own.
var commands []func() *cobra.Command

func register(build func() *cobra.Command) { commands = append(commands, build) }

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
		Short:         "A payment ledger that implements Chen and Micali's Algorand paper",
		Example:       "  allot devnet",
		SilenceUsage:  true,
		SilenceErrors: true,
	}
	for _, build := range commands {
		root.AddCommand(build())
	}
	return root
}

// printJSON writes a command's result as --json asks for it.
func printJSON[T any](cmd *cobra.Command, result T) error {
	encoder := json.NewEncoder(cmd.OutOrStdout())
	encoder.SetIndent("", "  ")
	return encoder.Encode(result)
}
