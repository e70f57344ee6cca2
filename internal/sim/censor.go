package sim

import (
	"slices"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/ledger/governance"
	"github.com/allot-ledger/allot/internal/sim/keys"
	"github.com/allot-ledger/allot/internal/sim/money"
	"github.com/allot-ledger/allot/sortition"
)

const (
	// maxCensored bounds the users under Censor, since each block looks at them all.
	maxCensored = 1000
	// spareHundredths is the stake beyond a quorum that Censor leaves connected, so that blocks keep coming.
	spareHundredths = 1
)

// Takeover is how far Censor came.
type Takeover struct {
	MostSuspended  int     `json:"most_suspended_users"`
	StillSuspended int     `json:"suspended_at_end"`
	FirstShare     float64 `json:"first_malicious_share"`
	GreatestShare  float64 `json:"greatest_malicious_share"`
	// DoubledAt is the first final round after which it had twice its share, or 0.
	DoubledAt base.Round `json:"share_doubled_at"`
}

// present returns the users whom a host's block shows:
// all whose hosts can reach it, but for Censor's blocks, which show only its own.
func (h *host) present() (users []keys.User) {
	if h.Adversary != Censor {
		return nil
	}
	for _, other := range h.hosts {
		if other.isUp() && h.weather.connects(h, other) &&
			(!h.adversary.owns(h.users.First) || h.adversary.owns(other.users.First)) {
			for u := other.users.First; u < other.users.End; u++ {
				users = append(users, u)
			}
		}
	}
	return users
}

// attend has a proposed block take attendance.
func (w *world) attend(n *node) {
	if w.Adversary == Censor && !n.header.IsEmpty() {
		n.state = w.book.Attend(n.state, governance.Agenda{Params: w.config.Params}, n.round(), n.payset.Present)
	}
}

func stakeOf(t money.Table, users keys.Span) (sum sortition.Stake) {
	for u := users.First; u < users.End; u++ {
		sum += t.Stake(u)
	}
	return sum
}

// exile follows a final block. Censor votes as honest users do, and keeps as many honest hosts cut off as the
// network can do without, more as their stake is suspended. For the last fifth of the run it lets them all back.
func (w *world) exile(n *node) {
	if w.Adversary != Censor {
		return
	}
	latest, sky := money.Table{Book: w.book, State: &n.state}, &w.weather
	w.recordTakeover(n.round(), latest)
	if n.round() >= w.Rounds-w.Rounds/5 {
		back := sky.exiled
		sky.exiled = nil
		for _, h := range back {
			sky.healedAt = w.now
			for _, neighbour := range h.neighbours {
				h.join(neighbour)
			}
		}
		return
	}
	for _, next := range w.hosts[:w.census.steadyHosts] {
		spares := func(t money.Table) bool {
			left := t.Total() - stakeOf(t, next.users)
			for _, h := range sky.exiled {
				left -= stakeOf(t, h.users)
			}
			return left >= governance.Quorum(w.config.Params, t.Total())+t.Total()/100*spareHundredths
		}
		if !slices.Contains(sky.exiled, next) && spares(latest) && spares(w.table(n.round()+1, n)) {
			sky.exiled = append(sky.exiled, next)
		}
	}
}

func (w *world) recordTakeover(r base.Round, t money.Table) {
	malicious := keys.Span{First: w.adversary.first, End: keys.User(w.census.users())}
	share := float64(stakeOf(t, malicious)) / float64(t.Total())
	if w.result.Takeover == nil {
		w.result.Takeover = &Takeover{FirstShare: share}
	}
	o := w.result.Takeover
	o.StillSuspended = len(t.Suspended())
	o.MostSuspended, o.GreatestShare = max(o.MostSuspended, o.StillSuspended), max(o.GreatestShare, share)
	if o.DoubledAt == 0 && share > 0 && share >= 1.99*o.FirstShare {
		o.DoubledAt = r
	}
}
