package explorer

import (
	"encoding/binary"
	"sync"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/ledger"
	"github.com/allot-ledger/allot/internal/serve/index"
)

const (
	// maxAppAccounts take about 10 MB.
	maxAppAccounts = 250_000
	// appsPerRequest is how many one request learns from the ledger, and again from the index.
	appsPerRequest = 5000
)

// appAccounts leads from an account to its application. The address is a hash of the ID, which cannot be undone,
// so it hashes each ID once. IDs only rise.
type appAccounts struct {
	mu sync.RWMutex
	// byStart goes by the first bytes of an address.
	byStart               map[uint64]base.AppID
	lastLive, lastIndexed base.AppID
}

func startOf(address base.Address) uint64 { return binary.BigEndian.Uint64(address[:]) }

// of returns 0 for an account that is of no application which it has learnt.
func (a *appAccounts) of(address base.Address) base.AppID {
	a.mu.RLock()
	defer a.mu.RUnlock()
	if id := a.byStart[startOf(address)]; id != 0 && txn.AppAddress(id) == address {
		return id
	}
	return 0
}

// learn takes in the applications that are new to it. The index, which may be nil, adds those that are deleted.
func (a *appAccounts) learn(final *ledger.State, x *index.Index) error {
	a.mu.Lock()
	defer a.mu.Unlock()
	if a.byStart == nil {
		a.byStart = map[uint64]base.AppID{}
	}
	learnt := 0
	err := final.Apps(nil, a.lastLive, func(id base.AppID) bool {
		a.lastLive = id
		learnt++
		return a.add(id) && learnt < appsPerRequest
	})
	if err != nil || x == nil {
		return err
	}
	for range appsPerRequest {
		id, err := x.AppAfter(a.lastIndexed)
		if err != nil || id == nil || !a.add(*id) {
			return err
		}
		a.lastIndexed = *id
	}
	return nil
}

// add reports whether there was room.
func (a *appAccounts) add(id base.AppID) bool {
	if len(a.byStart) >= maxAppAccounts {
		return false
	}
	a.byStart[startOf(txn.AppAddress(id))] = id
	return true
}
