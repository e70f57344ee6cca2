package wallet

import (
	"crypto/rand"
	"errors"
	"fmt"

	"github.com/spf13/cobra"
	"golang.org/x/sync/errgroup"

	"github.com/allot-ledger/allot/internal/base/textfile"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/cli/console"
	"github.com/allot-ledger/allot/internal/cli/describe"
	"github.com/allot-ledger/allot/internal/cli/session"
	"github.com/allot-ledger/allot/internal/client"
	"github.com/allot-ledger/allot/internal/client/batch"
	"github.com/allot-ledger/allot/internal/client/sheet"
)

// holdingRequests is how many holdings are looked up at once.
const holdingRequests = 8

// freezer is the command that freezes, or the one that thaws.
type freezer struct {
	*session.Session
	freezes    bool
	verb, done string
	asJSON     *bool

	file                     string
	sheet                    sheet.Options
	yes, dryRun, skipUnready bool
}

func newFreezeCommand(freezes bool) *cobra.Command {
	f := &freezer{freezes: freezes, verb: "thaw", done: "thawed"}
	short := "Let a frozen holding move again, as the asset's freeze account"
	if freezes {
		f.verb, f.done = "freeze", "frozen"
		short = "Stop an account from sending or receiving an asset, as its freeze account"
	}
	cmd := &cobra.Command{
		Use:   f.verb + " ACCOUNT ID",
		Short: short,
		Long: `With --csv, the only argument is ID, and the file has the column "address". Holdings that need no change
are skipped, so if it is cut short, run the same command again.`,
		Example: fmt.Sprintf("  allot asset %s bob 1001\n  allot asset %[1]s 1001 --csv holders.csv", f.verb),
	}
	f.Session, f.asJSON = session.New(cmd).WithNode().WithKeys().WithWait().WithOut(batch.SDK), console.JSONFlag(cmd)
	flags := cmd.Flags()
	flags.StringVar(&f.file, "csv", "", f.verb+" every account in this `FILE`; -o then writes a batch")
	console.AddColumnFlags(cmd, &f.sheet)
	flags.BoolVar(&f.skipUnready, "skip-unready", false, "leave out the file's accounts that have not opted in")
	flags.BoolVar(&f.dryRun, "dry-run", false, "show what the file would do, and send nothing")
	flags.BoolVarP(&f.yes, "yes", "y", false, "do not ask before a whole file; needed without a terminal")
	cmd.MarkFlagsMutuallyExclusive("dry-run", "out")
	cmd.ValidArgsFunction = f.CompleteNames(1)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if f.file != "" && len(args) != 1 {
			return fmt.Errorf("with --csv, name only the asset: allot asset %s ID --csv FILE", f.verb)
		} else if f.file != "" {
			return f.many(args[0])
		}
		flagsErr := refuseFlags(cmd, "needs --csv", "address-column", "ignore-column", "skip-unready", "dry-run")
		if err := errors.Join(console.WantArgs(2, 2)(cmd, args), flagsErr); err != nil {
			return err
		}
		return f.one(args[0], args[1])
	}
	return cmd
}

// begin returns a transaction that lacks only its holder.
func (f *freezer) begin(id string) (txn.Transaction, *client.Asset, error) {
	t, _, err := newTransaction(f.Session, txn.AssetFreeze)
	if err != nil {
		return t, nil, err
	}
	asset, err := asRole(f.Session, id, "freeze", &t)
	return t, asset, err
}

func (f *freezer) one(account, id string) error {
	holder, err := f.Account(account)
	if err != nil {
		return err
	}
	t, asset, err := f.begin(id)
	if err != nil {
		return err
	}
	t.Freeze = &txn.Freeze{Asset: asset.ID, Account: holder, Frozen: f.freezes}
	return writeOrSend(f.Session, &t, nil, *f.asJSON)
}

// freezeResult gives the lines of a sheet by what became of them.
type freezeResult struct {
	Asset *client.Asset `json:"asset"`
	// Due are those that were not as wanted when the command began, and Changed those of them that are known to be now.
	Due     []int `json:"due_lines"`
	Changed []int `json:"changed_lines"`
	Already []int `json:"already_lines"`
	LeftOut []int `json:"left_out_lines"`
	DryRun  bool  `json:"dry_run"`
	// Batch is what -o has written.
	Batch *describe.Summary `json:"batch,omitempty"`
}

