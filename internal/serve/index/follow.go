package index

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/codec"
	"github.com/allot-ledger/allot/internal/chain/movement"
	"github.com/allot-ledger/allot/internal/ledger/store"
	"github.com/allot-ledger/allot/internal/serve/index/postings"
)

// An index that is behind writes several rounds at once, until it has so many rounds, entries or bytes of events.
const (
	maxRoundsAtOnce  = 1024
	maxEntriesAtOnce = 128 << 10
	maxBytesAtOnce   = 4 << 20
)

func (x *Index) follow(ctx context.Context) error {
	w := x.newWriter()
	err := x.ledger.AwaitMovements(ctx)
	for err == nil {
		next := max(x.progress.Load().end, x.store.First())
		if next > 0 {
			err = x.ledger.Wait(ctx, next-1)
		}
		if err == nil {
			err = w.add(next, min(x.ledger.Final().Round(), next+maxRoundsAtOnce-1))
		}
		if errors.Is(err, store.ErrPruned) && x.store.First() > next {
			w, err = x.newWriter(), nil
		}
		if ctx.Err() != nil {
			break
		}
	}
	if ctx.Err() != nil {
		return nil //nolint:nilerr // Being stopped is no failure.
	}
	return err
}

// writer adds rounds to the index. It is of no use after an error.
type writer struct {
	x            *Index
	hasher       *hasher
	lists, notes postings.Batch
	batch        *store.Batch
	parties      []party // Of one transaction.
}

// party is an account, with the one of its lists that gets a transaction.
type party struct {
	account base.Address
	class   class
}

func (x *Index) newWriter() *writer { return &writer{x: x, hasher: x.secret.newHasher()} }

// add indexes at least the first of some rounds.
func (w *writer) add(first, last base.Round) error {
	x, end := w.x, first
	w.batch = x.store.NewBatch()
	for end <= last && w.lists.Len() < maxEntriesAtOnce && w.batch.Size() < maxBytesAtOnce {
		if err := w.addBlock(end); err != nil {
			return fmt.Errorf("indexing block %d: %w", end, err)
		}
		end++
	}
	// The blocks are on disk already, so what a power cut loses is simply made again.
	if err := x.lists.Add(&w.lists, end); err != nil {
		return err
	}
	if err := x.notes.Add(&w.notes, end); err != nil {
		return err
	}
	after := progressTo(end)
	x.setProgress(w.batch, after)
	if err := x.store.WriteUnsynced(w.batch); err != nil {
		return err
	}
	close(x.progress.Swap(after).passed)
	return nil
}

func (w *writer) addBlock(r base.Round) error {
	var counts innerCounts
	header, reward, err := walkBlock(w.x.ledger, r, func(e *Entry) {
		w.addEntry(e)
		addEvents(w.batch, e)
		counts = counts.add(e)
	})
	if err != nil {
		return err
	}
	hash := header.Hash()
	w.batch.Set(store.IndexBlocks.Key(hash[:]), codec.Append64(nil, r))
	if len(counts) > 0 {
		w.batch.Set(store.IndexInner.At(r), counts)
	}
	if reward != nil {
		w.lists.AddNumber(w.hasher.account(rewarded, &header.Proposer), reward.posting())
		w.lists.AddNumber(numberKey(ofTrait, isReward), reward.posting())
		w.lists.AddNumber(digestKey(withID, &w.x.entryOf(reward).Txn.ID), reward.posting())
	}
	return nil
}

// addEntry lists a transaction, for its inner ones too.
func (w *writer) addEntry(e *Entry) {
	at := e.posting()
	w.parties = w.parties[:0]
	w.addParty(&e.Txn.Sender, named)
	for i := range e.Movements {
		m := &e.Movements[i]
		for side := range m.Sides {
			if m.Asset == movement.Coins {
				w.addParty(&side.Account, movedCoins)
				continue
			}
			w.addParty(&side.Account, movedUnits)
			w.lists.AddNumber(w.hasher.holding(&side.Account, m.Asset), at)
		}
	}
	for part := range e.All() {
		w.addPart(part, at)
	}
	if sender := &w.parties[0]; sender.class == movedCoins {
		sender.class = sent
	} else if !isNotice(e.Txn) {
		sender.class = sentFree
	}
	for i := range w.parties {
		w.lists.AddNumber(w.hasher.account(w.parties[i].class, &w.parties[i].account), at)
	}
}

func (w *writer) addParty(account *base.Address, c class) {
	if i := slices.IndexFunc(w.parties, func(p party) bool { return p.account == *account }); i >= 0 {
		w.parties[i].class = min(w.parties[i].class, c)
	} else {
		w.parties = append(w.parties, party{account: *account, class: c})
	}
}

// addPart lists what one transaction says, without its inner ones.
func (w *writer) addPart(e *Entry, at postings.Place) {
	t := e.Txn
	addIf := func(applies bool, k key) {
		if applies {
			w.lists.AddNumber(k, at)
		}
	}
	w.lists.AddNumber(digestKey(withID, &t.ID), at)
	w.lists.AddNumber(typeKey(t.Type), at)
	addIf(!t.Group.IsZero(), digestKey(inGroup, &t.Group))
	addIf(e.AssetID() != 0, numberKey(ofAsset, e.AssetID()))
	addIf(!t.RekeyTo.IsZero(), numberKey(ofTrait, rekeys))
	addIf(t.Multisig != nil, numberKey(ofTrait, byMultisig))
	addIf(t.PQ != nil, numberKey(ofTrait, byPQ))
	addIf(t.Logic != nil, numberKey(ofTrait, byProgram))
	if len(t.Note) > 0 {
		w.notes.Add(t.Note, at)
	}
	name := func(accounts []base.Address) {
		for i := range accounts {
			if !accounts[i].IsZero() {
				w.addParty(&accounts[i], named)
			}
		}
	}
	parties := e.parties()
	name(parties[:])
	if t.Call != nil {
		w.lists.AddNumber(numberKey(ofApp, e.AppID()), at)
		name(t.Call.Accounts)
	}
}
