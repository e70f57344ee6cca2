package voter

import (
	"errors"
	"fmt"
	"time"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/refuse"
	"github.com/allot-ledger/allot/internal/chain/block"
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
	if err := l.releaseKeys(&final.Tip().Header); err != nil {
		return err
	}
	for _, k := range l.keys.Keys() {
		if err := l.tend(k, final); err != nil {
			return err
		}
	}
	return nil
}

// releaseKeys ends the holds that are due. Only a block that has just arrived counts: then there are peers
// to tell the time, and whatever its date says, it was made by now.
func (l *loop) releaseKeys(final *block.Header) error {
	if final.Round == l.dated {
		return nil
	}
	l.dated = final.Round
	age := l.Skew.Now().Add(l.ClockLag()).Sub(final.Time.Time())
	if age < -maxClockLead { // This clock is slow, or block time stands still. Either way the block may be old.
		return nil
	}
	for _, k := range l.keys.Keys() {
		released, err := k.Release(final.Round, max(age, 0), l.Hold)
		if err != nil {
			return err
		}
		if released {
			l.Log.Info("a held voting key votes again", "account", k.Address, "from_round", k.Next().Round)
		}
	}
	return nil
}

// tend destroys a key once it can never vote again.
func (l *loop) tend(k *keyring.Key, final *ledger.State) error {
	account, err := final.Account(k.Address)
	if err != nil {
		return err
	}
	registered := account.Keys
	if offered := account.Registered(); offered != nil && offered.Vote == k.Public().Vote {
		registered = offered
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
