package node

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"net/http"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/block"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/ledger"
	"github.com/allot-ledger/allot/internal/ledger/money"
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
	for _, r := range n.restarts.open() {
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
	if len(without) == 0 && len(registrations) == 0 && status.Outlook.Voting < status.Needed {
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
		if s.Condition == health.Stalled || s.Condition == health.Ready && s.Final >= first+runningRounds {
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
func (n *Node) pendingRegistrations(parent *ledger.State, without []base.Address) (chosen block.Payset, err error) {
	rules, least, latest := money.RulesOf(n.ledger.Genesis()), leastToStay(parent, without), map[base.Address]*txn.Group{}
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
		if old := latest[e.Sender]; rules.Stake(&account) >= least &&
			(old == nil || cmp.Or(cmp.Compare(e.FirstValid, old.Entries[0].FirstValid), e.ID.Compare(old.ID())) > 0) {
			latest[e.Sender] = g
		}
	}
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
		if _, votes := n.ledger.Stakes(parent.Tip().Hash, parent.Round()+1).Voter(address); err != nil || !votes && account.Registered() == nil {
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

// Restart records the operator's consent to a restart, and signs it with this node's keys.
func (n *Node) Restart(r *block.Restart) error {
	if err := n.restarts.agree(n.dir, r, n.ledger.Final().Round(), n.params.RestartRounds()); err != nil {
		return err
	}
	n.log.Warn("the operator consents to a restart", "round", r.Round, "hash", r.Hash())
	if err := n.hearRestart(r); err != nil {
		return err
	}
	return n.advanceRestart(r)
}

// serveRestart describes the restart that the query names. A POST consents to it, if it has the hash that the operator saw.
func (n *Node) serveRestart(w http.ResponseWriter, r *http.Request) error {
	hash, err := web.QueryValue(r, "hash", base.Digest{}, base.ParseDigest)
	if err != nil {
		return err
	}
	plan, err := n.namedRestart(r.Context(), hash, r.URL.Query()["without"])
	if err == nil && (r.Method == http.MethodPost || !hash.IsZero()) && plan.Hash() != hash {
		err = fmt.Errorf("this node knows no restart with the hash %s: its own would be %s", hash, plan.Hash())
	}
	if err != nil {
		return web.Errorf(http.StatusBadRequest, "%w", err)
	}
	described := n.describeRestart(plan)
	if r.Method == http.MethodPost {
		if err := n.Restart(plan); err != nil {
			return err
		}
		described = described.After(n.describeRestart(plan), n.ledger.Final().InRestart(plan.Round))
	}
	return web.WriteJSON(w, described)
}

func (n *Node) namedRestart(ctx context.Context, hash base.Digest, names []string) (*block.Restart, error) {
	for _, r := range n.restarts.open() {
		if r.Hash() == hash {
			return r, nil
		}
	}
	var without []base.Address
	for _, name := range names {
		address, err := n.voterNamed(strings.TrimSpace(name))
		if err != nil {
			return nil, err
		}
		without = append(without, address)
	}
	return n.PlanRestart(ctx, without)
}

func (n *Node) voterNamed(name string) (base.Address, error) {
	if address, err := base.ParseAddress(name); err == nil {
		return address, nil
	}
	var found []base.Address
	for address, known := range n.names() {
		if known == name {
			found = append(found, address)
		}
	}
	if len(found) != 1 {
		return base.Address{}, fmt.Errorf("%.70q is no address, and %d accounts of the genesis have that name", name, len(found))
	}
	return found[0], nil
}

func (n *Node) describeRestart(r *block.Restart) health.Restart {
	for _, known := range n.restarts.open() {
		if known.Header == r.Header {
			r = known
		}
	}
	d := health.Restart{Round: r.Round, Hash: r.Hash(), Consent: n.restarts.consents(r), Staying: []health.Signer{}, Without: []health.Signer{}}
	var stakes ledger.Stakes
	if parent := n.ledger.State(r.Prev); parent != nil {
		stakes = parent.Stakes()
	}
	signer := func(a base.Address) health.Signer {
		v, _ := stakes.Voter(a)
		return health.Signer{Address: a, Name: n.names()[a], Share: float64(v.Stake) / float64(max(1, stakes.Total())), Signed: r.Signed(a)}
	}
	for _, address := range r.Stay {
		s := signer(address)
		s.NewKey = slices.ContainsFunc(r.Payset, func(g *txn.Group) bool { return g.Entries[0].Sender == address })
		d.Staying = append(d.Staying, s)
	}
	for v := range stakes.All() {
		if v.Stake >= money.LargeStake(stakes.Total()) && !slices.Contains(r.Stay, v.Address) {
			d.Without = append(d.Without, signer(v.Address))
		}
	}
	return d
}
