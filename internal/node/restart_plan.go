package node

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/block"
	"github.com/allot-ledger/allot/internal/chain/genesis"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/ledger"
	"github.com/allot-ledger/allot/internal/ledger/money"
	"github.com/allot-ledger/allot/internal/node/restart"
	"github.com/allot-ledger/allot/internal/serve/health"
	"github.com/allot-ledger/allot/internal/serve/web"
	"github.com/allot-ledger/allot/sortition"
)

// PlanRestart returns the restart that leaves some voters out: the one that the others have made, or else a new one.
func (n *Node) PlanRestart(ctx context.Context, without []base.Address) (*block.Restart, error) {
	status := n.settle(ctx)
	var asked sync.WaitGroup
	for _, peer := range n.net.Peers() {
		asked.Go(func() { n.askForRestarts(peer, status.Final) })
	}
	asked.Wait()
	for _, r := range n.restarts.Open() {
		if parent := n.ledger.State(r.Prev); parent != nil && r.IsComplete() {
			if stay, err := n.staying(parent, r.Payset, without); err == nil && slices.Equal(stay, r.Stay) {
				return r, nil
			}
		}
	}
	if status.Condition != health.Stalled {
		return nil, fmt.Errorf("only a stalled network can be restarted, and this node says: %s", status.Summary)
	}
	// A block that is only certified here may be final on a node that has vanished, so it stays.
	parent := inLoop(n.loop, func() *ledger.State { n.loop.rebase(); return n.ledger.State(n.loop.head.Hash) })
	if parent == nil {
		return nil, errStopped
	}
	registrations, err := n.pendingRegistrations(parent, without)
	if err != nil {
		return nil, err
	}
	stay, err := n.staying(parent, registrations, without)
	if err != nil {
		return nil, err
	}
	movesOn := n.loop.standing.Load().Following // Then nobody votes, and yet nobody is gone.
	if !movesOn && len(without) == 0 && len(registrations) == 0 && status.Outlook.Voting < status.Needed {
		return nil, errors.New("name the voters who are gone with --without, or bring a key with --new-key")
	}
	r := block.NewRestart(parent.Tip(), stay, registrations)
	_, err = n.ledger.CheckRestart(r)
	return r, err
}

// settle waits, for a while, until the node can tell whether the network has stalled. Its voters may have gone a moment ago.
func (n *Node) settle(ctx context.Context) health.Status {
	const runningRounds = 3 // More than can become final on votes that were on their way.
	ctx, cancel := context.WithTimeout(ctx, min(2*n.patience(), web.LongestWait))
	defer cancel()
	for first := n.ledger.Final().Round(); ; {
		s := n.Status()
		if s.Condition == health.Stalled || s.Condition == health.Disputed || s.Condition == health.Ready && s.Final >= first+runningRounds {
			return s
		}
		select {
		case <-time.After(restartPoll):
		case <-ctx.Done():
			return s
		}
	}
}

// leastToStay returns the stake that is large once some voters are left out, since those may dwarf all others.
func leastToStay(parent *ledger.State, without []base.Address) sortition.Stake {
	stakes, total := parent.Stakes(), parent.Totals().Stake
	for _, address := range slices.Compact(slices.SortedFunc(slices.Values(without), base.Address.Compare)) {
		v, _ := stakes.Voter(address)
		total -= v.Stake
	}
	return money.LargeStake(total)
}

