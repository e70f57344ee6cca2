package genesis

import (
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/codec"
	"github.com/allot-ledger/allot/internal/chain/rules"
)

// MaxChangeBytes holds a change of everything.
const MaxChangeBytes = 512

// Change is a change of the rules version and of parameters, in its one spelling: "min_fee=2000 version=3".
type Change string

// dial is a parameter that a running network can change.
type dial struct {
	name string
	get  func(*Params) uint64
	set  func(*Params, uint64) (fits bool)
}

func dialOf[N ~uint32 | ~uint64](name string, field func(*Params) *N) dial {
	return dial{
		name, func(p *Params) uint64 { return uint64(*field(p)) },
		func(p *Params, n uint64) bool { *field(p) = N(n); return uint64(N(n)) == n },
	}
}

// dials are in the order in which they are stored.
var dials = []dial{
	dialOf("min_fee", func(p *Params) *base.Amount { return &p.MinFee }),
	dialOf("min_balance", func(p *Params) *base.Amount { return &p.MinBalance }),
	dialOf("block_bytes", func(p *Params) *uint32 { return &p.BlockBytes }),
	dialOf("vote_delay_ms", func(p *Params) *base.Millis { return &p.VoteDelay }),
	dialOf("block_delay_ms", func(p *Params) *base.Millis { return &p.BlockDelay }),
	dialOf("credential_wait_ms", func(p *Params) *base.Millis { return &p.CredentialWait }),
	dialOf("idle_interval_ms", func(p *Params) *base.Millis { return &p.IdleInterval }),
	dialOf("round_spacing_ms", func(p *Params) *base.Millis { return &p.Spacing }),
	dialOf("burst_rounds", func(p *Params) *base.Round { return &p.Burst }),
	dialOf("absence_rounds", func(p *Params) *base.Round { return &p.AbsenceRounds }),
	dialOf("upgrade_rounds", func(p *Params) *base.Round { return &p.UpgradeRounds }),
	dialOf("no_programs", func(p *Params) *uint32 { return &p.NoPrograms }),
}

const (
	judgesVotes = "every certificate since the genesis is judged by it, and finality rests on all nodes counting alike"
	picksTables = "it says which block weighs each round, " +
		"so nodes would lack the stake tables on one side of the change"
)

// fixed says why the other parameters cannot change.
var fixed = map[string]string{
	"protocol":            judgesVotes,
	"committee":           judgesVotes,
	"threshold":           judgesVotes,
	"proposers":           judgesVotes,
	"binary_steps":        judgesVotes,
	"lookback":            picksTables,
	"notice":              picksTables,
	"max_validity":        "nodes remember a payment for only that long, so one could be paid twice",
	"checkpoint_interval": "nodes that join by snapshot find their checkpoint by it",
}

// Changeable returns the names of the parameters that a running network can change.
func Changeable() (names []string) {
	for _, d := range dials {
		names = append(names, d.name)
	}
	return names
}

const versionName = "version"

func settings(assignments []string) (map[string]uint64, error) {
	values := map[string]uint64{}
	for _, assignment := range assignments {
		name, text, _ := strings.Cut(assignment, "=")
		name = strings.TrimSpace(name)
		n, err := strconv.ParseUint(strings.TrimSpace(text), 10, 64)
		switch _, twice := values[name]; {
		case fixed[name] != "":
			return nil, fmt.Errorf("%s cannot change on a running network: %s", name, fixed[name])
		case name != versionName && !slices.Contains(Changeable(), name):
			return nil, fmt.Errorf("%.40q is no parameter; these can change: %s",
				name, strings.Join(Changeable(), ", "))
		case err != nil:
			return nil, fmt.Errorf("%.60q is not a parameter and a whole number, such as min_fee=2000", assignment)
		case twice:
			return nil, fmt.Errorf("%s is given twice", name)
		case name == versionName && (n == 0 || n > math.MaxUint8):
			return nil, fmt.Errorf("there is no rules version %d", n)
		}
		values[name] = n
	}
	return values, nil
}

// NewChange spells assignments such as "min_fee=2000", so that operators who mean the same say the same.
func NewChange(assignments ...string) (Change, error) {
	values, err := settings(assignments)
	if err != nil {
		return "", err
	} else if len(values) == 0 {
		return "", errors.New("the change names no version and no parameter")
	}
	var words []string
	for _, name := range slices.Sorted(maps.Keys(values)) {
		words = append(words, fmt.Sprintf("%s=%d", name, values[name]))
	}
	return Change(strings.Join(words, " ")), nil
}

