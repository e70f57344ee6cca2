package bench

import (
	"context"
	"math/rand/v2"
	"runtime"
	"sync"
	"sync/atomic"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/codec"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/client"
	"github.com/allot-ledger/allot/internal/crypto/sig"
)

const (
	seedTag     base.Tag = "bench-seed"
	receiverTag base.Tag = "bench-receiver"
	// maxValidity keeps presigned payments good for a while, without making a node remember
	// their IDs for much longer than it does an SDK's.
	maxValidity = 2 * client.UsualValidity
	setupWindow = 8192
)

// request is one signed group.
type request struct {
	raw       []byte
	id        string // Of its first payment, as blocks list it.
	payments  int
	lastValid base.Round
}

// workload makes payments of one base unit, from each sender in turn to an account at random.
// The accounts follow from the funder's key, so a later run finds what an earlier one left.
type workload struct {
	params   client.Params
	validity base.Round
	secret   base.Digest
	senders  []*sig.Key
	accounts int
	serial   atomic.Uint64
}

func (w *workload) address(i int) base.Address {
	if i < len(w.senders) {
		return base.Address(w.senders[i].Public())
	}
	return base.Address(base.Hash(receiverTag, w.secret[:], codec.AppendCount(codec.AppendCount(nil, w.accounts), i)))
}

// start begins a payment that no other resembles.
func (w *workload) start(tip base.Round) (t txn.Transaction, serial uint64) {
	serial = w.serial.Add(1)
	t = w.params.New(txn.Pay, base.Address{}, 0)
	t.FirstValid, t.LastValid, t.Note = tip, tip+w.validity, codec.Append64(nil, serial)
	return t, serial
}

func (w *workload) next(size int, tip base.Round) request {
	txns, keys := make([]txn.Transaction, size), make([]*sig.Key, size)
	for i := range txns {
		t, serial := w.start(tip)
		keys[i] = w.senders[serial%uint64(len(w.senders))]
		t.Sender, t.Receiver, t.Amount = base.Address(keys[i].Public()), w.address(rand.N(w.accounts)), 1
		txns[i] = t
	}
	txn.GroupIfSeveral(txns)
	signed := make([]txn.Signed, size)
	for i := range txns {
		signed[i] = txns[i].Sign(keys[i])
	}
	return requestOf(signed)
}

func requestOf(signed []txn.Signed) request {
	r := request{id: signed[0].ID.String(), payments: len(signed), lastValid: signed[0].LastValid}
	r.raw = make([]byte, 0, len(signed)*len(signed[0].Raw))
	for i := range signed {
		r.raw = append(r.raw, signed[i].Raw...)
	}
	return r
}

// measure signs ahead and then applies the load. It ends early once it has sent the most payments allowed.
func (w *workload) measure(ctx context.Context, c *Config, presign, most int) (*Result, error) {
	// The slowest node decides from which round a payment is valid.
	tip, err := lowestTip(ctx, c.Nodes)
	if err != nil {
		return nil, err
	}
	ready := make([]request, (presign+c.Group-1)/c.Group)
	var taken atomic.Int64
	var signers sync.WaitGroup
	for range runtime.GOMAXPROCS(0) {
		signers.Go(func() {
			for i := int(taken.Add(1)) - 1; i < len(ready) && ctx.Err() == nil; i = int(taken.Add(1)) - 1 {
				ready[i] = w.next(c.Group, tip)
			}
		})
	}
	signers.Wait()
	runtime.GC() // Now, and not while the clock runs.
	var late atomic.Int64
	taken.Store(0)
	result, err := apply(ctx, c, func(now base.Round) (request, bool) {
		if i := int(taken.Add(1)) - 1; i*c.Group >= most {
			return request{}, false
		} else if i < len(ready) {
			r := ready[i]
			ready[i] = (request{})
			if r.lastValid > now+w.validity/4 {
				return r, true
			}
		}
		late.Add(int64(c.Group))
		// The other nodes may be a little behind the one that is followed.
		return w.next(c.Group, max(tip, now.Back(w.validity/4))), true
	})
	if result != nil {
		result.SignedLate = int(late.Load())
	}
	return result, err
}

func lowestTip(ctx context.Context, nodes []Node) (base.Round, error) {
	lowest := ^base.Round(0)
	for _, node := range nodes {
		params, err := node.Params(ctx)
		if err != nil {
			return 0, err
		}
		lowest = min(lowest, params.LastRound)
	}
	return lowest, nil
}

// newWorkload derives the accounts.
func newWorkload(ctx context.Context, c *Config) (*workload, error) {
	node := c.Nodes[len(c.Nodes)-1]
	w := &workload{accounts: c.Accounts}
	w.serial.Store(rand.Uint64() >> 1)
	var err error
	if w.params, err = node.Params(ctx); err != nil {
		return nil, err
	}
	if w.validity, err = node.MaxValidity(ctx); err != nil {
		return nil, err
	}
	w.validity = min(w.validity, maxValidity)
	// Only the funder can make this signature, and it is never sent.
	signatures, err := c.Key.SignMessages(ctx, [][]byte{seedTag.Begin(nil)})
	if err != nil {
		return nil, err
	}
	w.secret = base.Hash(seedTag, signatures[0][:])
	for i := range min(c.Accounts, MaxSenders) {
		w.senders = append(w.senders, sig.NewKey(sig.Seed(base.Hash(seedTag, w.secret[:], codec.AppendCount(nil, i)))))
	}
	return w, nil
}
