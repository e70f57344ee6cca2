package lazy

import (
	"context"
	"fmt"
	"log/slog"
	"slices"
	"time"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/genesis"
	"github.com/allot-ledger/allot/internal/consensus/duty"
	"github.com/allot-ledger/allot/internal/consensus/keyring"
	"github.com/allot-ledger/allot/internal/node/lotteries"
)

const (
	// minRest is the shortest absence that is worth reconnecting for.
	minRest = time.Second
	// clientPoll is how often a node that rests looks whether a client has sent it something.
	clientPoll = 250 * time.Millisecond
)

// Check refuses a network in which no duty is ever known early enough.
func Check(p genesis.Params) error {
	least := base.Round(1)
	for duty.Absence(p.Pace, 0, least+1) < minRest {
		least++
	}
	if p.Notice < least {
		return fmt.Errorf("voting.lazy needs a genesis with a notice of at least %d rounds, "+
			"since rounds can come in a burst; this one has %d", least, p.Notice)
	}
	return nil
}

// Readiness is how far the node is with the network.
type Readiness interface {
	Ready() error
	// Witnessed returns a recent final round that the node saw being decided, and when.
	Witnessed() (base.Round, time.Time)
}

// Network can be left for a while.
type Network interface {
	Pause()
	Resume()
}

// Rester disconnects a node between its duties.
type Rester struct {
	Calendar
	Readiness
	Net Network
	Log *slog.Logger
	// IsLate reports whether the round is slow to end, and ClientWaits whether a client's transaction is not final yet.
	IsLate, ClientWaits func() bool
}

// Run disconnects whenever the network is seen to be healthy and the next duty is far off.
// After each absence it stays until it has seen a round end again, so a stall keeps it connected.
func (r Rester) Run(ctx context.Context) (err error) {
	draws := lotteries.New(r.Ledger, r.Engine)
	var next base.Round // No round between the final one and this has a duty.
	var returned time.Time
	for r.Ledger.Wait(ctx, r.Ledger.Final().Round()) == nil {
		// A change may quicken the pace by which the rest is reckoned.
		if r.Ready() != nil || r.Ledger.Final().Agenda().Scheduled.Round != 0 || r.standsBy() {
			continue
		}
		final, pace := r.Ledger.Final().Round(), r.Ledger.Params().Pace
		if next, err = r.nextDuty(draws, final, max(next, final+1)); err != nil {
			return err
		}
		seen, at := r.Witnessed()
		rest := time.Until(at.Add(duty.Absence(pace, seen, next)))
		if rest < minRest || at.Before(returned) || r.IsLate() || r.ClientWaits() {
			continue
		}
		r.Log.Info("resting", "round", final, "no_duty_before", next, "for", rest.Round(time.Millisecond))
		r.rest(ctx, rest)
		returned = time.Now()
	}
	return nil
}

// standsBy reports whether the node is a voter's standby, which has no duty and must listen all the same.
func (r Rester) standsBy() bool {
	return slices.ContainsFunc(r.Keys(), func(k keyring.Info) bool {
		account, _ := r.Ledger.Final().Account(k.Address) // A failed read has stopped the store, and so the node.
		return account.IsStandby(k.Public)
	})
}

// nextDuty returns the first round from one on that has a duty, is not known yet, or is as far as any rest goes.
func (r Rester) nextDuty(draws lotteries.Source, final, from base.Round) (base.Round, error) {
	known, pace := duty.Known(r.Ledger.Genesis().Params, final), r.Ledger.Params().Pace
	next := from
	for ; next <= known && duty.Absence(pace, final, next) < duty.MaxAbsence; next++ {
		if found, err := r.dutiesIn(draws, next); err != nil || len(found) > 0 {
			return next, err
		}
	}
	return next, nil
}

// rest ends early if a client sends a transaction, which would otherwise wait for the node's return.
func (r Rester) rest(ctx context.Context, d time.Duration) {
	r.Net.Pause()
	defer r.Net.Resume()
	for end := time.Now().Add(d); time.Now().Before(end) && ctx.Err() == nil && !r.ClientWaits(); {
		time.Sleep(min(clientPoll, time.Until(end)))
	}
}
