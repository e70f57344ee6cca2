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
