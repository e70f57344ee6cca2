package keyring

import (
	"slices"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/genesis"
)

// Info is a key as it was at one moment, for other goroutines.
type Info struct {
	Selector
	Guard
	Path   string
	Public genesis.Keys
	Next   base.Slot
	// Registered is the round after which the ledger was first seen to have the key, or 0.
	Registered base.Round
	// Pledged is the round of a restart that its node has signed and that has not happened, or 0.
	Pledged base.Round
}

// Votes reports whether nothing holds the key back.
func (i *Info) Votes() bool { return i.State == Free && i.Pledged == 0 }

// Info describes k.
func (k *Key) Info() Info {
	return Info{k.Selector(), k.guard, k.path, k.Public(), k.Next(), k.registered, k.pledged}
}

// Follow tells a key which keys its account has after a final round, and reports whether it is
// spent: expired, or replaced so long ago that no lottery counts it. A key that the ledger has
// never had is kept, since its registration may still be with the signers. So is one whose
// registration a replay has yet to reach.
func (k *Key) Follow(final base.Round, onLedger *genesis.Keys, p genesis.Params) (spent bool, err error) {
	own := onLedger != nil && onLedger.Vote == k.secrets.Master()
	switch {
	case final >= k.Last && (!own || final >= onLedger.Last): // The ledger extends the last voters' keys.
		return true, nil
	case own:
		k.replaced = 0
		if k.registered != 0 {
			return false, nil
		}
		k.registered = max(final, 1)
		return false, k.save()
	case k.registered == 0 && k.pledged != 0:
		// It was made for a restart, and is of no use once the chain has gone on without that.
		return final >= k.pledged, nil
	case k.registered == 0 || final < k.registered:
		return false, nil
	case k.replaced == 0:
		k.replaced = final
	}
	return p.StakeRound(final+1) >= k.replaced, nil
}

// Remove takes a key out of the ring and destroys it.
func (r *Ring) Remove(k *Key) error {
	r.keys = slices.DeleteFunc(slices.Clone(r.keys), func(other *Key) bool { return other == k })
	return k.Destroy()
}
