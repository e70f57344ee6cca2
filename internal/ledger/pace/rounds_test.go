package pace

import (
	"testing"
	"time"
)

func TestARoundWaitsOnlyWhileThatPays(t *testing.T) {
	const ms, never = time.Millisecond, -time.Hour
	start := time.Now()
	for name, c := range map[string]struct {
		transactions, pendingBytes int
		took, client, want         time.Duration
	}{
		"a lone transaction":          {1, 1, 0, never, 0},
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
		g.Ended(now, c.transactions, 0)
		if got := g.Left(now, start.Add(c.client), c.pendingBytes); got != c.want {
			t.Errorf("after %s the wait is %v, want %v", name, got, c.want)
		} else if got == 0 && g.Left(now, now, 1) != 0 {
			t.Errorf("after %s the wait begins again", name)
		}
	}
}

func TestRoundsMakeWayWhileSignaturesFillTheProcessor(t *testing.T) {
	const ms = time.Millisecond
	for name, c := range map[string]struct {
		transactions          int
		took, verifying, want time.Duration
	}{
		"a slow network":        {500, 600 * ms, 100 * ms, 0},
		"a saturated machine":   {500, 200 * ms, 900 * ms, 600 * ms},
		"up to the limit":       {500, 600 * ms, 900 * ms, maxSaturatedGather - 600*ms},
		"only for real company": {1, 600 * ms, 900 * ms, 0},
	} {
		g, start := Rounds{BlockBytes: 1000}, time.Now()
		g.Ended(start.Add(c.took-time.Second), 0, time.Hour)
		g.Proposed(start)
		g.Ended(start.Add(c.took), c.transactions, time.Hour+c.verifying)
		if got := g.Left(start.Add(c.took), time.Time{}, 1); got != c.want {
			t.Errorf("%s: the wait is %v, want %v", name, got, c.want)
		}
	}
}
