package node

import (
	"errors"
	"fmt"
	"os"
	"time"

	"github.com/allot-ledger/allot/internal/chain/genesis"
	"github.com/allot-ledger/allot/internal/consensus/agreement"
	"github.com/allot-ledger/allot/internal/ledger"
	"github.com/allot-ledger/allot/internal/ledger/pool"
	"github.com/allot-ledger/allot/internal/ledger/store"
	"github.com/allot-ledger/allot/internal/network/catchup"
	"github.com/allot-ledger/allot/internal/network/gossip"
	"github.com/allot-ledger/allot/internal/node/audit"
	"github.com/allot-ledger/allot/internal/node/door"
	"github.com/allot-ledger/allot/internal/node/keys"
	"github.com/allot-ledger/allot/internal/node/lazy"
	"github.com/allot-ledger/allot/internal/node/notices"
	"github.com/allot-ledger/allot/internal/node/outbox"
	"github.com/allot-ledger/allot/internal/node/repair"
	"github.com/allot-ledger/allot/internal/node/restart"
	"github.com/allot-ledger/allot/internal/node/status"
	"github.com/allot-ledger/allot/internal/node/suspects"
	"github.com/allot-ledger/allot/internal/node/voter"
	"github.com/allot-ledger/allot/internal/serve/activity"
	"github.com/allot-ledger/allot/internal/serve/health"
	"github.com/allot-ledger/allot/internal/serve/index"
	"github.com/allot-ledger/allot/internal/serve/web"
)

// parts are in the order in which they are opened. None has the node, or more of the others than it needs.
type parts struct {
	ledger *ledger.Ledger
	trust  repair.Trust
	record *restart.Record
	pool   *pool.Pool

	door      *door.Keeper // Nil unless the network is permissioned.
	peers     *peers
	net       *gossip.Net
	activity  *activity.Recorder
	metrics   *health.Metrics
	outbox    *outbox.Outbox
	syncer    *catchup.Syncer
	voter     *voter.Voter
	readiness status.Readiness
	// The peers whose chains, and whose restarts, are to be compared with this node's.
	audited, strangers suspects.List

	restarts *restart.Restarter
	auditor  *audit.Auditor
	scrubber *repair.Scrubber
	reporter *status.Reporter
	notices  *notices.Sender
	keys     keys.Keeper
	rester   lazy.Rester

	routes *web.Router // Of the API.
	// Both are nil while the index is off.
	index       *index.Index
	indexRoutes *web.Router
	kmd         *web.Port // Nil while it is off.
}

func (n *Node) openLedger() error {
	if err := audit.CheckNoEvidence(n.dir); err != nil {
		return err
	}
	g, err := genesis.Load(n.dir.GenesisFile())
	if errors.Is(err, os.ErrNotExist) {
		return fmt.Errorf("%s has no genesis yet: install one with `allot genesis --dir` or `allot init --genesis`",
			n.dir)
	} else if err != nil {
		return err
	}
	if n.config.Voting.Lazy {
		if err := lazy.Check(g.Params); err != nil {
			return err
		}
	}
	s, err := store.Open(n.dir.Chain(), n.options.storeOptions(n.config, n.log))
	if err != nil {
		return err
	}
	n.onClose(s.Close)
	if n.ledger, err = ledger.Open(s, g); err != nil {
		return err
	}
	n.onClose(n.ledger.Close)
	if err := n.ledger.Resume(); err != nil {
		return err
	}
	if err := n.ledger.Final().CheckKnown(); err != nil {
		return err
	}
	if n.trust, err = repair.LoadTrust(s, n.config.Chain.TrustedBlock); err != nil {
		return err
	}
	if n.record, err = restart.Load(n.dir); err != nil {
		return err
	}
	n.pool = pool.New(n.ledger, pool.Config{Engine: n.config.Engine()})
	return nil
}

