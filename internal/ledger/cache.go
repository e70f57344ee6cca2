package ledger

import (
	"sync"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/ledger/money"
	"github.com/allot-ledger/allot/internal/store"
)

// cacheAccounts is the size of each half of the cache: about 12 MB, and what a full pool touches.
const cacheAccounts = 100_000

// accountCache holds accounts as the store has them, absent ones too. When its young half is
// full, that becomes the old half and the old one is dropped.
type accountCache struct {
	mu         sync.RWMutex
	young, old map[base.Address]Account
	commits    uint64
}

func (c *accountCache) put(address base.Address, a Account) {
	if c.young == nil {
		c.young = map[base.Address]Account{}
	} else if len(c.young) >= cacheAccounts {
		clear(c.old)
		if c.young, c.old = c.old, c.young; c.young == nil {
			c.young = make(map[base.Address]Account, cacheAccounts)
		}
	}
	c.young[address] = a
}

func (c *accountCache) update(changes []money.AccountChange) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.commits++
	for i := range changes {
		c.put(changes[i].Address, changes[i].After)
	}
}

// loadAccount returns an account as of the last final block, or of the one being written.
func (l *Ledger) loadAccount(address base.Address) (Account, error) {
	c := &l.cache
	c.mu.RLock()
	a, ok := c.young[address]
	if !ok {
		a, ok = c.old[address]
	}
	commits := c.commits
	c.mu.RUnlock()
	if ok {
		return a, nil
	}
	a, err := l.readAccount(address)
	if err != nil {
		return Account{}, err
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.commits == commits { // Otherwise a may be stale already.
		c.put(address, a)
	}
	return a, nil
}

func (l *Ledger) readAccount(address base.Address) (a Account, err error) {
	_, err = l.store.View(store.Accounts.Key(address[:]), func(value []byte) (err error) {
		a, err = decodeStored(l.store, value, "an account", money.ReadAccount)
		return err
	})
	return a, err
}
