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

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/textfile"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/cli/console"
	"github.com/allot-ledger/allot/internal/cli/describe"
	"github.com/allot-ledger/allot/internal/cli/session"
	"github.com/allot-ledger/allot/internal/client"
	"github.com/allot-ledger/allot/internal/client/batch"
	"github.com/allot-ledger/allot/internal/client/payout"
	"github.com/allot-ledger/allot/internal/client/sheet"
)

var payoutOnlyFlags = []string{
	"label", "report", "decimal", "address-column", "amount-column", "unit", "no-split", "note-column", "status-column",
	"ignore-column", "skip-paid", "allow-gap", "skip-unready",
}

type payoutFlags struct {
	file, label, report     string
	yes, skipPaid, allowGap bool
	skipUnready             bool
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
	flags.BoolVar(&f.skipUnready, "skip-unready", false,
		"with --asset: leave out the payees who have not opted in or are frozen, and pay the others")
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
	// LeftOut are not paid, since they cannot receive it.
	LeftOut []payout.LeftOut `json:"left_out,omitempty"`
	// Batch is what -o has written.
	Batch *describe.Summary `json:"batch,omitempty"`
}

func (f *payoutFlags) run(s *session.Session, from string, flags *paymentFlags, dryRun, asJSON bool) (err error) {
	plan := planOut(s.Cmd, dryRun, asJSON)
	f.sheet.Explain = func(text string) { fmt.Fprint(plan, text) }
	validity, err := flags.rounds(s)
	if err != nil {
		return err
	}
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
	before := p.Summary()
	result := payoutResult{PaidBefore: before.PaidRows, PaidBeforeLines: p.PaidLines(), DryRun: dryRun}
	describePlan(plan, p, spec, s.Labeler())
	outcome := "Nothing was sent: every row was paid before. To pay the same rows once more, give a new --label."
	switch {
	case dryRun:
		outcome = "Dry run: nothing was sent."
	case s.Writes():
		if outcome, result.Batch, err = writeBatch(s, p, spec.Label, validity); err != nil {
			return err
		}
	case p.Rest().Rows > 0:
		if outcome, err = f.pay(s, p, spec); err != nil {
			return err
		}
	case before.PaidRows < before.Rows:
		outcome = "Nothing was sent."
	}
	result.Summary, result.Asset = p.Summary(), spec.Asset
	result.AlikeLines, result.LeftOut = p.AlikeLines(), p.LeftOut()
	if asJSON {
		return console.PrintJSON(s.Cmd, result)
	}
	if len(result.LeftOut) > 0 {
		var lines []int
		for _, row := range result.LeftOut {
			lines = append(lines, row.Line)
		}
		outcome += fmt.Sprintf("\nLEFT OUT, and not paid: %s (lines %s). Run the same command again once they can "+
			"receive it: it leaves out whoever is paid by then.", describe.Counted(len(lines), "row"), ranges(lines))
	}
	_, err = fmt.Fprintln(s.Cmd.OutOrStdout(), outcome)
	return err
}

// planOut returns where to say what a sheet is about to do. In a dry run that is the result.
func planOut(cmd *cobra.Command, dryRun, asJSON bool) io.Writer {
	if dryRun && !asJSON {
		return cmd.OutOrStdout()
	}
	return cmd.ErrOrStderr()
}

// writeBatch is saveBatch for the rows that are left.
func writeBatch(
	s *session.Session, p *payout.Payout, label string, validity base.Round,
) (string, *describe.Summary, error) {
	if err := s.CheckPayoutRules(); err != nil {
		return "", nil, err
	}
	txns, err := p.Unsigned(validity)
	switch {
	case err != nil:
		return "", nil, err
	case len(txns) == 0 && p.LeftOut() != nil:
		return "", nil, errors.New("nothing was written: every row was paid before or is left out")
	case len(txns) == 0:
		return "", nil, errors.New("nothing was written: every row was paid before. " +
			"To pay the same rows once more, give a new --label")
	}
	batch.Bind(txns)
	text, summary, err := saveBatch(s, txns, batch.Claims{Sheet: true, Label: label})
	if err != nil {
		return "", nil, err
	}
	return text, summary, p.MarkWritten()
}

