package bench

import (
	"context"
	"fmt"
	"math/rand/v2"
	"runtime"
	"sync"
	"sync/atomic"

	"golang.org/x/sync/errgroup"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/codec"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/client"
	"github.com/allot-ledger/allot/internal/crypto/sig"
)

const (
	seedTag     base.Tag = "bench-seed"
	receiverTag base.Tag = "bench-receiver"
	// ceilingPerSecond is more than any network confirms. The senders get fees for that many.
	ceilingPerSecond = 500_000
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
// The accounts follow from the funder's key, so a later run finds them funded.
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
	return sign(txns, func(i int) *sig.Key { return keys[i] })
}

func sign(txns []txn.Transaction, key func(i int) *sig.Key) request {
	if len(txns) > 1 {
		txn.AssignGroup(txns)
	}
	r := request{payments: len(txns), lastValid: txns[0].LastValid}
	for i := range txns {
		signed := txns[i].Sign(key(i))
		if i == 0 {
			r.id, r.raw = signed.ID.String(), make([]byte, 0, len(txns)*len(signed.Raw))
		}
		r.raw = append(r.raw, signed.Raw...)
	}
	return r
}

// measure signs ahead and then applies the load. With onlyPresigned, it ends when they run out.
func (w *workload) measure(ctx context.Context, c *Config, presign int, onlyPresigned bool) (*Result, error) {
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
		if i := int(taken.Add(1)) - 1; i < len(ready) {
			r := ready[i]
			if ready[i] = (request{}); r.lastValid > now+w.validity/4 {
				return r, true
			}
		}
		if onlyPresigned {
			return request{}, false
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

// prepare derives the accounts, and funds those that an earlier run has not.
func prepare(ctx context.Context, c *Config) (*workload, error) {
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
	signature := c.Key.Sign(seedTag.Begin(nil))
	w.secret = base.Hash(seedTag, signature[:])
	for i := range min(c.Accounts, MaxSenders) {
		w.senders = append(w.senders, sig.NewKey(sig.Seed(base.Hash(seedTag, w.secret[:], codec.AppendCount(nil, i)))))
	}
	amounts, err := w.shortfalls(ctx, c, node)
	if err != nil {
		return nil, err
	}
	// The last account is opened only after all the others, so it stands for them.
	last := c.Accounts - 1
	if amounts(last) == 0 {
		last = len(w.senders)
	}
	if err := w.fund(ctx, c, 0, last, amounts); err != nil {
		return nil, err
	}
	return w, w.fund(ctx, c, c.Accounts-1, c.Accounts, func(i int) base.Amount {
		if i < last {
			return 0
		}
		return amounts(i)
	})
}

// shortfalls returns what each account lacks, having checked that the funder can pay it.
func (w *workload) shortfalls(ctx context.Context, c *Config, node Node) (func(i int) base.Amount, error) {
	funder, err := node.Account(ctx, c.Funder)
	if err != nil {
		return nil, err
	}
	payments := ceilingPerSecond * (c.Duration + trialDuration).Seconds()
	budget := funder.MinBalance + (w.params.MinFee+1)*base.Amount(payments/float64(len(w.senders))+1)
	lacks := make([]base.Amount, len(w.senders)+1) // The last is for all who only receive.
	lookups, ctx := errgroup.WithContext(ctx)
	lookups.SetLimit(c.Connections)
	for i := range min(len(lacks), c.Accounts) {
		lookups.Go(func() error {
			// Twice the budget spares the next run from funding again.
			address, need, give := w.address(i), budget, 2*budget
			if i == len(w.senders) {
				address, need, give = w.address(c.Accounts-1), max(funder.MinBalance, 1), max(funder.MinBalance, 1)
			}
			account, err := node.Account(ctx, address)
			if account.Amount < need {
				lacks[i] = give - account.Amount
			}
			return err
		})
	}
	if err := lookups.Wait(); err != nil {
		return nil, err
	}
	amounts := func(i int) base.Amount { return lacks[min(i, len(w.senders))] }
	cost, count := float64(funder.MinBalance), 0
	for i := range c.Accounts {
		if amounts(i) > 0 {
			cost, count = cost+float64(amounts(i)+w.params.MinFee), count+1
		}
	}
	if cost > float64(funder.Amount) {
		return nil, fmt.Errorf("%s holds %s coins, but this run takes %.0f", c.Funder, funder.Amount.Coins(), cost/float64(base.Coin)+1)
	}
	if count > 0 {
		c.Log(fmt.Sprintf("Funding %d accounts", count))
	}
	return amounts, nil
}

// fund pays accounts from to to−1 their amounts, and waits until every node has seen that.
func (w *workload) fund(ctx context.Context, c *Config, from, to int, amounts func(i int) base.Amount) error {
	tip, err := lowestTip(ctx, c.Nodes)
	if err != nil {
		return err
	}
	setup := *c
	setup.Duration, setup.Rate, setup.Group, setup.Window = MaxDuration, 0, txn.MaxGroupSize, setupWindow
	var mu sync.Mutex
	made := 0
	result, err := apply(ctx, &setup, func(now base.Round) (request, bool) {
		var txns []txn.Transaction
		mu.Lock()
		for ; from < to && len(txns) < txn.MaxGroupSize; from++ {
			if amounts(from) > 0 {
				t, _ := w.start(max(tip, now.Back(w.validity/4)))
				t.Sender, t.Receiver, t.Amount = c.Funder, w.address(from), amounts(from)
				txns = append(txns, t)
			}
		}
		made += len(txns)
		mu.Unlock()
		if len(txns) == 0 {
			return request{}, false
		}
		return sign(txns, func(int) *sig.Key { return c.Key }), true
	})
	if err != nil {
		return err
	}
	if result.Confirmed < made {
		return fmt.Errorf("%d payments were not final after %s", made-result.Confirmed, c.Patience)
	}
	if result.Confirmed == 0 {
		return nil
	}
	ctx, cancel := context.WithTimeoutCause(ctx, c.Patience, fmt.Errorf("a node has not reached round %d in %s", result.lastRound, c.Patience))
	defer cancel()
	for _, node := range c.Nodes {
		for seen := base.Round(0); seen < result.lastRound; {
			if seen, err = node.WaitAfter(ctx, result.lastRound-1); err != nil {
				return err
			}
		}
	}
	return nil
}
