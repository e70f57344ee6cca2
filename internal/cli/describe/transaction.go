// Package describe says in words what transactions do. It takes all that it says from their own fields,
// and no text of theirs reaches a terminal as anything but text.
package describe

import (
	"fmt"
	"io"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/textfile"
	"github.com/allot-ledger/allot/internal/chain/movement"
	"github.com/allot-ledger/allot/internal/chain/statement"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/client"
	"github.com/allot-ledger/allot/internal/client/wallet"
)

// Transaction shows every field that moves money or control.
func Transaction(
	out io.Writer, verb string, p *client.Transaction, label func(base.Address) string, spell Speller,
) {
	headline(out, verb, p, label, spell)
	commonFields(out, p, label, spell)
}

// Call is Transaction for a call, with what its result prints.
func Call(
	out io.Writer, p *client.Transaction, label func(base.Address) string, spell Speller, result func(io.Writer),
) {
	headline(out, "", p, label, spell)
	result(out)
	commonFields(out, p, label, spell)
}

func headline(out io.Writer, verb string, p *client.Transaction, label func(base.Address) string, spell Speller) {
	switch {
	case p.Type == txn.Pay.String():
		if !order(out, p, label) || p.Amount != 0 || !p.CloseTo.IsZero() {
			payment(out, verb, p, label, spell)
		}
	case p.Asset != nil && p.Asset.Action == txn.Transfers:
		payment(out, verb, p, label, spell)
	case p.Asset != nil:
		assetPart(out, p, label, spell)
	case p.Call != nil:
		fmt.Fprintf(out, "Call of %s by %s\n", p.Call, label(p.Sender))
	case p.Type == txn.KeyReg.String() && string(p.Note) == txn.NoteStandby:
		fmt.Fprintf(out, "Change of the standby by %s\n", label(p.Sender))
	case p.Type == txn.KeyReg.String():
		fmt.Fprintf(out, "Change of voting keys by %s\n", label(p.Sender))
	default:
		fmt.Fprintf(out, "Transaction of type %s by %s\n", p.Type, label(p.Sender))
	}
}

func commonFields(out io.Writer, p *client.Transaction, label func(base.Address) string, spell Speller) {
	for i := range p.Movements {
		// The lines around this one tell the transaction's own.
		m := &p.Movements[i]
		detail(out, m.Inner != 0, "Moved", Movement(m, label, spell))
	}
	detail(out, !p.RekeyTo.IsZero(), "REKEYS", "the account: from then on it is signed for by "+label(p.RekeyTo))
	detail(out, true, "Fee", p.Fee.Coins())
	detail(out, len(p.Note) > 0, "Note", textfile.Printable(Note(p.Note)))
	detail(out, true, "ID", p.ID.String())
	detail(out, p.Round != 0, "Final in", fmt.Sprint("round ", p.Round))
}

// payment is for coins and assets alike. What a closing hands over is in no field that was signed.
func payment(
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

// Note returns a note that is text as it is, and describes any other.
func Note(note []byte) string {
	if wallet.IsPrivateMemo(note) {
		return "(private memo)"
	}
	return statement.NoteText(note)
}

// Movement says one in a line.
func Movement(m *client.Movement, label func(base.Address) string, spell Speller) string {
	text := spell.OrCoins(m.Asset, m.Amount)
	if m.Kind.HasFrom() {
		text += " from " + label(m.From.Account)
	}
	if m.Kind.HasTo() {
		text += " to " + label(m.To.Account)
	}
	if m.Kind != movement.Payment {
		text += fmt.Sprintf(" (%s)", m.Kind)
	}
	return text
}