func describePlan(out io.Writer, p *payout.Payout, spec payout.Spec, label func(base.Address) string) {
	s := p.Summary()
	if p.DropsNotes() {
		fmt.Fprintln(out, "The file's notes are not sent, since this payout began without them.")
	}
	if s.Skipped > 0 {
		fmt.Fprintf(out, "Rows skipped for an amount of zero: %d.\n", s.Skipped)
	}
	if s.PaidRows > 0 {
		fmt.Fprintf(out, "Already paid under this label, and skipped: %s, %s (lines %s).\n",
			describe.Counted(s.PaidRows, "row"), spec.Spell(s.Paid), ranges(p.PaidLines()))
	}
	if alike := p.AlikeLines(); alike != nil {
		fmt.Fprintf(out, "Taken for new payments, though only the note or the payee differs from an earlier one: "+
			"lines %s.\n", ranges(alike))
	}
	for _, row := range p.LeftOut() {
		fmt.Fprintf(out, "Left out: line %d, %s, since %s %s.\n",
			row.Line, spec.Spell(row.Amount), label(row.Address), row.Reason)
	}
	if rest := p.Rest(); rest.Rows > 0 {
		fmt.Fprintf(out, "To pay: %s, %s from %s to %s, plus %s in fees.\n",
			describe.Counted(rest.Rows, "row"), spec.Spell(rest.Total), label(spec.Sender),
			describe.Counted(rest.Payees, "account"), rest.Fees.Coins())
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
	spec = payout.Spec{Label: f.label, SkipPaid: f.skipPaid, AllowGap: f.allowGap, SkipUnready: f.skipUnready}
	if f.skipUnready && !s.Cmd.Flags().Changed("asset") {
		return nil, spec, errors.New("--skip-unready needs --asset")
	}
	if s.Writes() && f.report != "" {
		return nil, spec, errors.New("--report does not go with -o: `allot tx status FILE --csv` reports on a batch")
	}
	spec.HasStatuses = f.sheet.StatusColumn != "" && f.sheet.StatusColumn != sheet.NoColumn
	if folder, err := os.Stat(filepath.Dir(f.report)); f.report != "" && (err != nil || !folder.IsDir()) {
		return nil, spec, fmt.Errorf("--report: there is no folder %s", filepath.Dir(f.report))
	}
	var errs [3]error
	spec.Sender, errs[0] = s.Account(from)
	spec.Note, errs[1] = noteBytes(flags.note, txn.MaxNoteBytes)
	spec.File, errs[2] = filepath.Abs(f.file)
	_, connectErr := s.Connect()
	w, walletErr := session.OpenWallet()
	if err := cmp.Or(connectErr, walletErr, errors.Join(errs[:]...)); err != nil {
		return nil, spec, err
	}
	if spec.Network, err = s.Params(); err != nil {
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

func inSheets(a *client.Asset) *sheet.Asset {
	return &sheet.Asset{ID: a.ID, Decimals: a.Decimals, Unit: a.Unit, Name: a.Name}
}

// pay pays the rest, and says how that went.
func (f *payoutFlags) pay(s *session.Session, p *payout.Payout, spec payout.Spec) (outcome string, err error) {
	before, rest, earlier := p.Summary(), p.Rest(), p.EarlierRows()
	if err := s.CheckSigner(spec.Sender); err != nil {
		return "", err
	}
	if err := console.Consent(s.Cmd, f.yes, fmt.Sprintf("Pay %s?", spec.Spell(rest.Total))); err != nil {
		return "", err
	}
	key, err := s.SignerOf(spec.Sender)
	if err != nil {
		return "", err
	}
	defer key.Close()
	progress, stop := console.ShowProgress(s.Cmd, "rows paid", before.PaidRows+rest.Rows)
	err = p.Run(s.Cmd.Context(), s.Node, key, progress)
	stop()
	if err != nil {
		return "", fmt.Errorf("%w\n%d of %d rows are known to be paid. Run the same command again to go on: "+
			"nobody is paid twice", err, p.Summary().PaidRows, before.Rows)
	}
	outcome = fmt.Sprintf("Paid %s, %s. Every payment is final.",
		describe.Counted(rest.Rows, "row"), spec.Spell(rest.Total))
	if shared := p.EarlierRows() - earlier; shared > 0 {
		outcome += fmt.Sprintf(" Another run paid %d of them meanwhile, and none is paid twice.", shared)
	}
	if before.PaidRows > 0 {
		outcome += fmt.Sprintf(" Skipped as already paid: %s.", describe.Counted(before.PaidRows, "row"))
	}
	return outcome, nil
}
