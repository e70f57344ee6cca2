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
