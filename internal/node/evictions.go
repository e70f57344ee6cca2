package node

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"slices"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/consensus/keyring"
	"github.com/allot-ledger/allot/internal/ledger"
	"github.com/allot-ledger/allot/internal/ledger/money"
	"github.com/allot-ledger/allot/internal/serve/health"
	"github.com/allot-ledger/allot/internal/serve/web"
)

// ApproveEviction has every other voter of this node approve evicting one, or take that back. It returns once that is final.
func (n *Node) ApproveEviction(ctx context.Context, target base.Address, withdraw bool) error {
	keys, err := n.evicters(target)
	if err != nil {
		return web.Errorf(http.StatusBadRequest, "%w", err)
	}
	seen := n.ledger.Final()
	notice := txn.NoticeEvict.About(target)
	if withdraw {
		notice = txn.NoticeSpare.About(target)
	}
	return n.insist(ctx, keys, notice, func(voter base.Address, final *ledger.State) (bool, error) {
		approval, has := final.Agenda().EvictionBy(voter, target)
		account, err := final.Account(target)
		switch {
		case err != nil:
			return false, err
		case withdraw && account.Evicted():
			return false, fmt.Errorf("%s is evicted already, and returns by registering again", target)
		case withdraw:
			return !has, nil
		case account.Keys == nil || has && approval.Round >= seen.Round():
			return true, nil
		}
		return false, checkSameVoters(voter, seen, final)
	})
}

// checkSameVoters keeps a node from sending an approval again once somebody is out whom its operator had counted on.
func checkSameVoters(voter base.Address, seen, now *ledger.State) error {
	for _, address := range now.Agenda().Suspended {
		before, err := seen.Account(address)
		if err != nil {
			return err
		}
		after, err := now.Account(address)
		if err != nil {
			return err
		}
		if _, approved := seen.Agenda().EvictionBy(voter, address); after.Suspended() && !before.Suspended() && !approved {
			return fmt.Errorf("%s has left the vote meanwhile: run the command again, to see who would remain", address)
		}
	}
	return nil
}

// evicters returns the keys of this node that can approve an eviction.
func (n *Node) evicters(target base.Address) ([]keyring.Info, error) {
	final := n.ledger.Final()
	if agenda := final.Agenda(); !agenda.Rules().Evictions {
		return nil, fmt.Errorf("rules version %d has no evictions: see `allot upgrade status`", agenda.Version)
	}
	account, err := final.Account(target)
	if err != nil {
		return nil, err
	}
	if account.Evicted() {
		return nil, nil // The others were enough.
	} else if account.Keys == nil {
		return nil, fmt.Errorf("%s is no voter", target)
	}
	keys, err := n.approvers(final)
	if err != nil {
		return nil, err
	}
	keys = slices.DeleteFunc(keys, func(k keyring.Info) bool { return k.Address == target })
	if len(keys) == 0 {
		return nil, errors.New("that is this node's own voter, who leaves with `allot voting offline`")
	}
	return keys, nil
}

// serveEviction describes the eviction of the voter whom the query names. A POST approves it, or withdraws.
func (n *Node) serveEviction(w http.ResponseWriter, r *http.Request) error {
	withdraw, err := web.QueryValue(r, "withdraw", false, web.ParseBool)
	if err != nil {
		return err
	}
	target, err := n.voterNamed(r.URL.Query().Get("voter"))
	if err == nil {
		_, err = n.evicters(target)
	}
	if err != nil {
		return web.Errorf(http.StatusBadRequest, "%w", err)
	}
	if r.Method == http.MethodPost {
		if err := n.ApproveEviction(r.Context(), target, withdraw); err != nil {
			return err
		}
	}
	final, support := n.ledger.Final(), money.EvictionSupport{Target: target}
	open, _ := final.Agenda().TallyEvictions(stakeIn(final.Stakes()))
	if i := slices.IndexFunc(open, func(s money.EvictionSupport) bool { return s.Target == target }); i >= 0 {
		support = open[i]
	}
	return web.WriteJSON(w, n.describeEviction(final, support))
}

// openEvictions returns those that voters have approved on the ledger.
func (n *Node) openEvictions(final *ledger.State) []health.Eviction {
	open, _ := final.Agenda().TallyEvictions(stakeIn(final.Stakes()))
	evictions := []health.Eviction{}
	for _, support := range open[:min(len(open), health.MaxChanges)] {
		evictions = append(evictions, n.describeEviction(final, support))
	}
	return evictions
}

func (n *Node) describeEviction(final *ledger.State, support money.EvictionSupport) health.Eviction {
	account, _ := final.Account(support.Target) // A failed read has stopped the store, and so the node.
	return health.Eviction{
		Address: support.Target, Name: n.names()[support.Target], Evicted: account.Evicted(),
		Share: float64(support.Stake) / float64(max(1, final.Totals().Stake)), Approvers: n.labels(support.Voters),
	}
}
