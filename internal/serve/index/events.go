package index

import (
	"cmp"
	"encoding/binary"
	"slices"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/codec"
	"github.com/allot-ledger/allot/internal/chain/movement"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/ledger/store"
)

// The ledger has only what exists now. Events say when each thing began and ended, and so also what is gone.
// Each is a key of its own that never changes, so rounds can be added in any order, and pruned like the rest.

// subject is the part of a key that names a thing, or a list of things.
type subject []byte

// The lists. Each is in the order of what follows its letter.
var (
	allAccounts = subject{'a'}
	allAssets   = subject{'s'}
	allApps     = subject{'p'}
)

func holdingsOf(holder base.Address) subject  { return subject{'h'}.account(holder) }
func holdersOf(id base.AssetID) subject       { return subject{'H'}.asset(id) }
func joinedBy(account base.Address) subject   { return subject{'u'}.account(account) }
func usersOf(id base.AppID) subject           { return subject{'U'}.app(id) }
func assetsMadeBy(maker base.Address) subject { return subject{'S'}.account(maker) }
func appsMadeBy(maker base.Address) subject   { return subject{'P'}.account(maker) }

func (s subject) account(a base.Address) subject { return slices.Concat(s, a[:]) }
func (s subject) asset(id base.AssetID) subject  { return codec.Append64(slices.Clip(s), id) }
func (s subject) app(id base.AppID) subject      { return codec.Append64(slices.Clip(s), id) }

// event is what happened to a subject.
type event byte

const (
	began event = iota
	ended
	// frozen and thawed are those of a holding, under its holder.
	frozen
	thawed
)

// instant is a transaction's place, and which of its inner ones is meant, as in movement.Movement.
type instant struct {
	Place
	inner uint16
}

const instantBytes = placeBytes + 2

// isKnown is false for the zero instant: nothing happens in round 0.
func (i instant) isKnown() bool { return i.Round > 0 }

func (i instant) precedes(other instant) bool {
	return cmp.Or(cmp.Compare(i.posting(), other.posting()), cmp.Compare(i.inner, other.inner)) < 0
}

func (s subject) key(what event, at instant) []byte {
	key := append(store.IndexEvents.Key(s), byte(what))
	return binary.BigEndian.AppendUint16(at.append(key), at.inner)
}

// addEvents notes those of one transaction, with its inner ones.
func addEvents(batch *store.Batch, e *Entry) {
	at := instant{Place: e.Place}
	note := func(what event, subjects ...subject) {
		for _, s := range subjects {
			batch.Set(s.key(what, at), nil)
		}
	}
	for part := range e.All() {
		noteEvents(part, note)
		at.inner++
	}
	// Spending all of it closes an account too, and an asset's end is that of its creator's holding.
	for i := range e.Movements {
		m := &e.Movements[i]
		at.inner = uint16(m.Inner)
		switch from := m.From.Account; {
		case m.Kind == movement.Destroy:
			note(ended, holdingsOf(from).asset(m.Asset), holdersOf(m.Asset).account(from))
		case m.Asset == movement.Coins && m.Kind.HasFrom() && m.After(from) == 0:
			note(ended, allAccounts.account(from))
		}
	}
}

