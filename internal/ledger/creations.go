package ledger

import (
	"errors"
	"fmt"
	"sort"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/codec"
	"github.com/allot-ledger/allot/internal/ledger/avm"
	"github.com/allot-ledger/allot/internal/ledger/store"
)

// errUnknownAsset ends the filling: only an asset's creation says whose units, and how many, its destruction took.
var errUnknownAsset = errors.New("it destroys an asset whose creation this node has pruned")

// listedCreations begins the keys of the creations that the filling has come across.
var listedCreations = []byte("creation")

// creation is what an asset's destruction undoes.
type creation struct {
	creator base.Address
	total   base.Units
}

func (c creation) encode() []byte { return codec.Append64(c.creator[:], c.total) }

func readCreation(r *codec.Reader) (c creation) {
	r.Fill(c.creator[:])
	c.total = base.Units(r.Uint64())
	return c
}

func creationKey(id base.AssetID) []byte { return codec.Append64(store.Meta.Key(listedCreations), id) }

// creationOf reads the block that created an asset only once for all that it created, which may be many thousands.
func (l *Ledger) creationOf(id base.AssetID) (creation, error) {
	if c, found, err := l.listedCreation(id); found || err != nil {
		return c, err
	}
	r, err := l.roundOfCreation(id)
	if err != nil {
		return creation{}, err
	}
	if err := l.listCreations(r); err != nil {
		return creation{}, err
	}
	c, found, err := l.listedCreation(id)
	if !found && err == nil {
		err = l.store.Damaged(fmt.Errorf("block %d lacks the creation of asset %d", r, id))
	}
	return c, err
}

func (l *Ledger) listedCreation(id base.AssetID) (c creation, found bool, _ error) {
	found, err := l.store.View(creationKey(id), func(value []byte) (err error) {
		c, err = decodeStored(l.store, value, "an asset's creation", readCreation)
		return err
	})
	return c, found, err
}

func (l *Ledger) listCreations(r base.Round) error {
	if err := l.ctx.Err(); err != nil { // One block's destructions may lead to many blocks.
		return err
	}
	k, err := l.store.FinalBlock(r)
	if err != nil {
		return err
	}
	b := l.store.NewBatch()
	err = l.walkApplied(k, func(t avm.Txn, _ uint32) error {
		if t.Asset != 0 {
			b.Set(creationKey(t.Asset), creation{creator: t.Sender, total: t.Config.Params.Total}.encode())
		}
		return nil
	})
	if err != nil {
		return err
	}
	return l.store.WriteUnsynced(b)
}

// roundOfCreation finds the last block that began with a count below an asset's ID, which is its creation's count.
func (l *Ledger) roundOfCreation(id base.AssetID) (base.Round, error) {
	first, last := l.store.First(), l.Final().Round()
	var readErr error
	after := sort.Search(int(last+1-first), func(i int) bool {
		isLater := true
		err := l.store.Scan(store.Outcomes.Since(first+base.Round(i)), func(_, value []byte) error {
			isLater = codec.NewReader(value).Uint64() >= uint64(id)
			return errEnough
		})
		if !errors.Is(err, errEnough) {
			readErr = errors.Join(readErr, err)
		}
		return isLater
	})
	if readErr != nil {
		return 0, readErr
	} else if after == 0 {
		return 0, fmt.Errorf("asset %d: %w", id, errUnknownAsset)
	}
	return first + base.Round(after) - 1, nil
}
