package web

import (
	"context"
	"errors"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/allot-ledger/allot/internal/base/bubble"
)

func askGate(ctx context.Context, s Gate, w http.ResponseWriter, handler HandlerFunc) error {
	return s.Limit(handler)(w, httptest.NewRequestWithContext(ctx, http.MethodGet, "/", nil))
}

func TestAWaitForAGateEndsAndAClientThatHasGoneLeavesIt(t *testing.T) {
	bubble.Test(t, func(t *testing.T) {
		s, first := NewPatientGate(1, "things"), make(chan error)
		endless := func(_ http.ResponseWriter, r *http.Request) error {
			<-r.Context().Done()
			return r.Context().Err()
		}
		ctx, hangUp := context.WithCancel(t.Context())
		go func() { first <- askGate(ctx, s, httptest.NewRecorder(), endless) }()
		synctest.Wait()
		start := time.Now()
		err := askGate(t.Context(), s, httptest.NewRecorder(), endless)
		if err == nil || !strings.Contains(err.Error(), "its limit of 1 things") || time.Since(start) != 10*time.Second {
			t.Errorf("after %v: %v", time.Since(start), err)
		}
		hangUp()
		err = <-first
		if !errors.Is(err, ErrStopping) || len(s.slots) > 0 {
			t.Errorf("the first ended with %v", err)
		}
	})
}
