// Package develop is `allot dev`: the commands that steer a node in developer mode.
package develop

import (
	"fmt"
	"net/url"
	"time"

	"github.com/spf13/cobra"

	"github.com/allot-ledger/allot/internal/cli/console"
	"github.com/allot-ledger/allot/internal/cli/session"
	"github.com/allot-ledger/allot/internal/client"
	"github.com/allot-ledger/allot/internal/serve/devmode"
)

// Commands returns those of this package.
func Commands() []*cobra.Command {
	dev := &cobra.Command{
		Use:     "dev",
		Short:   "Steer `allot devnet --dev`: impersonate, set state, take snapshots and move the clock",
		Example: "  allot dev snapshot clean\n  allot dev set-balance dev0 5\n  allot dev revert clean",
	}
	return []*cobra.Command{console.WithSubcommands(dev,
		newImpersonateCommand(), newSetBalanceCommand(), newSetHoldingCommand(), newSetStateCommand(),
		newSetBoxCommand(), newSnapshotCommand(), newSnapshotsCommand(), newRevertCommand(),
		newDeleteSnapshotCommand(), newAdvanceCommand(), newJumpCommand(), newOffsetCommand(),
	)}
}

// steering is the session of one such command.
type steering struct {
	*session.Session
	asJSON *bool
}

func steer(cmd *cobra.Command) steering {
	return steering{Session: session.New(cmd).WithNode(), asJSON: console.JSONFlag(cmd)}
}

// request is one to a route under /allot/v1/dev.
type request struct {
	method, path string
	query        url.Values
	body         []byte
}

func send[T any](s steering, r request) (result T, _ error) {
	node, err := s.Connect()
	if err != nil {
		return result, err
	}
	path := client.DevPath + r.path
	if len(r.query) > 0 {
		path += "?" + r.query.Encode()
	}
	return client.Steer[T](s.Cmd.Context(), node, r.method, path, r.body)
}

// report prints a result as JSON if that is asked for, and otherwise a line.
func report[T any](s steering, result T, format string, args ...any) error {
	if *s.asJSON {
		return console.PrintJSON(s.Cmd, result)
	}
	_, err := fmt.Fprintf(s.Cmd.OutOrStdout(), format+"\n", args...)
	return err
}

func timeOf(p devmode.Place) string {
	return time.Unix(int64(p.Time), 0).UTC().Format(time.DateTime) + " UTC"
}
