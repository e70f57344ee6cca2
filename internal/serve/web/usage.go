package web

import (
	"net/http"
	"sync/atomic"
	"time"
)

// Outcome is how a request ended, as far as an operator cares.
type Outcome int

// The outcomes.
const (
	Answered Outcome = iota
	Unauthorized
	Limited // By its token's rate.
	Refused // For anything else that was wrong with it, or that it asked for and is not there.
	Busy
	Failed
	Outcomes // Their number.
)

func (o Outcome) String() string {
	return [Outcomes]string{"ok", "unauthorized", "limited", "refused", "busy", "failed"}[o]
}

func outcomeOf(err error) Outcome {
	if err == nil {
		return Answered
	}
	switch status := StatusOf(err); {
	case status == http.StatusUnauthorized || status == http.StatusForbidden:
		return Unauthorized
	case status == http.StatusTooManyRequests:
		return Limited
	case status == http.StatusServiceUnavailable:
		return Busy
	case status < http.StatusInternalServerError:
		return Refused
	}
	return Failed
}

// Usage counts the requests for one route.
type Usage struct {
	// Route is its method and path, or "other" for all that a router does not have.
	Route    string
	requests [Outcomes]atomic.Uint64
	spent    atomic.Int64
}

func (u *Usage) add(o Outcome, took time.Duration) {
	u.requests[o].Add(1)
	u.spent.Add(int64(took))
}

// Requests returns how many have had an outcome.
func (u *Usage) Requests(o Outcome) uint64 { return u.requests[o].Load() }

// IsUsed reports whether any request has ended.
func (u *Usage) IsUsed() bool {
	for o := range Outcomes {
		if u.Requests(o) > 0 {
			return true
		}
	}
	return false
}

// Spent returns the time that all of them took, with any waits.
func (u *Usage) Spent() time.Duration { return time.Duration(u.spent.Load()) }

// Usage returns that of each route.
func (rt *Router) Usage() []*Usage { return rt.usage }

func (rt *Router) newUsage(route string) *Usage {
	u := &Usage{Route: route}
	rt.usage = append(rt.usage, u)
	return u
}
