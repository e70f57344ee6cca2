package operator

import (
	"errors"
	"fmt"
	"io/fs"

	"github.com/spf13/cobra"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/atomicfile"
	"github.com/allot-ledger/allot/internal/chain/genesis"
	"github.com/allot-ledger/allot/internal/cli/console"
	"github.com/allot-ledger/allot/internal/cli/session"
	"github.com/allot-ledger/allot/internal/client/sheet"
	"github.com/allot-ledger/allot/internal/node/config"
	"github.com/allot-ledger/allot/internal/node/founding"
)

type genesisFlags struct {
	network, preset, alloc, stake, authority string
	protocol                                 uint8
	notice                                   uint64
	params                                   []string
	sheet                                    *sheet.Options
}

// oddsFlags say which parameters count as safe.
type oddsFlags struct{ honest, failure float64 }

func addOddsFlags(cmd *cobra.Command) *oddsFlags {
	f := new(oddsFlags)
	cmd.Flags().Float64Var(&f.honest, "honest", founding.DefaultHonest,
		"the `SHARE` of the stake that is taken to be honest")
	cmd.Flags().Float64Var(&f.failure, "failure", founding.DefaultFailure,
		"the greatest `CHANCE` allowed for each way in which sampling can fail")
	return f
}

func (f *oddsFlags) check(p genesis.Params) error {
	if err := founding.CheckOdds(p, f.honest, f.failure); err != nil {
		return fmt.Errorf("%w; `allot params` finds safe ones", err)
	}
	return nil
}

func newGenesisCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "genesis --network NAME OPERATOR_FILE...",
		Short: "Make a network's genesis from its founders' public files",
		Long: `The same files and flags give the same hash on any machine, in any order: compare it with the
other founders. --dir installs the genesis in your node's folder and adds the others as peers.

The allocations have the columns "address" and "amount", in coins, and may have "name".
An operator's name can stand for its address.

--param takes: committee, threshold, proposers, lookback, binary_steps, vote_delay_ms,
block_delay_ms, credential_wait_ms, idle_interval_ms, round_spacing_ms, burst_rounds,
min_fee, min_balance, max_validity, block_bytes, checkpoint_interval, absence_rounds,
upgrade_rounds and no_programs, which is 1 for a network without smart contracts.`,
		Example: `  allot genesis --network consortium --alloc alloc.csv --dir node acme.json bolt.json ` +
			`cedar.json delta.json
  allot genesis --network lab --preset lan --param idle_interval_ms=500 -o genesis.json *.json
  allot genesis check genesis.json --dir node`,
		Args: console.WantArgs(1, founding.MaxOperators),
	}
	f := new(genesisFlags)
	flags := cmd.Flags()
	s := session.New(cmd)
	odds := addOddsFlags(cmd)
	asJSON := console.JSONFlag(cmd)
	flags.StringVar(&f.network, "network", "", "the network's `NAME`, in lower case")
	flags.StringVar(&f.preset, "preset", "wan", "the timing: `lan` for nodes milliseconds apart, or wan")
	flags.Uint8Var(&f.protocol, "protocol", 2, "which of the paper's protocols to run: `1` or 2")
	flags.Uint64Var(&f.notice, "notice", 0, "how many `ROUNDS` ahead voters know their duties, for lazy nodes")
	flags.StringVar(&f.authority, "authority", "",
		"make the network permissioned, with this `ACCOUNT` admitting members")
	flags.StringArrayVar(&f.params, "param", nil, "change one parameter of the preset: `NAME=NUMBER`")
	flags.StringVar(&f.alloc, "alloc", "", "a CSV `FILE` of first balances")
	f.sheet = console.AddSheetFlags(cmd)
	flags.StringVar(&f.stake, "stake", "1000000", "the `COINS` of each operator whom the allocations leave out")
	out := flags.StringP("out", "o", "", "the `FILE` to write (default genesis.json, unless --dir is given)")
	dir := flags.String("dir", "", "your node's `FOLDER`, in which to install it")
	_ = cmd.MarkFlagRequired("network")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		plan, err := f.plan(s, args)
		if err != nil {
			return err
		}
		g, err := plan.Genesis()
		if err != nil {
			return err
		}
		if err := odds.check(g.Params); err != nil {
			return err
		}
		report, err := reportOn(g, *dir, odds.failure)
		if err == nil && *dir == "" && *out == "" {
			*out = "genesis.json"
		}
		if err == nil && *out != "" {
			report.File, err = *out, createGenesisFile(*out, g)
		}
		if err == nil && *dir != "" {
			var removed []string
			report.File = config.Dir(*dir).GenesisFile()
			removed, err = founding.Install(config.Dir(*dir), g, plan.Peers())
			nameRemoved(cmd, config.Dir(*dir), removed)
		}
		if err != nil {
			return err
		}
		return report.print(cmd, *asJSON)
	}
	cmd.AddCommand(newGenesisCheckCommand())
	return cmd
}

