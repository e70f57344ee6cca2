package restart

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
	"github.com/allot-ledger/allot/internal/ledger/books"
	"github.com/allot-ledger/allot/internal/ledger/governance"
	"github.com/allot-ledger/allot/internal/serve/health"
	"github.com/allot-ledger/allot/internal/serve/web"
	"github.com/allot-ledger/allot/sortition"
)

// Plan returns the restart that leaves some voters out: the one that the others have made, or else a new one.
func (s *Restarter) Plan(ctx context.Context, without []base.Address) (*block.Restart, error) {
	status := s.settle(ctx)
	var asked sync.WaitGroup
	for _, peer := range s.Net.Peers() {
		asked.Go(func() { s.ask(ctx, peer, status.Final) })
	}
	asked.Wait()
	for _, r := range s.Known() {
		if parent := s.Ledger.State(r.Prev); parent != nil && r.IsComplete() {
			if stay, err := s.staying(parent, r.Payset, without); err == nil && slices.Equal(stay, r.Stay) {
				return r, nil
			}
		}
	}
	if status.Condition != health.Stalled {
		return nil, fmt.Errorf("only a stalled network can be restarted, and this node says: %s", status.Summary)
	}
	// A block that is only certified here may be final on a node that has vanished, so it stays.
	parent := s.Ledger.State(s.Voter.Standing().Applied.Hash)
	if parent == nil {
		return nil, errors.New("the chain has just gone on, so it needs no restart")
	}
	registrations, err := s.pendingRegistrations(parent, without)
	if err != nil {
		return nil, err
	}
	stay, err := s.staying(parent, registrations, without)
	if err != nil {
		return nil, err
	}
	movesOn := s.Voter.Standing().Following // Then nobody votes, and yet nobody is gone.
	if !movesOn && len(without) == 0 && len(registrations) == 0 && status.Outlook.Voting < status.Needed {
		return nil, errors.New("name the voters who are gone with --without, or bring a key with --new-key")
	}
	r := block.NewRestart(parent.Tip(), stay, registrations)
	_, err = s.Ledger.CheckRestart(r)
	return r, err
}

// settle waits, for a while, until the node can tell whether the network has stalled.
// Its voters may have gone a moment ago.
func (s *Restarter) settle(ctx context.Context) health.Status {
	const runningRounds = 3 // More than can become final on votes that were on their way.
	ctx, cancel := context.WithTimeout(ctx, min(2*s.Patience(), web.LongestWait))
	defer cancel()
	for first := s.Ledger.Final().Round(); ; {
		status := s.Status()
		running := status.Condition == health.Ready && status.Final >= first+runningRounds
		if running || status.Condition == health.Stalled || status.Condition == health.Disputed {
			return status
		}
		select {
		case <-time.After(pollInterval):
		case <-ctx.Done():
			return status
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
	return governance.LargeStake(total)
}

// registersKeys reports whether a group begins with the registration of voting keys, other than a standby's.
func registersKeys(g *txn.Group) bool {
	return g.Terms(&g.Entries[0]).Keys.Online() && !g.Txn(0).IsAboutStandby()
}

// isLater orders the registrations of one sender in the same way on every node.
func isLater(g, than *txn.Group) bool {
	return cmp.Or(cmp.Compare(g.Entries[0].FirstValid, than.Entries[0].FirstValid), g.ID().Compare(than.ID())) > 0
}

// pendingRegistrations returns the latest that waits of each large holder who has had keys, in the order of their
// addresses. Holders without keys count only if nobody else would stay, since anybody can send a registration.
func (s *Restarter) pendingRegistrations(parent *ledger.State, without []base.Address) (block.Payset, error) {
	constants, least := books.ConstantsOf(s.Ledger.Genesis()), leastToStay(parent, without)
	latest := map[base.Address]*txn.Group{}
	voters, err := parent.Voters(least)
	if err != nil {
		return nil, err
	}
	anyStays := slices.ContainsFunc(voters, func(v base.Address) bool { return !slices.Contains(without, v) })
	stakes, largest := map[base.Address]sortition.Stake{}, sortition.Stake(0)
	for _, g := range s.Waiting() {
		e := &g.Entries[0]
		if g.Len() > 1 || !registersKeys(g) || slices.Contains(without, e.Sender) {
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
		stakes[e.Sender] = constants.Stake(&account)
		largest = max(largest, stakes[e.Sender])
		if old := latest[e.Sender]; old == nil || isLater(g, old) {
			latest[e.Sender] = g
		}
	}
	least = max(least, governance.LargeStake(largest))
	maps.DeleteFunc(latest, func(sender base.Address, _ *txn.Group) bool { return stakes[sender] < least })
	var chosen block.Payset
	for _, sender := range slices.SortedFunc(maps.Keys(latest), base.Address.Compare) {
		chosen = append(chosen, latest[sender])
	}
	if chosen.Size() > block.MaxRestartPayset {
		return nil, fmt.Errorf("the waiting registrations take over %d bytes", block.MaxRestartPayset)
	}
	return chosen, nil
}

// staying returns the large voters after a block, and those who register again, but for the ones left out.
func (s *Restarter) staying(
	parent *ledger.State, registrations block.Payset, without []base.Address,
) ([]base.Address, error) {
	stay, err := parent.Voters(leastToStay(parent, without))
	if err != nil {
		return nil, err
	}
	for _, address := range without {
		if err := s.checkIsVoter(parent, address); err != nil {
			return nil, err
		}
	}
	for _, g := range registrations {
		stay = append(stay, g.Entries[0].Sender)
	}
	slices.SortFunc(stay, base.Address.Compare)
	stay = slices.DeleteFunc(slices.Compact(stay), func(a base.Address) bool { return slices.Contains(without, a) })
	if len(stay) == 0 || len(stay) > block.MaxStaying {
		return nil, fmt.Errorf("%d voters would stay, where a restart takes 1 to %d: "+
			"a voter who has lost their key brings one with --new-key", len(stay), block.MaxStaying)
	}
	return stay, nil
}

// checkIsVoter refuses to leave out an account that neither votes, nor did, nor is about to.
func (s *Restarter) checkIsVoter(parent *ledger.State, address base.Address) error {
	account, err := parent.Account(address)
	if err != nil {
		return err
	}
	_, votes := s.Ledger.Stakes(parent.Tip().Hash, parent.Round()+1).Voter(address)
	if votes || account.Registered() != nil || account.Evicted() {
		return nil
	}
	registers := func(g *txn.Group) bool { return g.Entries[0].Sender == address && registersKeys(g) }
	if slices.ContainsFunc(s.Waiting(), registers) {
		return nil
	}
	return fmt.Errorf("%s is no voter", address)
}
