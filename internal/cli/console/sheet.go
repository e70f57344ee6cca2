package console

import (
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/allot-ledger/allot/internal/base/numeral"
	"github.com/allot-ledger/allot/internal/client/sheet"
)

// AddSheetFlags adds the flags that package sheet's errors refer to.
func AddSheetFlags(cmd *cobra.Command) *sheet.Options {
	options, flags := new(sheet.Options), cmd.Flags()
	options.Explain = func(text string) { fmt.Fprint(cmd.ErrOrStderr(), text) }
	AddChoice(cmd, "decimal", "the file's decimal mark, if its amounts do not show it", &options.Decimal,
		[]string{"point", "comma"},
		map[string]numeral.Mark{"point": numeral.Point, ".": numeral.Point, "comma": numeral.Comma, ",": numeral.Comma})
	AddChoice(cmd, "unit", "what the file's amounts count, if it leaves that in doubt", &options.Unit,
		[]string{"coins", "whole-units", "base-units"},
		map[string]sheet.Unit{
			"coins": sheet.WholeUnits, "algos": sheet.WholeUnits, "whole-units": sheet.WholeUnits,
			"base-units": sheet.BaseUnits, "microalgos": sheet.BaseUnits,
		})
	AddColumnFlags(cmd, options)
	flags.StringVar(&options.AmountColumn, "amount-column", "",
		"the `HEADING`, or the number, of the file's column of amounts")
	flags.BoolVar(&options.NoSplit, "no-split", false,
		"take the likes of 1,500 in the file for two cells, not for an amount that a comma has split")
	return options
}

// AddColumnFlags adds those of them that a file without amounts has too.
func AddColumnFlags(cmd *cobra.Command, options *sheet.Options) {
	cmd.Flags().StringVar(&options.AddressColumn, "address-column", "",
		"the `HEADING`, or the number, of the file's column of addresses")
	cmd.Flags().StringArrayVar(&options.IgnoredColumns, "ignore-column", nil,
		"the `HEADING`, or the number, of a column that says nothing about what to do; may be repeated")
}

// choice is a flag whose value is one of a few words.
type choice[T any] struct {
	into   *T
	given  string
	shown  []string
	values map[string]T
}

// AddChoice adds a flag that takes one of a few words.
func AddChoice[T any](cmd *cobra.Command, name, usage string, into *T, shown []string, values map[string]T) {
	cmd.Flags().Var(&choice[T]{into: into, shown: shown, values: values}, name, usage)
	_ = cmd.RegisterFlagCompletionFunc(name, cobra.FixedCompletions(shown, cobra.ShellCompDirectiveNoFileComp))
}

func (c *choice[T]) String() string { return c.given }

func (c *choice[T]) Type() string { return strings.Join(c.shown, "|") }

func (c *choice[T]) Set(text string) error {
	c.given = strings.ToLower(text)
	value, known := c.values[c.given]
	if !known {
		return fmt.Errorf("it must be one of %s", strings.Join(c.shown, ", "))
	}
	*c.into = value
	return nil
}
