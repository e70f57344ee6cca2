package explorer

import (
	"net/http"
	"sync"
	"time"

	"github.com/allot-ledger/allot/internal/serve/health"
)

// statusAge is how long all readers share one status, which walks the stake table.
const statusAge = 500 * time.Millisecond

type recentStatus struct {
	mu     sync.Mutex
	at     time.Time
	status health.Status
}

func (e *explorer) recentStatus() health.Status {
	s := &e.status
	s.mu.Lock()
	defer s.mu.Unlock()
	if time.Since(s.at) > statusAge {
		s.status, s.at = e.Status(), time.Now()
	}
	return s.status
}

// condition is the part of a status that any reader may see. Every page shows it unless all is well.
type condition struct {
	Condition health.Condition `json:"condition"`
	Summary   string           `json:"summary"`
	DevMode   bool             `json:"dev_mode"`
	// SignedInAs names the token of the reader's session.
	SignedInAs string `json:"signed_in_as,omitempty"`
}

func (v *view) health(r *http.Request) (condition, error) {
	s := v.recentStatus()
	c := condition{Condition: s.Condition, Summary: s.Summary, DevMode: s.DevMode}
	if token, err := v.door.session(r); err == nil {
		c.SignedInAs = token.Name
	}
	return c, nil
}

// turnout is the share of the stake that this node hears voting now.
type turnout struct {
	Voting float64 `json:"voting"`
	Needed float64 `json:"needed"`
}
