// Package keys is what an operator can learn and ask of a node's voting keys. The keys themselves stay with the voter.
package keys

import (
	"log/slog"
	"path/filepath"
	"strings"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/refuse"
	"github.com/allot-ledger/allot/internal/chain/genesis"
	"github.com/allot-ledger/allot/internal/consensus/keyring"
	"github.com/allot-ledger/allot/internal/ledger"
	"github.com/allot-ledger/allot/internal/node/voter"
	"github.com/allot-ledger/allot/internal/serve/health"
)

// Keeper is safe for concurrent use.
type Keeper struct {
	Ledger *ledger.Ledger
	Voter  *voter.Voter
	Names  health.Names
	Log    *slog.Logger
	// Ready returns why the node is not with the network, or nil. Status says more.
	Ready  func() error
	Status func() health.Status
	// CopyHasSigned reports whether a key that is a copy may have lost its pledge to a restart.
	CopyHasSigned func() bool
}

// Describe says where a key stands after a final block.
func Describe(l *ledger.Ledger, final *ledger.State, names health.Names, k *keyring.Info) health.Key {
	account, _ := final.Account(k.Address) // A failed read has stopped the store, and so the node.
	inTable, _ := l.Stakes(final.Tip().Hash, final.Round()+1).Voter(k.Address)
	is := func(keys *genesis.Keys) bool { return keys != nil && keys.Vote == k.Public.Vote }
	standing := health.Standing{
		OnLedger:  is(account.Keys) || is(account.Registered()),
		Standby:   account.IsStandby(k.Public),
		Suspended: account.Suspended() && is(account.Keys),
		InTable:   is(&inTable.Keys),
		Evicted:   account.Evicted(),
		Outsider:  l.Genesis().Permissioned() && !account.Member,
	}
	return health.Key{
		Account:   k.Address,
		Name:      names.Of(k.Address),
		File:      strings.ToValidUTF8(filepath.Base(k.Path), "?"),
		Public:    k.Public,
		State:     health.StateOf(k, standing),
		Current:   standing.OnLedger,
		NextRound: k.Next.Round,
	}
}

// NewKey makes and loads a key for an account, which lasts so many rounds, or for ever if that is 0.
// Asked again before that is registered, it returns the same one.
func (k Keeper) NewKey(address base.Address, rounds base.Round) (health.Key, error) {
	if err := k.Ready(); err != nil {
		if condition := k.Status().Condition; condition != health.Resting && condition != health.Stalled {
			return health.Key{}, refuse.Untimely.Errorf("the node is not ready for a new key: %w", err)
		}
	}
	final, horizon, loaded := k.Ledger.Final(), k.Ledger.Genesis().Params.Horizon(), k.Voter.Keys()
	first, last := final.Round(), genesis.LastRound
	if rounds != 0 {
		if rounds <= 2*horizon || rounds > last-first {
			return health.Key{}, refuse.Wrong.Errorf(
				"a key must last from %d to %d rounds, since it first votes %d rounds after it is registered",
				2*horizon+1, last-first, horizon)
		}
		last = first + rounds
	}
	for _, old := range loaded {
		p := old.Public
		fits := p.Last == last || rounds != 0 && p.Last-p.First == rounds && first-p.First < rounds/10
		known := Describe(k.Ledger, final, k.Names, &old)
		if old.Address == address && known.State == health.Unregistered && fits {
			return known, nil
		}
	}
	if len(loaded) == keyring.MaxKeys {
		return health.Key{}, refuse.Wrong.Errorf("the node has its limit of %d voting keys", keyring.MaxKeys)
	}
	made, err := k.Voter.AddKey(address, first, last)
	if err != nil {
		return health.Key{}, err
	}
	k.Log.Info("made a voting key", "account", address, "file", made.Path, "last_round", last)
	return Describe(k.Ledger, final, k.Names, &made), nil
}

// Resume lets keys that have stopped vote again: after the usual hold, or at once.
func (k Keeper) Resume(atOnce bool) error {
	if atOnce && k.CopyHasSigned() {
		return refuse.Wrong.Errorf("another copy of this node's key may have signed the open restart, " +
			"so it must not vote on this chain: see `allot status`")
	}
	if err := k.Voter.Resume(atOnce); err != nil {
		return err
	}
	k.Log.Warn("the operator has resumed voting", "at_once", atOnce)
	return nil
}
