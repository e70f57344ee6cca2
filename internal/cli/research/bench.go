package research

import (
	"errors"
	"fmt"
	"os"
	"time"

	"github.com/spf13/cobra"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/cli/console"
	"github.com/allot-ledger/allot/internal/cli/session"
	"github.com/allot-ledger/allot/internal/client"
	"github.com/allot-ledger/allot/internal/client/bench"
	"github.com/allot-ledger/allot/internal/client/signer"
	"github.com/allot-ledger/allot/internal/crypto/sig"
)

func newBenchCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "bench",
		Short: "Load a network with payments, and report throughput and latency",
		Long: `Works with any node that speaks the algod API; --node takes several, separated by commas.
Only final payments count. The funder gets back all but the fees, and the minimum balances of
any accounts beyond the first 4096.`,
		Example: `  allot bench
  allot bench --group 1 --window 1                 # the latency of a lone payment
  allot bench --rate 50000 --duration 30s --json   # overload
  allot bench --node http://127.0.0.1:8080 --token-file algod.token --mnemonic-file funder.txt`,
		Args: console.WantArgs(0, 0),
	}
	s, asJSON, flags := session.New(cmd).WithNode().WithKeys(), console.JSONFlag(cmd), cmd.Flags()
	c := bench.Config{Log: func(stage string) { fmt.Fprintln(cmd.ErrOrStderr(), stage) }}
	flags.DurationVar(&c.Duration, "duration", 10*time.Second, "how long to send")
	flags.IntVar(&c.Accounts, "accounts", 1000, "pay among this many accounts, of which at most 4096 send")
	flags.IntVar(&c.Group, "group", 16, "payments in one request; 1 sends them ungrouped")
	flags.IntVar(&c.Window, "window", 16000, "keep this many payments waiting for finality")
	flags.Float64Var(&c.Rate, "rate", 0, "offer this many payments a second, whatever happens, in place of a window")
	flags.IntVar(&c.Connections, "connections", 32, "requests in progress at once; with --rate the default is 256")
	flags.IntVar(&c.Presign, "presign", 1_000_000, "sign at most this many ahead, at about 330 bytes each")
	flags.DurationVar(&c.Patience, "patience", 30*time.Second, "give up after this long without a confirmation")
	from := flags.String("from", "", "the funder's `NAME` (default the key in $ALLOT_MNEMONIC, else dev0)")
	words := flags.String("mnemonic-file", "", "a `FILE` with the funder's 25 words")
	cmd.MarkFlagsMutuallyExclusive("window", "rate")
	cmd.MarkFlagsMutuallyExclusive("from", "mnemonic-file")
	_ = cmd.RegisterFlagCompletionFunc("from", s.CompleteNames(-1))
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		if c.Rate > 0 && !flags.Changed("connections") {
			c.Connections = client.MaxConnections
		}
		if err := c.Check(); err != nil {
			return err
		}
		nodes, err := s.ConnectAll()
		if err != nil {
			return err
		}
		for _, node := range nodes {
			defer node.Close()
			c.Nodes = append(c.Nodes, node)
		}
		if c.Funder, c.Key, err = benchFunder(s, *from, *words); err != nil {
			return err
		}
		r, err := bench.Run(cmd.Context(), c)
		if err != nil {
			return err
		}
		if r.OfferedPerSecond < 0.9*c.Rate {
			c.Log(fmt.Sprintf("Only %.0f of %.0f payments a second were offered: "+
				"the nodes' answers, or this machine, were too slow", r.OfferedPerSecond, c.Rate))
		}
		if *asJSON {
			err = console.PrintJSON(cmd, r)
		} else {
			err = printBenchResult(cmd, r)
		}
		if r.Unconfirmed > 0 || r.Confirmed == 0 {
			err = errors.Join(err, fmt.Errorf("nothing became final for %s, with %d accepted payments waiting",
				c.Patience, r.Unconfirmed))
		}
		return err
	}
	return cmd
}

func benchFunder(s *session.Session, name, wordsFile string) (base.Address, signer.Signer, error) {
	if name == "" && (wordsFile != "" || os.Getenv(console.MnemonicVariable) != "") {
		seed, err := console.ReadMnemonic(s.Cmd, wordsFile)
		key := signer.Local{Key: sig.NewKey(seed)}
		return key.Address(), key, err
	}
	if name == "" {
		if devnet, _ := s.FindDevnet(); devnet == nil {
			return base.Address{}, nil, errors.New("name the account that pays for the run, " +
				"with --from or --mnemonic-file")
		}
		name = "dev0"
	}
	funder, err := s.Account(name)
	if err != nil {
		return funder, nil, err
	}
	key, err := s.SignerOf(funder)
	return funder, key, err
}

func printBenchResult(cmd *cobra.Command, r *bench.Result) error {
	table := console.Columns(cmd)
	fmt.Fprintf(table, "Throughput\t%.0f payments/s: %d final in %.1f s\n", r.PerSecond, r.Confirmed, r.Seconds)
	fmt.Fprintf(table, "Latency\tp50 %.1f ms, p90 %.1f ms, p99 %.1f ms, max %.1f ms\n",
		r.Latency.P50, r.Latency.P90, r.Latency.P99, r.Latency.Max)
	fmt.Fprintf(table, "Offered\t%.0f payments/s; %d requests got 503\n", r.OfferedPerSecond, r.BusyRequests)
	fmt.Fprintf(table, "Blocks\t%d, of which %d empty, at most %d in a row\n",
		r.Blocks, r.EmptyBlocks, r.LongestEmptyRun)
	if r.SignedLate > 0 {
		fmt.Fprintf(table, "Signed late\t%d payments, during the run\n", r.SignedLate)
	}
	return table.Flush()
}
