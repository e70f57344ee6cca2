package operator

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"time"

	"github.com/spf13/cobra"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/cli/console"
	"github.com/allot-ledger/allot/internal/crypto/sig"
	"github.com/allot-ledger/allot/internal/node/audit"
	"github.com/allot-ledger/allot/internal/node/config"
)

func newVerifyCommand() *cobra.Command {
	var dir string
	var asJSON bool
	cmd := &cobra.Command{
		Use:   "verify --dir NODE_DIR",
		Short: "Replay a stopped node's chain and check all of it",
		Long: `Replays a stopped node's chain from the genesis, checking every signature, credential,
certificate and balance. The replay needs as much room in the temporary folder as the chain takes.`,
		Example: "  allot verify --dir ./net/node0",
		Args:    cobra.NoArgs,
	}
	cmd.Flags().StringVar(&dir, "dir", "", "the node's folder")
	cmd.Flags().BoolVar(&asJSON, "json", false, "print the result as JSON")
	_ = cmd.MarkFlagRequired("dir")
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		engine, err := engineOf(config.Dir(dir))
		if err != nil {
			return err
		}
		reported := time.Now()
		result, err := audit.Verify(cmd.Context(), config.Dir(dir), engine, func(done, total base.Round) {
			if time.Since(reported) > 2*time.Second {
				reported = time.Now()
				fmt.Fprintf(cmd.ErrOrStderr(), "verified %d of %d rounds\n", done, total)
			}
		})
		if err != nil {
			return err
		}
		if asJSON {
			return console.PrintJSON(cmd, result)
		}
		for _, r := range result.Restarts {
			fmt.Fprintf(cmd.OutOrStdout(),
				"Round %d is the restart %s, which rests on the word of the voters who signed it.\n", r.Round, r.Hash)
		}
		_, err = fmt.Fprintf(cmd.OutOrStdout(),
			"The chain is valid: %d rounds and %d payments. Its last block is %s.\n",
			result.Rounds, result.Payments, result.Hash)
		return err
	}
	return cmd
}

// engineOf returns the verifier that a folder's settings choose. An auditor's copy may have only the genesis and chain.
func engineOf(dir config.Dir) (sig.Engine, error) {
	settings, err := dir.Load()
	if errors.Is(err, fs.ErrNotExist) {
		settings, err = config.Default(), nil
	}
	if err == nil {
		err = settings.Override(os.LookupEnv, nil)
	}
	return settings.Engine(), err
}