// pendingRegistrations returns the latest that waits of each large holder who has had keys, in the order of their addresses.
// Holders without keys count only if nobody else would stay, since anybody can send a registration.
func (n *Node) pendingRegistrations(parent *ledger.State, without []base.Address) (chosen block.Payset, err error) {
	rules, least, latest := money.RulesOf(n.ledger.Genesis()), leastToStay(parent, without), map[base.Address]*txn.Group{}
	voters, err := parent.Voters(least)
	if err != nil {
		return nil, err
	}
	anyStays := slices.ContainsFunc(voters, func(v base.Address) bool { return !slices.Contains(without, v) })
	stakes, largest := map[base.Address]sortition.Stake{}, sortition.Stake(0)
	for _, g := range n.pool.Waiting() {
		e := &g.Entries[0]
		if g.Len() > 1 || !g.Terms(e).Keys.Online() || slices.Contains(without, e.Sender) {
			continue
		}
		account, err := parent.Account(e.Sender)
		if err != nil {
			return nil, err
		}
		account.Standing = nil // It counts even if it is suspended.
		if !anyStays {
			account.Keys = new(genesis.Keys)
		}
		stakes[e.Sender] = rules.Stake(&account)
		largest = max(largest, stakes[e.Sender])
		if old := latest[e.Sender]; old == nil || cmp.Or(cmp.Compare(e.FirstValid, old.Entries[0].FirstValid), e.ID.Compare(old.ID())) > 0 {
			latest[e.Sender] = g
		}
	}
	least = max(least, money.LargeStake(largest))
	maps.DeleteFunc(latest, func(sender base.Address, _ *txn.Group) bool { return stakes[sender] < least })
	for _, sender := range slices.SortedFunc(maps.Keys(latest), base.Address.Compare) {
		chosen = append(chosen, latest[sender])
	}
	if chosen.Size() > block.MaxRestartPayset {
		return nil, fmt.Errorf("the waiting registrations take over %d bytes", block.MaxRestartPayset)
	}
	return chosen, nil
}

// staying returns the large voters after a block, and those who register again, but for the ones left out.
func (n *Node) staying(parent *ledger.State, registrations block.Payset, without []base.Address) ([]base.Address, error) {
	stay, err := parent.Voters(leastToStay(parent, without))
	if err != nil {
		return nil, err
	}
	for _, address := range without {
		account, err := parent.Account(address)
		_, votes := n.ledger.Stakes(parent.Tip().Hash, parent.Round()+1).Voter(address)
		registers := slices.ContainsFunc(n.pool.Waiting(), func(g *txn.Group) bool { return g.Entries[0].Sender == address && g.Terms(&g.Entries[0]).Keys.Online() })
		if err != nil || !votes && !registers && account.Registered() == nil && !account.Evicted() {
			return nil, cmp.Or(err, fmt.Errorf("%s is no voter", address))
		}
	}
	for _, g := range registrations {
		stay = append(stay, g.Entries[0].Sender)
	}
	slices.SortFunc(stay, base.Address.Compare)
	stay = slices.DeleteFunc(slices.Compact(stay), func(a base.Address) bool { return slices.Contains(without, a) })
	if len(stay) == 0 || len(stay) > block.MaxStaying {
		return nil, fmt.Errorf("%d voters would stay, where a restart takes 1 to %d: a voter who has lost their key brings one with --new-key", len(stay), block.MaxStaying)
	}
	return stay, nil
}

// Restart records the operator's consent to a restart, and signs it with this node's keys. One that may
// drop a confirmed block is refused, now or when the last signature shows it, unless they give that up.
func (n *Node) Restart(r *block.Restart, giveUp bool) error {
	if err := n.checkUndisputed(); err != nil {
		return err
	}
	r = n.withKnownSignatures(r)
	risk, err := n.riskOf(r)
	if err != nil {
		return err
	}
	if err := risk.check(giveUp); err != nil {
		return err
	}
	stance := restart.FollowIfSafe
	if giveUp {
		stance = restart.Follow
	}
	if err := n.agree(r, stance); err != nil {
		return err
	}
	n.log.Warn("the operator consents to a restart", "round", r.Round, "hash", r.Hash(), "give_up", giveUp)
	n.restarts.trouble.Store(nil)
	if err := n.hearRestart(r); err != nil && !n.ledger.Final().InRestart(r.Round) { // The node may have been quicker.
		return err
	}
	return n.advanceRestart(r)
}

func (n *Node) withKnownSignatures(r *block.Restart) *block.Restart {
	return cmp.Or(n.restarts.Find(r.Hash()), r)
}
