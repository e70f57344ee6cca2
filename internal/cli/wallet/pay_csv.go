package wallet

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"

	"github.com/spf13/cobra"

	"github.com/allot-ledger/allot/internal/base/atomicfile"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/cli/console"
	"github.com/allot-ledger/allot/internal/cli/session"
	"github.com/allot-ledger/allot/internal/client"
	"github.com/allot-ledger/allot/internal/client/payout"
	"github.com/allot-ledger/allot/internal/client/sheet"
)

var payoutOnlyFlags = []string{
	"label", "report", "decimal", "address-column", "amount-column", "unit", "no-split", "note-column", "status-column",
}

type payoutFlags struct {
	file, label, report string
	yes                 bool
	sheet               *sheet.Options
}

func addPayoutFlags(cmd *cobra.Command) *payoutFlags {
	f, flags := &payoutFlags{sheet: console.AddSheetFlags(cmd)}, cmd.Flags()
	flags.StringVar(&f.file, "csv", "", "pay every row of this `FILE`")
	flags.StringVar(&f.label, "label", "",
		"a `NAME` such as 2027-01, under which rows that were paid before are paid anew")
	flags.StringVar(&f.report, "report", "", "write each row's status and transaction ID to this CSV `FILE`")
	flags.StringVar(&f.sheet.NoteColumn, "note-column", "", "the `HEADING` of the file's public notes, or none")
	flags.StringVar(&f.sheet.StatusColumn, "status-column", "",
		"skip the rows that are marked as paid under this `HEADING`; none pays every row")
	f.sheet.Payout = true
	flags.BoolVarP(&f.yes, "yes", "y", false, "do not ask before a payout")
	return f
}

type payoutResult struct {
	payout.Summary
	// PaidBefore counts the rows that earlier runs paid.
	PaidBefore int  `json:"paid_before"`
	DryRun     bool `json:"dry_run"`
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
	// A payout that has stopped is when its report is needed most.
	defer func() { err = errors.Join(err, f.writeReport(p), p.Close()) }()
	if err := p.Check(s.Cmd.Context(), s.Node); err != nil {
		return fmt.Errorf("%s: %w", f.file, err)
	}
	before := p.Summary()
	fmt.Fprintf(plan, "To pay: %s, %s from %s to %s, plus %s in fees.\n",
		counted(before.Rows, "row"), spec.Spell(before.Total), s.Labeler()(spec.Sender),
		counted(before.Payees, "account"), before.Fees.Coins())
	if p.DropsNotes() {
		fmt.Fprintln(plan, "The file's notes are not sent, since this payout began without them.")
	}
	if before.Skipped > 0 {
		fmt.Fprintf(plan, "Rows skipped for an amount of zero: %d.\n", before.Skipped)
	}
	if before.PaidRows > 0 {
		fmt.Fprintf(plan, "Already paid: %s, %s.\n", counted(before.PaidRows, "row"), spec.Spell(before.Paid))
	}
	outcome := "Nothing was sent. To pay the same rows once more, give a new --label."
	if dryRun {
		outcome = "Dry run: nothing was sent."
	} else if before.PaidRows < before.Rows {
		if err := f.pay(s, p, spec, before); err != nil {
			return err
		}
		outcome = fmt.Sprintf("Paid %s, %s. Every payment is final.",
			counted(before.Rows, "row"), spec.Spell(before.Total))
	}
	if asJSON {
		return console.PrintJSON(s.Cmd, payoutResult{p.Summary(), before.PaidRows, dryRun, spec.Asset})
	}
	_, err = fmt.Fprintln(s.Cmd.OutOrStdout(), outcome)
	return err
}

func (f *payoutFlags) open(
	s *session.Session, from string, flags *paymentFlags,
) (p *payout.Payout, spec payout.Spec, err error) {
	note := flags.note
	if s.Cmd.Flags().Changed("asset") {
		if spec.Asset, err = s.Asset(flags.asset); err != nil {
			return nil, spec, err
		}
		f.sheet.Asset = inSheets(spec.Asset)
	}
	f.sheet.Names, spec.Label = s.Names(), f.label
	if spec.Rows, err = sheet.Read(f.file, *f.sheet); err != nil {
		return nil, spec, err
	}
	hasNote := func(row sheet.Row) bool { return row.Note != "" }
	if note != "" && f.sheet.NoteColumn == "" && slices.ContainsFunc(spec.Rows, hasNote) {
		return nil, spec, errors.New("both --note and the file give notes: " +
			"give --note-column none to send only --note, or name the column to send --note only where it is empty")
	}
	input, inputErr := os.Stat(f.file)
	if report, err := os.Stat(f.report); err == nil && inputErr == nil && os.SameFile(input, report) {
		return nil, spec, errors.New("--report would overwrite the file of payees")
	}
	if folder, err := os.Stat(filepath.Dir(f.report)); f.report != "" && (err != nil || !folder.IsDir()) {
		return nil, spec, fmt.Errorf("--report: there is no folder %s", filepath.Dir(f.report))
	}
	var errs [3]error
	spec.Sender, errs[0] = s.Account(from)
	spec.Note, errs[1] = noteBytes(note, txn.MaxNoteBytes)
	spec.File, errs[2] = filepath.Abs(f.file)
	node, connectErr := s.Connect()
	w, walletErr := session.OpenWallet()
	if err := cmp.Or(connectErr, walletErr, errors.Join(errs[:]...)); err != nil {
		return nil, spec, err
	}
	if spec.Network, err = node.Params(s.Cmd.Context()); err != nil {
		return nil, spec, err
	}
	p, err = payout.Open(filepath.Join(w.Dir, "payouts"), spec)
	return p, spec, err
}

func (f *payoutFlags) pay(s *session.Session, p *payout.Payout, spec payout.Spec, before payout.Summary) error {
	if !f.yes {
		if err := console.Confirm(s.Cmd, fmt.Sprintf("Pay %s?", spec.Spell(before.Total-before.Paid))); err != nil {
			return err
		}
	}
	key, err := s.SignerOf(spec.Sender)
	if err != nil {
		return err
	}
	defer key.Wipe()
	progress, stop := console.ShowProgress(s.Cmd, "rows paid", before.Rows)
	err = p.Run(s.Cmd.Context(), s.Node, key, progress)
	stop()
	if err != nil {
		return fmt.Errorf("%w\n%d of %d rows are known to be paid. Run the same command again to go on: "+
			"nobody is paid twice", err, p.Summary().PaidRows, before.Rows)
	}
	return nil
}

func (f *payoutFlags) writeReport(p *payout.Payout) error {
	if f.report == "" {
		return nil
	}
	var report bytes.Buffer
	if err := p.Report(&report); err != nil {
		return err
	}
	return atomicfile.Write(f.report, report.Bytes(), 0o600)
}

func counted(n int, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return fmt.Sprintf("%d %s", n, noun)
}
