package repair

import (
	"github.com/allot-ledger/allot/internal/chain/genesis"
	"github.com/allot-ledger/allot/internal/network/gossip"
	"github.com/allot-ledger/allot/internal/node/status"
	"github.com/allot-ledger/allot/internal/serve/health"
)

// show has the API answer for a node that has no ledger. That goes on until the node has opened,
// so describe must not touch the store.
func (s Site) show(g *genesis.Genesis, net *gossip.Net, describe func(*health.Status)) error {
	if s.Show == nil {
		return nil
	}
	genesisHash := g.Hash()
	return s.Show(func() health.Status {
		report := status.Bare(g, genesisHash, net)
		report.Condition = health.CatchingUp
		report.Warnings = append(s.Dir.ExposedSecrets(s.Settings), report.Host.Warnings()...)
		describe(&report)
		report.NotReady = report.Summary
		return report
	})
}
