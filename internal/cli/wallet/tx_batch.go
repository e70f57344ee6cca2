package wallet

import (
	"cmp"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/textfile"
	"github.com/allot-ledger/allot/internal/chain/movement"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/cli/console"
	"github.com/allot-ledger/allot/internal/cli/describe"
	"github.com/allot-ledger/allot/internal/cli/session"
	"github.com/allot-ledger/allot/internal/client/batch"
	"github.com/allot-ledger/allot/internal/client/signer"
)

// followed is a file, with what the ledger holds of it.
type followed struct {
	*batch.Tracker
	view *describe.View
}

func follow(s *session.Session, f *batch.File) (followed, error) {
	node, err := s.Connect()
	if err != nil {
		return followed{}, err
	}
	tracker, err := batch.Track(s.Cmd.Context(), node, f)
	if err != nil {
		return followed{}, err
	}
	view, err := s.View(f)
	return followed{tracker, view}, err
}

// statusTexts are in the order in which a report lists them.
var statusTexts = []struct {
	batch.Status
	text string
}{
	{batch.Confirmed, "Final"},
	{batch.PaidOtherwise, "Paid by another payout under the label, and not again"},
	{batch.Blocked, "NOT paid, and never by this file, since their groups have rows that another payout paid"},
	{batch.Held, "NOT paid, and held back, since their groups have rows like those that another payout paid"},
	{batch.Cancelled, "Cancelled, and never to be confirmed"},
	{batch.Expired, "Expired, and never to be confirmed"},
	{batch.Open, "Not final, and can still be confirmed"},
}

type fatedRow struct {
	describe.Row
	batch.Fate
}

type batchResult struct {
	Fingerprint base.Digest `json:"fingerprint"`
	// Round is the final one as of which the rest holds.
	Round  base.Round           `json:"round"`
	Done   bool                 `json:"done"`
	Counts map[batch.Status]int `json:"counts"`
	Rows   []fatedRow           `json:"rows"`
}

func (b followed) result() batchResult {
	r := batchResult{Fingerprint: b.view.File.Fingerprint(), Round: b.Round(), Done: true}
	r.Counts = map[batch.Status]int{}
	rows := b.view.Rows()
	for i, fate := range b.Fates() {
		r.Rows, r.Done = append(r.Rows, fatedRow{rows[i], fate}), r.Done && fate.IsDone()
		r.Counts[fate.Status]++
	}
	return r
}

// report says what has become of each row.
func (b followed) report(s *session.Session, listsRows, asJSON bool) error {
	r, out := b.result(), s.Cmd.OutOrStdout()
	if asJSON {
		return console.PrintJSON(s.Cmd, r)
	}
	for i := 0; listsRows && i < len(r.Rows); i++ {
		fmt.Fprintf(out, "%6d  %-14s  %s\n", r.Rows[i].Number, r.Rows[i].Status, b.view.SayRow(r.Rows[i].Row))
	}
	fmt.Fprintf(out, "As of round %d:\n", r.Round)
	for _, status := range statusTexts {
		b.reportStatus(out, status.text, slices.DeleteFunc(slices.Clone(r.Rows), func(row fatedRow) bool {
			return row.Status != status.Status
		}))
	}
	return nil
}

func (b followed) reportStatus(out io.Writer, text string, fated []fatedRow) {
	if len(fated) == 0 {
		return
	}
	var rows []describe.Row
	var numbers []int
	var refusals []string
	refused := map[string][]int{}
	for _, row := range fated {
		rows, numbers = append(rows, row.Row), append(numbers, row.Number)
		if row.Refusal != "" && refused[row.Refusal] == nil {
			refusals = append(refusals, row.Refusal)
		}
		refused[row.Refusal] = append(refused[row.Refusal], row.Number)
	}
	fmt.Fprintf(out, "%s: %d of %d (rows %s)\n", text, len(rows), len(b.view.File.Txns), ranges(numbers))
	for _, total := range describe.Totals(rows) {
		fmt.Fprintf(out, "  %s\n", b.view.Say(total))
	}
	for _, refusal := range refusals {
		fmt.Fprintf(out, "  The node refused rows %s: %s\n", ranges(refused[refusal]), refusal)
	}
}

