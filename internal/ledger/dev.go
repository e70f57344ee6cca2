package ledger

import (
	"fmt"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/codec"
	"github.com/allot-ledger/allot/internal/chain/block"
	"github.com/allot-ledger/allot/internal/chain/genesis"
	"github.com/allot-ledger/allot/internal/ledger/eval"
	"github.com/allot-ledger/allot/internal/ledger/store"
)

// supplyKey holds the supply, once a decree has changed it.
var supplyKey = store.Meta.Key([]byte("supply"))

// DevOptions are the ways in which a ledger of developer mode departs from the rules.
type DevOptions struct {
	// Impersonates reports whether a sender's transactions pass whoever has signed them.
	Impersonates func(sender base.Address) bool
	// Fork is nil unless the ledger begins with the state of another network.
	Fork *Fork
}

// Dev is a ledger that does as it is told. No other node would accept its blocks. Only OpenDev makes one, so
// nothing that holds a Ledger from Open can impersonate, decree or fork.
type Dev struct{ *Ledger }

// OpenDev is Open for developer mode. Such a ledger takes no checkpoints, since no node joins it.
func OpenDev(s *store.Store, g *genesis.Genesis, o DevOptions) (Dev, error) {
	l, err := open(s, g, &o)
	return Dev{l}, err
}

// Impersonates implements apps.Impersonator.
func (s *State) Impersonates(sender base.Address) bool {
	return s.ledger.dev != nil && s.ledger.dev.Impersonates(sender)
}

// Decree is Apply for the next block, which it makes of what issue decrees. It fills in the header's roots.
func (d Dev) Decree(h block.Header, issue func(*eval.Decrees) error) (*State, error) {
	parent := d.Final()
	if err := parent.tip.CheckChild(&h); err != nil {
		return nil, fmt.Errorf("the header of a decree: %w", err)
	}
	e, err := parent.Evaluator(0)
	if err != nil {
		return nil, err
	}
	decrees := e.Decrees(parent.supply)
	if err := issue(decrees); err != nil {
		return nil, err
	}
	k := block.New(h, decrees.Payset())
	k.PaysetRoot, k.EffectsRoot = k.RootOfPayset(), k.RootOfEffects(e.Effects())
	delta, err := e.Seal(&k.Header)
	if err != nil {
		return nil, err
	}
	return d.attachWithSupply(parent, k, delta, decrees.Supply)
}

// Rehearse has issue decree into a block that is thrown away.
func (d Dev) Rehearse(issue func(*eval.Decrees) error) error {
	parent := d.Final()
	e, err := parent.Evaluator(0)
	if err != nil {
		return err
	}
	return issue(e.Decrees(parent.supply))
}

// loadSupply returns that after the last final block.
func (l *Ledger) loadSupply() (supply base.Amount, err error) {
	if l.dev != nil {
		if supply, err = loadNumber[base.Amount](l.store, supplyKey); supply != 0 || err != nil {
			return supply, err
		}
	}
	if l.fork != nil {
		supply = l.fork.Supply
	}
	for i := range l.genesis.Alloc {
		supply += l.genesis.Alloc[i].Amount
	}
	return supply, nil
}

// writeDev writes what only a ledger of developer mode keeps of a block.
func (l *Ledger) writeDev(w writer, parent, s *State) {
	if s.supply != parent.supply {
		w.Set(supplyKey, codec.Append64(nil, s.supply))
	}
	if l.fork != nil {
		writeDeletions(w, s.delta)
	}
}
