package wallet

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/allot-ledger/allot/internal/base/textfile"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/cli/console"
	"github.com/allot-ledger/allot/internal/cli/session"
	"github.com/allot-ledger/allot/internal/client"
	"github.com/allot-ledger/allot/internal/client/payout"
	"github.com/allot-ledger/allot/internal/client/sheet"
)

var payoutOnlyFlags = []string{
	"label", "report", "decimal", "address-column", "amount-column", "unit", "no-split", "note-column", "status-column",
	"ignore-column", "skip-paid", "allow-gap",
}

type payoutFlags struct {
	file, label, report     string
	yes, skipPaid, allowGap bool
	sheet                   *sheet.Options
}

func addPayoutFlags(cmd *cobra.Command) *payoutFlags {
	f, flags := &payoutFlags{sheet: console.AddSheetFlags(cmd)}, cmd.Flags()
	flags.StringVar(&f.file, "csv", "", "pay every row of this `FILE`")
	flags.StringVar(&f.label, "label", "",
		"a `NAME` such as 2027-01, under which rows that were paid before are paid anew")
	flags.BoolVar(&f.skipPaid, "skip-paid", false,
		"skip a row if its payee got its amount under this label before, even if no reference shows it to be that row")
	flags.BoolVar(&f.allowGap, "allow-gap", false, "pay although the node cannot show all earlier payouts")
	flags.StringVar(&f.report, "report", "", "write each row's status and transaction ID to this CSV `FILE`")
	flags.StringVar(&f.sheet.NoteColumn, "note-column", "", "the `HEADING` of the file's public notes, or none")
	flags.StringVar(&f.sheet.StatusColumn, "status-column", "",
		"skip the rows that are marked as paid under this `HEADING`; none pays every row")
	f.sheet.Payout = true
	flags.BoolVarP(&f.yes, "yes", "y", false, "do not ask before a payout; needed without a terminal")
	return f
}

type payoutResult struct {
	payout.Summary
	// PaidBefore counts the rows that earlier runs paid.
	PaidBefore      int   `json:"paid_before"`
	PaidBeforeLines []int `json:"paid_before_lines,omitempty"`
	// AlikeLines count as new, though they differ from an earlier payment only in the note or only in the payee.
	AlikeLines []int `json:"alike_lines,omitempty"`
	DryRun     bool  `json:"dry_run"`
	// Asset, if there is one, is what the total and the amount paid count.
	Asset *client.Asset `json:"asset,omitempty"`
}

func (f *payoutFlags) run(s *session.Session, from string, flags *paymentFlags, dryRun, asJSON bool) (err error) {
	plan := s.Cmd.ErrOrStderr()
	if dryRun && !asJSON {
		plan = s.Cmd.OutOrStdout()
	}
	f.sheet.Explain = func(text string) { fmt.Fprint(plan, text) }
	p, spec, err := f.open(s, from, flags)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, p.Close()) }()
	if err := p.Check(s.Cmd.Context(), s.Node); err != nil {
		return errors.Join(fmt.Errorf("%s: %w", f.file, err), f.reportFailedCheck(p))
	}
	if err := f.checkReport(p); err != nil {
		return err
	}
	// A payout that has stopped is when its report is needed most.
	defer func() { err = errors.Join(err, f.writeReport(p)) }()
	before, paidLines := p.Summary(), p.PaidLines()
	describePlan(plan, p, spec, s.Labeler()(spec.Sender))
	outcome := "Nothing was sent: every row was paid before. To pay the same rows once more, give a new --label."
	if dryRun {
		outcome = "Dry run: nothing was sent."
	} else if before.PaidRows < before.Rows {
		earlier := p.EarlierRows()
		if err := f.pay(s, p, spec, before); err != nil {
			return err
		}
		outcome = fmt.Sprintf("Paid %s, %s. Every payment is final.",
			counted(before.Rows-before.PaidRows, "row"), spec.Spell(before.Total-before.Paid))
		if shared := p.EarlierRows() - earlier; shared > 0 {
			outcome += fmt.Sprintf(" Another run paid %d of them meanwhile, and none is paid twice.", shared)
		}
		if before.PaidRows > 0 {
			outcome += fmt.Sprintf(" Skipped as already paid: %s.", counted(before.PaidRows, "row"))
		}
	}
	if asJSON {
		return console.PrintJSON(s.Cmd, payoutResult{
			Summary: p.Summary(), PaidBefore: before.PaidRows, PaidBeforeLines: paidLines, DryRun: dryRun,
			AlikeLines: p.AlikeLines(), Asset: spec.Asset,
		})
	}
	_, err = fmt.Fprintln(s.Cmd.OutOrStdout(), outcome)
	return err
}

