package voter

import (
	"errors"
	"fmt"
	"time"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/refuse"
	"github.com/allot-ledger/allot/internal/chain/block"
	"github.com/allot-ledger/allot/internal/chain/genesis"
	"github.com/allot-ledger/allot/internal/consensus/agreement"
	"github.com/allot-ledger/allot/internal/consensus/keyring"
	"github.com/allot-ledger/allot/internal/ledger"
	"github.com/allot-ledger/allot/internal/serve/health"
)

// tendInterval is how often the keys are taken further through their lives.
const tendInterval = 250 * time.Millisecond

// Keys returns the voting keys as they were a moment ago.
func (v *Voter) Keys() []keyring.Info { return *v.shared.keysSeen.Load() }

// TrustCopiedKeys lets keys vote at once even if they are copies. It comes before Run,
// and is for a devnet, whose nodes are all copied together and would all wait for each other.
func (v *Voter) TrustCopiedKeys() error {
	return v.withEachKey(func(_ *loop, k *keyring.Key) error { return k.Trust() })
}

// Resume lets keys that have stopped vote again: after the usual hold, or at once.
func (v *Voter) Resume(atOnce bool) error {
	return v.withEachKey(func(l *loop, k *keyring.Key) error {
		// Where no node votes, no later block can end the doubt about a copy. The operator's word is all there is.
		if atOnce && l.replica.Status().Following {
			if err := k.Trust(); err != nil {
				return err
			}
		}
		return k.Resume(atOnce)
	})
}

// AddKey makes and loads a key with which an account can vote in some rounds.
func (v *Voter) AddKey(address base.Address, first, last base.Round) (keyring.Info, error) {
	s := v.shared
	key, err := keyring.Prepare(s.Disk, s.KeysDir, s.Ledger.GenesisHash(), address, first, last)
	if err != nil {
		return keyring.Info{}, fmt.Errorf("making a voting key: %w", err)
	}
	info := key.Info()
	return info, v.do(func(l *loop) error {
		return l.changeKeys(func() error { return l.keys.Add(key) })
	})
}

func (v *Voter) withEachKey(change func(*loop, *keyring.Key) error) error {
	return v.do(func(l *loop) error {
		return l.changeKeys(func() (err error) {
			for _, k := range l.keys.Keys() {
				err = errors.Join(err, change(l, k))
			}
			return err
		})
	})
}

// changeKeys stops the node after an error, which means that the keys' disk has failed.
func (l *loop) changeKeys(change func() error) error {
	err := change()
	l.publishKeys()
	if err != nil {
		l.Fail(err)
		return refuse.Untimely.Errorf("the voting keys cannot be written, so the node stops: %w", err)
	}
	return nil
}

func (l *loop) publishKeys() {
	var infos []keyring.Info
	for _, k := range l.keys.Keys() {
		infos = append(infos, k.Info())
	}
	l.keysSeen.Store(&infos)
}

// inspect comes before the machine sees a message, so that a key that is in use elsewhere does not answer it.
func (l *loop) inspect(m agreement.Message) {
	stopped, err := l.keys.Inspect(m)
	if err != nil {
		l.Fail(err)
	}
	for _, k := range stopped {
		info := k.Info()
		l.publishKeys()
		l.Log.Error(health.Warning(&info, health.Stopped, 0, 0, l.Ledger.Genesis().Params.Pace), "file", info.Path)
	}
}

func (l *loop) tendKeys() error {
	final := l.Ledger.Final()
	for _, k := range l.keys.Keys() {
		if err := l.release(k, &final.Tip().Header); err != nil {
			return err
		}
		if err := l.tend(k, final); err != nil {
			return err
		}
	}
	return nil
}

// release ends a copied key's wait when that is due.
func (l *loop) release(k *keyring.Key, final *block.Header) error {
	if !k.Info().Waits() {
		return nil
	}
	age, known := l.ageOf(final)
	if !known {
		return nil
	}
	released, err := k.Release(final.Round, age, l.Hold)
	if released && err == nil {
		l.Log.Info("a held voting key votes again", "account", k.Address, "from_round", k.Next().Round)
	}
	return err
}

// ageOf returns how long ago a block was made, by the peers' time if this machine's clock is behind it.
func (l *loop) ageOf(h *block.Header) (age time.Duration, known bool) {
	lag, known := l.Net.ClockLag()
	age = l.Skew.Now().Add(lag).Sub(h.Time.Time())
	// A date further ahead means that this clock is slow, or that block time stands still. The block may be old,
	// and stays so when the clock reaches that date.
	if age < -maxClockLead && known {
		l.postdated = h.Time
	}
	return max(age, 0), known && h.Time > l.postdated
}

// tend destroys a key once it can never vote again.
func (l *loop) tend(k *keyring.Key, final *ledger.State) error {
	account, err := final.Account(k.Address)
	if err != nil {
		return err
	}
	registered := account.Keys
	for _, other := range []*genesis.Keys{account.Registered(), account.StandbyKeys()} {
		if other != nil && other.Vote == k.Public().Vote {
			registered = other
		}
	}
	spent, err := k.Follow(final.Round(), registered, l.Ledger.Genesis().Params)
	if err != nil || !spent {
		return err
	}
	voter, _ := l.Ledger.Stakes(final.Tip().Hash, final.Round()+1).Voter(k.Address)
	if voter.Keys.Vote == k.Public().Vote {
		return nil
	}
	l.Log.Warn("destroying a voting key that has expired or been replaced", "account", k.Address, "file", k.Info().Path)
	return l.keys.Remove(k)
}
