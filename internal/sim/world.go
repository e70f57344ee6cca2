// Package sim runs the node's own agreement code under virtual time, against faults and an adversary.
//
// Each simulated host is a replica.Replica: the real machine, with the real order of journal
// writes and key erasure. This package supplies what surrounds it in a node (the network, the
// disk, the fetching of blocks), with the cryptography of package keys and the ledger of
// package money. One goroutine runs everything from one seed, so a scenario has one trace.
//
// check.go states what every run must keep to.
package sim

import (
	"context"
	"crypto/sha256"
	"fmt"
	"hash"
	"math/rand/v2"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/codec"
	"github.com/allot-ledger/allot/internal/chain/block"
	"github.com/allot-ledger/allot/internal/consensus/agreement"
	"github.com/allot-ledger/allot/internal/sim/keys"
	"github.com/allot-ledger/allot/internal/sim/money"
)

// alarmsPerLook is how many alarms run between two looks at the context.
const alarmsPerLook = 256

// world is one run.
type world struct {
	Scenario
	clock
	census census
	dice   dice
	config agreement.Config
	lambda Time // λ

	crypto    keys.Model
	book      *money.Book
	chain     chain
	hosts     []*host
	net       network
	weather   weather
	adversary adversary

	result   Result
	trace    hash.Hash
	scratch  []byte
	progress func(base.Round)
	over     bool
}

// Run plays a scenario until its rounds are final or a check fails. The error is for a run
// that could not be made; a failed check is in the result. progress, if any, hears of each final round.
func Run(ctx context.Context, s Scenario, progress func(base.Round)) (*Result, error) {
	w, err := newWorld(ctx, s)
	if err != nil {
		return nil, err
	}
	w.progress = progress
	return w.run(ctx)
}

func newWorld(ctx context.Context, s Scenario) (*world, error) {
	if err := s.Validate(); err != nil {
		return nil, err
	}
	w := &world{Scenario: s, census: s.census(), dice: dice{rand.New(rand.NewPCG(s.Seed, 0))}, trace: sha256.New()}
	w.config = agreement.Config{Params: s.Genesis(), FullCredentialWait: s.Params.FullCredentialWait, Flaws: s.Flaws}
	w.lambda = w.config.Params.VoteDelay.Duration()

	genesisHash := base.Hash("simulated genesis", codec.Append64(nil, s.Seed))
	w.crypto = (keys.Ideal{Config: &w.config, Secret: w.dice.Uint64()})
	if s.Crypto == Real {
		w.crypto = keys.NewReal(w.config.Params, genesisHash)
	}
	w.book = money.NewBook(s.Seed, w.stakes(), w.census.steady, s.Permissioned)
	w.book.Divide(w.estates())
	w.plantChain(block.GenesisTip(genesisHash, 0, s.Rules))
	if err := w.addHosts(ctx); err != nil {
		return nil, err
	}
	w.connect()
	return w, w.adversary.enter(w)
}

func (w *world) addHosts(ctx context.Context) error {
	c := w.census
	for _, group := range []struct {
		first, users, hosts int
		lazy                bool
	}{
		{0, c.steady, c.steadyHosts, false},
		{c.steady + c.lazy, c.malicious, c.behavingHosts, false},
		{c.steady, c.lazy, c.lazy, true},
	} {
		for i := range group.hosts {
			h := &host{
				world: w,
				id:    len(w.hosts),
				users: share(group.first, group.users, i, group.hosts),
				lazy:  group.lazy,
			}
			h.ledger.blocks = []commit{{node: w.chain.finals[0]}}
			h.spares = w.sparesOf(h.id)
			var err error
			if h.keys, err = w.crypto.NewDisk(h.users, h.power, h.spares...); err != nil {
				return fmt.Errorf("making the keys of host %d: %w", h.id, err)
			}
			if err := ctx.Err(); err != nil {
				return err
			}
			w.hosts = append(w.hosts, h)
		}
	}
	return nil
}

func (w *world) run(ctx context.Context) (*Result, error) {
	for _, h := range w.hosts {
		w.after(w.dice.between(0, w.lambda/10), h.start)
	}
	w.forecast()
	w.watch()
	for n := 0; !w.over; n++ {
		if n%alarmsPerLook == 0 && ctx.Err() != nil {
			return nil, ctx.Err()
		}
		w.step()
	}
	return w.summarize(), nil
}

// note adds an event to the trace. Signatures stay out, since real ephemeral keys are random.
func (w *world) note(kind byte, h *host, b block.Ballot) {
	w.scratch = b.Append(codec.AppendCount(codec.Append64(append(w.scratch[:0], kind), uint64(w.now)), h.id))
	w.trace.Write(w.scratch)
}
