package wallet

import (
	"cmp"
	"crypto/rand"
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/cli/console"
	"github.com/allot-ledger/allot/internal/cli/session"
	"github.com/allot-ledger/allot/internal/client"
	"github.com/allot-ledger/allot/internal/client/batch"
	"github.com/allot-ledger/allot/internal/client/signer"
	"github.com/allot-ledger/allot/internal/client/wallet"
)

func newPayCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "pay FROM TO AMOUNT",
		Short: "Pay someone, or everyone in a spreadsheet, and wait until it is final",
		Long: `FROM and TO are names or addresses, and AMOUNT is in coins, or with --asset in whole units of that asset.

With --csv, the only argument is FROM, and the file has the columns "address" and "amount".
All of it is checked before anything is sent. If the payout is cut short, run the same
command again, on any machine: the ledger shows which rows were paid under its --label.

With -o nothing is sent: the file is for "allot tx sign", as a multisig or a key that is offline needs.`,
		Example: `  allot pay dev0 alice 100
  allot pay alice bob 12.5 --private-memo "invoice 17"
  allot pay alice bob 2.5 --asset 1001
  allot pay alice --csv payroll.csv --dry-run
  allot pay treasury --csv payroll.csv --label 2027-01 -o payroll.batch`,
	}
	s, asJSON := session.New(cmd).WithNode().WithKeys().WithWait().WithOut(batch.Text), console.JSONFlag(cmd)
	one, many := addPaymentFlags(cmd), addPayoutFlags(cmd)
	dryRun := cmd.Flags().Bool("dry-run", false, "show what would be paid, and send nothing")
	cmd.MarkFlagsMutuallyExclusive("dry-run", "out")
	cmd.ValidArgsFunction = s.CompleteNames(2)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if cmd.Flags().Changed("csv") {
			if len(args) != 1 {
				return errors.New("with --csv, name only the payer: allot pay FROM --csv FILE")
			}
			forOne := []string{"private-memo", "fee", "close-to", "rekey-to", "timeout"}
			if !s.Writes() {
				forOne = append(forOne, "valid-rounds")
			}
			if err := refuseFlags(cmd, "does not go with --csv", forOne...); err != nil {
				return err
			}
			return many.run(s, args[0], one, *dryRun, *asJSON)
		}
		flagsErr := refuseFlags(cmd, "needs --csv", payoutOnlyFlags...)
		if err := errors.Join(console.WantArgs(3, 3)(cmd, args), flagsErr); err != nil {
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

func payOne(s *session.Session, flags *paymentFlags, args []string, dryRun, asJSON bool) error {
	t, opening, err := flags.build(s, args)
	if err != nil {
		return err
	}
	// Before a passphrase is asked for.
	if err := s.Node.CheckFunds(s.Cmd.Context(), &t, s.Labeler()); err != nil {
		return err
	}
	if dryRun {
		unsigned := t.Unsigned(nil)
		return s.PrintTransactions("Would pay", asJSON, client.TransactionOf(&unsigned))
	}
	return writeOrSend(s, &t, opening, asJSON)
}

func writeOrSend(s *session.Session, t *txn.Transaction, opening *wallet.Opening, asJSON bool) error {
	if s.Writes() {
		if err := keepOpening(opening, t); err != nil {
			return err
		}
		return s.WriteUnsigned([]txn.Transaction{*t}, batch.Claims{}, asJSON)
	}
	if err := s.CheckSigner(t.Sender); err != nil {
		return err
	}
	key, err := s.SignerOf(t.Sender)
	if err != nil {
		return err
	}
	defer key.Close()
	// Rounds have passed while the passphrase was typed.
	tip, err := s.Node.LastRound(s.Cmd.Context())
	if err != nil {
		return err
	}
	t.FirstValid, t.LastValid = tip, tip+t.LastValid-t.FirstValid
	if err := keepOpening(opening, t); err != nil {
		return err
	}
	g, err := signer.SignGroup(s.Cmd.Context(), key, *t)
	if err != nil {
		return err
	}
	return sendAndPrint(s, g, nil, asJSON)
}

// paymentFlags is what `pay` and `tx build` both take.
type paymentFlags struct {
	note, memo, fee, closeTo, rekeyTo, asset string
	validity                                 uint32
}

func addPaymentFlags(cmd *cobra.Command) *paymentFlags {
	f, flags := new(paymentFlags), cmd.Flags()
	flags.StringVar(&f.asset, "asset", "", "pay in the asset with this `ID`, and not in coins")
	flags.StringVar(&f.note, "note", "", "public `TEXT` to put on the ledger")
	flags.StringVar(&f.memo, "private-memo", "",
		"`TEXT` of which only a salted hash goes on the ledger; see \"allot memo\"")
	flags.StringVar(&f.fee, "fee", "", "the fee in `COINS` (default the least)")
	flags.StringVar(&f.closeTo, "close-to", "", "also send all that is left to this `ACCOUNT`")
	flags.StringVar(&f.rekeyTo, "rekey-to", "", "let only this `ACCOUNT`'s key sign for the payer from now on")
	flags.Uint32Var(&f.validity, "valid-rounds", 0,
		"for how many `ROUNDS` it can be confirmed (default 1000, and with -o the network's most)")
	cmd.MarkFlagsMutuallyExclusive("note", "private-memo")
	console.AllowEmpty(cmd, "note", "private-memo")
	return f
}

// rounds returns for how long a payment is to be valid.
func (f *paymentFlags) rounds(s *session.Session) (base.Round, error) {
	usual, err := s.Validity()
	if err == nil && s.Writes() && base.Round(f.validity) > usual {
		err = fmt.Errorf("--valid-rounds is over the network's limit of %d", usual)
	}
	return cmp.Or(base.Round(f.validity), usual), err
}

// build makes the payment FROM TO AMOUNT. The opening is nil without a private memo.
func (f *paymentFlags) build(
	s *session.Session, args []string,
) (t txn.Transaction, opening *wallet.Opening, err error) {
	validity, err := f.rounds(s)
	if err != nil {
		return t, nil, err
	}
	params, err := s.Params()
	if err != nil {
		return t, nil, err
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
		{&t.CloseTo, f.closeTo, s.Cmd.Flags().Changed("close-to")},
		{&t.RekeyTo, f.rekeyTo, s.Cmd.Flags().Changed("rekey-to")},
	} {
		if field.given && err == nil {
			*field.into, err = s.Account(field.text)
		}
	}
	if err == nil && s.Cmd.Flags().Changed("asset") {
		err = f.inAsset(s, &t, args[2])
	} else if err == nil {
		t.Amount, err = base.ParseCoins(args[2])
	}
	if err == nil {
		t.Note, err = noteBytes(f.note, txn.MaxLongNoteBytes)
	}
	t.Fee = params.LeastFee(&t)
	if err == nil && f.fee != "" {
		t.Fee, err = parseFee(f.fee, params.MinFee)
	}
	if err != nil || f.memo == "" {
		return t, nil, err
	}
	o, err := wallet.NewOpening(f.memo)
	t.Note = o.Note()
	return t, &o, err
}

// inAsset turns a payment into a transfer of the asset, so that closing concerns the holding.
func (f *paymentFlags) inAsset(s *session.Session, t *txn.Transaction, amount string) error {
	asset, err := s.Asset(f.asset)
	if err != nil {
		return err
	}
	t.Transfer = txn.Transfer{Asset: asset.ID, Receiver: t.Receiver, CloseTo: t.CloseTo}
	t.Type, t.Receiver, t.CloseTo = txn.AssetTransfer, base.Address{}, base.Address{}
	t.Transfer.Amount, err = base.ParseUnits(amount, asset.Decimals)
	return err
}

// maxFeeMultiple of the least fee catches one that was typed in base units.
const maxFeeMultiple = 1000

func parseFee(text string, least base.Amount) (base.Amount, error) {
	fee, err := base.ParseCoins(text)
	if err == nil && fee > base.Coin && fee/maxFeeMultiple > least {
		err = fmt.Errorf("--fee is in coins, and %s is over %d times the least fee of %s",
			fee.Coins(), maxFeeMultiple, least.Coins())
	}
	return fee, err
}

func noteBytes(note string, limit int) ([]byte, error) {
	if len(note) > limit {
		return nil, fmt.Errorf("the note has %d bytes where the limit is %d", len(note), limit)
	}
	return []byte(note), nil
}

func keepOpening(opening *wallet.Opening, t *txn.Transaction) error {
	if opening == nil {
		return nil
	}
	w, err := session.OpenWallet()
	if err != nil {
		return err
	}
	return w.Keep(*opening, t)
}
