package ledger

import (
	"bytes"
	"runtime"
	"slices"
	"sync"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/slots"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/ledger/books"
	"github.com/allot-ledger/allot/internal/ledger/eval"
)

const (
	bucketAccounts = 10
	minBuckets     = 1 << 4
	// maxBuckets holds 650,000 accounts in 29 MiB.
	maxBuckets = 1 << 16
	// maxRichAccounts bounds the cached accounts that are more than a balance.
	maxRichAccounts = 1 << 15
)

// accountCache holds accounts as the store has them, absent ones too. Nearly all are just a
// balance, and those go in flat buckets that the garbage collector need not scan.
type accountCache struct {
	mu      sync.RWMutex
	buckets []bucket
	rich    map[base.Address]Account
	commits uint64
	missed  uint64 // The value of commits at the last read from the store.
}

type bucket struct {
	tags    [bucketAccounts]uint8 // Some bits of each slot's hash, or 0 if it is free.
	victim  uint8                 // The slot to overwrite next.
	weights [bucketAccounts]books.Weight
	slots   [bucketAccounts]struct {
		address base.Address
		balance base.Amount
	}
}

func newAccountCache() *accountCache {
	return &accountCache{buckets: make([]bucket, minBuckets), rich: map[base.Address]Account{}}
}

func (c *accountCache) place(hash slots.Hash) (b *bucket, tag uint8) {
	return &c.buckets[int(hash)&(len(c.buckets)-1)], max(uint8(hash>>24), 1)
}

// warm reads the memory that find will for each hash, in reads that overlap.
func (c *accountCache) warm(hashes []slots.Hash) {
	var read base.Amount
	for _, hash := range hashes {
		b, _ := c.place(hash)
		read += base.Amount(b.tags[0] + b.victim)
	}
	for _, hash := range hashes {
		b, tag := c.place(hash)
		slot := bytes.IndexByte(b.tags[:], tag)
		if slot < 0 {
			slot = int(b.victim) // It is wanted if the account comes from the store.
		}
		read += base.Amount(b.slots[slot].address[0]) + b.slots[slot].balance
	}
	runtime.KeepAlive(read)
}

// find returns an address's bucket and tag, and its slot or −1.
func (c *accountCache) find(address *base.Address) (b *bucket, tag uint8, slot int) {
	b, tag = c.place(slots.HashOf(address))
	for i := range b.tags {
		if b.tags[i] == tag && b.slots[i].address == *address {
			return b, tag, i
		}
	}
	return b, tag, -1
}

func (c *accountCache) get(address *base.Address) (Account, bool) {
	if b, _, slot := c.find(address); slot >= 0 {
		return Account{Balance: b.slots[slot].balance, Weight: b.weights[slot]}, true
	}
	a, ok := c.rich[*address]
	return a, ok
}

func (c *accountCache) put(address *base.Address, a Account) {
	b, tag, slot := c.find(address)
	if !a.IsPlain() {
		if slot >= 0 {
			b.tags[slot] = 0
		}
		if len(c.rich) >= maxRichAccounts {
			clear(c.rich)
		}
		c.rich[*address] = a
		return
	}
	if slot < 0 {
		delete(c.rich, *address)
		// Nothing is forgotten while it can grow.
		for bytes.IndexByte(b.tags[:], 0) < 0 && len(c.buckets) < maxBuckets {
			c.grow()
			b, _, _ = c.find(address)
		}
		slot = b.vacate()
	}
	b.tags[slot], b.slots[slot].address, b.slots[slot].balance, b.weights[slot] = tag, *address, a.Balance, a.Weight
}

// vacate returns a free slot, or else the next in turn.
func (b *bucket) vacate() int {
	if free := bytes.IndexByte(b.tags[:], 0); free >= 0 {
		return free
	}
	slot := b.victim
	b.victim = (slot + 1) % bucketAccounts
	return int(slot)
}

func (c *accountCache) grow() {
	old := c.buckets
	c.buckets = make([]bucket, 2*len(old))
	for i := range old {
		for j, tag := range old[i].tags {
			if slot := &old[i].slots[j]; tag != 0 {
				c.put(&slot.address, Account{Balance: slot.balance, Weight: old[i].weights[j]})
			}
		}
	}
}

func (c *accountCache) update(d *eval.Delta) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.commits++
	changes, hashes := make([]books.AccountChange, 0, 32), make([]slots.Hash, 0, 32)
	put := func() {
		c.warm(hashes)
		for i := range changes {
			c.put(&changes[i].Address, changes[i].After)
		}
		changes, hashes = changes[:0], hashes[:0]
	}
	for change := range d.Accounts() {
		changes = append(changes, *change)
		hashes = append(hashes, slots.HashOf(&change.Address))
		if len(changes) == cap(changes) {
			put()
		}
	}
	put()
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
	accounts, err := l.fetch([]base.Address{*address}, commits)
	return accounts[0], err
}

// fetch reads accounts that the cache lacked after so many commits, and gives them to it.
func (l *Ledger) fetch(addresses []base.Address, commits uint64) ([]Account, error) {
	accounts := make([]Account, len(addresses))
	err := l.store.ViewAccounts(addresses, func(i int, value []byte) (err error) {
		accounts[i], err = decodeStored(l.store, value, "an account", books.ReadAccount)
		return err
	})
	if l.fork != nil && err == nil {
		err = l.inheritAccounts(addresses, accounts)
	}
	c := l.cache
	c.mu.Lock()
	defer c.mu.Unlock()
	c.missed = c.commits
	if err == nil && c.commits == commits { // Otherwise they may be stale already.
		for i := range addresses {
			c.put(&addresses[i], accounts[i])
		}
	}
	return accounts, err
}

// Prefetch reads a group's accounts into memory, so that evaluating it under a lock waits for no disk.
// It leaves any error for the evaluation to meet, and does nothing while the cache has had all that was wanted.
func (l *Ledger) Prefetch(g *txn.Group) {
	if l.fork != nil { // Its node has read them from the origin, where a failure is not left to be met twice.
		return
	}
	if missing, commits := l.cache.lacking(g); len(missing) > 0 {
		_, _ = l.fetch(missing, commits)
	}
}

func (c *accountCache) lacking(g *txn.Group) (missing []base.Address, commits uint64) {
	c.mu.RLock()
	defer c.mu.RUnlock()
	if c.commits > c.missed+1 {
		return nil, 0
	}
	c.warm(eval.AppendHashes(make([]slots.Hash, 0, 2*txn.MaxGroupSize), g))
	for i := range g.Entries {
		for _, address := range [...]*base.Address{&g.Entries[i].Sender, &g.Entries[i].Receiver} {
			if _, ok := c.get(address); !ok {
				missing = append(slices.Grow(missing, g.Len()-i), *address)
			}
		}
	}
	return missing, c.commits
}
