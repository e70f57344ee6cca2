package sim

import (
	"errors"
	"fmt"
	"slices"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/genesis"
)

// FaultKind names a way for the network or the hosts to fail.
type FaultKind string

// The kinds of fault.
const (
	// Partition cuts Hosts off from the rest, and the adversary stays with the rest.
	Partition FaultKind = "partition"
	// AdversarialPartition is the same cut, but the adversary talks to both sides.
	AdversarialPartition FaultKind = "adversarial-partition"
	// Crash cuts the power of Hosts, or of all if none are named.
	Crash FaultKind = "crash"
	// Storm loses messages, and delays them and the checking of blocks beyond λ.
	Storm FaultKind = "storm"
)

// Fault is something that goes wrong for a while. Faults may overlap.
type Fault struct {
	Kind  FaultKind `toml:"kind"`
	At    Duration  `toml:"at"`
	For   Duration  `toml:"for"`
	Hosts []int     `toml:"hosts"`
	Loss  float64   `toml:"loss"`
	Delay Duration  `toml:"delay"` // The most that a storm adds to a hop.
}

func (f *Fault) isPartition() bool { return f.Kind == Partition || f.Kind == AdversarialPartition }

func (f *Fault) validate(hosts int) error {
	switch {
	case !f.isPartition() && f.Kind != Crash && f.Kind != Storm:
		return fmt.Errorf("the kind is %.40q, but must be %s, %s, %s or %s",
			f.Kind, Partition, AdversarialPartition, Crash, Storm)
	case f.For <= 0:
		return errors.New(`it needs a length, as in for = "30s"`)
	case f.isPartition() && len(f.Hosts) == 0:
		return errors.New("a partition needs the hosts on one side, as in hosts = [0, 1]")
	case slices.ContainsFunc(f.Hosts, func(i int) bool { return i < 0 || i >= hosts }):
		return fmt.Errorf("the hosts that run the protocol are numbered 0 to %d", hosts-1)
	case f.Kind == Storm && (len(f.Hosts) > 0 || !(f.Loss >= 0 && f.Loss <= 1) || f.Loss == 0 && f.Delay == 0):
		return errors.New("a storm hits all hosts, and needs a loss from 0 to 1 or a delay")
	case f.Kind != Storm && (f.Loss != 0 || f.Delay != 0):
		return errors.New("only a storm has a loss and a delay")
	}
	return nil
}

// weather is the faults in force.
type weather struct {
	exiled []*host // By Censor.
	active []*outage
	coming int // Random faults that are drawn but have not begun.
	// nextSpell is the round whose end brings the next random faults.
	nextSpell     base.Round
	trap          base.Step // If set, the step at which they begin.
	besieged      bool      // The adversary controls every delay.
	hadLongOutage bool

	healedAt Time
	// owed is a round that had not ended when the last fault did. It is 0 once all hosts have committed it.
	owed base.Round
}

type outage struct {
	Fault
	hit     []bool // By host.
	lossPPM int
	ended   base.Round // When it began.
}

func (w *weather) isClear() bool { return len(w.active) == 0 && w.coming == 0 }
func (w *weather) isCalm() bool  { return w.isClear() && !w.besieged && len(w.exiled) == 0 }

func (w *weather) connects(a, b *host) bool {
	if a != b && (slices.Contains(w.exiled, a) || slices.Contains(w.exiled, b)) {
		return false
	}
	for _, o := range w.active {
		if o.isPartition() && o.hit[a.id] != o.hit[b.id] {
			return false
		}
	}
	return true
}

func (w *weather) hidesFromAdversary(h *host) bool {
	return slices.ContainsFunc(w.active, func(o *outage) bool { return o.Kind == Partition && o.hit[h.id] })
}

// buffet returns what storms add to a hop, and whether the message survives them.
func (w *weather) buffet(d dice) (delay Time, survives bool) {
	for _, o := range w.active {
		if o.Kind == Storm {
			if d.chance(o.lossPPM) {
				return 0, false
			}
			delay += d.upTo(Time(o.Delay))
		}
	}
	return delay, true
}

// forecast schedules the scenario's own faults.
func (w *world) forecast() {
	for _, f := range w.Faults {
		w.at(Time(f.At), func() { w.begin(f) })
	}
	w.weather.nextSpell = 1 + base.Round(w.dice.IntN(min(int(w.Rounds), 4)))
}

func (w *world) begin(f Fault) {
	o := &outage{f, make([]bool, len(w.hosts)), ppm(f.Loss), w.ended()}
	w.weather.active = append(w.weather.active, o)
	w.recordFault(f)
	for _, h := range w.hosts {
		if o.hit[h.id] = slices.Contains(f.Hosts, h.id) || len(f.Hosts) == 0; o.hit[h.id] && f.Kind == Crash {
			h.crash()
		}
	}
	w.after(Time(f.For), func() { w.end(o) })
}