func (f *freezer) many(id string) error {
	common, asset, err := f.begin(id)
	if err != nil {
		return err
	}
	r := freezeResult{Asset: asset, DryRun: f.dryRun, Changed: []int{}}
	due, err := f.plan(&r)
	if err != nil {
		return err
	}
	// They are in no group, or else one holder could keep fifteen others unfrozen by opting out.
	txns := make([]txn.Transaction, len(due))
	for i, row := range due {
		txns[i] = common
		txns[i].Freeze = &txn.Freeze{Asset: asset.ID, Account: row.Address, Frozen: f.freezes}
		rand.Read(txns[i].Lease[:])
	}
	var outcome string
	switch {
	case f.dryRun:
		outcome = "Dry run: nothing was sent."
	case len(due) == 0 && f.Writes():
		return fmt.Errorf("nothing was written: every holding is %s already", f.done)
	case len(due) == 0:
		outcome = fmt.Sprintf("Nothing was sent: every holding is %s already.", f.done)
	case f.Writes():
		if outcome, r.Batch, err = saveBatch(f.Session, txns, batch.Claims{Sheet: true}); err != nil {
			return err
		}
	default:
		if err := f.send(txns, &r); err != nil {
			return err
		}
		outcome = fmt.Sprintf("Final: %s of asset %d %s.", describe.Counted(len(due), "holding"), asset.ID, f.done)
	}
	if *f.asJSON {
		return console.PrintJSON(f.Cmd, r)
	}
	if len(r.LeftOut) > 0 {
		outcome += fmt.Sprintf("\nLEFT OUT, since they have not opted in: lines %s.", ranges(r.LeftOut))
	}
	_, err = fmt.Fprintln(f.Cmd.OutOrStdout(), outcome)
	return err
}

// plan reads the sheet, and returns the rows whose holdings have yet to change.
func (f *freezer) plan(r *freezeResult) (due []sheet.Row, err error) {
	out := planOut(f.Cmd, f.dryRun, *f.asJSON)
	f.sheet.Names, f.sheet.Asset = f.Names(), inSheets(r.Asset)
	f.sheet.Explain = func(text string) { fmt.Fprint(out, text) }
	rows, err := sheet.ReadHolders(f.file, f.freezes, f.sheet)
	if err != nil {
		return nil, err
	} else if len(rows) > batch.MaxTxns {
		return nil, fmt.Errorf("%s has %d accounts where the limit is %d: split it", f.file, len(rows), batch.MaxTxns)
	}
	holdings, err := f.holdings(rows, r.Asset)
	if err != nil {
		return nil, err
	}
	var unready textfile.Problems
	label := f.Labeler()
	r.Due, r.Already, r.LeftOut = []int{}, []int{}, []int{}
	for i, row := range rows {
		switch h := holdings[i]; {
		case h.Round == 0:
			r.LeftOut = append(r.LeftOut, row.Line)
			unready.Add(row.Line, fmt.Errorf("%s %w", label(row.Address), h.Usable(r.Asset.ID)))
		case h.Frozen == f.freezes:
			r.Already = append(r.Already, row.Line)
		default:
			r.Due, due = append(r.Due, row.Line), append(due, row)
		}
	}
	if err := unready.Err(); err != nil && !f.skipUnready {
		return nil, fmt.Errorf("%s: %w\nOnly a holding can be %s: give --skip-unready to go on with the others",
			f.file, err, f.done)
	} else if err != nil {
		fmt.Fprintf(out, "Left out:\n%v\n", err)
	}
	if len(r.Already) > 0 {
		fmt.Fprintf(out, "Already %s, and skipped: lines %s.\n", f.done, ranges(r.Already))
	}
	fmt.Fprintf(out, "To %s: %s of asset %d.\n", f.verb, describe.Counted(len(due), "holding"), r.Asset.ID)
	return due, nil
}

func (f *freezer) holdings(rows []sheet.Row, asset *client.Asset) ([]client.Holding, error) {
	holdings := make([]client.Holding, len(rows))
	workers, ctx := errgroup.WithContext(f.Cmd.Context())
	workers.SetLimit(holdingRequests)
	for i, row := range rows {
		workers.Go(func() (err error) {
			holdings[i], err = f.Node.Holding(ctx, row.Address, asset.ID)
			return err
		})
	}
	return holdings, workers.Wait()
}

func (f *freezer) send(txns []txn.Transaction, r *freezeResult) error {
	if err := f.CheckSigner(txns[0].Sender); err != nil {
		return err
	}
	question := fmt.Sprintf("Have %s %s?", describe.Counted(len(txns), "holding"), f.done)
	if err := console.Consent(f.Cmd, f.yes, question); err != nil {
		return err
	}
	fates, err := signAndSendAll(f.Session, txns)
	for i, fate := range fates {
		if fate.IsDone() {
			r.Changed = append(r.Changed, r.Due[i])
		}
	}
	if err != nil {
		return fmt.Errorf("%w\n%d of %d holdings are known to be %s. Run the same command again to go on",
			err, len(r.Changed), len(txns), f.done)
	}
	return nil
}
