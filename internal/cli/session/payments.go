package session

import (
	"fmt"
	"io"
	"strings"
	"unicode/utf8"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/cli/console"
	"github.com/allot-ledger/allot/internal/client"
	"github.com/allot-ledger/allot/internal/client/wallet"
)

// PaymentResult is a payment as --json prints it.
type PaymentResult struct {
	client.Payment
	Explorer string `json:"explorer,omitempty"`
}

// PrintPayments prints one JSON object for a lone payment, and an array for a group.
func (s *Session) PrintPayments(verb string, asJSON bool, payments ...client.Payment) error {
	results := make([]PaymentResult, len(payments))
	for i, p := range payments {
		if results[i].Payment = p; p.Round != 0 {
			results[i].Explorer = s.paymentLink(p.ID)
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
		DescribePayment(out, verb, &r.Payment, label, s.Speller())
		if r.Explorer != "" {
			fmt.Fprintf(out, "  Explorer  %s\n", r.Explorer)
		}
	}
	return nil
}

// DescribePayment shows every field that moves money or control.
func DescribePayment(out io.Writer, verb string, p *client.Payment, label func(base.Address) string, spell Speller) {
	if p.Asset != nil {
		describeAssetPart(out, verb, p, label, spell)
	} else if p.Type == txn.Pay.String() {
		fmt.Fprintf(out, "%s %s from %s to %s\n", verb, p.Amount.Coins(), label(p.Sender), label(p.Receiver))
	} else if p.Call != nil {
		fmt.Fprintf(out, "Call of %s by %s\n", p.Call, label(p.Sender))
	} else {
		fmt.Fprintf(out, "Transaction of type %s by %s\n", p.Type, label(p.Sender))
	}
	detail(out, !p.CloseTo.IsZero(), "CLOSES", "the account: all that is left goes to "+label(p.CloseTo))
	detail(out, !p.RekeyTo.IsZero(), "REKEYS", "the account: from then on it is signed for by "+label(p.RekeyTo))
	detail(out, true, "Fee", p.Fee.Coins())
	detail(out, len(p.Note) > 0, "Note", client.Printable(NoteText(p.Note)))
	detail(out, true, "ID", p.ID.String())
	detail(out, p.Round != 0, "Final in", fmt.Sprint("round ", p.Round))
}

func detail(out io.Writer, shown bool, name, value string) {
	if shown {
		fmt.Fprintf(out, "  %-8s  %s\n", name, value)
	}
}

// NoteText returns a note that is text as it is, and describes any other.
func NoteText(note []byte) string {
	switch {
	case wallet.IsPrivateMemo(note):
		return "(private memo)"
	case !utf8.Valid(note) || strings.ContainsRune(string(note), 0):
		return fmt.Sprintf("0x%x", note)
	}
	return string(note)
}
