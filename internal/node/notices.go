package node

import (
	"cmp"
	"context"
	"fmt"
	"net/http"
	"time"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/consensus/keyring"
	"github.com/allot-ledger/allot/internal/ledger"
	"github.com/allot-ledger/allot/internal/ledger/money"
	"github.com/allot-ledger/allot/internal/serve/web"
)

// showPresence sends the notices that make this node's stake count, keep it from being suspended, and approve safe rules.
func (n *Node) showPresence() error {
	rules, sent := money.RulesOf(n.ledger.Genesis()), map[base.Address]*txn.Group{}
	for final := n.ledger.Final(); ; final = n.ledger.Final() {
		for _, k := range n.keyInfo() {
			account, err := final.Account(k.Address)
			if err != nil {
				return err
			}
			var notice txn.Notice
			_, voting := n.ledger.Stakes(final.Tip().Hash, final.Round()+1).Voter(k.Address)
			if rules.NoticeDue(final, &account, k.Public, voting) {
				notice = txn.NoticePresent
			}
			if due := n.choice.due(final.Agenda(), k.Address); due != "" && hasSay(final, &k) {
				notice = due
			}
			if last := sent[k.Address]; notice == "" || !k.Votes() || last != nil && n.pool.Has(last) || !n.inStep() {
				continue
			}
			if sent[k.Address], err = n.sendNotice(&k, notice); err != nil {
				n.log.Debug("a notice has to wait", "account", k.Address, "reason", err)
			}
		}
		if n.ledger.Wait(n.ctx, final.Round()) != nil {
			return nil //nolint:nilerr // The node is stopping, and whatever made it knows why.
		}
	}
}

func (n *Node) sendNotice(k *keyring.Info, notice txn.Notice) (*txn.Group, error) {
	final := n.ledger.Final()
	g, err := k.Notice(notice, final.Round(), n.ledger.GenesisHash(), final.Agenda().LastRestart)
	if err == nil {
		err = n.Submit(g)
	}
	return g, err
}

// hasSay reports whether a key can approve anything after a state.
func hasSay(s *ledger.State, k *keyring.Info) bool {
	v, _ := s.Stakes().Voter(k.Address)
	return k.Votes() && v.Keys.Selection == k.Public.Selection && v.Stake >= money.LargeStake(s.Totals().Stake)
}

// approvers returns the keys of this node that have a say.
func (n *Node) approvers(final *ledger.State) (keys []keyring.Info, err error) {
	for _, k := range n.keyInfo() {
		if hasSay(final, &k) {
			keys = append(keys, k)
		}
	}
	if len(keys) == 0 {
		return nil, fmt.Errorf("this node has no key that votes with at least 1/%d of the stake, so it has no say", money.LargeVoters)
	}
	return keys, nil
}

// insist has each key send a notice, again if need be, until done says that the ledger has it. An error of done is the operator's.
func (n *Node) insist(ctx context.Context, keys []keyring.Info, notice txn.Notice, done func(voter base.Address, final *ledger.State) (bool, error)) error {
	if err := n.checkUndisputed(); err != nil {
		return web.Errorf(http.StatusServiceUnavailable, "nothing was sent: %w", err)
	}
	ctx, cancel := context.WithTimeout(ctx, web.LongestWait)
	defer cancel()
	for _, k := range keys {
		var sent *txn.Group
		var refusal error
		for {
			final := n.ledger.Final()
			if has, err := done(k.Address, final); err != nil {
				return web.Errorf(http.StatusBadRequest, "%w", err)
			} else if has {
				break
			}
			if sent == nil || refusal != nil || !n.pool.Has(sent) && final.Round() >= sent.Entries[0].FirstValid+money.NoticeGap {
				sent, refusal = n.sendNotice(&k, notice)
			}
			if n.ledger.Wait(ctx, final.Round()) != nil {
				return web.Errorf(http.StatusServiceUnavailable, "the notice of %s is not final after %s, and may yet be (%v): see `allot status`",
					k.Address, web.LongestWait.Round(time.Second), cmp.Or(refusal, n.Ready(), ctx.Err()))
			}
		}
	}
	n.log.Info("the operator's notice is final", "notice", notice)
	return nil
}
