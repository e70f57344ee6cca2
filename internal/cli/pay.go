package cli

import (
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"strings"
	"unicode/utf8"

	"github.com/spf13/cobra"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/sheet"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/client"
	"github.com/allot-ledger/allot/internal/client/wallet"
)

func init() { register(newPayCommand) }

func newPayCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "pay FROM TO AMOUNT",
		Short: "Pay someone, or everyone in a spreadsheet, and wait until it is final",
		Long: `FROM and TO are names or addresses, and AMOUNT is in coins.

With --csv, the only argument is FROM, and the file has the columns "address" and "amount".
All of it is checked before anything is sent. If the payout is cut short, run the same
command again: nobody is paid twice.`,
		Example: `  allot pay dev0 alice 100
  allot pay alice bob 12.5 --private-memo "invoice 17"
  allot pay alice --csv payroll.csv --dry-run`,
	}
	s, asJSON := newSession(cmd).withNode().withKeys().withWait(), jsonFlag(cmd)
	one, many := addPaymentFlags(cmd), addPayoutFlags(cmd)
	dryRun := cmd.Flags().Bool("dry-run", false, "show what would be paid, and send nothing")
	cmd.ValidArgsFunction = s.completeNames(2)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if cmd.Flags().Changed("csv") {
			if len(args) != 1 {
				return errors.New("with --csv, name only the payer: allot pay FROM --csv FILE")
			}
			if err := refuseFlags(cmd, "does not go with --csv", "private-memo", "fee", "close-to", "rekey-to", "valid-rounds", "timeout"); err != nil {
				return err
			}
			return many.run(s, args[0], one.note, *dryRun, *asJSON)
		}
		if err := errors.Join(wantArgs(3, 3)(cmd, args), refuseFlags(cmd, "needs --csv", payoutOnlyFlags...)); err != nil {
			return err
		}
		return payOne(s, one, args, *dryRun, *asJSON)
	}
	return cmd
}

func refuseFlags(cmd *cobra.Command, why string, names ...string) error {
	for _, name := range names {
		if cmd.Flags().Changed(name) {
			return fmt.Errorf("--%s %s", name, why)
		}
	}
	return nil
}

func payOne(s *session, flags *paymentFlags, args []string, dryRun, asJSON bool) error {
	t, opening, err := flags.build(s, args, client.UsualValidity)
	if err != nil {
		return err
	}
	if err := checkFunds(s, &t); err != nil {
		return err
	}
	if dryRun {
		unsigned := t.Unsigned(nil)
		return printPayments(s, "Would pay", asJSON, client.PaymentOf(&unsigned))
	}
	key, err := s.signerOf(t.Sender)
	if err != nil {
		return err
	}
	defer key.Wipe()
	// Rounds have passed while the passphrase was typed.
	tip, err := s.node.LastRound(s.cmd.Context())
	if err != nil {
		return err
	}
	t.FirstValid, t.LastValid = tip, tip+t.LastValid-t.FirstValid
	if err := keepOpening(opening, &t); err != nil {
		return err
	}
	g, err := txn.NewGroup([]txn.Signed{t.Sign(key)})
	if err != nil {
		return err
	}
	return sendAndPrint(s, g, asJSON)
}

// checkFunds says in coins what the node would say in base units, before a passphrase is asked for.
func checkFunds(s *session, t *txn.Transaction) error {
	from, err := s.node.Account(s.cmd.Context(), t.Sender)
	if err != nil {
		return err
	}
	to, err := s.node.Account(s.cmd.Context(), t.Receiver)
	if err != nil {
		return err
	}
	label := s.labeler()
	cost, fits := t.Amount.Add(t.Fee)
	left, covered := from.Amount.Sub(cost)
	switch {
	case !fits || !covered:
		return fmt.Errorf("%s holds %s coins, which does not cover %s and the fee of %s", label(t.Sender), from.Amount.Coins(), t.Amount.Coins(), t.Fee.Coins())
	case t.Sender == t.Receiver:
	case left > 0 && left < from.MinBalance && t.CloseTo.IsZero():
		return fmt.Errorf("%s would keep %s coins, below the minimum balance of %s: pay less, or empty it with --close-to", label(t.Sender), left.Coins(), from.MinBalance.Coins())
	case to.Amount == 0 && t.Amount > 0 && t.Amount < to.MinBalance && t.CloseTo != t.Receiver:
		return fmt.Errorf("%s coins cannot open the account %s: the minimum balance is %s", t.Amount.Coins(), label(t.Receiver), to.MinBalance.Coins())
	}
	return nil
}

// paymentFlags is what `pay` and `tx build` both take.
type paymentFlags struct {
	note, memo, fee, closeTo, rekeyTo string
	validity                          uint32
}

func addPaymentFlags(cmd *cobra.Command) *paymentFlags {
	f, flags := new(paymentFlags), cmd.Flags()
	flags.StringVar(&f.note, "note", "", "public `TEXT` to put on the ledger")
	flags.StringVar(&f.memo, "private-memo", "", "`TEXT` of which only a salted hash goes on the ledger; see \"allot memo\"")
	flags.StringVar(&f.fee, "fee", "", "the fee in `COINS` (default the least)")
	flags.StringVar(&f.closeTo, "close-to", "", "also send all that is left to this `ACCOUNT`")
	flags.StringVar(&f.rekeyTo, "rekey-to", "", "let only this `ACCOUNT`'s key sign for the payer from now on")
	flags.Uint32Var(&f.validity, "valid-rounds", 0, "for how many `ROUNDS` it can be confirmed (default 1000 for pay, the network's most for tx build)")
	cmd.MarkFlagsMutuallyExclusive("note", "private-memo")
	return f
}

