package cli

import (
	"fmt"

	"github.com/spf13/cobra"

	"github.com/allot-ledger/allot/internal/base/version"
	"github.com/allot-ledger/allot/internal/cli/console"
)

func newVersionCommand() *cobra.Command {
	var asJSON bool
	cmd := &cobra.Command{
		Use:     "version",
		Short:   "Print the version and the commit that this program was built from",
		Example: "  allot version --json",
		Args:    cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			if asJSON {
				return console.PrintJSON(cmd, version.Get())
			}
			_, err := fmt.Fprintln(cmd.OutOrStdout(), version.Get())
			return err
		},
	}
	cmd.Flags().BoolVar(&asJSON, "json", false, "print JSON")
	return cmd
}