// writeCSV lists every row. Amounts are in whole units, which the node has vouched for.
func (b followed) writeCSV(out io.Writer) error {
	table := [][]string{{"row", "action", "address", "amount", "asset", "status", "txid", "round", "note"}}
	for _, row := range b.result().Rows {
		amount, asset, by, round := base.Amount(row.Amount).Coins(), "", "", ""
		if row.Asset != movement.Coins {
			amount, asset = row.Amount.Decimal(b.view.Assets[row.Asset].Decimals), fmt.Sprint(row.Asset)
		}
		if row.IsDone() {
			by, round = row.By.String(), fmt.Sprint(row.Round)
		}
		table = append(table, []string{
			fmt.Sprint(row.Number), string(row.Action), row.Account.String(), amount, asset, string(row.Status),
			by, round, textfile.Cell(textfile.Printable(describe.Note(row.Note))),
		})
	}
	return csv.NewWriter(out).WriteAll(table)
}

// sendBatch reports the outcome also if it fails, which it does unless every row is done.
func sendBatch(s *session.Session, f *batch.File, asJSON bool) error {
	b, err := follow(s, f)
	if err != nil {
		return err
	}
	sendErr := s.SendBatch(b.Tracker)
	if err := b.report(s, false, asJSON); err != nil {
		return errors.Join(sendErr, err)
	}
	r := b.result()
	if r.Rows[0].Action == describe.Cancels {
		fmt.Fprintln(s.Cmd.ErrOrStderr(),
			"What was confirmed before its cancellation stays so: give the cancelled file to `allot tx status`.")
	}
	if r.Done {
		return nil
	}
	done := r.Counts[batch.Confirmed] + r.Counts[batch.PaidOtherwise]
	advice := []string{fmt.Sprintf("%d of %d rows are known to be done.", done, len(r.Rows))}
	if r.Counts[batch.Open] > 0 {
		advice = append(advice, "Send the file again to go on: nothing is done twice.")
	}
	if done+r.Counts[batch.Open] < len(r.Rows) {
		advice = append(advice, "For a batch of the rest, run the command that wrote this one again with another -o. "+
			"A payout needs the same --label, and in another wallet --skip-paid: it leaves out whoever is paid.")
	}
	if r.Counts[batch.Held] > 0 {
		advice = append(advice, "Cancel this one first, with `allot tx cancel`.")
	}
	return errors.Join(sendErr, errors.New(strings.Join(advice, " ")))
}

// saveBatch writes the rows of a sheet to the file of -o, and returns what to show of it as text and as JSON.
func saveBatch(s *session.Session, txns []txn.Transaction, claims batch.Claims) (string, *describe.Summary, error) {
	if s.Cmd.Flags().Changed("format") {
		return "", nil, errors.New("--format does not go with --csv, which always makes a batch")
	}
	f, err := s.Unsigned(txns, claims)
	if err != nil {
		return "", nil, err
	}
	view, err := s.View(f)
	if err != nil {
		return "", nil, err
	}
	var shown strings.Builder
	view.Print(&shown, false)
	if f.Format == batch.Text {
		shown.WriteString("Nothing was sent: next comes `allot tx sign`.")
	} else {
		shown.WriteString("Nothing was sent: next the Falcon key signs it.")
	}
	return shown.String(), new(view.Summary(false)), session.SaveNew(s.Out(), f)
}

// signAndSendAll takes one sender's transactions through a batch that is never saved. It fails unless all are final.
func signAndSendAll(s *session.Session, txns []txn.Transaction) ([]batch.Fate, error) {
	key, err := s.SignerOf(txns[0].Sender)
	if err != nil {
		return nil, err
	}
	defer key.Close()
	signed, err := signer.Sign(s.Cmd.Context(), key, txns...)
	if err != nil {
		return nil, err
	}
	tracker, err := batch.Track(s.Cmd.Context(), s.Node, &batch.File{Format: batch.Text, Txns: signed})
	if err != nil {
		return nil, err
	}
	err = s.SendBatch(tracker)
	fates := tracker.Fates()
	if i := slices.IndexFunc(fates, func(f batch.Fate) bool { return !f.IsDone() }); err == nil && i >= 0 {
		err = fmt.Errorf("a transaction was not confirmed: %s", cmp.Or(fates[i].Refusal, string(fates[i].Status)))
	}
	return fates, err
}
