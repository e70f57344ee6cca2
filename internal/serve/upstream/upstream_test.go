package upstream

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync/atomic"
	"testing"
	"time"
)

func serving(t *testing.T, handler http.HandlerFunc) *Client {
	server := httptest.NewServer(handler)
	t.Cleanup(server.Close)
	a, err := New(Address{URL: server.URL + "/key-in-the-path"})
	if err != nil {
		t.Fatal(err)
	}
	return a
}

func TestRepliesAreBoundedInSizeAndTime(t *testing.T) {
	endless := serving(t, func(w http.ResponseWriter, _ *http.Request) {
		fmt.Fprint(w, `"`, strings.Repeat("x", MaxReplyBytes), `"`)
	})
	stalled := serving(t, func(w http.ResponseWriter, r *http.Request) {
		_ = http.NewResponseController(w).Flush()
		<-r.Context().Done()
	})
	stalled.patience = 50 * time.Millisecond
	echo := serving(t, func(w http.ResponseWriter, r *http.Request) {
		http.Error(w, fmt.Sprintf(`{"message":"no %s\u001b"}`, r.URL.Path), http.StatusTeapot)
	})
	for words, a := range map[string]*Client{"it has over": endless, "it took over 50ms": stalled, "no /…/v2": echo} {
		_, err := Get[string](t.Context(), a, "/v2/status")
		if err == nil || !strings.Contains(err.Error(), words) || strings.Contains(err.Error(), "\x1b") {
			t.Errorf("got %v, want %q", err, words)
		}
	}
	stalled.stalled.Store(new(time.Now().Add(time.Hour))) // However slow this machine is.
	if _, err := Get[string](t.Context(), stalled, "/"); err == nil || !strings.Contains(err.Error(), "a moment ago") {
		t.Errorf("the next reading gave %v", err)
	}
}

func TestAnOriginThatLimitsItsRateIsAskedAgain(t *testing.T) {
	var asked atomic.Int32
	a := serving(t, func(w http.ResponseWriter, _ *http.Request) {
		if asked.Add(1) == 1 {
			w.WriteHeader(http.StatusTooManyRequests)
		}
		fmt.Fprint(w, 7)
	})
	if got, err := Get[int](t.Context(), a, "/"); got != 7 || err != nil || asked.Load() != 2 {
		t.Errorf("got %d, %v after %d requests", got, err, asked.Load())
	}
}

func TestASmallReplyCannotBecomeAHugeList(t *testing.T) {
	a := serving(t, func(w http.ResponseWriter, _ *http.Request) {
		fmt.Fprint(w, "[", strings.Repeat("{},", MaxReplyItems+1), "{}]")
	})
	if _, err := Get[[]struct{}](t.Context(), a, "/"); err == nil || !strings.Contains(err.Error(), "500000 items") {
		t.Errorf("got %v", err)
	}
}

func TestNoURLIsTakenThatCouldSendASecretAstray(t *testing.T) {
	for text, isTaken := range map[string]bool{
		"localhost:4001": true, "[::1]:4001": true, "https://node.example": true, "node.example": false,
		"https://me:12/34@node.example": false,
	} {
		if _, err := (Address{URL: text}).parse(); (err == nil) != isTaken {
			t.Errorf("%s gave %v", text, err)
		}
	}
}

func TestASecretMayBeInThePath(t *testing.T) {
	if !(Address{URL: "https://node.example/key"}).MayHaveSecret() || (Address{URL: "https://node.example/"}).MayHaveSecret() {
		t.Error("only a URL with a path may have one")
	}
}
