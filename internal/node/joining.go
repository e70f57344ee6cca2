package node

import (
	"net/http"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/network/catchup"
	"github.com/allot-ledger/allot/internal/network/gossip"
	"github.com/allot-ledger/allot/internal/node/config"
	"github.com/allot-ledger/allot/internal/serve/health"
	"github.com/allot-ledger/allot/internal/serve/web"
)

// joining answers for a node that fetches a snapshot, and so has no ledger. It goes on until the
// node has opened, so it must not touch the store.
type joining struct {
	dir      config.Dir
	config   config.Config
	net      *gossip.Net
	snapshot *catchup.Snapshot
	genesis  base.Digest
	last     base.Round // In the store at the start.
	// repair, unless it is nil, says how far a damaged store has been fetched again.
	repair func() (base.Round, string)
}

func (j joining) status() health.Status {
	g, progress, stats := j.snapshot.Genesis, j.snapshot.Progress(), j.net.Stats()
	s := health.Status{
		Condition: health.CatchingUp, Warnings: j.dir.ExposedSecrets(j.config),
		Network: g.Network, GenesisHash: j.genesis, Authority: g.Authority, Horizon: g.Params.Horizon(), Final: j.last,
		CatchUp:  &health.CatchUp{Target: j.config.Chain.TrustedBlock.Round, SecondsLeft: int64(progress.TimeLeft.Seconds())},
		Snapshot: &health.Snapshot{Round: progress.Round, Chunks: progress.Chunks, Fetched: progress.Fetched},
		PeerID:   j.net.ID(), Listening: append([]string{}, j.net.Listening()...), Peers: stats.Peers, Traffic: trafficOf(stats),
		Turnout: health.Turnout{Voters: []health.Voter{}}, Keys: []health.Key{},
		Rules: health.Rules{Changes: []health.Change{}}, Suspended: []health.Suspension{}, Outlook: health.NewOutlook(0, 0, nil),
		Evictions: []health.Eviction{}, ToEvict: []health.Voter{},
	}
	if s.Summary = s.Explain(); j.repair != nil {
		s.Final, s.Summary = j.repair()
		s.Snapshot, s.CatchUp = nil, nil
	}
	s.NotReady = s.Summary
	return s
}

func (j joining) serve(p *ports) error {
	token, admin, err := tokensOf(j.dir)
	if err != nil {
		return err
	}
	routes := web.NewRouter(web.TokenHeader, token, admin)
	routes.PrivateNetwork = j.config.API.PrivateNetwork
	routes.Handle("GET /health", web.Public, func(w http.ResponseWriter, _ *http.Request) error { return web.WriteJSON[*struct{}](w, nil) })
	serveReports(routes, web.NewGate(maxReports, "reports"), health.NewMetrics(j.status), j.status)
	for _, rest := range []string{"GET /", "POST /"} {
		routes.Handle(rest, web.Public, func(http.ResponseWriter, *http.Request) error {
			return web.Errorf(http.StatusServiceUnavailable, "%s", j.status().Summary)
		})
	}
	if err := p.bind(&p.api, "the API", j.config.API.Listen); err != nil {
		return err
	}
	p.serve(&p.api, routes)
	return nil
}