func (f *genesisFlags) plan(s *session.Session, files []string) (plan founding.Plan, err error) {
	plan.Network = f.network
	plan.Params, err = founding.Params(f.preset, genesis.Protocol(f.protocol), base.Round(f.notice), f.params)
	if err != nil {
		return plan, err
	}
	for _, path := range files {
		o, err := founding.LoadOperator(path)
		if err != nil {
			return plan, err
		}
		plan.Operators = append(plan.Operators, o)
	}
	if plan.Stake, err = base.ParseCoins(f.stake); err != nil {
		return plan, fmt.Errorf("--stake: %w", err)
	}
	if s.Cmd.Flags().Changed("authority") {
		if plan.Authority, err = s.RealAccount(f.authority); err != nil {
			return plan, fmt.Errorf("--authority: %w", err)
		}
	}
	if s.Cmd.Flags().Changed("alloc") {
		// Only the operators' names: those in a wallet differ from one founder to the next.
		f.sheet.Names = plan.Names()
		rows, err := sheet.Read(f.alloc, *f.sheet)
		if err != nil {
			return plan, err
		}
		for _, r := range rows {
			row := founding.Row{Line: r.Line, Address: r.Address, Amount: r.Amount, Name: r.Name}
			plan.Rows = append(plan.Rows, row)
		}
		for _, name := range plan.LeftOut() {
			fmt.Fprintf(s.Cmd.ErrOrStderr(), "WARNING: %s leaves out the founder %s, who gets %s coins. "+
				"Add a row, or set that amount with --stake.\n", f.alloc, name, plan.Stake.Coins())
		}
	}
	return plan, err
}

// nameRemoved names the peers that a genesis has replaced, since the operator may have added some by hand.
func nameRemoved(cmd *cobra.Command, dir config.Dir, removed []string) {
	for _, peer := range removed {
		fmt.Fprintf(cmd.ErrOrStderr(), "Removed the earlier peer %s from %s.\n", peer, dir.ConfigFile())
	}
}

// createGenesisFile replaces no other network's genesis.
func createGenesisFile(path string, g *genesis.Genesis) error {
	err := atomicfile.Create(path, g.JSON(), 0o644)
	if !errors.Is(err, fs.ErrExist) {
		return err
	}
	if old, err := genesis.Load(path); err != nil || old.Hash() != g.Hash() {
		return fmt.Errorf("%s holds something else: delete it, or name another file with -o", path)
	}
	return nil
}

func newGenesisCheckCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "check FILE",
		Short:   "Print a genesis's hash and voters, and check its parameters and that your key is in it",
		Example: "  allot genesis check genesis.json --dir node",
		Args:    console.WantArgs(1, 1),
	}
	odds, asJSON := addOddsFlags(cmd), console.JSONFlag(cmd)
	dir := cmd.Flags().String("dir", "", "the `FOLDER` of the founder whose key must be in it")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		g, err := genesis.Load(args[0])
		if err != nil {
			return err
		}
		report, err := reportOn(g, *dir, odds.failure)
		if err != nil {
			return err
		}
		if *dir != "" && report.Own == nil {
			return fmt.Errorf("%s is no founder's folder: it has no operator.json", *dir)
		}
		report.File = args[0]
		return errors.Join(report.print(cmd, *asJSON), odds.check(g.Params))
	}
	return cmd
}

type genesisReport struct {
	File          string         `json:"file"`
	Network       string         `json:"network"`
	Hash          base.Digest    `json:"hash"`
	Params        genesis.Params `json:"params"`
	Authority     base.Address   `json:"authority,omitzero"`
	OpenToReaders bool           `json:"open_to_readers"`
	Accounts      int            `json:"accounts"`
	Supply        base.Amount    `json:"supply"`
	founding.Tolerance
	Own *genesis.Allocation `json:"own,omitempty"`
}

func reportOn(g *genesis.Genesis, dir string, failure float64) (r genesisReport, err error) {
	r = genesisReport{
		Network: g.Network, Hash: g.Hash(), Params: g.Params, Authority: g.Authority,
		OpenToReaders: !g.Permissioned(), Accounts: len(g.Alloc), Tolerance: founding.ToleranceAt(g, failure),
	}
	for _, a := range g.Alloc {
		r.Supply += a.Amount
	}
	if dir != "" {
		r.Own, err = founding.OwnAllocation(config.Dir(dir), g)
	}
	return r, errors.Join(err, founding.CheckTime(g))
}

func (r genesisReport) print(cmd *cobra.Command, asJSON bool) error {
	if asJSON {
		return console.PrintJSON(cmd, r)
	}
	out, p := console.Columns(cmd), r.Params
	fmt.Fprintf(out, "Network\t%s, in %s\nHash\t%s\n", r.Network, r.File, r.Hash)
	fmt.Fprintf(out, "Protocol\t%d, with %d of %d votes to a quorum, a look-back of %d rounds and a notice of %d\n",
		p.Protocol, p.Threshold, p.Committee, p.Lookback, p.Notice)
	pace := p.InForce()
	fmt.Fprintf(out, "Pace\ta round in %d ms at most, after a burst of %d\n", pace.Spacing, pace.Burst)
	if !pace.SuitsAlgoKit() {
		fmt.Fprintln(out, "\tAt this pace, AlgoKit's clients must call setDefaultValidityWindow(1000).")
	}
	fmt.Fprintf(out, "Supply\t%s coins in %d accounts\n", r.Supply.Coins(), r.Accounts)
	if r.OpenToReaders {
		fmt.Fprintln(out, "Readers\topen: any node that has this genesis and reaches a peer reads every payment.")
		fmt.Fprintln(out, "\tA network that is made with --authority is closed.")
	} else {
		fmt.Fprintf(out, "Authority\t%s\n", r.Authority)
		fmt.Fprintln(out, "Readers\tclosed: a node admits only members' nodes, and those that its operator lists.")
	}
	fmt.Fprintln(out, "\nVoter\tShare\tCoins\tAccount")
	for _, v := range r.Voters {
		fmt.Fprintf(out, "%s\t%.1f%%\t%s\t%s\n", v.Name, 100*v.Share, v.Amount.Coins(), v.Address)
	}
	fmt.Fprintf(out, "\nOf these %d operators, %d can fail without stopping the network,\n"+
		"and %d can turn malicious without reversing a final block.\n", len(r.Voters), r.Failed, r.Malicious)
	if p.Protocol == genesis.Protocol1 {
		fmt.Fprintln(out, "Under Protocol 1 the second holds only while messages arrive in time.")
	}
	if r.Own != nil {
		fmt.Fprintf(out, "Your account and voting key are in it, as %s.\n", r.Own.Name)
	}
	return out.Flush()
}
