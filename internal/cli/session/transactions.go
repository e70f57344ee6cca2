package session

import (
	"fmt"
	"io"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/textfile"
	"github.com/allot-ledger/allot/internal/chain/movement"
	"github.com/allot-ledger/allot/internal/chain/statement"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/cli/console"
	"github.com/allot-ledger/allot/internal/client"
	"github.com/allot-ledger/allot/internal/client/wallet"
)

// TransactionResult is a transaction as --json prints it.
type TransactionResult struct {
	client.Transaction
	Explorer string `json:"explorer,omitempty"`
}

// PrintTransactions prints one JSON object for a lone transaction, and an array for a group.
func (s *Session) PrintTransactions(verb string, asJSON bool, txns ...client.Transaction) error {
	results := make([]TransactionResult, len(txns))
	for i, p := range txns {
		results[i].Transaction = p
		if p.Round != 0 {
			s.AddMovements(&results[i].Transaction)
			results[i].Explorer = s.transactionLink(p.ID)
		}
	}
	switch {
	case asJSON && len(results) == 1:
		return console.PrintJSON(s.Cmd, results[0])
	case asJSON:
		return console.PrintJSON(s.Cmd, results)
	}
	out, label := s.Cmd.OutOrStdout(), s.Labeler()
	for _, r := range results {
		DescribeTransaction(out, verb, &r.Transaction, label, s.Speller())
		if r.Explorer != "" {
			fmt.Fprintf(out, "  Explorer  %s\n", r.Explorer)
		}
	}
	return nil
}

// DescribeTransaction shows every field that moves money or control.
func DescribeTransaction(
	out io.Writer, verb string, p *client.Transaction, label func(base.Address) string, spell Speller,
) {
	if p.Type == txn.Pay.String() || p.Asset != nil && p.Asset.Action == txn.Transfers {
		describePayment(out, verb, p, label, spell)
	} else if p.Asset != nil {
		describeAssetPart(out, p, label, spell)
	} else if p.Call != nil {
		fmt.Fprintf(out, "Call of %s by %s\n", p.Call, label(p.Sender))
	} else {
		fmt.Fprintf(out, "Transaction of type %s by %s\n", p.Type, label(p.Sender))
	}
	for i := range p.Movements {
		// The lines around this one tell the transaction's own.
		m := &p.Movements[i]
		detail(out, m.Inner != 0, "Moved", MovementText(m, label, spell))
	}
	detail(out, !p.RekeyTo.IsZero(), "REKEYS", "the account: from then on it is signed for by "+label(p.RekeyTo))
	detail(out, true, "Fee", p.Fee.Coins())
	detail(out, len(p.Note) > 0, "Note", textfile.Printable(NoteText(p.Note)))
	detail(out, true, "ID", p.ID.String())
	detail(out, p.Round != 0, "Final in", fmt.Sprint("round ", p.Round))
}

// describePayment is for coins and assets alike. What a closing hands over is in no field that was signed.
func describePayment(
	out io.Writer, verb string, p *client.Transaction, label func(base.Address) string, spell Speller,
) {
	asset, what, receiver, heir := movement.Coins, "account", p.Receiver, p.CloseTo
	amount, rest := base.Units(p.Amount), base.Units(p.CloseAmount)
	if a := p.Asset; a != nil {
		asset, what, receiver, heir, amount, rest = a.ID, "holding", a.Receiver, a.CloseTo, a.Amount, a.CloseAmount
	}
	sender, isRestKnown := label(p.Sender), rest != 0 || p.Movements != nil
	paid := func(sum string, to base.Address) {
		fmt.Fprintf(out, "%s %s from %s to %s\n", verb, sum, sender, label(to))
	}
	switch {
	case heir.IsZero() || amount != 0:
		paid(spell.OrCoins(asset, amount), receiver)
	case rest != 0:
		paid(spell.OrCoins(asset, rest), heir)
	case p.Asset != nil && (isRestKnown || heir == p.Sender):
		fmt.Fprintf(out, "Opt-out by %s of asset %d\n", sender, asset)
	case isRestKnown:
		fmt.Fprintf(out, "Closing by %s\n", sender)
	case p.Asset != nil:
		paid(fmt.Sprintf("the whole balance of asset %d", asset), heir)
	default:
		paid("the whole balance", heir)
	}
	closing := "all that is left goes to " + label(heir)
	if rest != 0 {
		closing = fmt.Sprintf("all that was left, %s, went to %s", spell.OrCoins(asset, rest), label(heir))
	} else if isRestKnown {
		closing = "nothing was left"
	}
	detail(out, !heir.IsZero(), "CLOSES", "the "+what+": "+closing)
}

func detail(out io.Writer, shown bool, name, value string) {
	if shown {
		fmt.Fprintf(out, "  %-8s  %s\n", name, value)
	}
}

// NoteText returns a note that is text as it is, and describes any other.
func NoteText(note []byte) string {
	if wallet.IsPrivateMemo(note) {
		return "(private memo)"
	}
	return statement.NoteText(note)
}
