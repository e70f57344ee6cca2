package operator

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"strings"

	"github.com/spf13/cobra"

	"github.com/allot-ledger/allot/internal/base/atomicfile"
	"github.com/allot-ledger/allot/internal/cli/console"
	"github.com/allot-ledger/allot/internal/ledger"
	"github.com/allot-ledger/allot/internal/node/backup"
	"github.com/allot-ledger/allot/internal/node/config"
	"github.com/allot-ledger/allot/internal/serve/auditlog"
)

// standardStream is the file name of standard input and output.
const standardStream = "-"

// leftOut is what a node may have that no backup has.
var leftOut = []string{"voting keys", "peer.key", "api.token", "admin.token", "the TLS certificate and key",
	"kmd's token and wallets"}

type backupResult struct {
	backup.Head
	File    string   `json:"file"`
	Bytes   int64    `json:"bytes"`
	LeftOut []string `json:"left_out"`
}

func newBackupCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "backup -o FILE",
		Short: "Save a node's chain and settings in one file, without its keys",
		Long: `The node may be running or stopped. The file has the chain, its state and its index as of one final
round, with the settings and the audit log. It has no key and no token, but anybody who can read it
can read the whole ledger. It appears only once it is whole and checked.`,
		Example: `  allot backup --dir node -o node.backup
  allot backup --node https://ledger.acme.example --token-file ops.token -o - | age -R keys.txt > node.age`,
		Args: cobra.NoArgs,
	}
	s, asJSON := newNodeSession(cmd), console.JSONFlag(cmd)
	out := cmd.Flags().StringP("out", "o", "", "the new `FILE`, or - for standard output")
	_ = cmd.MarkFlagRequired("out")
	read := s.reader(ledgerSource{
		route:  "/allot/v1/backup",
		action: auditlog.Backup,
		write: func(w io.Writer, dir config.Dir, l *ledger.Ledger) error {
			return backup.Write(cmd.Context(), w, dir, l)
		},
	})
	cmd.RunE = func(cmd *cobra.Command, _ []string) (err error) {
		result, report := backupResult{File: *out, LeftOut: leftOut}, cmd.OutOrStdout()
		save := func(to io.Writer) error { return result.copy(to, read) }
		if *out != standardStream {
			err = atomicfile.Stream(*out, save)
		} else if _, isTerminal := console.TerminalOf(report); isTerminal || *asJSON {
			return errors.New("-o - writes the backup itself, so it needs a pipe or a file, and no --json")
		} else {
			err, report = save(report), cmd.ErrOrStderr()
		}
		if errors.Is(err, fs.ErrExist) {
			return fmt.Errorf("%s exists, and a backup replaces no file: choose another name", *out)
		} else if err != nil {
			return err
		}
		if *asJSON {
			return console.PrintJSON(cmd, result)
		}
		_, err = fmt.Fprintf(report, "Saved the chain up to block %d, %s, in %d bytes.\nLeft out: %s.\n",
			result.Round, result.Hash, result.Bytes, strings.Join(leftOut, ", "))
		return err
	}
	return cmd
}

// copy checks the backup on its way, since a node that fails can only stop sending.
func (r *backupResult) copy(to io.Writer, read func() io.ReadCloser) (err error) {
	from, counted := read(), &countingWriter{to: to}
	defer from.Close()
	r.Head, err = backup.Check(io.TeeReader(from, counted))
	r.Bytes = counted.bytes
	if counted.err != nil {
		return counted.err
	}
	if errors.Is(err, backup.ErrCutShort) {
		return fmt.Errorf("%w: the node stopped sending it, and its log may say why", err)
	}
	return err
}

type countingWriter struct {
	to    io.Writer
	bytes int64
	err   error
}

func (w *countingWriter) Write(b []byte) (n int, _ error) {
	if w.err == nil {
		n, w.err = w.to.Write(b)
		w.bytes += int64(n)
	}
	return n, w.err
}