func describePlan(out io.Writer, p *payout.Payout, spec payout.Spec, payer string) {
	s := p.Summary()
	if p.DropsNotes() {
		fmt.Fprintln(out, "The file's notes are not sent, since this payout began without them.")
	}
	if s.Skipped > 0 {
		fmt.Fprintf(out, "Rows skipped for an amount of zero: %d.\n", s.Skipped)
	}
	if s.PaidRows > 0 {
		fmt.Fprintf(out, "Already paid under this label, and skipped: %s, %s (lines %s).\n",
			counted(s.PaidRows, "row"), spec.Spell(s.Paid), ranges(p.PaidLines()))
	}
	if alike := p.AlikeLines(); alike != nil {
		fmt.Fprintf(out, "Taken for new payments, though only the note or the payee differs from an earlier one: "+
			"lines %s.\n", ranges(alike))
	}
	if rest := p.Rest(); rest.Rows > 0 {
		fmt.Fprintf(out, "To pay: %s, %s from %s to %s, plus %s in fees.\n",
			counted(rest.Rows, "row"), spec.Spell(rest.Total), payer, counted(rest.Payees, "account"),
			rest.Fees.Coins())
	}
}

// ranges writes rising numbers as in "2-501, 503".
func ranges(numbers []int) string {
	var parts []string
	for start, i := 0, 0; i < len(numbers); i++ {
		switch {
		case i+1 < len(numbers) && numbers[i+1] == numbers[i]+1:
			continue
		case i == start:
			parts = append(parts, fmt.Sprint(numbers[i]))
		default:
			parts = append(parts, fmt.Sprint(numbers[start], "-", numbers[i]))
		}
		start = i + 1
	}
	return textfile.List(parts)
}

func (f *payoutFlags) open(
	s *session.Session, from string, flags *paymentFlags,
) (p *payout.Payout, spec payout.Spec, err error) {
	spec = payout.Spec{Label: f.label, SkipPaid: f.skipPaid, AllowGap: f.allowGap}
	spec.HasStatuses = f.sheet.StatusColumn != "" && f.sheet.StatusColumn != sheet.NoColumn
	if folder, err := os.Stat(filepath.Dir(f.report)); f.report != "" && (err != nil || !folder.IsDir()) {
		return nil, spec, fmt.Errorf("--report: there is no folder %s", filepath.Dir(f.report))
	}
	var errs [3]error
	spec.Sender, errs[0] = s.Account(from)
	spec.Note, errs[1] = noteBytes(flags.note, txn.MaxNoteBytes)
	spec.File, errs[2] = filepath.Abs(f.file)
	node, connectErr := s.Connect()
	w, walletErr := session.OpenWallet()
	if err := cmp.Or(connectErr, walletErr, errors.Join(errs[:]...)); err != nil {
		return nil, spec, err
	}
	if spec.Network, err = node.Params(s.Cmd.Context()); err != nil {
		return nil, spec, err
	}
	if s.Cmd.Flags().Changed("asset") {
		if spec.Asset, err = s.Asset(flags.asset); err != nil {
			return nil, spec, err
		}
	}
	if spec.Rows, err = f.readRows(s, &spec); err != nil {
		return nil, spec, err
	}
	p, err = payout.Open(filepath.Join(w.Dir, "payouts"), spec)
	return p, spec, err
}

// readRows tells the reader all that the payer could pay, so that it can tell if the file is about something else.
func (f *payoutFlags) readRows(s *session.Session, spec *payout.Spec) ([]sheet.Row, error) {
	if spec.Asset != nil && strings.HasSuffix(s.Cmd.Flag("unit").Value.String(), "coins") {
		return nil, errors.New("--unit coins does not go with --asset: give whole-units or base-units")
	}
	holdings, err := s.Node.Holdings(s.Cmd.Context(), spec.Sender)
	if err != nil && !client.IsNotFound(err) { // A node without that list cannot show payouts either, and is refused.
		return nil, fmt.Errorf("listing the payer's assets: %w", err)
	}
	inSheets := func(a *client.Asset) *sheet.Asset {
		return &sheet.Asset{ID: a.ID, Decimals: a.Decimals, Unit: a.Unit, Name: a.Name}
	}
	options := *f.sheet
	options.Names = s.Names()
	if spec.Asset != nil {
		options.Asset = inSheets(spec.Asset)
	}
	for _, held := range holdings {
		options.Held = append(options.Held, inSheets(cmp.Or(held.Of, &client.Asset{ID: held.Asset})))
	}
	rows, err := sheet.Read(f.file, options)
	hasNote := func(row sheet.Row) bool { return row.Note != "" }
	if len(spec.Note) > 0 && options.NoteColumn == "" && slices.ContainsFunc(rows, hasNote) {
		return nil, errors.New("both --note and the file give notes: " +
			"give --note-column none to send only --note, or name the column to send --note only where it is empty")
	}
	return rows, err
}

func (f *payoutFlags) pay(s *session.Session, p *payout.Payout, spec payout.Spec, before payout.Summary) error {
	if err := console.Consent(s.Cmd, f.yes, fmt.Sprintf("Pay %s?", spec.Spell(before.Total-before.Paid))); err != nil {
		return err
	}
	key, err := s.SignerOf(spec.Sender)
	if err != nil {
		return err
	}
	defer key.Close()
	progress, stop := console.ShowProgress(s.Cmd, "rows paid", before.Rows)
	err = p.Run(s.Cmd.Context(), s.Node, key, progress)
	stop()
	if err != nil {
		return fmt.Errorf("%w\n%d of %d rows are known to be paid. Run the same command again to go on: "+
			"nobody is paid twice", err, p.Summary().PaidRows, before.Rows)
	}
	return nil
}

func counted(n int, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return fmt.Sprintf("%d %s", n, noun)
}
