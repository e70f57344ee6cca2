package describe

import (
	"fmt"
	"io"
	"strings"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/member"
	"github.com/allot-ledger/allot/internal/client"
	"github.com/allot-ledger/allot/internal/client/batch"
)

// orderPrefix begins every note that the ledger acts on.
const orderPrefix = "allot:"

// order says what a payment's note has the ledger do, and reports whether it is an order at all.
// A transaction does not show who the authority is, so the words are true of any sender.
func order(out io.Writer, p *client.Transaction, label func(base.Address) string) bool {
	sender, receiver := label(p.Sender), label(p.Receiver)
	o, malformed := member.ParseOrder(p.Note)
	if malformed != nil {
		o = member.Order{}
	}
	switch note := string(p.Note); {
	case o.Verb == member.Admit:
		fmt.Fprintf(out, "ADMIT %s as a member, with a vote, if %s is the network's authority\n", receiver, sender)
		particulars(out, &o)
	case o.Verb == member.Remove:
		fmt.Fprintf(out, "EXPEL %s, who is then no member and has no vote, if %s is the network's authority\n",
			receiver, sender)
		particulars(out, &o)
	case o.Verb == member.Vouch && p.Receiver == p.Sender:
		fmt.Fprintf(out, "VOUCH for nodes of the member %s\n", sender)
		particulars(out, &o)
	case o.Verb == member.Unvouch && p.Receiver == p.Sender:
		fmt.Fprintf(out, "WITHDRAW nodes of the member %s\n", sender)
		particulars(out, &o)
	case note == batch.CancelNote && p.Receiver == p.Sender:
		fmt.Fprintf(out, "CANCEL a group of transactions from %s, by taking a lease\n", sender)
	case strings.HasPrefix(note, orderPrefix):
		fmt.Fprintf(out, "ORDER by %s about %s, which the ledger may act on: read its note\n", sender, receiver)
	default:
		return false
	}
	return true
}

func particulars(out io.Writer, o *member.Order) {
	if o.Name != "" {
		fmt.Fprintf(out, "  Names     them %s\n", o.Name)
	}
	for _, ticket := range o.Tickets {
		fmt.Fprintf(out, "  Lets in   %s, which then reads every payment\n", ticket.Node)
	}
	for _, node := range o.Nodes {
		fmt.Fprintf(out, "  Bars      %s\n", node)
	}
}
