package node

import (
	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/consensus/keyring"
	"github.com/allot-ledger/allot/internal/ledger/money"
)

// showPresence sends the notices that make this node's stake count, and keep it from being suspended.
func (n *Node) showPresence() error {
	rules, sent := money.RulesOf(n.ledger.Genesis()), map[base.Address]*txn.Group{}
	for final := n.ledger.Final(); ; final = n.ledger.Final() {
		for _, k := range n.keyInfo() {
			account, err := final.Account(k.Address)
			if err != nil {
				return err
			}
			_, voting := n.ledger.Stakes(final.Tip().Hash, final.Round()+1).Voter(k.Address)
			if last := sent[k.Address]; !k.Votes() || !rules.NoticeDue(final, &account, k.Public, voting) || last != nil && n.pool.Has(last) || !n.inStep() {
				continue
			}
			if sent[k.Address], err = n.sendNotice(&k, txn.NoticePresent); err != nil {
				n.log.Debug("a notice has to wait", "account", k.Address, "reason", err)
			}
		}
		if n.ledger.Wait(n.ctx, final.Round()) != nil {
			return nil //nolint:nilerr // The node is stopping, and whatever made it knows why.
		}
	}
}

func (n *Node) sendNotice(k *keyring.Info, notice txn.Notice) (*txn.Group, error) {
	g, err := k.Notice(notice, n.ledger.Final().Round(), n.ledger.GenesisHash())
	if err == nil {
		err = n.Submit(g)
	}
	return g, err
}
