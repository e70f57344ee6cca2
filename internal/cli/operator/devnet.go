package operator

import (
	"errors"
	"fmt"
	"io"
	"log/slog"
	"os/signal"
	"path/filepath"
	"syscall"
	"text/tabwriter"

	"github.com/spf13/cobra"

	"github.com/allot-ledger/allot/devnet"
	"github.com/allot-ledger/allot/internal/cli/console"
	"github.com/allot-ledger/allot/internal/cli/session"
	"github.com/allot-ledger/allot/internal/client/devnetfile"
	"github.com/allot-ledger/allot/internal/node/tuning"
)

func newDevnetCommand() *cobra.Command {
	var c devnet.Config
	var verbose, quiet, asJSON bool
	var forkTokenFile string
	cmd := &cobra.Command{
		Use:   "devnet",
		Short: "Run a local network with funded accounts, until interrupted",
		Example: `  allot devnet
  allot devnet --dev          # one node on AlgoKit's ports, which confirms at once
  allot devnet --dir ./net    # keeps its data, and resumes from it
  allot devnet --dev --fork https://node.example --fork-token-file token    # on that network's state`,
		Args: cobra.NoArgs,
	}
	flags := cmd.Flags()
	flags.IntVar(&c.Nodes, "nodes", 4, "number of nodes, which hold equal stake")
	flags.StringVar(&c.Dir, "dir", "", "folder that keeps the data (default: a temporary one)")
	flags.IntVar(&c.APIPort, "api-port", 4001,
		"API port of the first node; node i has this plus i, and 0 picks free ports")
	flags.IntVar(&c.KMDPort, "kmd-port", 0,
		"port of kmd (default: 4002 with --dev and the usual API port, else a free one)")
	flags.IntVar(&c.IndexPort, "index-port", 0,
		"port of the indexer (default: 8980 with the usual API port, else a free one)")
	flags.StringVar(&c.Host, "host", "127.0.0.1",
		"address on which the APIs listen; in a container 0.0.0.0, though anyone who reaches them can spend")
	flags.BoolVar(&c.Dev, "dev", false,
		"developer mode: one node that makes a block for each group, with snapshots and a settable clock")
	flags.StringVar(&c.Fork, "fork", "",
		"with --dev, begin with the state behind the algod API at this `URL`, which is only ever read")
	flags.StringVar(&forkTokenFile, "fork-token-file", "",
		"a `FILE` with that API's token (default: none, or on this machine that of local networks)")
	flags.IntVar(&c.Protocol, "protocol", 2, "which of the paper's two protocols to run")
	flags.BoolVar(&c.NoIndex, "no-index", false, "keep no index of payments by account")
	flags.BoolVarP(&verbose, "verbose", "v", false, "log peers and every final block")
	flags.BoolVarP(&quiet, "quiet", "q", false, "print no transactions or refusals, as --dev does on standard error")
	flags.BoolVar(&asJSON, "json", false, "print devnet.json in place of the summary")
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		if c.Nodes == 0 || c.Protocol == 0 {
			return errors.New("--nodes and --protocol cannot be 0")
		}
		if names := settingVariables(); names != "" {
			return fmt.Errorf("a devnet takes its own flags, and not the variables of `allot node`: unset %s", names)
		}
		if forkTokenFile != "" {
			token, err := session.ReadToken(forkTokenFile)
			if err != nil {
				return err
			}
			c.ForkToken = token
		}
		// What is not asked for is left to the folder.
		if !flags.Changed("nodes") {
			c.Nodes = 0
		}
		if !flags.Changed("protocol") {
			c.Protocol = 0
		}
		level := slog.LevelWarn
		if verbose {
			level = slog.LevelDebug
		}
		log, flush := openLog(cmd.ErrOrStderr(), func(out io.Writer) *slog.Logger {
			return slog.New(slog.NewTextHandler(out, &slog.HandlerOptions{Level: level}))
		})
		defer flush()
		c.Log = log
		if !quiet {
			c.Terminal = cmd.ErrOrStderr()
		}
		if !signal.Ignored(syscall.SIGHUP) { // It ends with its terminal, unless under nohup.
			ctx, stop := signal.NotifyContext(cmd.Context(), syscall.SIGHUP)
			defer stop()
			cmd.SetContext(ctx)
		}
		return runDevnet(cmd, c, asJSON)
	}
	return cmd
}

func runDevnet(cmd *cobra.Command, c devnet.Config, asJSON bool) error {
	network, err := devnet.Start(cmd.Context(), c)
	if err != nil {
		return err
	}
	if !c.Dev { // That tuning spends memory on speed under load.
		defer tuning.Apply(len(network.Nodes))()
	}
	announcement, err := devnetfile.Announce(network.Dir)
	if err != nil {
		c.Log.Warn("other commands will not find this devnet by themselves", "error", err)
	}
	if err = printDevnet(cmd, network, asJSON); err == nil {
		select {
		case <-cmd.Context().Done():
		case failure := <-network.Failed():
			_, _ = announcement.Withdraw(), network.Close() // Close would repeat the failure.
			return failure
		}
	}
	return errors.Join(err, announcement.Withdraw(), network.Close())
}

func printDevnet(cmd *cobra.Command, n *devnet.Network, asJSON bool) error {
	if !asJSON {
		return summarizeDevnet(cmd.OutOrStdout(), n)
	}
	file, err := devnetfile.Read(n.Dir)
	if err != nil {
		return err
	}
	return console.PrintJSON(cmd, file)
}

func summarizeDevnet(out io.Writer, n *devnet.Network) error {
	w := tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)
	fmt.Fprint(w, "The devnet is running. Stop it with Ctrl-C.\n\n")
	if n.Origin != nil {
		fmt.Fprintf(w, "  Fork of\t%s, from round %d\n", n.Origin.GenesisID, n.Origin.Round)
	}
	for i, node := range n.Nodes {
		fmt.Fprintf(w, "  Node %d\t%s\n", i, node.API)
	}
	links := [][2]string{{"kmd", n.KMD}, {"Indexer", n.Indexer}, {"Explorer", n.Explorer}, {"Token", n.Token}}
	for _, row := range links {
		if row[1] != "" {
			fmt.Fprintf(w, "  %s\t%s\n", row[0], row[1])
		}
	}
	fmt.Fprintf(w, "\nFunded accounts, whose mnemonics are in %s:\n\n", filepath.Join(n.Dir, devnetfile.Name))
	for i, account := range n.Accounts {
		fmt.Fprintf(w, "  %s\t%s\n", devnetfile.AccountName(i), account.Address)
	}
	fmt.Fprint(w, "\nTry a payment in another terminal (in a clone, `allot` is `go run ./cmd/allot`):\n\n"+
		"  allot pay dev0 dev1 12.5\n\n")
	return w.Flush()
}
