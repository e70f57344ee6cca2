package cluster

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"math/rand/v2"
	"net/netip"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/genesis"
	"github.com/allot-ledger/allot/internal/node"
)

const (
	// patience is how long a network without faults may take to confirm a payment on every node.
	patience = 10 * time.Minute
	// glance is how often a wait looks at its condition.
	glance = 50 * time.Millisecond
)

var errOver = errors.New("the run is over")

// cluster is one run.
type cluster struct {
	Scenario
	genesis *genesis.Genesis
	network base.Digest
	cables  *cables
	post    post
	history *history
	diary   diary
	notes   *slog.Logger

	hosts   []*host // The members, the visitor and any twin.
	members []*host // They are up unless a fault has them.
	honest  []*host // Of the members.
	visitor *host   // It has no keys, and comes from nothing each time.
	twin    *host   // The villain's second host, which is up only in a siege.
	evil    *villain

	authority account // Only of a permissioned network.

	voters   []*voter
	payer    account
	payees   []base.Address
	serial   atomic.Uint64
	restarts sync.Map // From the hash of each that an honest operator has signed, to its round.
	deck     []int    // The faults that are still to be dealt.

	ctx     context.Context // Its cause is the first failure.
	stop    context.CancelCauseFunc
	workers sync.WaitGroup

	mu     sync.Mutex
	report Report
}

// Failure is a broken promise, with the logs that lead up to it.
type Failure struct {
	error
	Log string
}

func (f Failure) Unwrap() error { return f.error }

// Run plays a scenario, and returns a Failure if the nodes break a promise. It must be called in a
// bubble of testing/synctest. The nodes keep their few small files under dir.
func Run(s Scenario, dir string) (Report, error) {
	random, start := rand.New(rand.NewPCG(s.Seed, 1)), time.Now()
	c := &cluster{Scenario: s, history: newHistory(), post: post{delays: map[*delay]bool{}}, report: Report{Runs: 1}}
	c.cables = &cables{
		latency:   s.Latency,
		listeners: map[netip.AddrPort]*listener{},
		troubles:  map[route]trouble{},
		sides:     map[netip.Addr]side{},
	}
	c.notes = slog.New(c.diary.handler("-"))
	c.ctx, c.stop = context.WithCancelCause(context.Background())
	if err := c.found(random, dir); err != nil {
		return Report{}, err
	}
	c.play(random)
	c.stop(errOver)
	c.report.Elapsed = time.Since(start)
	log := c.diary.close()
	c.workers.Wait()
	for _, h := range c.hosts {
		h.shutDown()
	}
	time.Sleep(2 * time.Minute) // Some of libp2p's goroutines end only with their timers.
	c.history.measure(&c.report)
	c.countRelaunches()
	if err := context.Cause(c.ctx); !errors.Is(err, errOver) {
		return c.report, Failure{err, log}
	}
	return c.report, nil
}

func (c *cluster) play(random *rand.Rand) {
	if c.Opening == DeepFork {
		c.forkDeeply(random)
	} else {
		for _, h := range c.members {
			h.boot(random, (*node.Node).TrustCopiedKeys)
		}
	}
	if c.Genesis == 1 {
		c.moveOn()
	}
	if c.Opening == Drought {
		c.drought()
	}
	if !c.Idle {
		c.spawn(&c.workers, random, c.shop)
	}
	c.workers.Go(c.consent)
	c.workers.Go(c.countChanges)
	if c.Villain {
		c.spawn(&c.workers, random, c.evil.scheme)
	}
	if opening, has := openingFaults[c.Opening]; has {
		c.recover(random)
		opening(c, branch(random))
	}
	for _, next := range c.script {
		c.recover(random)
		next(c, branch(random))
	}
	for c.recover(random); c.history.round() < c.Rounds && c.ctx.Err() == nil; c.recover(random) {
		switch episode := random.IntN(32); {
		case episode < 12:
			c.emergency(branch(random))
		case episode < 15:
			c.depart(branch(random))
		case episode < 16 && c.Villain:
			c.siege(branch(random))
		case episode >= 26 && episode < 29:
			c.failOver(branch(random))
		case episode >= 29:
			own := branch(random)
			c.rot(own, own.IntN(2) == 0)
		default:
			c.storm(random)
		}
		calm := c.history.round() + base.Round(random.IntN(30))
		c.await(time.Minute, func() bool { return c.history.round() >= calm })
	}
	c.awaitLatestRules()
	for _, h := range c.honest {
		if l := h.running.Load(); l != nil {
			l.reread()
		}
		h.shutDown()
	}
}