// openVoter opens the network too, since each calls the other. Peers reach neither until the node listens.
func (n *Node) openVoter() (err error) {
	g, engine := n.ledger.Genesis(), n.config.Engine()
	var keeper gossip.Doorkeeper
	if g.Permissioned() {
		n.door, err = door.Open(door.Config{Dir: n.dir, Settings: n.config, Ledger: n.ledger, Log: n.log})
		if err != nil {
			return err
		}
		keeper = n.door
	}
	n.peers = new(peers)
	n.net, err = n.options.newNet(n.dir, n.config, n.ledger.GenesisHash(), g.Params, n.log, n.peers, keeper)
	if err != nil {
		return err
	}
	blocks := &catchup.Blocks{
		Net:        n.net,
		Pool:       n.pool,
		Disk:       n.ledger.Store(),
		Engine:     engine,
		BlockDelay: g.Params.BlockDelay.Duration(),
	}
	n.syncer = &catchup.Syncer{Net: n.net, Log: n.log, Turn: 2 * g.Params.VoteDelay.Duration()}
	n.onClose(func() error {
		n.syncer.Wait()
		blocks.Close()
		return n.net.Close()
	})
	n.activity, n.metrics = activity.New(), health.NewMetrics(n.Status)
	n.outbox = outbox.New(outbox.Config{
		Pool:     n.pool,
		Net:      n.net,
		Disputed: n.record.IsDisputed,
		Latency: func(d time.Duration) {
			n.activity.Latency(d)
			n.metrics.Latency(d)
		},
	})
	n.voter, err = voter.Open(n.ctx, voter.Config{
		Ledger:   n.ledger,
		Pool:     n.pool,
		Outbox:   n.outbox,
		Blocks:   blocks,
		Net:      n.net,
		Activity: n.activity,
		Engine:   engine,
		Log:      n.log,
		Flaws:    n.options.Flaws,
		Skew:     n.options.Skew,
		Hooks:    n.voterHooks(),
		Disk:     n.options.Disk,
		KeysDir:  n.dir.Keys(),
		Hold:     n.config.Voting.Hold(),
	})
	if err != nil {
		return err
	}
	n.onClose(n.voter.Close)
	n.syncer.Node = n.voter
	n.readiness = status.Readiness{
		Ledger:   n.ledger,
		Voter:    n.voter,
		Syncer:   n.syncer,
		Net:      n.net,
		Activity: n.activity,
		Disputed: n.record.IsDisputed,
		Trusted:  n.trust.Round,
	}
	*n.peers = peers{
		voter:  n.voter,
		outbox: n.outbox,
		ready:  n.readiness.Lag,
		server: catchup.Server{Ledger: n.ledger, Blocks: blocks, Tentative: n.voter.Tentative},
	}
	return nil
}

func (n *Node) voterHooks() voter.Hooks {
	return voter.Hooks{
		Disputed: n.record.IsDisputed,
		Ask: func(a agreement.Ask) {
			n.syncer.Ask(n.ctx, a)
			n.audited.Add(a.Peer)
			n.strangers.Add(a.Peer)
		},
		Halt:      n.halt,
		MayCommit: n.trust.Check,
		Committed: func(final *ledger.State) {
			if n.door != nil {
				n.door.Committed(final)
			}
			n.metrics.Committed(final.Block().Payset.Len(), final.Block().IsEmpty())
			n.outbox.Confirmed(final, time.Now())
		},
		Fail:  n.stop,
		Watch: n.options.Watch,
	}
}

func (n *Node) halt(conflict agreement.Halt) { n.stop(audit.SaveEvidence(n.dir, conflict)) }

// openStewards opens the parts that look after the voter and the store, and then lets peers in.
func (n *Node) openStewards() (err error) {
	names := health.NamesOf(n.ledger.Genesis())
	if n.door != nil {
		n.door.Attach(door.Parts{Net: n.net, Pulse: n.readiness, Keys: n.voter.Keys})
		names = n.door.Names()
	}
	n.restarts = restart.New(restart.Config{
		Ledger:    n.ledger,
		Voter:     n.voter,
		Net:       n.net,
		Record:    n.record,
		Names:     names,
		Log:       n.log,
		Readiness: n.readiness,
		Status:    n.Status,
		Waiting:   n.pool.Waiting,
		Strangers: &n.strangers,
		Audited:   &n.audited,
		Fail:      n.stop,
	})
	n.auditor = &audit.Auditor{
		Ledger:   n.ledger,
		Engine:   n.config.Engine(),
		Net:      n.net,
		Suspects: &n.audited,
		Log:      n.log,
		Halt:     n.halt,
		OldChain: n.restarts.MeetOldChain,
	}
	n.scrubber = &repair.Scrubber{
		Site:     n.options.site(n.dir, n.config, n.log),
		Ledger:   n.ledger,
		Net:      n.net,
		Consents: n.record.Follows,
	}
	n.reporter = status.NewReporter(status.Config{
		Readiness: n.readiness,
		Dir:       n.dir,
		Settings:  n.config,
		Pool:      n.pool,
		Restarts:  n.restarts,
		Names:     names,
		Log:       n.log,
		Door:      n.door,
		Damage:    n.scrubber.Warning,
		Access:    n.ports.Warnings,
	})
	n.keys = keys.Keeper{
		Ledger:        n.ledger,
		Voter:         n.voter,
		Names:         names,
		Log:           n.log,
		Ready:         n.readiness.Ready,
		Status:        n.reporter.Status,
		CopyHasSigned: n.restarts.CopyHasSigned,
	}
	n.rester = lazy.Rester{
		Calendar:    lazy.Calendar{Ledger: n.ledger, Engine: n.config.Engine(), Keys: n.voter.Keys},
		Readiness:   n.readiness,
		Net:         n.net,
		Log:         n.log,
		IsLate:      func() bool { return n.voter.Standing().Late },
		ClientWaits: n.outbox.IsWaiting,
	}
	n.notices, err = notices.Open(notices.Config{
		Dir:       n.dir,
		Ledger:    n.ledger,
		Log:       n.log,
		Keys:      n.voter.Keys,
		Submit:    n.outbox.Submit,
		IsPending: n.pool.Has,
		Disputed:  n.record.IsDisputed,
		Readiness: n.readiness,
	})
	if err != nil {
		return err
	}
	n.peers.server.Restarts, n.peers.server.Back = n.restarts.Known, n.restarts.Back
	return n.net.Listen(n.config.P2P.Listen)
}
