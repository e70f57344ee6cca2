package describe

import (
	"fmt"
	"io"
	"strings"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/client"
	"github.com/allot-ledger/allot/internal/client/batch"
	"github.com/allot-ledger/allot/internal/ledger/governance"
)

// orderPrefix begins every note that the ledger acts on.
const orderPrefix = "allot:"

// order says what a payment's note has the ledger do, and reports whether it is an order at all.
// A transaction does not show who the authority is, so the words are true of any sender.
func order(out io.Writer, p *client.Transaction, label func(base.Address) string) bool {
	sender, member := label(p.Sender), label(p.Receiver)
	switch note := string(p.Note); {
	case note == governance.NoteAdmit:
		fmt.Fprintf(out, "ADMIT %s as a member, with a vote, if %s is the network's authority\n", member, sender)
	case note == governance.NoteRemove:
		fmt.Fprintf(out, "EXPEL %s, who is then no member and has no vote, if %s is the network's authority\n",
			member, sender)
	case note == batch.CancelNote && p.Receiver == p.Sender:
		fmt.Fprintf(out, "CANCEL a group of transactions from %s, by taking a lease\n", sender)
	case strings.HasPrefix(note, orderPrefix):
		fmt.Fprintf(out, "ORDER by %s about %s, which the ledger may act on: read its note\n", sender, member)
	default:
		return false
	}
	return true
}