// maxFuse is about the number of calls that a replica makes in a step.
const maxFuse = 12

// crash cuts the power now, or in the middle of what the host does in the next moments.
func (h *host) crash() {
	h.outages++
	if !h.isUp() || h.dice.oneIn(4) {
		h.stop()
		return
	}
	h.fuse = 1 + h.dice.IntN(maxFuse)
	h.later(h.lambda/2, h.stop)
}

func (w *world) end(o *outage) {
	sky := &w.weather
	sky.active = slices.DeleteFunc(sky.active, func(other *outage) bool { return other == o })
	if o.isPartition() {
		w.recordPartition(o)
	}
	// Connections may or may not have noticed a partition.
	reconnects := o.isPartition() && w.dice.oneIn(2)
	for _, h := range w.hosts {
		switch {
		case !o.hit[h.id]:
		case o.Kind == Crash:
			h.outages--
			h.stop()
			h.start()
		case reconnects:
			for _, n := range h.neighbours {
				if !o.hit[n.id] {
					h.join(n)
				}
			}
		}
	}
	w.eased()
}

// eased starts the wait for finality, if what has just ended was the last trouble.
func (w *world) eased() {
	if sky := &w.weather; sky.isCalm() {
		sky.healedAt, sky.owed = w.now, w.ended()+1
	}
}

// brew sets the trap for a spell of random faults, if one is due. The next waits for finality to resume.
func (w *world) brew() {
	sky := &w.weather
	if !w.RandomFaults || !sky.isCalm() || sky.owed > 0 || w.ended() < sky.nextSpell || w.ended() > w.Rounds {
		return
	}
	sky.trap = pick(w.dice, []base.Step{2, 2, 3, 3, 3, 4, 4, base.StepFinal})
	sky.nextSpell = w.ended() + base.Round(2+w.dice.IntN(16))
}

// spring starts a spell of overlapping faults as a host votes in the trapped step or later:
// a fault does most harm while the votes of a step are on their way.
func (w *world) spring(step base.Step) {
	sky := &w.weather
	if sky.trap == 0 || step < sky.trap && (sky.trap != base.StepFinal || w.Protocol != genesis.Protocol1) {
		return
	}
	sky.trap = 0
	at := w.dice.upTo(2 * Time(w.Network.MaxLatency))
	if w.dice.oneIn(8) {
		at += w.dice.between(0, 8*w.lambda)
	}
	for range 1 + w.dice.IntN(4) {
		f := w.randomFault()
		if w.LongOutages && !sky.hadLongOutage && w.dice.oneIn(8) {
			sky.hadLongOutage = true
			w.prolong(&f)
		}
		sky.coming++
		w.after(at, func() { sky.coming--; w.begin(f) })
		at += w.dice.between(0, Time(f.For)+w.dice.upTo(4*w.lambda))
	}
}

// prolong makes a fault outlast a look-back of good rounds. A storm also outgrows the longest timers.
func (w *world) prolong(f *Fault) {
	f.For, f.Delay = Duration(w.dice.between(128*w.lambda, 128*w.lambda<<w.dice.IntN(4))), 4*f.Delay
	if f.Kind == Storm || f.Kind == Crash && len(f.Hosts) == 0 {
		f.For *= 8 // Few rounds pass, so this costs little.
	}
}

func (w *world) randomFault() Fault {
	kinds := []FaultKind{Partition, AdversarialPartition, AdversarialPartition, Crash, Crash, Storm}
	f := Fault{Kind: pick(w.dice, kinds)}
	f.For = Duration(1 + w.dice.between(0, 32*w.lambda>>w.dice.IntN(4)))
	if w.dice.oneIn(32) {
		f.For *= 8 // Long enough for a lone host's steps to time out.
	}
	switch {
	case w.Adversary == Withhold && w.dice.oneIn(2):
		// The paper's recipe for a fork: the honest users who remain need its votes for every threshold.
		f.Kind, f.For = AdversarialPartition, Duration(w.dice.between(8*w.lambda, 32*w.lambda))
		f.Hosts = w.dice.Perm(len(w.hosts))[:(len(w.hosts)+3)/4]
	case f.Kind == Storm:
		f.Loss, f.Delay = float64(w.dice.IntN(7))/10, Duration(w.dice.between(w.lambda, 16*w.lambda))
	case f.Kind == Crash && w.dice.oneIn(3): // All of them.
	default:
		f.Hosts = w.dice.Perm(len(w.hosts))[:1+w.dice.IntN((len(w.hosts)+1)/2)]
		slices.Sort(f.Hosts)
	}
	return f
}
