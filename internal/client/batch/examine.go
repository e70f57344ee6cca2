package batch

import (
	"context"
	"regexp"
	"strconv"

	"golang.org/x/sync/errgroup"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/client"
)

// examine brings everything up to date. It tries the groups first and reads the ledger afterwards, so that it
// knows whether a group is kept out by its own confirmation.
func (t *Tracker) examine(ctx context.Context, params client.Params) error {
	trials := make([]trial, len(t.groups))
	workers, workCtx := errgroup.WithContext(ctx)
	workers.SetLimit(requests)
	for i, g := range t.groups {
		if g.canBeConfirmed() {
			workers.Go(func() (err error) {
				trials[i], err = t.try(workCtx, g, params)
				return err
			})
		}
	}
	if err := workers.Wait(); err != nil {
		return err
	}
	for i, g := range t.groups {
		// Only a group that would pass is surely in no earlier block.
		if trials[i].fails && !g.isPayout {
			t.scanned = min(t.scanned, g.first.Back(1))
		}
	}
	now, err := t.node.Params(ctx)
	if err != nil {
		return err
	}
	if err := t.survey(ctx, now.LastRound); err != nil {
		return err
	}
	for i, g := range t.groups {
		if g.canBeConfirmed() && trials[i].isKeptOut {
			g.status, g.refusal = Cancelled, ""
		}
	}
	return nil
}

// trial is what the state after the last final block makes of a group.
type trial struct {
	fails bool
	// isKeptOut says that a lease against it is held for as long as it is valid.
	isKeptOut bool
}

var leaseHeld = regexp.MustCompile(saysLeased + `: \w+ holds it until round (\d+)$`)

func (t *Tracker) try(ctx context.Context, g *group, params client.Params) (trial, error) {
	members := t.file.Txns[g.at : g.at+g.Len()]
	txns := make([]txn.Transaction, len(members))
	for i := range members {
		txns[i] = members[i].Transaction
	}
	failure, err := t.simulate(ctx, txns...)
	if err != nil || failure == "" {
		return trial{}, err
	}
	// The group may fail before its lease is looked at, so each sender tries to take that alone.
	asked := map[base.Address]bool{}
	for i := range members {
		probe := params.New(txn.Pay, members[i].Sender, client.UsualValidity)
		lease, hasLease := t.leaseAgainst(g, probe.Sender)
		if !hasLease || asked[probe.Sender] {
			continue
		}
		asked[probe.Sender], probe.Lease, probe.Receiver = true, lease, probe.Sender
		if failure, err = t.simulate(ctx, probe); err != nil {
			return trial{}, err
		}
		if said := leaseHeld.FindStringSubmatch(failure); said != nil {
			if until, err := strconv.ParseUint(said[1], 10, 64); err == nil && base.Round(until) >= g.last {
				return trial{fails: true, isKeptOut: true}, nil
			}
		}
	}
	return trial{fails: true}, nil
}

// simulate returns why the next block could not hold a group, were it signed.
func (t *Tracker) simulate(ctx context.Context, txns ...txn.Transaction) (failure string, err error) {
	result, err := t.node.Simulate(ctx, txns)
	if client.IsRefused(err) {
		return err.Error(), nil
	} else if err != nil {
		return "", err
	}
	return result.Failure, nil
}
