package console

import (
	"errors"
	"fmt"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
)

const mayBeEmpty = "allot_may_be_empty"

// AllowEmpty exempts flags that cmd has already from RefuseEmpty.
func AllowEmpty(cmd *cobra.Command, names ...string) {
	for _, name := range names {
		if err := cmd.Flags().SetAnnotation(name, mayBeEmpty, nil); err != nil {
			panic(err) // There is no such flag.
		}
	}
}

// RefuseEmpty refuses the flags that were given without a value. A script's unset variable must not choose the
// default, which may be to send what was to be written to a file, or to skip a check.
func RefuseEmpty(cmd *cobra.Command) error {
	var refusals []error
	cmd.Flags().Visit(func(f *pflag.Flag) {
		isEmpty := f.Value.String() == ""
		if list, ok := f.Value.(pflag.SliceValue); ok {
			isEmpty = len(list.GetSlice()) == 0
		}
		if _, allowed := f.Annotations[mayBeEmpty]; isEmpty && !allowed {
			refusals = append(refusals, fmt.Errorf("--%s is empty: give it a value, or leave it out", f.Name))
		}
	})
	return errors.Join(refusals...)
}
