package node

import (
	"errors"
	"fmt"
	"net/http"
	"time"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/genesis"
	"github.com/allot-ledger/allot/internal/consensus/agreement"
	"github.com/allot-ledger/allot/internal/consensus/keyring"
	"github.com/allot-ledger/allot/internal/serve/health"
	"github.com/allot-ledger/allot/internal/serve/web"
)

const (
	tendInterval = 250 * time.Millisecond
	// warnInterval is how often the log repeats a warning or a stall.
	warnInterval = time.Minute
)

// keyInfo returns the keys as they were a moment ago.
func (n *Node) keyInfo() []keyring.Info { return *n.keysSeen.Load() }

func (n *Node) publishKeys() {
	var infos []keyring.Info
	for _, k := range n.keys.Keys() {
		infos = append(infos, k.Info())
	}
	n.keysSeen.Store(&infos)
}

// TrustCopiedKeys lets keys vote at once even if they are copies. It comes between Open and Start,
// and is for a devnet, whose nodes are all copied together and would all wait for each other.
func (n *Node) TrustCopiedKeys() (err error) {
	for _, k := range n.keys.Keys() {
		err = errors.Join(err, k.Trust())
	}
	n.publishKeys()
	return err
}

// withKeys changes the keys on the loop's goroutine. An error means that their disk has failed, and stops the node.
func (n *Node) withKeys(change func() error) error {
	done := inLoop(n.loop, func() bool {
		err := change()
		if n.publishKeys(); err != nil {
			n.stop(err)
		}
		return err == nil
	})
	if !done {
		return web.Errorf(http.StatusServiceUnavailable, "%w", errStopped)
	}
	return nil
}

// inspect runs on the loop before the machine sees a message, so that a key that is in use elsewhere does not answer it.
func (n *Node) inspect(m agreement.Message) {
	stopped, err := n.keys.Inspect(m)
	if err != nil {
		n.stop(err)
	}
	for _, k := range stopped {
		info := k.Info()
		n.publishKeys()
		n.log.Error(health.Warning(&info, health.Stopped, 0, 0, n.params.Pace), "file", info.Path)
	}
}

// tend takes the keys through their lives, and logs what needs an operator.
func (n *Node) tend() error {
	keys, warnings := time.NewTicker(tendInterval), time.NewTicker(warnInterval)
	defer keys.Stop()
	defer warnings.Stop()
	for n.warn(); ; {
		select {
		case <-keys.C:
			_ = n.withKeys(n.tendKeys) // If it fails, the node is stopping.
		case <-warnings.C:
			n.warn()
		case <-n.ctx.Done():
			return nil
		}
	}
}

func (n *Node) warn() {
	s := n.Status()
	if s.Condition == health.Stalled || s.Condition == health.Disputed {
		n.log.Warn(s.Summary)
	}
	for _, warning := range s.Warnings {
		n.log.Warn(warning)
	}
}

func (n *Node) tendKeys() error {
	final := n.ledger.Final()
	for _, k := range n.keys.Keys() {
		if released, err := k.Release(&final.Tip().Header, n.config.Voting.Hold()); err != nil {
			return err
		} else if released {
			n.log.Info("a held voting key votes again", "account", k.Address, "from_round", k.Next().Round)
		}
		account, err := final.Account(k.Address)
		if err != nil {
			return err
		}
		registered := account.Keys
		if offered := account.Registered(); offered != nil && offered.Vote == k.Public().Vote {
			registered = offered
		}
		spent, err := k.Follow(final.Round(), registered, n.params)
		if voter, _ := n.ledger.Stakes(final.Tip().Hash, final.Round()+1).Voter(k.Address); spent && voter.Keys.Vote != k.Public().Vote {
			n.log.Warn("destroying a voting key that has expired or been replaced", "account", k.Address, "file", k.Info().Path)
			err = n.keys.Remove(k)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// serveNewKey makes and loads a key for an account. Asked again before that is registered, it returns the same one.
func (n *Node) serveNewKey(w http.ResponseWriter, r *http.Request) error {
	address, addressErr := web.PathValue(r, "address", base.ParseAddress)
	rounds, err := web.QueryValue(r, "rounds", 0, web.ParseNumber[base.Round])
	if err := errors.Join(addressErr, err); err != nil {
		return err
	}
	if err := n.Ready(); err != nil && !n.resting.Load() && n.Status().Condition != health.Stalled {
		return web.Errorf(http.StatusServiceUnavailable, "the node is not ready for a new key: %w", err)
	}
	final, horizon, keys := n.ledger.Final(), n.params.Horizon(), n.keyInfo()
	first, last := final.Round(), genesis.LastRound
	if rounds != 0 {
		if rounds <= 2*horizon || rounds > last-first {
			return web.Errorf(http.StatusBadRequest, "a key must last from %d to %d rounds, since it first votes %d rounds after it is registered", 2*horizon+1, last-first, horizon)
		}
		last = first + rounds
	}
	for _, k := range keys {
		fits := k.Public.Last == last || rounds != 0 && k.Public.Last-k.Public.First == rounds && first-k.Public.First < rounds/10
		if known := n.describeKey(&k, final); k.Address == address && known.State == health.Unregistered && fits {
			return web.WriteJSON(w, known)
		}
	}
	if len(keys) == keyring.MaxKeys {
		return web.Errorf(http.StatusBadRequest, "the node has its limit of %d voting keys", keyring.MaxKeys)
	}
	key, err := keyring.Prepare(n.options.Disk, n.dir.Keys(), n.ledger.GenesisHash(), address, first, last)
	if err != nil {
		return fmt.Errorf("making a voting key: %w", err)
	}
	info := key.Info()
	if err := n.withKeys(func() error { return n.keys.Add(key) }); err != nil {
		return err
	}
	n.log.Info("made a voting key", "account", address, "file", info.Path, "last_round", last)
	return web.WriteJSON(w, n.describeKey(&info, final))
}

func (n *Node) serveResume(w http.ResponseWriter, r *http.Request) error {
	atOnce, err := web.QueryValue(r, "now", false, web.ParseBool)
	if err != nil {
		return err
	}
	if atOnce && n.copyHasSigned() {
		return web.Errorf(http.StatusBadRequest, "another copy of this node's key may have signed the open restart, so it must not vote on this chain: see `allot status`")
	}
	// Where no node votes, no later block can end the doubt about a copy, and the operator's word is all there is.
	trust := atOnce && n.loop.standing.Load().Following
	err = n.withKeys(func() (err error) {
		for _, k := range n.keys.Keys() {
			if trust {
				err = errors.Join(err, k.Trust())
			}
			err = errors.Join(err, k.Resume(atOnce))
		}
		return err
	})
	if err != nil {
		return err
	}
	n.log.Warn("the operator has resumed voting", "at_once", atOnce)
	return web.WriteJSON(w, n.Status())
}
