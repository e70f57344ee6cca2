package pace

import (
	"testing"
	"time"
)

func TestARoundWaitsOnlyWhileThatPays(t *testing.T) {
	const ms, never = time.Millisecond, -time.Hour
	start := time.Now()
	for name, c := range map[string]struct {
		payments, pendingBytes int
		took, client, want     time.Duration
	}{
		"a lone payment":              {1, 1, 0, never, 0},
		"a small block":               {200, 1, 20 * ms, never, 20 * ms},
		"a quick round":               {5000, 1, 20 * ms, never, 60 * ms},
		"a busy machine":              {5000, 1, 150 * ms, never, 250 * ms},
		"a slow network":              {5000, 1, 500 * ms, never, 0},
		"clients who still send":      {5000, 1, 150 * ms, 149 * ms, 74 * ms},
		"clients who have stopped":    {5000, 1, 150 * ms, 70 * ms, 0},
		"clients of the round before": {5000, 1, 150 * ms, -50 * ms, 0},
		"nearly a block":              {5000, 750, 150 * ms, never, 0},
	} {
		g, now := Rounds{BlockBytes: 1000}, start.Add(c.took)
		g.Proposed(start.Add(-200 * ms))
		g.Proposed(start)
		g.Ended(now, c.payments)
		if got := g.Left(now, start.Add(c.client), c.pendingBytes); got != c.want {
			t.Errorf("after %s the wait is %v, want %v", name, got, c.want)
		} else if got == 0 && g.Left(now, now, 1) != 0 {
			t.Errorf("after %s the wait begins again", name)
		}
	}
}
