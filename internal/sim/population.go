package sim

import (
	"cmp"
	"math"

	"github.com/allot-ledger/allot/internal/sim/keys"
	"github.com/allot-ledger/allot/internal/sim/money"
	"github.com/allot-ledger/allot/sortition"
)

const totalStake sortition.Stake = 1e15

const (
	million      = 1_000_000
	defaultHosts = 10
	splitKeys    = 1000
)

// ppm turns a share into parts per million. A run computes with integers only, so that it is the same on every machine.
func ppm(share float64) int { return int(math.Round(share * million)) }

// census counts a scenario's users and hosts. Users are numbered in the order of these fields.
type census struct {
	steady, lazy, malicious int
	steadyHosts             int
	// behavingHosts run the protocol for malicious users. Other adversaries need no hosts.
	behavingHosts int
}

func (c census) users() int        { return c.steady + c.lazy + c.malicious }
func (c census) runningHosts() int { return c.steadyHosts + c.behavingHosts + c.lazy }

func (s *Scenario) hosts() int { return cmp.Or(s.Hosts, min(s.Users, defaultHosts)) }

func (s *Scenario) census() census {
	c := census{steady: s.Users, lazy: s.Lazy.Users, steadyHosts: s.hosts()}
	// The adaptive adversary starts with nobody, and a lone user is honest.
	if bad := int64(million - ppm(s.Honest)); bad > 0 && s.Adversary != Adaptive && s.Users > 1 {
		part := func(n int) int { return min(max(int((int64(n)*bad+million/2)/million), 1), n-1) }
		c.malicious = part(s.Users)
		if s.Permissioned {
			c.malicious = int(int64(s.Users) * bad / million) // Members cannot be weighted to make up the share.
		}
		hosts := min(part(s.hosts()), c.malicious)
		c.steady, c.steadyHosts = s.Users-c.malicious, min(s.hosts()-hosts, s.Users-c.malicious)
		if s.Adversary == SplitStake {
			c.malicious = max(c.malicious, splitKeys)
		}
		c.malicious = cmp.Or(s.MaliciousKeys, c.malicious)
		if s.Adversary.behaves() && c.malicious > 0 {
			c.behavingHosts = min(max(hosts, 1), c.malicious)
		}
	}
	if s.Permissioned {
		c.steady += money.Candidates
	}
	return c
}

// share returns the i-th of n nearly equal spans of count users from first on.
func share(first, count, i, n int) keys.Span {
	at := func(i int) keys.User { return keys.User(int64(first) + int64(count)*int64(i)/int64(n)) }
	return keys.Span{First: at(i), End: at(i + 1)}
}

// stakes divides the money so that each kind of user has its share, however many there are of it.
func (w *world) stakes() []sortition.Stake {
	c, honest := w.census, totalStake
	if c.malicious > 0 {
		honest = totalStake / million * sortition.Stake(ppm(w.Honest))
	}
	lazy := honest / million * sortition.Stake(ppm(w.Lazy.Stake))
	stakes := make([]sortition.Stake, c.users())
	divide := func(users []sortition.Stake, sum sortition.Stake, unequal bool) {
		var parts sortition.Stake
		for i := range users {
			users[i] = 1
			if unequal {
				users[i] += sortition.Stake(w.dice.IntN(10))
			}
			parts += users[i]
		}
		for i := range users {
			users[i] *= sum / parts
		}
	}
	divide(stakes[:c.steady], honest-lazy, w.UnequalStake)
	divide(stakes[c.steady:][:c.lazy], lazy, false)
	divide(stakes[c.steady+c.lazy:], totalStake-honest, false)
	return stakes
}
