package operator

import (
	"fmt"
	"os"
	"time"

	"github.com/spf13/cobra"

	"github.com/allot-ledger/allot/internal/base/textfile"
	"github.com/allot-ledger/allot/internal/cli/console"
	"github.com/allot-ledger/allot/internal/node/backup"
	"github.com/allot-ledger/allot/internal/node/config"
	"github.com/allot-ledger/allot/internal/serve/auditlog"
)

type restoreResult struct {
	backup.Restored
	Dir       config.Dir `json:"dir"`
	NextSteps []string   `json:"next_steps"`
}

func newRestoreCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "restore FILE --dir NEW_DIR",
		Short: "Make a new node's folder from a backup",
		Long: `The folder must be new or empty. It gets a peer identity and tokens of its own, and no voting key, so
it may run beside the original. A file that is cut short or changed is refused. FILE may be - for
standard input.`,
		Example: "  allot restore node.backup --dir node2",
		Args:    console.WantArgs(1, 1),
	}
	dir, asJSON := requiredDirFlag(cmd), console.JSONFlag(cmd)
	withTokens := cmd.Flags().Bool("with-tokens", false,
		"let the backup's named tokens work, even those that were revoked after it was made")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		from := cmd.InOrStdin()
		if args[0] != standardStream {
			file, err := os.Open(args[0])
			if err != nil {
				return err
			}
			defer file.Close()
			from = file
		}
		restored, err := backup.Restorer{Dir: *dir, WithTokens: *withTokens}.Restore(cmd.Context(), from)
		if err != nil {
			return fmt.Errorf("nothing was restored: %w", err)
		}
		made := restored.Made.UTC().Format(time.RFC3339)
		detail := fmt.Sprintf("round %d, from the backup of %s", restored.Round, made)
		if *withTokens {
			detail += ", with its tokens"
		}
		recordDone(cmd, *dir, auditlog.Restore, detail)
		result := restoreResult{Restored: restored, Dir: *dir}
		result.NextSteps = result.steps(*withTokens)
		if *asJSON {
			return console.PrintJSON(cmd, result)
		}
		out := cmd.OutOrStdout()
		fmt.Fprintf(out, "%s has the chain up to block %d, %s, from the backup of %s.\nIts peer ID is %s. Next:\n",
			*dir, restored.Round, restored.Hash, made, restored.PeerID)
		for i, step := range result.NextSteps {
			fmt.Fprintf(out, "  %d. %s\n", i+1, textfile.Printable(step))
		}
		return nil
	}
	return cmd
}

func (r *restoreResult) steps(withTokens bool) (steps []string) {
	add := func(format string, values ...any) { steps = append(steps, fmt.Sprintf(format, values...)) }
	if r.FirstRound <= 1 {
		add("Check the chain: allot verify --dir %s", r.Dir)
	} else {
		add("Compare that hash with another node's. The chain begins at round %d, so it cannot be replayed.",
			r.FirstRound)
	}
	add("Check the addresses in %s, which are the original's.", r.Dir.ConfigFile())
	if api := r.Settings.API; api.TLSCert != "" {
		add("Put a TLS certificate in %s, and its key in %s.", r.Dir.Path(api.TLSCert), r.Dir.Path(api.TLSKey))
	}
	if r.Permissioned {
		add("Have a member vouch for this folder with `allot member vouch`, or no peer will admit it.")
	}
	add("Start it: allot node --dir %s", r.Dir)
	add("Give the new peer ID to the operators who list the original in p2p.peers.")
	if r.HadTokens && withTokens {
		add("Revoke again each token that was revoked after the backup: allot token list --dir %s", r.Dir)
	} else {
		add("Give its applications new tokens: allot token new NAME --scope send --dir %s", r.Dir)
	}
	add("If it is to vote, register a new voting key: allot voting register ACCOUNT --dir %s", r.Dir)
	return steps
}
