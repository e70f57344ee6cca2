package txn

import (
	"strings"

	"github.com/allot-ledger/allot/internal/base"
)

// Notice is what a voter's node says on the ledger. It is the note of a payment of nothing to the voter,
// with no fee, signed with their selection key. So it travels, and reads in any SDK, like other payments.
type Notice string

// The notices. NoticeApprove is followed by a change,
// and NoticeEvict and NoticeSpare, which takes it back, by an address.
const (
	NoticePresent  Notice = "allot:present"
	NoticeApprove  Notice = "allot:approve "
	NoticeWithdraw Notice = "allot:withdraw"
	NoticeEvict    Notice = "allot:evict "
	NoticeSpare    Notice = "allot:spare "
	// A voter's standby signs these two.
	NoticeClaim    Notice = "allot:claim"
	NoticeTakeOver Notice = "allot:take-over"
)

// NoteStandby is the note of a key registration that concerns only its sender's standby.
// One without keys removes that.
const NoteStandby = "allot:standby"

// IsAboutStandby reports whether t registers or removes a standby, under rules that have them.
func (t *Transaction) IsAboutStandby() bool { return t.Type == KeyReg && string(t.Note) == NoteStandby }

// noticeValidity outlasts a wait behind a full pool, and no more, so that an old notice does not undo a newer one.
const noticeValidity = 16

// About returns NoticeEvict or NoticeSpare with the voter whom it concerns.
func (n Notice) About(target base.Address) Notice { return n + Notice(target.String()) }

// Target is the inverse of About, for a notice of the given kind.
func (n Notice) Target(kind Notice) (base.Address, bool) {
	text, isKind := strings.CutPrefix(string(n), string(kind))
	if !isKind {
		return base.Address{}, false
	}
	target, err := base.ParseAddress(text)
	return target, err == nil && kind.About(target) == n
}

// IsAboutChange reports whether n approves a change or withdraws that.
func (n Notice) IsAboutChange() bool {
	return n == NoticeWithdraw || strings.HasPrefix(string(n), string(NoticeApprove))
}

// IsAboutEviction reports whether n approves an eviction or takes that back.
func (n Notice) IsAboutEviction() bool {
	_, evicts := n.Target(NoticeEvict)
	_, spares := n.Target(NoticeSpare)
	return evicts || spares
}

// IsFromStandby reports whether n is a claim or a takeover.
func (n Notice) IsFromStandby() bool { return n == NoticeClaim || n == NoticeTakeOver }

// Transaction returns the notice for signing, to be confirmed after a round.
// On a chain that has restarted, its lease must name the restart.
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
	t := g.Terms(e)
	if t.Type != Pay || !t.RekeyTo.IsZero() || !t.CloseTo.IsZero() || t.multisig != nil || g.needs != (needs{}) {
		return "", false
	}
	n := Notice(g.Txn(0).Note)
	return n, n == NoticePresent || n.IsAboutChange() || n.IsAboutEviction() || n.IsFromStandby()
}
