package console

import (
	"regexp"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
)

var (
	integerTypes = regexp.MustCompile(`^u?int\d*$`)
	leadingZeros = regexp.MustCompile(`^([+-]?)0+(\d)`)
)

type decimalFlag struct{ pflag.Value }

func (f decimalFlag) Set(text string) error {
	return f.Value.Set(leadingZeros.ReplaceAllString(text, "$1$2"))
}

// ReadDecimals has the flags of cmd and of all commands under it take 010 for ten, where pflag would take it for 8.
func ReadDecimals(cmd *cobra.Command) {
	cmd.Flags().VisitAll(func(f *pflag.Flag) {
		if integerTypes.MatchString(f.Value.Type()) {
			f.Value = decimalFlag{f.Value}
		}
	})
	for _, sub := range cmd.Commands() {
		ReadDecimals(sub)
	}
}
