// Package clienttest stands in for a node in tests of what drives one, where a test must decide
// exactly when blocks are made, transactions are lost and requests fail.
package clienttest

import (
	"context"
	"errors"
	"maps"
	"net/http"
	"slices"
	"sync"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/api"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/client"
	"github.com/allot-ledger/allot/internal/crypto/sig"
)

// The chain's parameters.
const (
	MinFee      base.Amount = 1000
	MinBalance  base.Amount = 100_000
	MaxValidity base.Round  = 40
)

var rules = txn.Requirements{GenesisID: "test", GenesisHash: base.Digest{1}, MinFee: MinFee, MaxValidity: MaxValidity}

// Chain has the methods of client.Node. It makes blocks only when Advance is called.
type Chain struct {
	// PoolGroups, unless it is zero, is how many groups may wait before the chain is busy.
	PoolGroups int
	// Leases makes the chain honour them. Without, a transaction that is made twice cannot hide behind one.
	Leases bool

	mu           sync.Mutex
	final, ahead map[base.Address]base.Amount // Without and with the pool.
	pool         []*txn.Group
	known        map[txn.ID]base.Round // Zero while it is in the pool.
	blocks       [][]string
	groups       [][]*txn.Group // By round.
	advanced     chan struct{}
}

// New starts a chain on which one account has money.
func New(funded base.Address, amount base.Amount) *Chain {
	balances := map[base.Address]base.Amount{funded: amount}
	return &Chain{
		final:    balances,
		ahead:    maps.Clone(balances),
		known:    map[txn.ID]base.Round{},
		blocks:   make([][]string, 1),
		groups:   make([][]*txn.Group, 1),
		advanced: make(chan struct{}),
	}
}

func (c *Chain) tip() base.Round { return base.Round(len(c.blocks) - 1) }

// Advance makes a block of the whole pool.
func (c *Chain) Advance() {
	c.mu.Lock()
	defer c.mu.Unlock()
	var ids []string
	for _, g := range c.pool {
		for i := range g.Entries {
			ids, c.known[g.Entries[i].ID] = append(ids, g.Entries[i].ID.String()), c.tip()+1
		}
	}
	c.groups = append(c.groups, c.pool)
	c.blocks, c.pool, c.final = append(c.blocks, ids), nil, maps.Clone(c.ahead)
	close(c.advanced)
	c.advanced = make(chan struct{})
}

// LosePool forgets what is pending, as a restart does.
func (c *Chain) LosePool() {
	c.mu.Lock()
	defer c.mu.Unlock()
	maps.DeleteFunc(c.known, func(_ txn.ID, r base.Round) bool { return r == 0 })
	c.pool, c.ahead = nil, maps.Clone(c.final)
}

// isLeased looks at the pool and at every final block.
func (c *Chain) isLeased(t *txn.Signed) bool {
	for _, g := range slices.Concat(append(slices.Clip(c.groups), c.pool)...) {
		for i := range g.Entries {
			if e := &g.Entries[i]; e.Sender == t.Sender && g.Terms(e).Lease == t.Lease && e.LastValid > c.tip() {
				return true
			}
		}
	}
	return false
}

// Send applies the ledger's rules.
func (c *Chain) Send(_ context.Context, raw []byte) error {
	refuse := func(why string) error { return &client.Error{Status: http.StatusBadRequest, Message: why} }
	g, err := txn.DecodeGroup(raw)
	if err == nil {
		err = g.Check(rules)
	}
	if err == nil {
		err = errors.Join(txn.VerifyGroups(sig.Fastest, []*txn.Group{g})...)
	}
	if err != nil {
		return refuse(err.Error())
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.PoolGroups > 0 && len(c.pool) >= c.PoolGroups {
		return &client.Error{Status: http.StatusServiceUnavailable, Message: "the pool is full"}
	}
	changed := map[base.Address]base.Amount{}
	balance := func(a base.Address) base.Amount {
		if amount, ok := changed[a]; ok {
			return amount
		}
		return c.ahead[a]
	}
	for _, t := range g.Txns() {
		_, seen := c.known[t.ID]
		switch next := c.tip() + 1; {
		case seen:
			return refuse("transaction already in ledger")
		case next < t.FirstValid || next > t.LastValid:
			return refuse("txn dead")
		case c.Leases && c.isLeased(&t):
			return refuse("using an overlapping lease")
		case balance(t.Sender) < t.Amount+t.Fee || balance(t.Sender) < t.Amount+t.Fee+MinBalance && t.CloseTo.IsZero():
			return refuse("overspend")
		case balance(t.Receiver)+t.Amount < MinBalance:
			return refuse("below min")
		}
		changed[t.Sender] = balance(t.Sender) - t.Amount - t.Fee
		changed[t.Receiver] = balance(t.Receiver) + t.Amount
		if !t.CloseTo.IsZero() {
			changed[t.CloseTo], changed[t.Sender] = balance(t.CloseTo)+balance(t.Sender), 0
		}
	}
	for i := range g.Entries {
		c.known[g.Entries[i].ID] = 0
	}
	maps.Copy(c.ahead, changed)
	c.pool = append(c.pool, g)
	return nil
}

// Params implements the method of client.Node.
func (c *Chain) Params(context.Context) (client.Params, error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	return client.Params{
		GenesisID:   rules.GenesisID,
		GenesisHash: rules.GenesisHash,
		LastRound:   c.tip(),
		MinFee:      MinFee,
	}, nil
}

// MaxValidity implements the method of client.Node.
func (c *Chain) MaxValidity(context.Context) (base.Round, error) { return MaxValidity, nil }

// Account implements the method of client.Node.
func (c *Chain) Account(_ context.Context, a base.Address) (api.Account, error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	return api.Account{Address: a, Amount: c.final[a], MinBalance: MinBalance, Round: c.tip()}, nil
}

// Pending implements the method of client.Node.
func (c *Chain) Pending(_ context.Context, id txn.ID) (client.Transaction, error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if r, ok := c.known[id]; ok {
		return client.Transaction{ID: id, Round: r}, nil
	}
	return client.Transaction{}, &client.Error{Status: http.StatusNotFound, Message: "no such transaction"}
}

// WaitAfter implements the method of client.Node.
func (c *Chain) WaitAfter(ctx context.Context, r base.Round) (base.Round, error) {
	for {
		c.mu.Lock()
		tip, advanced := c.tip(), c.advanced
		c.mu.Unlock()
		if tip > r {
			return tip, nil
		}
		select {
		case <-advanced:
		case <-ctx.Done():
			return 0, context.Cause(ctx)
		}
	}
}

// BlockTxIDs implements the method of client.Node.
func (c *Chain) BlockTxIDs(_ context.Context, r base.Round) ([]string, error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if r > c.tip() {
		return nil, &client.Error{Status: http.StatusNotFound, Message: "no such block"}
	}
	return c.blocks[r], nil
}

// Holding finds none, since this chain has only coins.
func (c *Chain) Holding(context.Context, base.Address, base.AssetID) (client.Holding, error) {
	return client.Holding{}, nil
}

// Payouts implements the method of client.Node.
func (c *Chain) Payouts(
	_ context.Context, payer base.Address, series txn.Series, first, last base.Round,
) (api.Payouts, error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	page := api.Payouts{Round: last}
	for r := first; r <= last; r++ {
		page.Payments = append(page.Payments, api.PayoutsIn(r, c.groups[r], payer, series)...)
	}
	return page, nil
}
