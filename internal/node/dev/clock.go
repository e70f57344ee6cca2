package dev

import (
	"time"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/refuse"
	"github.com/allot-ledger/allot/internal/serve/devmode"
)

const (
	// MaxOffset is a hundred years.
	MaxOffset devmode.Seconds = 100 * 36525 * 24 * 36
	// endOfTime is the last second of the year 9999, after which dates cannot be written. The clock stops there.
	endOfTime base.Timestamp = 253_402_300_799_000
)

// clock stamps blocks: at the pace of the machine's time, or once an offset is set, that much after the block before.
type clock struct {
	Stepped bool            `json:"stepped,omitempty"`
	Offset  devmode.Seconds `json:"offset,omitempty"`
	// Lead is how many milliseconds the clock is ahead of the machine's. It may be behind.
	Lead int64 `json:"lead_ms,omitempty"`
}

// leadTo returns the Lead with which it is a given time now.
func leadTo(t base.Timestamp) int64 { return int64(t) - time.Now().UnixMilli() }

// now returns the time, given that of the last block. It stands still between the blocks of an offset.
func (c clock) now(last base.Timestamp) base.Timestamp {
	if c.Stepped {
		return last
	}
	return max(last, min(base.Timestamp(max(time.Now().UnixMilli()+c.Lead, 0)), endOfTime))
}

// after returns the time of the next block.
func (c clock) after(last base.Timestamp) base.Timestamp {
	return min(c.now(last)+base.Timestamp(c.Offset)*1000, endOfTime)
}

// SetOffset stamps each later block so long after the one before it. Zero stops the clock.
func (n *Node) SetOffset(offset devmode.Seconds) error {
	if offset > MaxOffset {
		return refuse.Wrong.Errorf("the offset is at most %d seconds, a hundred years, not %d", MaxOffset, offset)
	}
	return n.alone(func(*chain) error {
		return n.change(func(s *settings) { s.Clock.Stepped, s.Clock.Offset = true, offset })
	})
}

// ClearOffset lets the clock run again, from no earlier than the last block.
func (n *Node) ClearOffset() error {
	return n.alone(func(c *chain) error {
		lead := leadTo(c.ledger.Final().Time())
		return n.change(func(s *settings) { s.Clock = clock{Lead: max(s.Clock.Lead, lead)} })
	})
}

// Offset returns what SetOffset has set, if anything.
func (n *Node) Offset() (_ devmode.Seconds, isSet bool) {
	c := n.settings.Load().Clock
	return c.Offset, c.Stepped
}

// JumpBy moves the clock forward once. It makes a block, since programs see the time of the last.
func (n *Node) JumpBy(span devmode.Seconds) (devmode.Place, error) {
	return n.jump(span, func(now, span base.Timestamp) base.Timestamp { return now + span })
}

// JumpTo is JumpBy to a time since 1970 began, which must not be before the last block's.
func (n *Node) JumpTo(unix devmode.Seconds) (devmode.Place, error) {
	return n.jump(unix, func(_, to base.Timestamp) base.Timestamp { return to })
}

func (n *Node) jump(
	seconds devmode.Seconds, target func(now, given base.Timestamp) base.Timestamp,
) (place devmode.Place, err error) {
	err = n.alone(func(c *chain) error {
		last := c.ledger.Final().Time()
		given := base.Timestamp(min(seconds, devmode.Seconds(endOfTime/1000)+1)) * 1000
		to := target(n.settings.Load().Clock.now(last), given)
		switch {
		case to > endOfTime:
			return refuse.Wrong.Errorf("the clock ends with the year 9999; are those seconds, and not milliseconds?")
		case to/1000 < last/1000:
			return refuse.Wrong.Errorf("the last block is of %s, and only a revert goes back in time",
				last.Time().Format(time.RFC3339))
		}
		to = max(to, last)
		if err := n.change(func(s *settings) { s.Clock.Lead = leadTo(to) }); err != nil {
			return err
		}
		err := c.makeBlockAt(to)
		place = c.place()
		return err
	})
	return place, err
}
