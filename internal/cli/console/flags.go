package console

import (
	"errors"
	"fmt"
	"strconv"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/allot-ledger/allot/internal/base"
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

// OptionalRound is a flag whose Value is nil unless it is given, since 0 is a round too.
type OptionalRound struct{ Value *base.Round }

// RoundFlag adds one.
func RoundFlag(cmd *cobra.Command, name, usage string) *OptionalRound {
	r := new(OptionalRound)
	cmd.Flags().Var(r, name, usage)
	return r
}

func (r *OptionalRound) String() string {
	if r.Value == nil {
		return ""
	}
	return fmt.Sprint(*r.Value)
}

// Type implements pflag.Value.
func (r *OptionalRound) Type() string { return "round" }

// Set implements pflag.Value.
func (r *OptionalRound) Set(text string) error {
	n, err := strconv.ParseUint(text, 10, 64)
	if err != nil {
		return errors.New("it is not the number of a round")
	}
	r.Value = new(base.Round(n))
	return nil
}
