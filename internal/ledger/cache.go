package ledger

import (
	"hash/maphash"
	"sync"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/ledger/money"
	"github.com/allot-ledger/allot/internal/txn"
)

const (
	bucketAccounts = 10
	minBuckets     = 1 << 4
	// maxBuckets holds 650,000 accounts in 26 MiB.
	maxBuckets = 1 << 16
	// maxRichAccounts bounds the cached accounts that are more than a balance.
	maxRichAccounts = 1 << 15
)

// accountCache holds accounts as the store has them, absent ones too. Nearly all are just a
// balance, and those go in flat buckets that the garbage collector need not scan.
type accountCache struct {
	mu      sync.RWMutex
	seed    maphash.Seed
	buckets []bucket
	used    int // Slots of buckets.
	rich    map[base.Address]Account
	commits uint64
	missed  uint64 // The value of commits at the last read from the store.
}

type bucket struct {
	tags   [bucketAccounts]uint8 // Some bits of each slot's hash, or 0 if it is free.
	victim uint8                 // The slot to overwrite next.
	slots  [bucketAccounts]struct {
		address base.Address
		balance base.Amount
	}
}

func newAccountCache() *accountCache {
	return &accountCache{seed: maphash.MakeSeed(), buckets: make([]bucket, minBuckets), rich: map[base.Address]Account{}}
}

// find returns an address's bucket and tag, and its slot or −1.
func (c *accountCache) find(address *base.Address) (b *bucket, tag uint8, slot int) {
	hash := maphash.Bytes(c.seed, address[:])
	b, tag = &c.buckets[hash&uint64(len(c.buckets)-1)], max(uint8(hash>>56), 1)
	for i := range b.tags {
		if b.tags[i] == tag && b.slots[i].address == *address {
			return b, tag, i
		}
	}
	return b, tag, -1
}

func (c *accountCache) get(address *base.Address) (Account, bool) {
	if b, _, slot := c.find(address); slot >= 0 {
		return Account{Balance: b.slots[slot].balance}, true
	}
	a, ok := c.rich[*address]
	return a, ok
}

func (c *accountCache) put(address *base.Address, a Account) {
	b, tag, slot := c.find(address)
	if !a.IsPlain() {
		if slot >= 0 {
			b.tags[slot] = 0
			c.used--
		}
		if len(c.rich) >= maxRichAccounts {
			clear(c.rich)
		}
		c.rich[*address] = a
		return
	}
	if slot < 0 {
		delete(c.rich, *address)
		slot = c.vacate(b)
	}
	b.tags[slot], b.slots[slot].address, b.slots[slot].balance = tag, *address, a.Balance
	if 2*c.used > len(c.buckets)*bucketAccounts && len(c.buckets) < maxBuckets {
		c.grow()
	}
}

// vacate returns a free slot, or else the next in turn.
func (c *accountCache) vacate(b *bucket) int {
	for i, tag := range b.tags {
		if tag == 0 {
			c.used++
			return i
		}
	}
	b.victim = (b.victim + 1) % bucketAccounts
	return int(b.victim)
}

func (c *accountCache) grow() {
	old := c.buckets
	c.buckets, c.used = make([]bucket, 2*len(old)), 0
	for i := range old {
		for j, tag := range old[i].tags {
			if slot := &old[i].slots[j]; tag != 0 {
				c.put(&slot.address, Account{Balance: slot.balance})
			}
		}
	}
}

func (c *accountCache) update(d *money.Delta) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.commits++
	for change := range d.Accounts() {
		c.put(&change.Address, change.After)
	}
}

// loadAccount returns an account as of the last final block, or of the one being written.
func (l *Ledger) loadAccount(address *base.Address) (Account, error) {
	c := l.cache
	c.mu.RLock()
	a, ok := c.get(address)
	commits := c.commits
	c.mu.RUnlock()
	if ok {
		return a, nil
	}
	_, err := l.store.ViewAccount(address, func(value []byte) (err error) {
		a, err = decodeStored(l.store, value, "an account", money.ReadAccount)
		return err
	})
	if err != nil {
		return Account{}, err
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.missed = c.commits; c.commits == commits { // Otherwise a may be stale already.
		c.put(address, a)
	}
	return a, nil
}

// Prefetch reads a group's accounts into memory, so that evaluating it under a lock waits for no disk.
// It leaves any error for the evaluation to meet, and does nothing while the cache has had all that was wanted.
func (l *Ledger) Prefetch(g *txn.Group) {
	l.cache.mu.RLock()
	warm := l.cache.commits > l.cache.missed+1
	l.cache.mu.RUnlock()
	if warm {
		return
	}
	for i := range g.Entries {
		_, _ = l.loadAccount(&g.Entries[i].Sender)
		_, _ = l.loadAccount(&g.Entries[i].Receiver)
	}
}
