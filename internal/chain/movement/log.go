package movement

import (
	"slices"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/codec"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/crypto/merkle"
)

// paymentBytes is the effect of a payment with its fee.
const paymentBytes = 176

// Log holds the effects of a block's transactions as they are hashed, which leaves the collector nothing to follow.
// A copy stays good, also on another goroutine, unless the original is rewound to before it.
type Log struct {
	data []byte
	ends []int
}

// Reserve makes room for about so many transactions.
func (l *Log) Reserve(transactions int) {
	l.data = slices.Grow(l.data, transactions*paymentBytes)
	l.ends = slices.Grow(l.ends, transactions)
}

// Begin starts the effect of the next transaction.
func (l *Log) Begin(id *txn.ID) { l.data = append(l.data, id[:]...) }

// Add adds a movement to it.
func (l *Log) Add(m *Movement) { l.data = m.append(l.data) }

// End ends it. call is as in Effect.
func (l *Log) End(call base.Digest) {
	l.data = appendCall(l.data, &call)
	l.ends = append(l.ends, len(l.data))
}

// Mark is a length of a Log.
type Mark struct{ data, ends int }

// Mark returns the present length.
func (l *Log) Mark() Mark { return Mark{data: len(l.data), ends: len(l.ends)} }

// Rewind forgets all that was added since a mark.
func (l *Log) Rewind(to Mark) { l.data, l.ends = l.data[:to.data], l.ends[:to.ends] }

func (l *Log) encoded(i int) []byte {
	if i == 0 {
		return l.data[:l.ends[0]]
	}
	return l.data[l.ends[i-1]:l.ends[i]]
}

// Read decodes effect i into e.
func (l *Log) Read(i int, e *Effect) { e.Read(codec.NewReader(l.encoded(i))) }

// Root returns the effects root of a block that has the first n transactions.
func (l *Log) Root(n int) base.Digest {
	leaves := make([]base.Digest, n)
	merkle.SetLeaves(leaves, l.encoded)
	return merkle.Root(leaves)
}