// noteEvents reports what one transaction began and ended, without its inner ones.
func noteEvents(e *Entry, note func(event, ...subject)) {
	t := e.Txn
	holding := func(what event, id base.AssetID) {
		note(what, holdingsOf(t.Sender).asset(id), holdersOf(id).account(t.Sender))
	}
	switch {
	case !t.CloseTo.IsZero():
		note(ended, allAccounts.account(t.Sender))
	case e.Asset != 0:
		note(began, allAssets.asset(e.Asset), assetsMadeBy(t.Sender).asset(e.Asset))
		holding(began, e.Asset)
	case t.AssetAction() == txn.Destroys:
		note(ended, allAssets.asset(t.Config.Asset))
	case t.Type == txn.AssetTransfer && t.Transfer.Sender.IsZero():
		if t.Transfer.Amount == 0 && t.Transfer.Receiver == t.Sender {
			holding(began, t.Transfer.Asset)
		}
		if !t.Transfer.CloseTo.IsZero() {
			holding(ended, t.Transfer.Asset)
		}
	case t.Freeze != nil && t.Freeze.Frozen:
		note(frozen, holdingsOf(t.Freeze.Account).asset(t.Freeze.Asset))
	case t.Freeze != nil:
		note(thawed, holdingsOf(t.Freeze.Account).asset(t.Freeze.Asset))
	case t.Call != nil:
		id := e.AppID()
		if e.App != 0 {
			note(began, allApps.app(id), appsMadeBy(t.Sender).app(id))
		}
		switch t.Call.OnCompletion {
		case txn.OptIn:
			note(began, joinedBy(t.Sender).app(id), usersOf(id).account(t.Sender))
		case txn.CloseOut, txn.ClearState:
			note(ended, joinedBy(t.Sender).app(id), usersOf(id).account(t.Sender))
		case txn.DeleteApplication:
			note(ended, allApps.app(id))
		default:
		}
	}
}

// isNotice reports whether t is one of the free transactions that a node signs with a voting key.
func isNotice(t *txn.Signed) bool {
	return t.Fee == 0 && t.Group.IsZero() && t.Type == txn.Pay && t.Receiver == t.Sender && t.CloseTo.IsZero()
}

// sigType returns the kind of key that controls t's sender, which is unknown once t has rekeyed it.
// A program that was delegated to shows the kind that signed it.
func sigType(t *txn.Signed) string {
	switch l := t.Logic; {
	case !t.RekeyTo.IsZero():
		return ""
	case l != nil && (l.Multisig != nil || l.BoundMultisig != nil):
		return "msig"
	case t.AnyPQ() != nil:
		return "pqsig"
	case l != nil && l.Sig != [64]byte{}:
		return "sig"
	}
	return signatureKind(t)
}

// rounds are those from first to last.
type rounds struct{ first, last base.Round }

// findEvent returns the earliest or latest such event, or the zero instant.
func (x *Index) findEvent(s subject, what event, within rounds, latest bool) (at instant, _ error) {
	span := store.Span{
		From: s.key(what, instant{Place: Place{Round: within.first}}),
		To:   s.key(what, instant{Place: Place{Round: within.last, Offset: lastOffset}}),
	}
	err := x.store.WalkKeys(span, latest, func(key []byte) bool {
		in := codec.NewReader(key[max(0, len(key)-instantBytes):])
		at.Place = Place{Round: base.Round(in.Uint64()), Offset: in.Uint32()}
		at.inner = uint16(in.Byte())<<8 | uint16(in.Byte())
		return false
	})
	return at, err
}

// member says how the things of a list are named in its keys.
type member[K any] struct {
	extend func(subject, K) subject
	read   func([]byte) K
}

var (
	byAccount = member[base.Address]{
		extend: subject.account,
		read:   func(b []byte) base.Address { return base.Address(b) },
	}
	byAsset = member[base.AssetID]{extend: subject.asset, read: readID[base.AssetID]}
	byApp   = member[base.AppID]{extend: subject.app, read: readID[base.AppID]}
)

func readID[ID ~uint64](b []byte) ID { return ID(binary.BigEndian.Uint64(b)) }

// nextIn returns the first thing of a list that comes after one and has any event, or nil.
func nextIn[K any](x *Index, list subject, by member[K], after K) (next *K, _ error) {
	span := store.IndexEvents.Prefixed(list)
	span.From = store.IndexEvents.Prefixed(by.extend(list, after)).To
	err := x.store.WalkKeys(span, false, func(key []byte) bool {
		next = new(by.read(key[1+len(list):]))
		return false
	})
	return next, err
}
