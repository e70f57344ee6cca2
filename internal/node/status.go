package node

import (
	"cmp"
	"net/http"
	"path/filepath"
	"strings"
	"time"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/genesis"
	"github.com/allot-ledger/allot/internal/consensus/keyring"
	"github.com/allot-ledger/allot/internal/ledger"
	"github.com/allot-ledger/allot/internal/network/gossip"
	"github.com/allot-ledger/allot/internal/serve/health"
	"github.com/allot-ledger/allot/internal/serve/web"
)

const (
	// maxReports bounds the reports made at once, each of which walks the stake table or draws many lotteries.
	maxReports = 4
	// heardRounds is how far back a vote counts in a healthy network.
	heardRounds = 4 * quietRounds
	// longestStep, in units of λ, is more than a voter who is alone in a step waits before voting again.
	longestStep = 70
)

func serveReports(routes *web.Router, reports web.Gate, metrics *health.Metrics, status func() health.Status) {
	scrape := metrics.Handler()
	routes.Handle("GET /metrics", web.User, reports.Limit(func(w http.ResponseWriter, r *http.Request) error {
		scrape.ServeHTTP(w, r)
		return nil
	}))
	routes.Handle("GET /allot/v1/status", web.User, reports.Limit(func(w http.ResponseWriter, _ *http.Request) error {
		return web.WriteJSON(w, status())
	}))
}

// serveOperators adds the routes of `allot status`, `allot voting`, `allot upgrade`, `allot restart` and `allot duties`.
func (n *Node) serveOperators(routes *web.Router) {
	reports := web.NewGate(maxReports, "reports")
	serveReports(routes, reports, n.metrics, n.Status)
	// Whoever knows a voter's duties knows when to attack them.
	routes.Handle("GET /allot/v1/duties", web.Admin, reports.Limit(n.serveDuties))
	routes.Handle("POST /allot/v1/keys/{address}", web.Admin, web.NewGate(1, "new key").Limit(n.serveNewKey))
	routes.Handle("POST /allot/v1/upgrade", web.Admin, n.serveChange)
	routes.Handle("GET /allot/v1/eviction", web.Admin, n.serveEviction)
	routes.Handle("POST /allot/v1/eviction", web.Admin, n.serveEviction)
	routes.Handle("GET /allot/v1/restart", web.Admin, n.serveRestart)
	routes.Handle("POST /allot/v1/restart", web.Admin, n.serveRestart)
	routes.Handle("POST /allot/v1/keep-ledger", web.Admin, n.serveKeepLedger)
	routes.Handle("GET /allot/v1/export", web.Admin, web.NewGate(1, "export").Limit(n.serveExport))
	routes.Handle("POST /allot/v1/resume", web.Admin, n.serveResume)
}

