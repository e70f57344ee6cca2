package kmd

import (
	"crypto/rand"
	"net/http"
	"sync"
	"time"

	"github.com/allot-ledger/allot/internal/serve/kmd/vault"
	"github.com/allot-ledger/allot/internal/serve/web"
)

const (
	// HandleLife is how long a handle works after it is made or renewed.
	HandleLife = time.Minute
	// MaxHandles is generous because AlgoKit takes one for each look-up, and releases none.
	MaxHandles = 65_536
)

var errNoHandle = web.Errorf(http.StatusUnauthorized, "handle does not exist: it was released, or has expired")

// handles are the open wallets, by the token that their client shows.
type handles struct {
	limit int

	mu   sync.Mutex
	open map[string]*handle
}

type handle struct {
	wallet  *vault.Wallet
	expires time.Time
	timer   *time.Timer
}

// add takes over the closing of w.
func (hs *handles) add(w *vault.Wallet) (string, error) {
	hs.mu.Lock()
	defer hs.mu.Unlock()
	if len(hs.open) >= hs.limit {
		w.Close()
		return "", web.Errorf(http.StatusServiceUnavailable, "there are %d handles, which is the limit; release some",
			hs.limit)
	}
	token := rand.Text()
	hs.open[token] = &handle{
		wallet:  w,
		expires: time.Now().Add(HandleLife),
		timer:   time.AfterFunc(HandleLife, func() { _ = hs.release(token) }),
	}
	return token, nil
}

// use returns an opening of its own, which the caller closes, and the time that the handle has left.
func (hs *handles) use(token string, renew bool) (*vault.Wallet, time.Duration, error) {
	hs.mu.Lock()
	defer hs.mu.Unlock()
	h := hs.open[token]
	if h == nil || renew && !h.timer.Reset(HandleLife) {
		return nil, 0, errNoHandle
	}
	if renew {
		h.expires = time.Now().Add(HandleLife)
	}
	return h.wallet.Reopen(), max(0, time.Until(h.expires)), nil
}

func (hs *handles) release(token string) error {
	hs.mu.Lock()
	defer hs.mu.Unlock()
	h := hs.open[token]
	if h == nil {
		return errNoHandle
	}
	delete(hs.open, token)
	h.timer.Stop()
	h.wallet.Close()
	return nil
}
