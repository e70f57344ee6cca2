// Package console is what all commands share at the terminal: arguments, common flags, prompts and output.
package console

import (
	"encoding/json"
	"fmt"
	"text/tabwriter"

	"github.com/spf13/cobra"

	"github.com/allot-ledger/allot/internal/client/sheet"
)

// WithSubcommands makes a mistyped subcommand an error, where cobra would print help and succeed.
func WithSubcommands(parent *cobra.Command, children ...*cobra.Command) *cobra.Command {
	parent.Args = cobra.NoArgs
	parent.RunE = func(cmd *cobra.Command, _ []string) error { return cmd.Help() }
	parent.AddCommand(children...)
	return parent
}

// WantArgs accepts least to most arguments, and otherwise shows which are meant.
func WantArgs(least, most int) cobra.PositionalArgs {
	return func(cmd *cobra.Command, args []string) error {
		if len(args) < least || len(args) > most {
			return fmt.Errorf("got %d arguments; usage: %s", len(args), cmd.UseLine())
		}
		return nil
	}
}

// JSONFlag adds --json.
func JSONFlag(cmd *cobra.Command) *bool {
	return cmd.Flags().Bool("json", false, "print the result as JSON")
}

// AddSheetFlags adds the flags that package sheet's errors refer to.
func AddSheetFlags(cmd *cobra.Command) *sheet.Options {
	options, flags := new(sheet.Options), cmd.Flags()
	options.Warn = func(text string) { fmt.Fprintln(cmd.ErrOrStderr(), "WARNING:", text) }
	options.Explain = func(text string) { fmt.Fprint(cmd.ErrOrStderr(), text) }
	flags.Var(&options.Decimal, "decimal", "the file's decimal mark, if its amounts do not show it")
	flags.Var(&options.Unit, "unit", "what the file's amounts count, if it leaves that in doubt")
	flags.StringVar(&options.AddressColumn, "address-column", "",
		"the `HEADING`, or the number, of the file's column of addresses")
	flags.StringVar(&options.AmountColumn, "amount-column", "",
		"the `HEADING`, or the number, of the file's column of amounts")
	flags.BoolVar(&options.NoSplit, "no-split", false,
		"take the likes of 1,500 in the file for two cells, not for an amount that a comma has split")
	_ = cmd.RegisterFlagCompletionFunc("unit",
		cobra.FixedCompletions([]string{"coins", "base-units"}, cobra.ShellCompDirectiveNoFileComp))
	_ = cmd.RegisterFlagCompletionFunc("decimal",
		cobra.FixedCompletions([]string{"point", "comma"}, cobra.ShellCompDirectiveNoFileComp))
	return options
}

// PrintJSON writes a command's result as --json asks for it.
func PrintJSON[T any](cmd *cobra.Command, result T) error {
	encoder := json.NewEncoder(cmd.OutOrStdout())
	encoder.SetIndent("", "  ")
	return encoder.Encode(result)
}

// Columns aligns tab-separated lines on the command's output, once it is flushed.
func Columns(cmd *cobra.Command) *tabwriter.Writer {
	return tabwriter.NewWriter(cmd.OutOrStdout(), 0, 0, 2, ' ', 0)
}