func (c *cluster) spawn(group *sync.WaitGroup, random *rand.Rand, work func(*rand.Rand)) {
	own := branch(random)
	group.Go(func() { work(own) })
}

// recover requires a new payment to be confirmed by every honest member. The villain goes on meanwhile.
func (c *cluster) recover(random *rand.Rand) {
	random = branch(random) // How often it is used depends on the nodes.
	for start := time.Now(); time.Since(start) < patience && c.ctx.Err() == nil; {
		x := c.draft(c.payer, c.payees[0], 1)
		x.LastValid += 2 * droughtRounds // Blocks that are not final yet use up its rounds too.
		o := c.sign(c.payer, x)
		c.send(random, o)
		if c.await(patience/20, func() bool { return c.history.roundOf(o.payment) > 0 }) &&
			c.catchUp(c.history.roundOf(o.payment), c.honest...) {
			return
		}
	}
	c.stalled("no new payment is confirmed")
}

// catchUp requires hosts to confirm a round.
func (c *cluster) catchUp(r base.Round, hosts ...*host) bool {
	done := c.await(patience, func() bool {
		return !slices.ContainsFunc(hosts, func(h *host) bool { return base.Round(h.confirmed.Load()) < r })
	})
	if !done {
		c.stalled(fmt.Sprintf("some node does not confirm round %d", r))
	}
	return done
}

func (c *cluster) stalled(what string) {
	var where strings.Builder
	for _, h := range c.hosts {
		if l := h.running.Load(); l != nil {
			s := l.node.Status()
			fmt.Fprintf(&where, "\n%s: final %d, head %d, round %d, overtime %d, step %d, %d peers: %s",
				h.name, s.Final, l.headRound(), s.Round, s.Overtime, s.Step, s.Peers, s.Summary)
			for _, k := range s.Keys {
				fmt.Fprintf(&where, "\n\tthe key of %.6s is %s", k.Account, k.State)
			}
			for _, warning := range s.Warnings {
				fmt.Fprintf(&where, "\n\t%s", warning)
			}
		}
	}
	c.fail(fmt.Errorf("after %s without faults, %s:%s", patience, what, &where))
}

// await reports whether a condition came true in time.
func (c *cluster) await(limit time.Duration, holds func() bool) bool {
	return c.checkEvery(glance, limit, holds)
}

// poll is await for a condition that reads a status, which is too much work for every glance.
func (c *cluster) poll(limit time.Duration, holds func() bool) bool {
	return c.checkEvery(time.Second, limit, holds)
}

func (c *cluster) checkEvery(interval, limit time.Duration, holds func() bool) bool {
	for start := time.Now(); !holds(); {
		if time.Since(start) >= limit || !sleep(c.ctx, interval) {
			return false
		}
	}
	return true
}

// pollRounds is poll for a number of rounds. It gives up if the network stalls.
func (c *cluster) pollRounds(limit base.Round, holds func() bool) bool {
	for last := c.history.round() + limit; !holds(); {
		seen := c.history.round()
		if seen >= last || !c.poll(stagePatience, func() bool { return c.history.round() > seen }) {
			return false
		}
	}
	return true
}

// lives returns those of the hosts that are up.
func lives(hosts []*host) (up []*life) {
	for _, h := range hosts {
		if l := h.running.Load(); l != nil {
			up = append(up, l)
		}
	}
	return up
}

// except returns the hosts but for some.
func except(hosts []*host, others ...*host) []*host {
	return slices.DeleteFunc(slices.Clone(hosts), func(h *host) bool { return slices.Contains(others, h) })
}

// fail ends the run. Only the first failure counts.
func (c *cluster) fail(err error) {
	c.notes.Error("the run fails", "error", err)
	c.diary.close()
	c.stop(err)
}

func (c *cluster) count(change func(*Report)) {
	c.mu.Lock()
	defer c.mu.Unlock()
	change(&c.report)
}

func (c *cluster) hostOf(peerID string) *host {
	if i := slices.IndexFunc(c.hosts, func(h *host) bool { return h.peerID == peerID }); i >= 0 {
		return c.hosts[i]
	}
	return nil
}
