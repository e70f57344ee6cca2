package ledger

import (
	"encoding/binary"
	"errors"
	"fmt"
	"sort"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/codec"
	"github.com/allot-ledger/allot/internal/chain/block"
	"github.com/allot-ledger/allot/internal/chain/rules"
	"github.com/allot-ledger/allot/internal/ledger/books"
	"github.com/allot-ledger/allot/internal/ledger/eval"
	"github.com/allot-ledger/allot/internal/ledger/store"
)

// writeOutcomes stores what clients ask about the transactions of a block that has some.
func writeOutcomes(w writer, payset block.Payset, d *eval.Delta) {
	if d.Counter.Before == 0 { // Rules version 1 counts no transactions, and has no record of outcomes.
		w.Set(store.Places.At(d.Round), appendPlaces(nil, payset, d.Outcomes))
		return
	}
	w.Set(store.Places.At(d.Round), appendPlaces(nil, payset, nil))
	list := codec.AppendCount(codec.Append64(nil, d.Counter.Before), len(d.Outcomes))
	var data []byte
	for _, o := range d.Outcomes {
		data = o.Append(data)
		list = codec.AppendCount(codec.AppendCount(list, o.Index), len(data))
	}
	w.Set(store.Outcomes.At(d.Round), append(list, data...))
}

// outcomes is a block's stored apply data, of which one item can be read without the others.
type outcomes struct {
	before books.Counter
	list   []byte // For each, the transaction's index and its end in data.
	data   []byte
}

const outcomeBytes = 4 + 4

func readOutcomes(r *codec.Reader) (o outcomes) {
	o.before = books.Counter(r.Uint64())
	o.list = r.Take(outcomeBytes * r.Count(block.MaxPaysetTransactions, outcomeBytes))
	o.data = r.Take(r.Len())
	return o
}

func (o outcomes) len() int { return len(o.list) / outcomeBytes }

func (o outcomes) index(i int) int { return int(binary.BigEndian.Uint32(o.list[i*outcomeBytes:])) }

func (o outcomes) at(i int) (eval.Applied, error) {
	var start uint32
	end := binary.BigEndian.Uint32(o.list[i*outcomeBytes+4:])
	if i > 0 {
		start = binary.BigEndian.Uint32(o.list[i*outcomeBytes-4:])
	}
	if start > end || uint64(end) > uint64(len(o.data)) {
		return eval.Applied{}, fmt.Errorf("apply data %w", codec.ErrShort)
	}
	r := codec.NewReader(o.data[start:end])
	applied := eval.ReadApplied(r)
	return applied, r.Done("apply data")
}

func (o outcomes) find(index int) (eval.Applied, error) {
	if i, found := sort.Find(o.len(), func(i int) int { return index - o.index(i) }); found {
		return o.at(i)
	}
	return eval.Applied{}, nil
}

// Applied returns the apply data of a final block, by index among its transactions. Most have none.
func (l *Ledger) Applied(r base.Round) (map[int]eval.Applied, error) {
	if last, _ := l.store.Last(); r > last {
		return nil, fmt.Errorf("block %d: %w", r, store.ErrNotFound)
	}
	b, all := &BlockReader{Header: block.Header{Round: r}, ledger: l}, map[int]eval.Applied{}
	err := b.viewPlaces(func(p places) {
		for index, amount := range p.closings {
			all[index] = eval.Applied{Closing: amount}
		}
	})
	if err != nil {
		return nil, err
	}
	return all, b.viewOutcomes(func(o outcomes) (err error) {
		for i := 0; i < o.len() && err == nil; i++ {
			all[o.index(i)], err = o.at(i)
		}
		return err
	})
}

// Counter returns the count of transactions after a final block, or 0 if its rules do not count.
func (l *Ledger) Counter(h *block.Header) (counter books.Counter, err error) {
	final := l.Final()
	if !rules.Of(h.Version).Assets {
		return 0, nil
	}
	// It is that with which the next block that has any began.
	err = l.store.Scan(store.Outcomes.Since(h.Round+1), func(_, value []byte) error {
		counter = books.Counter(codec.NewReader(value).Uint64())
		return errEnough
	})
	switch {
	case h.Round+1 < l.store.First():
		return 0, fmt.Errorf("block %d: %w", h.Round, store.ErrPruned)
	case errors.Is(err, errEnough):
		return counter, nil
	case err != nil:
		return 0, err
	}
	return books.CounterOf(final)
}