// Status reports how the node is doing. It never waits for the loop, so it answers even if that is stuck on the disk.
func (n *Node) Status() health.Status {
	g, final, machine := n.ledger.Genesis(), n.ledger.Final(), n.loop.standing.Load()
	s := health.Status{
		Condition: health.Starting, Warnings: n.dir.ExposedSecrets(n.config),
		Network: g.Network, GenesisHash: n.ledger.GenesisHash(), Authority: g.Authority, Horizon: n.params.Horizon(),
		Final: final.Round(), FinalHash: final.Tip().Hash, FinalTime: final.Tip().Time,
		Round: machine.Round, Step: machine.Step, Pending: n.pool.Len(), CatchUp: n.catchUp(),
		PeerID: n.PeerID(), Listening: append([]string{}, n.Listening()...), Peers: len(n.net.Peers()), Keys: []health.Key{},
	}
	s.Rules = health.Rules{Version: final.Agenda().Version, Changes: n.openChanges(final)}
	s.Evictions, s.Following = n.openEvictions(final), machine.Following
	params := final.Agenda().Params
	if overtime, phase := machine.Step.Overtime(); overtime > 0 {
		s.Overtime, s.Step = overtime, base.Step(phase)+1
	}
	unready := n.Ready()
	s.Traffic = trafficOf(n.net.Stats())
	if unready != nil {
		s.NotReady = unready.Error()
	}
	stakes := n.ledger.Stakes(s.FinalHash, s.Final+1)
	turnout := func(since base.Round, after time.Time) health.Turnout {
		return health.CountTurnout(n.params, stakes.All(), stakes.Total(), n.names(), health.Hearing{Last: n.activity.LastHeard, Round: since, Time: after})
	}
	if s.Turnout = turnout(s.Final.Back(heardRounds), time.Time{}); machine.Late {
		s.Turnout = turnout(s.Round, time.Now().Add(-params.BlockDelay.Duration()-longestStep*params.VoteDelay.Duration()))
	}
	switch ready := unready == nil; {
	case n.isDisputed():
		s.Condition = health.Disputed
	case n.resting.Load():
		s.Condition = health.Resting
	case s.CatchUp != nil:
		s.Condition = health.CatchingUp
	case machine.Late && (!ready || s.Voting < s.Needed):
		s.Condition = health.Stalled
	case ready:
		s.Condition = health.Ready
	}
	for _, k := range n.keyInfo() {
		key := n.describeKey(&k, final)
		if warning := health.Warning(&k, key.State, s.Final, n.config.Voting.Hold(), params.Pace); warning != "" {
			s.Warnings = append(s.Warnings, warning)
		}
		s.Keys = append(s.Keys, key)
	}
	s.Warnings = append(s.Warnings, s.Rules.Warnings()...)
	n.foresee(&s, final)
	if open := n.restarts.Open(); len(open) > 0 && open[0].Round > s.Final {
		s.Restart = new(n.describeRestart(open[0]))
		s.Warnings = append(s.Warnings, s.Restart.Warnings(s.Keys)...)
	}
	for _, warning := range []*string{n.damage.Load(), n.restarts.trouble.Load(), n.warningOfRival()} {
		if warning != nil {
			s.Warnings = append(s.Warnings, *warning)
		}
	}
	s.Summary = s.Explain()
	return s
}

func trafficOf(stats gossip.Stats) health.Traffic {
	return health.Traffic{
		ReceivedBytes: stats.ReceivedBytes, SentBytes: stats.SentBytes,
		RefusedPeers: stats.RefusedPeers, DroppedPeers: stats.DroppedPeers, LostMessages: stats.LostMessages,
	}
}

func (n *Node) describeKey(k *keyring.Info, final *ledger.State) health.Key {
	account, _ := final.Account(k.Address) // A failed read has stopped the store, and so the node.
	voter, _ := n.ledger.Stakes(final.Tip().Hash, final.Round()+1).Voter(k.Address)
	is := func(keys *genesis.Keys) bool { return keys != nil && keys.Vote == k.Public.Vote }
	state := health.StateOf(k, health.Standing{
		OnLedger: is(account.Keys) || is(account.Registered()), Suspended: account.Suspended() && is(account.Keys), InTable: voter.Keys.Vote == k.Public.Vote,
		Evicted: account.Evicted(), Outsider: n.ledger.Genesis().Permissioned() && !account.Member,
	})
	file := strings.ToValidUTF8(filepath.Base(k.Path), "?")
	return health.Key{Account: k.Address, Name: n.names()[k.Address], File: file, Public: k.Public, State: state, NextRound: k.Next.Round}
}

// genesisNames returns the names that the genesis gives to accounts.
func (n *Node) genesisNames() map[base.Address]string {
	names := map[base.Address]string{}
	for _, a := range n.ledger.Genesis().Alloc {
		if a.Name != "" {
			names[a.Address] = a.Name
		}
	}
	return names
}

// labels returns each account's name, or else its address.
func (n *Node) labels(accounts []base.Address) []string {
	labels := []string{}
	for _, address := range accounts {
		labels = append(labels, cmp.Or(n.names()[address], address.String()))
	}
	return labels
}
