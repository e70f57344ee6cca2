package client

import (
	"io"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/allot-ledger/allot/internal/base/bubble"
)

// overRate refuses every request until a time.
type overRate time.Time

func (until overRate) RoundTrip(*http.Request) (*http.Response, error) {
	reply := &http.Response{StatusCode: http.StatusOK, Body: io.NopCloser(strings.NewReader(`{"last-round": 7}`))}
	if time.Now().Before(time.Time(until)) {
		reply.StatusCode, reply.Header = http.StatusTooManyRequests, http.Header{"Retry-After": {"3"}}
	}
	return reply, nil
}

func TestAReadWaitsForItsTokensRateButNotForEver(t *testing.T) {
	bubble.Test(t, func(t *testing.T) {
		for wait, succeeds := range map[time.Duration]bool{time.Minute: true, time.Hour: false} {
			node, err := NewNode("node.invalid", "token")
			if err != nil {
				t.Fatal(err)
			}
			node.http.Transport = overRate(time.Now().Add(wait))
			if round, err := node.LastRound(t.Context()); (round == 7) != succeeds || IsBusy(err) == succeeds {
				t.Errorf("refused for %s: got %d, %v", wait, round, err)
			}
		}
	})
}
