package operator

import (
	"errors"
	"fmt"
	"io/fs"
	"log/slog"
	"os"
	"os/user"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/allot-ledger/allot/internal/base/textfile"
	"github.com/allot-ledger/allot/internal/cli/console"
	"github.com/allot-ledger/allot/internal/node/config"
	"github.com/allot-ledger/allot/internal/serve/auditlog"
)

func newAuditCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "audit --dir NODE_DIR",
		Short: "List who steered a node, exported from it or signed in, and who was refused",
		Long: `Lists the audit log, oldest first, whether or not the node runs. Of refusals that repeat, the first
is listed at once, and the rest as a count within a minute.`,
		Example: `  allot audit --dir node
  allot audit --dir node --name shop --json`,
		Args: cobra.NoArgs,
	}
	dir, asJSON := requiredDirFlag(cmd), console.JSONFlag(cmd)
	name := cmd.Flags().String("name", "", "only what was done with the token of this `NAME`")
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		if err := checkIsNode(*dir); err != nil {
			return err
		}
		entries, damaged, err := auditlog.Folder(dir.AuditLog()).Read()
		if err != nil {
			return err
		}
		if damaged > 0 {
			fmt.Fprintf(cmd.ErrOrStderr(), "WARNING: %d lines in %s are damaged, and not listed.\n",
				damaged, dir.AuditLog())
		}
		isOthers := func(e auditlog.Entry) bool { return *name != "" && !strings.EqualFold(e.Token, *name) }
		entries = slices.DeleteFunc(entries, isOthers)
		if *asJSON {
			return console.PrintJSON(cmd, append([]auditlog.Entry{}, entries...))
		}
		return printAudit(cmd, entries)
	}
	return cmd
}

func printAudit(cmd *cobra.Command, entries []auditlog.Entry) error {
	table := console.NewTable(cmd)
	table.Row("TIME", "ACTION", "TOKEN", "FROM", "OUTCOME", "DETAIL")
	for _, e := range entries {
		if e.User != "" {
			e.Remote = "user " + e.User
		}
		if e.Count > 0 {
			e.Outcome += fmt.Sprintf(" (%d more)", e.Count)
		}
		cells := []string{timeCell(e.Time), string(e.Action), e.Token, e.Remote, e.Outcome, e.Detail}
		for i, cell := range cells {
			cells[i] = orDash(textfile.Printable(cell))
		}
		table.Row(cells...)
	}
	return table.Flush()
}

// checkIsNode reads no setting, so that a mistake in one stands in no way.
func checkIsNode(dir config.Dir) error {
	_, err := os.Stat(dir.ConfigFile())
	if errors.Is(err, fs.ErrNotExist) {
		return notANode(dir)
	}
	return err
}

func auditLogOf(dir config.Dir) *auditlog.Log {
	return auditlog.Open(auditlog.Folder(dir.AuditLog()), slog.New(slog.DiscardHandler))
}

// localEntry is for what a command does to a folder itself, with no token.
func localEntry(action auditlog.Action, detail string) auditlog.Entry {
	name := strconv.Itoa(os.Getuid()) // A container's user often has no name.
	if current, err := user.Current(); err == nil {
		name = current.Username
	}
	if behind := os.Getenv("SUDO_USER"); behind != "" {
		name += fmt.Sprintf(" (sudo by %.64s)", behind)
	}
	return auditlog.Entry{Action: action, User: name, Detail: detail}
}

// recorded does something to a folder only once its audit log has that.
func recorded(dir config.Dir, action auditlog.Action, detail string, do func() error) error {
	end, err := auditLogOf(dir).Begin(auditlog.Operators, localEntry(action, detail))
	if err != nil {
		return fmt.Errorf("nothing was done, as %w", err)
	}
	if err := do(); err != nil {
		end("failed", "")
		return err
	}
	end(auditlog.OK, "")
	return nil
}

// recordDone is for what has happened already, so it can only warn.
func recordDone(cmd *cobra.Command, dir config.Dir, action auditlog.Action, detail string) {
	entry := localEntry(action, detail)
	entry.Outcome = auditlog.OK
	if err := auditLogOf(dir).Add(auditlog.Operators, entry); err != nil {
		fmt.Fprintf(cmd.ErrOrStderr(), "WARNING: %v\n", err)
	}
}
