// Package console is what all commands share at the terminal: arguments, common flags, prompts and output.
package console

import (
	"encoding/json"
	"fmt"
	"io"
	"os"
	"text/tabwriter"

	"github.com/spf13/cobra"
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

// SameFile reports whether two paths lead to one file that exists, so that no output replaces an input.
func SameFile(a, b string) bool {
	first, err := os.Stat(a)
	if err != nil {
		return false
	}
	second, err := os.Stat(b)
	return err == nil && os.SameFile(first, second)
}

// indent is one level of JSON.
const indent = "  "

// PrintJSON writes a command's result as --json asks for it.
func PrintJSON[T any](cmd *cobra.Command, result T) error {
	encoder := json.NewEncoder(cmd.OutOrStdout())
	encoder.SetIndent("", indent)
	return encoder.Encode(result)
}

// Columns aligns tab-separated lines on the command's output, once it is flushed.
func Columns(cmd *cobra.Command) *tabwriter.Writer { return newColumns(cmd.OutOrStdout()) }

func newColumns(out io.Writer) *tabwriter.Writer { return tabwriter.NewWriter(out, 0, 0, 2, ' ', 0) }

// Row prints a fact under a result's headline, unless it is empty.
func Row(out io.Writer, heading, text string) {
	if text != "" {
		fmt.Fprintf(out, "  %-9s %s\n", heading, text)
	}
}
