package restart

import (
	"errors"
	"fmt"
	"io/fs"
	"math"
	"slices"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/atomicfile"
	"github.com/allot-ledger/allot/internal/base/textfile"
	"github.com/allot-ledger/allot/internal/chain/block"
	"github.com/allot-ledger/allot/internal/node/config"
)

const (
	consentHeading  = "allot restart consent"
	consentVersion  = 2
	maxConsentBytes = 8 << 20
)

// Stance is where the operator stands on a restart, or on another ledger.
type Stance string

// The stances.
const (
	Undecided Stance = ""
	// Follow is consent, whatever the restart may drop.
	Follow Stance = "follow"
	// FollowIfSafe is consent for as long as enough of the signers may turn out to remember.
	FollowIfSafe Stance = "if-safe"
	// Rival is another ledger that stops this node until the operator chooses.
	Rival Stance = "rival"
	// Dismissed is a rival against which they have chosen.
	Dismissed Stance = "dismissed"
)

// Consents reports whether the node may sign the restart.
func (s Stance) Consents() bool { return s == Follow || s == FollowIfSafe }

// nameOf returns the round and hash by which a restart is recorded.
func nameOf(r *block.Restart) config.TrustedBlock {
	return config.TrustedBlock{Round: r.Round, Hash: r.Hash()}
}

// Record is a node's file of stances. It is safe for concurrent use.
type Record struct {
	path string

	mu      sync.Mutex
	entries []entry
	// disputed is apart, since the voter asks for it at every event, and mu is held while the file is written.
	disputed atomic.Bool
}

// percent is a share of the old stake, rounded up.
type percent uint8

type entry struct {
	config.TrustedBlock
	stance Stance
	weight percent // Of a rival.
}

// Load reads the record in a node's folder, which is empty if there is no file.
func Load(dir config.Dir) (*Record, error) {
	record := &Record{path: dir.ConsentFile()}
	text, err := textfile.Read(record.path, maxConsentBytes)
	if errors.Is(err, fs.ErrNotExist) {
		return record, nil
	} else if err != nil {
		return nil, err
	}
	lines, err := config.AfterHeading(string(text), consentHeading, consentVersion)
	if err != nil {
		return nil, fmt.Errorf("%s %w", record.path, err)
	}
	var entries []entry
	for _, line := range lines {
		e, err := parseEntry(line)
		if err != nil {
			return nil, fmt.Errorf("%s: %w", record.path, err)
		}
		entries = append(entries, e)
	}
	record.hold(entries)
	return record, nil
}

func (c *Record) hold(entries []entry) {
	c.entries = entries
	c.disputed.Store(slices.ContainsFunc(entries, func(e entry) bool { return e.stance == Rival }))
}

func parseEntry(line string) (entry, error) {
	e, words := entry{stance: Follow}, strings.Fields(line)
	if len(words) > 1 {
		e.stance = Stance(words[1])
	}
	if len(words) > 2 {
		weight, err := strconv.ParseUint(strings.Join(words[2:], " "), 10, 8)
		if err != nil {
			return e, fmt.Errorf("%.120q ends in something other than a rival's whole percentage", line)
		}
		e.weight = percent(weight)
	}
	if !slices.Contains([]Stance{Follow, FollowIfSafe, Rival, Dismissed}, e.stance) {
		return e, fmt.Errorf("%.40q is not %s, %s, %s or %s", e.stance, Follow, FollowIfSafe, Rival, Dismissed)
	}
	return e, e.UnmarshalText([]byte(words[0]))
}

// change saves the entries that edit makes of a copy, and only then holds them.
func (c *Record) change(edit func([]entry) []entry) error {
	c.mu.Lock()
	defer c.mu.Unlock()
	entries := edit(slices.Clone(c.entries))
	text := fmt.Appendf(nil, "%s %d\n", consentHeading, consentVersion)
	for _, e := range entries {
		text = fmt.Appendf(text, "%d:%s %s", e.Round, e.Hash, e.stance)
		if e.weight > 0 {
			text = fmt.Appendf(text, " %d", e.weight)
		}
		text = append(text, '\n')
	}
	if err := atomicfile.Write(c.path, text, 0o644); err != nil {
		return err
	}
	c.hold(entries)
	return nil
}

func (c *Record) find(matches func(entry) bool) (entry, bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if i := slices.IndexFunc(c.entries, matches); i >= 0 {
		return c.entries[i], true
	}
	return entry{}, false
}

// On returns the stance on a restart.
func (c *Record) On(r *block.Restart) Stance {
	name := nameOf(r)
	e, _ := c.find(func(e entry) bool { return e.TrustedBlock == name })
	return e.stance
}

// Follows reports whether a restart may be carried out as it is.
func (c *Record) Follows(r *block.Restart) bool { return c.On(r) == Follow }

// Agree records consent, in place of any to another restart after the last final round, up to a span after this one.
func (c *Record) Agree(r *block.Restart, s Stance, final, span base.Round) error {
	return c.change(func(entries []entry) []entry {
		entries = slices.DeleteFunc(entries, func(e entry) bool {
			return e.TrustedBlock == nameOf(r) || e.stance.Consents() && e.Round > final && e.Round <= r.Round+span
		})
		return append(entries, entry{TrustedBlock: nameOf(r), stance: s})
	})
}

// Awaited reports whether there is consent to a restart in one of the rounds after final, up to last.
func (c *Record) Awaited(final, last base.Round) bool {
	_, found := c.find(func(e entry) bool { return e.stance.Consents() && e.Round > final && e.Round <= last })
	return found
}

// Dispute records a rival of one of the chain's restarts, and reports whether that is news. Once the operator has
// chosen, only a heavier rival is: whoever could make one ledger can make any number with the same stake.
func (c *Record) Dispute(own *block.Restart, share float64) (bool, error) {
	rival := entry{
		TrustedBlock: config.TrustedBlock{Round: own.Round, Hash: own.Prev},
		stance:       Rival,
		weight:       percent(math.Ceil(100 * share)),
	}
	isEarlier := func(e entry) bool { return e.TrustedBlock == rival.TrustedBlock }
	earlier, found := c.find(isEarlier)
	if found && rival.weight <= earlier.weight {
		return false, nil
	}
	err := c.change(func(entries []entry) []entry { return append(slices.DeleteFunc(entries, isEarlier), rival) })
	return earlier.stance != Rival, err
}

// IsDisputed reports whether there is a rival about which the operator has yet to choose.
func (c *Record) IsDisputed() bool { return c.disputed.Load() }

// Keep records that the operator chooses this node's ledger over all rivals so far.
func (c *Record) Keep() error {
	return c.change(func(entries []entry) []entry {
		for i := range entries {
			if entries[i].stance == Rival {
				entries[i].stance = Dismissed
			}
		}
		return entries
	})
}
