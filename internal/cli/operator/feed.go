package operator

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/cli/console"
	"github.com/allot-ledger/allot/internal/client"
	"github.com/allot-ledger/allot/internal/client/devnetfile"
	"github.com/allot-ledger/allot/internal/client/feed"
	"github.com/allot-ledger/allot/internal/client/feed/postgres"
	"github.com/allot-ledger/allot/internal/client/feed/webhook"
)

const (
	secretVariable = "ALLOT_WEBHOOK_SECRET"
	// feedPatience is how long --once bears with a failure.
	feedPatience = 5 * time.Second
)

// feedCommand has the flags of `allot feed`.
type feedCommand struct {
	nodeSession
	postgres, webhook        string
	secretFile, cursorFile   string
	account, asset, minRound string
	once                     bool
	asJSON                   *bool
}

// feedSink is one of the two.
type feedSink interface {
	feed.Sink
	fmt.Stringer
	Close()
}

func newFeedCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "feed (--postgres URL | --webhook URL)",
		Short: "Copy every movement to PostgreSQL, or post it to a webhook",
		Long: `Copy every movement to PostgreSQL, or post it to a webhook.

It runs until it is stopped, waits while either side is away, and goes on from any node
of the network. It refuses another network, and a chain that went back.

PostgreSQL gets the tables movements, transactions and assets, and the view balances,
with each row exactly once. Give its password in PGPASSWORD or ~/.pgpass.

A webhook gets one POST for each movement, in order, signed as Standard Webhooks are.
A repeated post has the same webhook-id.`,
		Example: `  allot feed --postgres postgres://allot@localhost/books
  allot feed --postgres postgres://allot@localhost/books --dir node --once
  allot feed --webhook https://example.com/hook --account dev1 --asset 0`,
		Args: cobra.NoArgs,
	}
	c := &feedCommand{nodeSession: newNodeSession(cmd), asJSON: console.JSONFlag(cmd)}
	c.WithIndexer()
	flags := cmd.Flags()
	flags.StringVar(&c.postgres, "postgres", "", "the `URL` of the database to keep up to date")
	flags.StringVar(&c.webhook, "webhook", "", "the `URL` to post to")
	flags.BoolVar(&c.once, "once", false, "end when it has caught up, or after "+feedPatience.String()+" of failures")
	flags.StringVar(&c.secretFile, "secret-file", "",
		"a `FILE` with the webhook's secret (default $"+secretVariable+", else one that is made in $ALLOT_HOME)")
	flags.StringVar(&c.cursorFile, "cursor-file", "",
		"the `FILE` that keeps how far the webhook has come (default in $ALLOT_HOME)")
	flags.StringVar(&c.account, "account", "", "post only the movements of this `ACCOUNT`")
	flags.StringVar(&c.asset, "asset", "", "post only the movements of the asset with this `ID`; 0 is coins")
	flags.StringVar(&c.minRound, "min-round", "", "post none from before this `ROUND`")
	cmd.RunE = func(*cobra.Command, []string) error { return c.run() }
	return cmd
}

func (c *feedCommand) log(format string, values ...any) {
	fmt.Fprintf(c.Cmd.ErrOrStderr(), format+"\n", values...)
}

func (c *feedCommand) checkFlags() error {
	if (c.postgres == "") == (c.webhook == "") {
		return errors.New("give either --postgres URL or --webhook URL")
	}
	for _, name := range []string{"secret-file", "cursor-file", "account", "asset", "min-round"} {
		if c.postgres != "" && c.Cmd.Flags().Changed(name) {
			return fmt.Errorf("--%s is for --webhook: a database gets everything, and keeps its own cursor", name)
		}
	}
	return nil
}

func (c *feedCommand) run() error {
	if err := c.checkFlags(); err != nil {
		return err
	}
	index, err := c.ConnectIndexer()
	if err != nil {
		return err
	}
	defer index.Close()
	if c.Node != nil && strings.HasPrefix(index.URL(), c.Node.URL()+"/") {
		index.TrustAs(c.Node)
	}
	sink, err := c.openSink(index)
	if err != nil {
		return err
	}
	defer sink.Close()
	ctx := c.Cmd.Context()
	err = (&feed.Feed{Index: index, Sink: sink, Once: c.once, Patience: feedPatience, Log: c.log}).Run(ctx)
	if err != nil && (c.once || ctx.Err() == nil) {
		return err
	}
	done := sink.Progress()
	if *c.asJSON {
		return console.PrintJSON(c.Cmd, done)
	}
	report := fmt.Sprintf("Movements sent to %s: %d.", sink, done.Movements)
	if !done.Block.IsZero() {
		report += fmt.Sprintf(" It is at round %d.", done.Round)
	}
	_, err = fmt.Fprintln(c.Cmd.OutOrStdout(), report)
	return err
}

func (c *feedCommand) openSink(index *client.Indexer) (feedSink, error) {
	if c.postgres != "" {
		return postgres.New(c.postgres, index)
	}
	url, err := webhook.ParseURL(c.webhook)
	if err != nil {
		return nil, err
	}
	config := webhook.Config{URL: url}
	if config.MinRound, err = parseNumber[base.Round]("--min-round", cmp.Or(c.minRound, "0")); err != nil {
		return nil, err
	}
	if config.Filter, err = c.filter(); err != nil {
		return nil, err
	}
	given, hasSecret := os.LookupEnv(secretVariable)
	var keptSecret, keptCursor string
	if c.cursorFile == "" || c.secretFile == "" && !hasSecret {
		home, err := devnetfile.Home()
		if err != nil {
			return nil, err
		}
		keptSecret, keptCursor = webhook.Files(home, url, config.Filter)
	}
	switch {
	case c.secretFile != "":
		config.Secret, err = webhook.ReadSecret(c.secretFile)
	case hasSecret:
		if config.Secret, err = webhook.ParseSecret(given); err != nil {
			err = fmt.Errorf("%s: %w", secretVariable, err)
		}
	default:
		if config.Secret, err = webhook.KeepSecret(keptSecret); err == nil {
			c.log("The receiver checks signatures with the secret in %s", keptSecret)
		}
	}
	if err != nil {
		return nil, err
	}
	config.CursorFile = cmp.Or(c.cursorFile, keptCursor)
	c.log("The cursor is kept in %s", config.CursorFile)
	return webhook.Open(config)
}

func (c *feedCommand) filter() (f webhook.Filter, _ error) {
	if c.asset != "" {
		asset, err := parseNumber[base.AssetID]("--asset", c.asset)
		if err != nil {
			return f, err
		}
		f.Asset = &asset
	}
	if c.account == "" {
		return f, nil
	}
	account, err := c.Account(c.account)
	f.Account = &account
	return f, err
}

func parseNumber[T ~uint64](flag, text string) (T, error) {
	n, err := strconv.ParseUint(strings.TrimSpace(text), 10, 64)
	if err != nil {
		return 0, fmt.Errorf("%s: %.40q is not a whole number", flag, text)
	}
	return T(n), nil
}
