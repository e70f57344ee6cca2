package txn

import (
	"strings"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/crypto/sig"
)

// Entry is what a group keeps decoded of each member. A node holds very many, so it is under a
// third of a Signed and has no pointer for the garbage collector to follow.
type Entry struct {
	ID     ID
	Sender base.Address
	// Receiver is that of a payment or of an asset transfer, or else the account that is frozen.
	Receiver              base.Address
	Amount, Fee           base.Amount
	Units                 base.Units
	FirstValid, LastValid base.Round

	end    uint32 // In the group's Raw.
	bodyAt uint16 // In the member's own bytes.
	terms  uint8  // An index into the group's.
}

// Terms are the fields that most members of a group have alike, and so share.
type Terms struct {
	Type                       Type
	Lease                      Lease
	RekeyTo, CloseTo, AuthAddr base.Address
	Keys                       *Registration
	// Asset is the one that is transferred.
	Asset base.AssetID

	genesisID   string
	genesisHash base.Digest
	multisig    *Multisig
	hasSig      bool
	// hasPQ is also set if only the logic signature has one.
	hasPQ bool
	// partial is set if the entry and these terms leave out a field that has an effect.
	partial bool
}

// IsPartial reports whether it takes Group.Txn to know what the transaction does.
func (t *Terms) IsPartial() bool { return t.partial }

// Authorizer returns the address whose signature a transaction with these terms claims to bear.
func (t *Terms) Authorizer(sender base.Address) base.Address {
	if t.AuthAddr.IsZero() {
		return sender
	}
	return t.AuthAddr
}

// add keeps what it needs of the next member, but for its ID, and no pointer into its bytes.
func (g *Group) add(s *Signed) {
	terms := Terms{
		Type:        s.Type,
		Lease:       s.Lease,
		RekeyTo:     s.RekeyTo,
		CloseTo:     s.CloseTo,
		AuthAddr:    s.AuthAddr,
		Keys:        s.Keys,
		Asset:       s.Transfer.Asset,
		genesisID:   s.GenesisID,
		genesisHash: s.GenesisHash,
		multisig:    s.Multisig,
		hasSig:      s.Sig != sig.Signature{},
		hasPQ:       s.AnyPQ() != nil,
	}
	receiver := &s.Receiver
	if s.Type > KeyReg || s.Logic != nil || s.PQ != nil || len(s.Note) > MaxNoteBytes {
		g.needs.add(s)
		terms.partial = s.Type > KeyReg && s.Type != AssetTransfer || s.Logic != nil ||
			!s.Transfer.Sender.IsZero() || !s.Transfer.CloseTo.IsZero()
		g.faulty = g.faulty || terms.partial && s.checkParts() != nil
		if s.Type == AssetTransfer {
			receiver = &s.Transfer.Receiver
		}
		if s.Type == AssetFreeze {
			receiver = &s.Freeze.Account
		}
	}
	if len(g.terms) == 0 || terms != g.terms[len(g.terms)-1] {
		terms.genesisID = strings.Clone(terms.genesisID)
		g.terms = append(g.terms, terms)
	}
	g.Entries = append(g.Entries, Entry{
		ID{}, s.Sender, *receiver, s.Amount, s.Fee, s.Transfer.Amount, s.FirstValid, s.LastValid,
		uint32(g.start(len(g.Entries)) + len(s.Raw)), uint16(s.bodyAt), uint8(len(g.terms) - 1),
	})
}

// Summary returns a transaction as a group would keep it, for one that is in no group.
func (t *Transaction) Summary(id ID) (*Entry, *Terms) {
	var g Group
	g.add(&Signed{Transaction: *t})
	g.Entries[0].ID = id
	return &g.Entries[0], &g.terms[0]
}

// Terms returns the other fields of one of g's entries. They are shared: do not change them.
func (g *Group) Terms(e *Entry) *Terms { return &g.terms[e.terms] }

func (g *Group) start(i int) int {
	if i == 0 {
		return 0
	}
	return int(g.Entries[i-1].end)
}

// RawOf returns the bytes of member i.
func (g *Group) RawOf(i int) []byte {
	end := int(g.Entries[i].end)
	return g.Raw[g.start(i):end:end]
}

func (g *Group) bodyOf(i int) []byte { return g.RawOf(i)[g.Entries[i].bodyAt:] }

// sigOf returns the signature of a member who has one. It is the field before the body.
func (g *Group) sigOf(i int) sig.Signature {
	return sig.Signature(g.RawOf(i)[int(g.Entries[i].bodyAt)-len(keyTxn)-len(sig.Signature{}):])
}

// Txn decodes member i in full.
func (g *Group) Txn(i int) *Signed {
	s := new(Signed)
	g.Decode(i, s)
	return s
}

// Decode is Txn, in the caller's memory.
func (g *Group) Decode(i int, s *Signed) {
	*s = Signed{ID: g.Entries[i].ID}
	_ = s.parse(g.RawOf(i)) // It passed when g was made.
}

// Txns decodes all members in full.
func (g *Group) Txns() []Signed {
	txns := make([]Signed, len(g.Entries))
	for i := range txns {
		txns[i] = *g.Txn(i)
	}
	return txns
}
