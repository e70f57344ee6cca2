// Package door decides which peers a node of a permissioned network talks to: the nodes that members vouch for
// on the ledger, and those that hold a member's voting key. Package gossip enforces it.
package door

import (
	"context"
	"log/slog"
	"maps"
	"path"
	"slices"
	"sync/atomic"
	"time"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/member"
	"github.com/allot-ledger/allot/internal/consensus/keyring"
	"github.com/allot-ledger/allot/internal/crypto/sig"
	"github.com/allot-ledger/allot/internal/ledger"
	"github.com/allot-ledger/allot/internal/network/gossip"
	"github.com/allot-ledger/allot/internal/node/config"
	"github.com/allot-ledger/allot/internal/serve/health"
)

// reviewInterval is how soon the roll follows what no order has changed: a key, a stall, a peer's address.
const reviewInterval = time.Second

// Config is what a Keeper reads.
type Config struct {
	Dir      config.Dir
	Settings config.Config
	Ledger   *ledger.Ledger
	Log      *slog.Logger
}

// Net is what a Keeper needs of a gossip.Net.
type Net interface {
	ApplyRoll()
	Acquaintances() map[member.NodeID][]string
}

// Parts are those that are opened after the Keeper, since they need it.
type Parts struct {
	Net   Net
	Pulse Pulse
	Keys  func() []keyring.Info
}

// Keeper is a gossip.Doorkeeper. It is safe for concurrent use.
type Keeper struct {
	Config
	parts    Parts
	self     member.NodeID
	listed   map[member.NodeID]bool
	founders []base.Address
	first    health.Names // The genesis's.
	saver    saver

	view             atomic.Pointer[view]
	hasRemovedVoters atomic.Bool

	// turn guards the rest. It is no mutex, since a simulation's time stands still while anyone waits for one.
	turn     chan struct{}
	memory   memory
	leavers  []base.Address
	round    base.Round
	advanced time.Time // When round became final, or the node started.
}

// Open returns the keeper of a permissioned network. Call Attach before any peer can connect.
func Open(c Config) (*Keeper, error) {
	identity, err := c.Dir.Identity()
	if err != nil {
		return nil, err
	}
	k := &Keeper{
		Config: c, self: member.IDOf(identity), listed: listedIn(c.Settings.P2P),
		first: health.NamesOf(c.Ledger.Genesis()), saver: saver{path: c.Dir.PeersFile()},
		turn: make(chan struct{}, 1), advanced: time.Now(),
	}
	for _, a := range c.Ledger.Genesis().Alloc {
		if a.Keys != nil {
			k.founders = append(k.founders, a.Address)
		}
	}
	var found bool
	if k.memory, found, err = loadMemory(k.saver.path, c.Ledger.GenesisHash()); err != nil {
		return nil, err
	}
	// No voter relies on a new node, which would otherwise be open all through its replay.
	if !found && c.Ledger.Final().Round() < max(1, c.Settings.Chain.TrustedBlock.Round) {
		k.memory.Closed = true
	}
	return k, k.review()
}

func listedIn(settings config.P2P) map[member.NodeID]bool {
	listed := map[member.NodeID]bool{}
	for _, text := range slices.Concat(settings.Peers, settings.Allow) {
		if node, err := member.ParseNodeID(path.Base(text)); err == nil {
			listed[node] = true
		}
	}
	return listed
}

// Attach gives the keeper the rest of the node.
func (k *Keeper) Attach(p Parts) { k.parts = p }

func (k *Keeper) inTurn(work func() error) error {
	k.turn <- struct{}{}
	defer func() { <-k.turn }()
	return work()
}

// review makes the roll anew, and has it applied.
func (k *Keeper) review() error {
	final := k.Ledger.Final()
	if final.Round() != k.round {
		k.round, k.advanced = final.Round(), time.Now()
	}
	others := slices.Clone(k.founders)
	for _, p := range k.memory.Proofs {
		others = append(others, p.Account)
	}
	voters := k.nextVoters(final)
	all, err := readParties(final, voters, others)
	if err != nil {
		return err
	}
	if k.parts.Pulse != nil && k.parts.Pulse.InStep() { // To a node that is behind, a later key looks replaced too.
		k.memory.forgetReplaced(all, k.listed)
	}
	k.updateLeavers(final, all, voters)
	v := &view{parties: all, leavers: slices.Clone(k.leavers), outdated: k.outdated(final, voters)}
	v.verdicts = judge(all, k.memory.Proofs, k.leavers)
	v.roll, v.addresses = rollOf(v.verdicts, len(v.outdated) > 0), k.memory.addresses()
	v.name(k.first, k.view.Load())
	k.memory.Closed = !v.roll.Open
	k.view.Store(v)
	if k.parts.Net != nil {
		k.parts.Net.ApplyRoll()
	}
	return nil
}

