package base

import "time"

// Millis is a span in milliseconds.
type Millis uint32

// Duration converts m.
func (m Millis) Duration() time.Duration { return time.Duration(m) * time.Millisecond }

// Timestamp counts milliseconds since 1970 began in UTC.
type Timestamp uint64

// TimestampOf converts t. Earlier times become 0.
func TimestampOf(t time.Time) Timestamp { return Timestamp(max(t.UnixMilli(), 0)) }

// Time converts t.
func (t Timestamp) Time() time.Time { return time.UnixMilli(int64(t)).UTC() }

// ClockTolerance is how far two clocks may differ before a node warns. A copied voting key's wait allows for as much.
const ClockTolerance = time.Minute

// Skew sets a node's time of day apart from its machine's. It is zero but in tests, whose nodes share a clock.
type Skew time.Duration

// Now returns the node's time of day. It has no monotonic reading, so it moves when the clock is set.
func (s Skew) Now() time.Time { return time.Now().Round(0).Add(time.Duration(s)) }
