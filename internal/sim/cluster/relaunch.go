package cluster

import (
	"net/url"
	"slices"
	"strings"
	"time"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/client"
	"github.com/allot-ledger/allot/internal/serve/health"
)

const (
	// stallTime is how long a node may take to find that the network has stalled.
	stallTime = 25 * time.Second
	// signingTime is how long an operator tries to sign a restart that their node may not have heard of yet.
	signingTime = 10 * time.Second
)

// proposal is a restart of the network that one operator's node has planned.
type proposal struct {
	round   base.Round
	hash    base.Digest
	without []string
}

func (p *proposal) path() string {
	return "/allot/v1/restart?" + url.Values{"without": p.without, "hash": {p.hash.String()}}.Encode()
}

func (l *life) isStalled() bool { return l.node.Status().Condition == health.Stalled }

// awaitStall reports whether all of some nodes come to say that the network has stalled.
func (c *cluster) awaitStall(hosts []*host) bool {
	const runningRounds = 10
	later := c.history.round() + runningRounds
	areStalled, goOn := every(hosts, (*life).isStalled), haveApplied(hosts, later)
	c.poll(stallTime, func() bool { return areStalled() || goOn() })
	return areStalled()
}

// bringKeys has a node make keys for some voters, and leaves their registrations waiting on a stalled network.
// It returns those for whom that worked.
func (c *cluster) bringKeys(h *host, voters []*voter, to []*host) (brought []*voter) {
	l := h.running.Load()
	if l == nil {
		return nil
	}
	for _, v := range voters {
		key, err := l.newKey(v)
		if err != nil {
			continue // The network has gone on after all.
		}
		c.notes.Info("new key for a restart", "account", v.address, "on", h.name)
		offer(c.sign(v.account, c.registration(v, key.Public)), to)
		brought = append(brought, v)
	}
	return brought
}

// proposeFor plans a restart that leaves out the villain, and all honest voters but some.
// Whether it could drop a confirmed payment is for the nodes to say.
func (c *cluster) proposeFor(h *host, stay []*voter) (*proposal, bool) {
	var without []string
	var staying []*voter
	for _, v := range c.voters {
		if slices.Contains(stay, v) {
			staying = append(staying, v)
		} else {
			without = append(without, v.address.String())
		}
	}
	if c.evil != nil {
		without = append(without, c.evil.address.String())
	}
	if l := h.running.Load(); l == nil || !l.tolerates(staying) {
		return nil, false
	}
	return c.propose(h, without)
}

func (c *cluster) propose(h *host, without []string) (*proposal, bool) {
	l := h.running.Load()
	if l == nil {
		return nil, false
	}
	query := url.Values{"without": without}.Encode()
	plan, err := client.Get[health.Restart](l.ctx, l.client, "/allot/v1/restart?"+query)
	if err != nil {
		c.notes.Info("no restart is planned", "on", h.name, "error", err)
		return nil, false
	}
	c.notes.Info("restart of the network", "round", plan.Round, "hash", plan.Hash, "awaits", plan.Awaited())
	return &proposal{round: plan.Round, hash: plan.Hash, without: without}, true
}

// endorse has operators consent to a restart in turn, and reports whether all have. They give up no payment.
func (c *cluster) endorse(p *proposal, hosts ...*host) bool {
	for _, h := range hosts {
		if !h.endorse(p) {
			return false
		}
	}
	return true
}

// endorseInAnyOrder has those who are refused try once more after the others,
// whose signatures may show that enough keys remember.
func (c *cluster) endorseInAnyOrder(p *proposal, hosts []*host) {
	refused := slices.DeleteFunc(slices.Clone(hosts), func(h *host) bool { return h.endorse(p) })
	if len(refused) > 0 && len(refused) < len(hosts) {
		sleep(c.ctx, hearingTime)
		c.endorse(p, refused...)
	}
}

func (h *host) endorse(p *proposal) (consents bool) {
	h.poll(signingTime, func() bool {
		l := h.running.Load()
		if l == nil {
			return false
		}
		if l.node.Status().Final >= p.round {
			consents = h.history.has(p.round, p.hash)
			return true
		}
		_, err := client.Post[health.Restart](l.ctx, l.client, p.path())
		h.notes.Info("consent to a restart", "of", h.name, "hash", p.hash, "error", err)
		if err != nil && strings.Contains(err.Error(), "may drop confirmed payments") {
			h.count(func(r *Report) { r.Refusals++ })
			return true
		}
		// A power cut may come between the signature and the answer.
		if consents = err == nil; consents || l.ctx.Err() != nil {
			h.restarts.Store(p.hash, p.round)
		}
		return consents
	})
	return consents
}

// consent is every operator's answer when their node asks about a restart that all who stay have signed.
func (c *cluster) consent() {
	for sleep(c.ctx, 2*time.Second) {
		for _, l := range lives(c.hosts) {
			if r := l.node.Status().Restart; r != nil && r.IsComplete() && !r.Consent {
				if _, honest := c.restarts.Load(r.Hash); honest {
					// If it fails, the node asks again.
					_, _ = client.Post[health.Restart](l.ctx, l.client, "/allot/v1/restart?hash="+r.Hash.String())
				}
			}
		}
	}
}

// countRelaunches counts what became of the restarts that were signed.
func (c *cluster) countRelaunches() {
	for hash, round := range c.restarts.Range {
		if c.history.has(round.(base.Round), hash.(base.Digest)) {
			c.report.Relaunches++
			c.report.Padding += 1 + c.genesis.Params.RestartRounds()
		} else {
			c.report.Abandoned++
		}
	}
}
