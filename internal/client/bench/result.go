package bench

import (
	"math"
	"time"

	"github.com/allot-ledger/allot/internal/base"
)

// Result is what a run measured. Counts are of payments unless they say otherwise.
type Result struct {
	Nodes    int     `json:"nodes"`
	Accounts int     `json:"accounts"`
	Group    int     `json:"group"`
	Window   int     `json:"window,omitzero"`
	Rate     float64 `json:"rate,omitzero"`

	// PerSecond is Confirmed over Seconds, which run from the first send to the last confirmation.
	PerSecond        float64 `json:"payments_per_s"`
	Seconds          float64 `json:"seconds"`
	OfferedPerSecond float64 `json:"offered_per_s"`
	Offered          int     `json:"offered"`
	Confirmed        int     `json:"confirmed"`
	// Unconfirmed payments were taken by a node, but not final when the patience ran out.
	Unconfirmed  int `json:"unconfirmed"`
	BusyRequests int `json:"requests_503"`
	// SignedLate payments were signed while the clock ran, which takes CPU from the nodes.
	SignedLate int `json:"signed_during_run"`

	// The blocks counted run from the first that holds one of the run's payments to the last.
	Blocks          int `json:"blocks"`
	EmptyBlocks     int `json:"empty_blocks"`
	LongestEmptyRun int `json:"longest_empty_run"`

	Latency Latency `json:"latency_ms"`
	// BySecond holds the payments confirmed in each second.
	BySecond []int `json:"confirmed_by_second"`

	lastRound base.Round
}

// Latency is the time from sending a payment to hearing that it is final, in milliseconds.
type Latency struct {
	P50 float64 `json:"p50"`
	P90 float64 `json:"p90"`
	P99 float64 `json:"p99"`
	Max float64 `json:"max"`
}

// tally is a Result in the making.
type tally struct {
	offered, confirmed         int
	busyRequests, busyPayments int
	sending, lastConfirmation  time.Duration
	firstRound, lastRound      base.Round
	bySecond                   []int
	latency                    histogram
	// Empty blocks count once a later block holds a payment of the run.
	empty, emptyRun, longestRun  int
	countedEmpty, countedLongest int
}

func (t *tally) addBlock(round base.Round, payments, ours int, at time.Duration) {
	if payments > 0 {
		t.emptyRun = 0
	} else if t.confirmed > 0 {
		t.empty, t.emptyRun = t.empty+1, t.emptyRun+1
		t.longestRun = max(t.longestRun, t.emptyRun)
	}
	if ours == 0 {
		return
	}
	if t.confirmed == 0 {
		t.firstRound = round
	}
	t.confirmed += ours
	t.lastRound, t.lastConfirmation, t.countedEmpty, t.countedLongest = round, at, t.empty, t.longestRun
	second := int(at / time.Second)
	for len(t.bySecond) <= second {
		t.bySecond = append(t.bySecond, 0)
	}
	t.bySecond[second] += ours
}

func (t *tally) result(c *Config) *Result {
	r := &Result{
		Nodes:           len(c.Nodes),
		Accounts:        c.Accounts,
		Group:           c.Group,
		Rate:            c.Rate,
		Offered:         t.offered,
		Confirmed:       t.confirmed,
		Unconfirmed:     t.offered - t.busyPayments - t.confirmed,
		BusyRequests:    t.busyRequests,
		EmptyBlocks:     t.countedEmpty,
		LongestEmptyRun: t.countedLongest,
		Latency: Latency{
			P50: t.latency.quantileMs(0.5),
			P90: t.latency.quantileMs(0.9),
			P99: t.latency.quantileMs(0.99),
			Max: t.latency.quantileMs(1),
		},
		BySecond:  append([]int{}, t.bySecond...),
		lastRound: t.lastRound,
	}
	if c.Rate == 0 {
		r.Window = c.Window
	}
	// A network that stops halfway is charged for the time in which it confirmed nothing.
	r.Seconds = max(t.lastConfirmation, t.sending, time.Millisecond).Seconds()
	r.PerSecond = math.Round(10*float64(t.confirmed)/r.Seconds) / 10
	r.OfferedPerSecond = math.Round(10*float64(t.offered)/max(t.sending, time.Millisecond).Seconds()) / 10
	if t.confirmed > 0 {
		r.Blocks = int(t.lastRound-t.firstRound) + 1
	}
	return r
}

// histogram counts durations in buckets that are each 1% wider than the last, from 1 µs to a day.
type histogram struct {
	buckets [2560]int
	total   int
	longest time.Duration
}

const bucketGrowth = 1.01

func (h *histogram) add(d time.Duration, count int) {
	bucket := math.Ceil(math.Log(float64(max(d.Microseconds(), 1))) / math.Log(bucketGrowth))
	h.buckets[min(int(bucket), len(h.buckets)-1)] += count
	h.total, h.longest = h.total+count, max(h.longest, d)
}

// quantileMs returns a time that the share q of the durations does not exceed. It errs upwards.
func (h *histogram) quantileMs(q float64) float64 {
	seen := 0
	for bucket, count := range h.buckets {
		seen += count
		if float64(seen) >= q*float64(h.total) {
			return math.Ceil(min(math.Pow(bucketGrowth, float64(bucket)), float64(h.longest.Microseconds()))) / 1000
		}
	}
	return 0
}