// build makes the payment FROM TO AMOUNT, valid for as long as the network allows up to most
// rounds. The opening is nil without a private memo.
func (f *paymentFlags) build(s *session, args []string, most base.Round) (t txn.Transaction, opening *wallet.Opening, err error) {
	node, err := s.connect()
	if err != nil {
		return t, nil, err
	}
	params, err := node.Params(s.cmd.Context())
	if err != nil {
		return t, nil, err
	}
	validity := base.Round(f.validity)
	if validity == 0 {
		if validity, err = node.MaxValidity(s.cmd.Context()); err != nil {
			return t, nil, err
		}
		validity = min(validity, most)
	}
	t = params.New(txn.Pay, base.Address{}, validity)
	// Without it, the same command twice in one round would be one payment, reported twice.
	rand.Read(t.Lease[:])
	for _, field := range []struct {
		into  *base.Address
		text  string
		given bool
	}{
		{&t.Sender, args[0], true},
		{&t.Receiver, args[1], true},
		{&t.CloseTo, f.closeTo, s.cmd.Flags().Changed("close-to")},
		{&t.RekeyTo, f.rekeyTo, s.cmd.Flags().Changed("rekey-to")},
	} {
		if field.given && err == nil {
			*field.into, err = s.account(field.text)
		}
	}
	if err == nil {
		t.Amount, err = sheet.ParseCoins(args[2])
	}
	if err == nil && f.fee != "" {
		t.Fee, err = parseFee(f.fee, params.MinFee)
	}
	if err == nil {
		t.Note, err = noteBytes(f.note)
	}
	if err != nil || f.memo == "" {
		return t, nil, err
	}
	o, err := wallet.NewOpening(f.memo)
	t.Note = o.Note()
	return t, &o, err
}

// maxFeeMultiple of the least fee catches one that was typed in base units.
const maxFeeMultiple = 1000

func parseFee(text string, least base.Amount) (base.Amount, error) {
	fee, err := sheet.ParseCoins(text)
	if err == nil && fee > base.Coin && fee/maxFeeMultiple > least {
		err = fmt.Errorf("--fee is in coins, and %s is over %d times the least fee of %s", fee.Coins(), maxFeeMultiple, least.Coins())
	}
	return fee, err
}

func noteBytes(note string) ([]byte, error) {
	if len(note) > txn.MaxNoteBytes {
		return nil, fmt.Errorf("the note has %d bytes where the limit is %d", len(note), txn.MaxNoteBytes)
	}
	return []byte(note), nil
}

func keepOpening(opening *wallet.Opening, t *txn.Transaction) error {
	if opening == nil {
		return nil
	}
	w, err := openWallet()
	if err != nil {
		return err
	}
	return w.Keep(*opening, t)
}

// sendAndPrint sends a group and reports it once it is final.
func sendAndPrint(s *session, g *txn.Group, asJSON bool) error {
	round, err := s.sendAndWait(g)
	if err != nil {
		return err
	}
	payments := make([]client.Payment, g.Len())
	for i := range g.Entries {
		payments[i] = client.PaymentOf(g.Txn(i))
		payments[i].Round = round
		if !payments[i].CloseTo.IsZero() {
			// The payment is final whether or not the node still tells what was left.
			seen, _ := s.node.Pending(s.cmd.Context(), payments[i].ID)
			payments[i].CloseAmount = seen.CloseAmount
		}
	}
	return printPayments(s, "Paid", asJSON, payments...)
}

type paymentResult struct {
	client.Payment
	Explorer string `json:"explorer,omitempty"`
}

// printPayments prints one JSON object for a lone payment, and an array for a group.
func printPayments(s *session, verb string, asJSON bool, payments ...client.Payment) error {
	results := make([]paymentResult, len(payments))
	for i, p := range payments {
		if results[i].Payment = p; p.Round != 0 {
			results[i].Explorer = s.paymentLink(p.ID)
		}
	}
	switch {
	case asJSON && len(results) == 1:
		return printJSON(s.cmd, results[0])
	case asJSON:
		return printJSON(s.cmd, results)
	}
	out, label := s.cmd.OutOrStdout(), s.labeler()
	for _, r := range results {
		describePayment(out, verb, &r.Payment, label)
		if r.Explorer != "" {
			fmt.Fprintf(out, "  Explorer  %s\n", r.Explorer)
		}
	}
	return nil
}

// describePayment shows every field that moves money or control.
func describePayment(out io.Writer, verb string, p *client.Payment, label func(base.Address) string) {
	if p.Type == txn.Pay.String() {
		fmt.Fprintf(out, "%s %s from %s to %s\n", verb, p.Amount.Coins(), label(p.Sender), label(p.Receiver))
	} else {
		fmt.Fprintf(out, "Transaction of type %s by %s\n", p.Type, label(p.Sender))
	}
	line := func(shown bool, name, value string) {
		if shown {
			fmt.Fprintf(out, "  %-8s  %s\n", name, value)
		}
	}
	line(!p.CloseTo.IsZero(), "CLOSES", "the account: all that is left goes to "+label(p.CloseTo))
	line(!p.RekeyTo.IsZero(), "REKEYS", "the account: from then on it is signed for by "+label(p.RekeyTo))
	line(true, "Fee", p.Fee.Coins())
	line(len(p.Note) > 0, "Note", client.Printable(noteText(p.Note)))
	line(true, "ID", p.ID.String())
	line(p.Round != 0, "Final in", fmt.Sprint("round ", p.Round))
}

// noteText returns a note that is text as it is, and describes any other.
func noteText(note []byte) string {
	switch {
	case wallet.IsPrivateMemo(note):
		return "(private memo)"
	case !utf8.Valid(note) || strings.ContainsRune(string(note), 0):
		return fmt.Sprintf("0x%x", note)
	}
	return string(note)
}