// Version returns the rules version that c names, or 0. It may be one that this program does not know.
func (c Change) Version() rules.Version {
	values, _ := settings(strings.Fields(string(c))) // A faulty change names none.
	return rules.Version(values[versionName])
}

// maxIdleInterval keeps a slip from putting off the rounds that it takes to mend it.
const maxIdleInterval base.Millis = 3_600_000

// cutsTooFar reports whether a time-out falls to under a quarter. Agreement stretches time-outs only eightfold,
// so a network that is slower than that makes no block in which to mend them.
func cutsTooFar(before, after base.Millis) bool { return after < (before+3)/4 }

// Apply returns the parameters after c. It refuses what a genesis would, and a change that changes nothing.
func (c Change) Apply(p Params, v rules.Version) (Params, error) {
	if spelt, err := NewChange(strings.Split(string(c), " ")...); err != nil {
		return p, err
	} else if spelt != c {
		return p, fmt.Errorf("the change must be spelt %q", spelt)
	}
	values, _ := settings(strings.Fields(string(c))) // NewChange took them.
	p.Pace, p.Patience = p.InForce(), Patience{p.Absence(), p.UpgradeNotice()}
	before := p
	for _, d := range dials {
		if n, named := values[d.name]; named && !d.set(&p, n) {
			return p, fmt.Errorf("%d is too large for %s", n, d.name)
		}
	}
	switch next := c.Version(); {
	case next != 0 && next <= v:
		return p, fmt.Errorf("the network is on rules version %d already", v)
	case next > v+1:
		return p, fmt.Errorf("after rules version %d comes %d, and not %d", v, v+1, next)
	case next == 0 && p == before:
		return p, fmt.Errorf("%s is in force already", c)
	case p.NoPrograms > before.NoPrograms:
		return p, errors.New("programs cannot be switched off again: the money that they hold would be frozen")
	case p.Spacing == 0 || p.AbsenceRounds == 0 || p.UpgradeRounds == 0:
		return p, errors.New("round_spacing_ms, absence_rounds and upgrade_rounds cannot be 0")
	case p.IdleInterval != before.IdleInterval && p.IdleInterval > maxIdleInterval:
		return p, errors.New("idle_interval_ms must be at most an hour")
	case cutsTooFar(before.VoteDelay, p.VoteDelay) || cutsTooFar(before.BlockDelay, p.BlockDelay) ||
		cutsTooFar(before.CredentialWait, p.CredentialWait):
		return p, errors.New("one change can cut vote_delay_ms, block_delay_ms or credential_wait_ms at most to a " +
			"quarter: time-outs that are far too short would end the network")
	}
	if err := p.Validate(); err != nil {
		return p, err
	}
	if rules.Nearest(v).StrictGovernance {
		return p, CheckUndoable(before, p)
	}
	return p, nil
}

// maxUndoDays bounds the time that a change can make the next one take.
const maxUndoDays = 90

// ErrSlowToUndo marks a change after which the next would take too long.
var ErrSlowToUndo = errors.New("a slip could not be undone in time")

// CheckUndoable refuses parameters that put the next change too far off, unless it was as far off before.
func CheckUndoable(before, after Params) error {
	if days := after.daysToChange(); days > maxUndoDays && days > before.daysToChange() {
		return fmt.Errorf("%w: while nobody pays, the next change would take %d days, where the limit is %d; "+
			"lower upgrade_rounds, or the time that an idle round takes", ErrSlowToUndo, days, maxUndoDays)
	}
	return nil
}

// daysToChange counts idle rounds, since a change may have made it impossible to pay.
func (p Params) daysToChange() uint64 {
	const dayMillis = 24 * 60 * 60 * 1000
	round := uint64(max(p.InForce().Spacing, p.IdleInterval)) + uint64(p.CredentialWait)
	if p.Protocol == Protocol1 { // Its steps wait out their time.
		round += 8*uint64(p.VoteDelay) + uint64(p.BlockDelay)
	}
	return (uint64(p.UpgradeNotice())*round + dayMillis - 1) / dayMillis
}

// AppendChangeable encodes the parameters that can change.
func (p Params) AppendChangeable(b []byte) []byte {
	for _, d := range dials {
		b = codec.Append64(b, d.get(&p))
	}
	return b
}

// ReadChangeable returns p with the parameters that AppendChangeable wrote.
func (p Params) ReadChangeable(r *codec.Reader) Params {
	for _, d := range dials {
		if !d.set(&p, r.Uint64()) {
			r.Fail(fmt.Errorf("has too large a %s", d.name))
		}
	}
	return p
}
