package txn

import (
	"strings"

	"github.com/allot-ledger/allot/internal/base"
)

// Notice is what a voter's node says on the ledger. It is the note of a payment of nothing to the voter,
// with no fee, signed with their selection key. So it travels, and reads in any SDK, like other payments.
type Notice string

// The notices. NoticeApprove is followed by a change.
const (
	NoticePresent  Notice = "allot:present"
	NoticeApprove  Notice = "allot:approve "
	NoticeWithdraw Notice = "allot:withdraw"
)

// noticeValidity outlasts a wait behind a full pool, and no more, so that an old notice does not undo a newer one.
const noticeValidity = 16

// Transaction returns the notice for signing, to be confirmed after a round.
func (n Notice) Transaction(voter base.Address, after base.Round, network base.Digest) Transaction {
	return Transaction{
		Type: Pay, Sender: voter, Receiver: voter, Note: []byte(n),
		FirstValid: after, LastValid: after + noticeValidity, GenesisHash: network,
	}
}

// Notice returns what g says, if it has the shape of a notice.
func (g *Group) Notice() (Notice, bool) {
	e := &g.Entries[0]
	if e.Fee != 0 || e.Amount != 0 || g.Len() != 1 || e.Receiver != e.Sender {
		return "", false
	}
	if t := g.Terms(e); t.Type != Pay || !t.Lease.IsZero() || !t.RekeyTo.IsZero() || !t.CloseTo.IsZero() || t.multisig != nil || g.needs != (needs{}) {
		return "", false
	}
	n := Notice(g.Txn(0).Note)
	return n, n == NoticePresent || n == NoticeWithdraw || strings.HasPrefix(string(n), string(NoticeApprove))
}
