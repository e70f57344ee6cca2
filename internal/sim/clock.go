package sim

import (
	"math/rand/v2"
	"time"
)

// Time is virtual time since the start of a run.
type Time = time.Duration

// clock runs things in order of their time, and of their scheduling if that is the same.
type clock struct {
	now       Time
	scheduled uint64
	heap      []alarm
}

type alarm struct {
	at    Time
	order uint64
	do    func()
}

func (a *alarm) before(b *alarm) bool { return a.at < b.at || a.at == b.at && a.order < b.order }

func (c *clock) after(delay Time, do func()) { c.at(c.now+delay, do) }

// at and step do container/heap's work, without its allocation for every alarm.
func (c *clock) at(t Time, do func()) {
	c.scheduled++
	a, i := alarm{max(t, c.now), c.scheduled, do}, len(c.heap)
	for c.heap = append(c.heap, a); i > 0 && a.before(&c.heap[(i-1)/2]); i = (i - 1) / 2 {
		c.heap[i] = c.heap[(i-1)/2]
	}
	c.heap[i] = a
}

// step runs the earliest alarm. There always is one, since the watchdog sets its own.
func (c *clock) step() {
	n := len(c.heap) - 1
	first, last, i := c.heap[0], c.heap[n], 0
	for child := 1; child < n; i, child = child, 2*child+1 {
		if child+1 < n && c.heap[child+1].before(&c.heap[child]) {
			child++
		}
		if !c.heap[child].before(&last) {
			break
		}
		c.heap[i] = c.heap[child]
	}
	c.heap[i] = last
	c.heap[n] = alarm{}
	c.heap, c.now = c.heap[:n], first.at
	first.do()
}

// dice are a run's only randomness.
type dice struct{ *rand.Rand }

func (d dice) oneIn(n int) bool { return d.IntN(n) == 0 }

func (d dice) chance(ppm int) bool { return ppm > 0 && d.IntN(million) < ppm }

func (d dice) between(least, most Time) Time { return least + Time(d.Int64N(int64(most-least)+1)) }

// upTo returns a time that is as likely to be short as long: each of eight halvings of most has the same odds.
func (d dice) upTo(most Time) Time { return d.between(0, most>>d.IntN(8)) }

func pick[T any](d dice, from []T) T { return from[d.IntN(len(from))] }
