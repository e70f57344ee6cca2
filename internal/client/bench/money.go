package bench

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"sync"

	"golang.org/x/sync/errgroup"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/client/signer"
)

// provide opens the accounts, and gives the senders the fees for so many payments.
func (w *workload) provide(ctx context.Context, c *Config, payments int) error {
	amounts, err := w.shortfalls(ctx, c, payments)
	if err != nil {
		return err
	}
	// The last account is opened only after all the others, so it stands for them.
	last := c.Accounts - 1
	if amounts(last) == 0 {
		last = len(w.senders)
	}
	if err := w.fund(ctx, c, 0, last, amounts); err != nil {
		return err
	}
	return w.fund(ctx, c, c.Accounts-1, c.Accounts, func(i int) base.Amount {
		if i < last {
			return 0
		}
		return amounts(i)
	})
}

// shortfalls returns what each account lacks, having checked that the funder can pay it.
func (w *workload) shortfalls(ctx context.Context, c *Config, payments int) (func(i int) base.Amount, error) {
	node := c.Nodes[len(c.Nodes)-1]
	funder, err := node.Account(ctx, c.Funder)
	if err != nil {
		return nil, err
	}
	budget := funder.MinBalance + (w.params.MinFee+1)*base.Amount(payments/len(w.senders)+2) // One is for closing.
	// The last is for all who only receive.
	lacks := make([]base.Amount, len(w.senders)+1)
	lookups, ctx := errgroup.WithContext(ctx)
	lookups.SetLimit(c.Connections)
	for i := range min(len(lacks), c.Accounts) {
		lookups.Go(func() error {
			address, need := w.address(i), budget
			if i == len(w.senders) {
				address, need = w.address(c.Accounts-1), max(funder.MinBalance, 1)
			}
			account, err := node.Account(ctx, address)
			if account.Amount < need {
				lacks[i] = need - account.Amount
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
		return nil, fmt.Errorf("%s holds %s coins, but this run takes %.0f",
			c.Funder, funder.Amount.Coins(), cost/float64(base.Coin)+1)
	}
	if count > 0 {
		c.Log(fmt.Sprintf("Funding %d accounts", count))
	}
	return amounts, nil
}

// fund pays accounts from to to−1 their amounts.
func (w *workload) fund(ctx context.Context, c *Config, from, to int, amounts func(i int) base.Amount) error {
	return w.settle(ctx, c, from, to, func(i int, t *txn.Transaction) signer.Signer {
		if t.Sender, t.Receiver, t.Amount = c.Funder, w.address(i), amounts(i); t.Amount == 0 {
			return nil
		}
		return c.Key
	})
}

// refund closes the senders' accounts to the funder.
func (w *workload) refund(ctx context.Context, c *Config) error {
	held := make([]base.Amount, len(w.senders))
	lookups, lookupCtx := errgroup.WithContext(ctx)
	lookups.SetLimit(c.Connections)
	for i := range held {
		lookups.Go(func() error {
			account, err := c.Nodes[len(c.Nodes)-1].Account(lookupCtx, w.address(i))
			held[i] = account.Amount
			return err
		})
	}
	if err := lookups.Wait(); err != nil || slices.Max(held) == 0 {
		return err
	}
	c.Log("Returning the money")
	return w.settle(ctx, c, 0, len(held), func(i int, t *txn.Transaction) signer.Signer {
		t.Sender, t.Receiver, t.CloseTo = w.address(i), c.Funder, c.Funder
		if held[i] < t.Fee || held[i] == 0 {
			return nil
		}
		return signer.Local{Key: w.senders[i]}
	})
}

// settle makes one payment for each of the accounts from to to−1, and waits until every node has seen them.
// fill completes it and returns its key, or nil to leave the account out.
func (w *workload) settle(
	ctx context.Context, c *Config, from, to int, fill func(i int, t *txn.Transaction) signer.Signer,
) error {
	tip, err := lowestTip(ctx, c.Nodes)
	if err != nil {
		return err
	}
	setup := *c
	setup.Duration, setup.Rate, setup.Group, setup.Window = MaxDuration, 0, txn.MaxGroupSize, setupWindow
	var mu sync.Mutex
	made := 0
	var unsigned error
	result, err := apply(ctx, &setup, func(now base.Round) (request, bool) {
		var txns []txn.Transaction
		var keys []signer.Signer
		mu.Lock()
		for ; from < to && len(txns) < txn.MaxGroupSize; from++ {
			t, _ := w.start(max(tip, now.Back(w.validity/4)))
			if key := fill(from, &t); key != nil {
				txns, keys = append(txns, t), append(keys, key)
			}
		}
		made += len(txns)
		mu.Unlock()
		if len(txns) == 0 {
			return request{}, false
		}
		signed, err := signEach(ctx, txns, keys)
		if err != nil {
			mu.Lock()
			defer mu.Unlock()
			unsigned, from = cmp.Or(unsigned, err), to
			return request{}, false
		}
		return requestOf(signed), true
	})
	if err := cmp.Or(unsigned, err); err != nil {
		return err
	}
	if result.Confirmed < made {
		return fmt.Errorf("%d payments were not final after %s", made-result.Confirmed, c.Patience)
	}
	if result.Confirmed == 0 {
		return nil
	}
	late := fmt.Errorf("a node has not reached round %d in %s", result.lastRound, c.Patience)
	ctx, cancel := context.WithTimeoutCause(ctx, c.Patience, late)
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

// signEach makes a group of transactions, each with its key. Neighbours with the same key are signed at once.
func signEach(ctx context.Context, txns []txn.Transaction, keys []signer.Signer) (signed []txn.Signed, err error) {
	txn.GroupIfSeveral(txns)
	for len(signed) < len(txns) {
		first, end := len(signed), len(signed)+1
		for end < len(txns) && keys[end].Address() == keys[first].Address() {
			end++
		}
		more, err := signer.Sign(ctx, keys[first], txns[first:end]...)
		if err != nil {
			return nil, err
		}
		signed = append(signed, more...)
	}
	return signed, nil
}