func (k *Keeper) nextVoters(final *ledger.State) ledger.Stakes {
	return k.Ledger.Stakes(final.Tip().Hash, final.Round()+1)
}

// Committed follows a block before the next is written, so that no later one reaches a node that it has shut out.
func (k *Keeper) Committed(final *ledger.State) {
	if final.ChangesMembers() || k.hasRemovedVoters.Load() {
		_ = k.inTurn(k.review) // Run reports a store that fails.
	}
}

// Run reviews the roll and saves the memory, until ctx ends.
func (k *Keeper) Run(ctx context.Context) error {
	tick := time.NewTicker(reviewInterval)
	defer tick.Stop()
	for ended := false; !ended; {
		select {
		case <-tick.C:
		case <-ctx.Done():
			ended = true
		}
		var text []byte
		err := k.inTurn(func() error {
			k.admitOwn()
			k.memory.meet(k.parts.Net.Acquaintances(), k.Roll())
			err := k.review()
			listed := slices.SortedFunc(maps.Keys(k.listed), member.NodeID.Compare)
			k.memory.Barred = slices.DeleteFunc(listed, func(n member.NodeID) bool { return !k.Roll().Barred[n] })
			text = k.memory.encode()
			return err
		})
		if err != nil {
			return err
		}
		if err := k.saver.save(text); err != nil {
			k.Log.Warn("cannot save what the node knows of its peers", "error", err)
		}
	}
	return nil
}

// admitOwn counts this node's voters among those who have shown a pass.
func (k *Keeper) admitOwn() {
	for _, key := range k.parts.Keys() {
		shown := proof{k.self, key.Address, base.Digest(key.Public.Selection)}
		if k.view.Load().parties[key.Address].holds(shown) {
			k.memory.add(shown, k.listed)
		}
	}
}

// Roll implements gossip.Doorkeeper.
func (k *Keeper) Roll() *gossip.Roll { return k.view.Load().roll }

// Acquaintances implements gossip.Doorkeeper.
func (k *Keeper) Acquaintances() map[member.NodeID][]string { return k.view.Load().addresses }

// Passes implements gossip.Doorkeeper.
func (k *Keeper) Passes() (passes []member.Pass) {
	for _, key := range k.parts.Keys() {
		passes = append(passes, key.Pass(k.Ledger.GenesisHash(), k.self))
	}
	return passes
}

// Shown implements gossip.Doorkeeper.
func (k *Keeper) Shown(node member.NodeID, passes []member.Pass) {
	var proofs []proof
	for _, pass := range passes {
		if p, valid := k.verify(node, pass); valid {
			proofs = append(proofs, p)
		}
	}
	if len(proofs) == 0 {
		return
	}
	_ = k.inTurn(func() error { // Run reports a store that fails.
		isNew := false
		for _, p := range proofs {
			isNew = k.memory.add(p, k.listed) || isNew
		}
		if !isNew {
			return nil
		}
		return k.review()
	})
}

// verify ignores an account that has never been a member: anyone can register keys, and may yet be admitted.
func (k *Keeper) verify(node member.NodeID, pass member.Pass) (_ proof, valid bool) {
	final := k.Ledger.Final()
	p, err := partyOf(final, k.nextVoters(final), pass.Account)
	if _, isKnown := k.view.Load().parties[pass.Account]; err != nil || !isKnown && !p.isMember || node.IsZero() {
		return proof{}, false
	}
	message := member.PassMessage(k.Ledger.GenesisHash(), node)
	for _, keys := range p.keys {
		if sig.Verify(sig.PublicKey(keys.Selection), message, pass.Signature) {
			return proof{node, pass.Account, base.Digest(keys.Selection)}, true
		}
	}
	return proof{}, false
}
