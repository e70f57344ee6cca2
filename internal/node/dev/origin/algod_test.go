package origin

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/allot-ledger/allot/internal/chain/api"
	"github.com/allot-ledger/allot/internal/chain/txn"
)

func serving(t *testing.T, handler http.HandlerFunc) *algod {
	server := httptest.NewServer(handler)
	t.Cleanup(server.Close)
	a, err := newAlgod(Address{URL: server.URL + "/key-in-the-path"})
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
	for words, a := range map[string]*algod{"it has over": endless, "it took over 50ms": stalled, "no /…/v2": echo} {
		_, err := get[string](t.Context(), a, "/v2/status")
		if err == nil || !strings.Contains(err.Error(), words) || strings.Contains(err.Error(), "\x1b") {
			t.Errorf("got %v, want %q", err, words)
		}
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
	if got, err := get[int](t.Context(), a, "/"); got != 7 || err != nil || asked.Load() != 2 {
		t.Errorf("got %d, %v after %d requests", got, err, asked.Load())
	}
}

func TestWhatTheLedgerCannotHoldIsRefused(t *testing.T) {
	long := api.KeyValue{Value: api.Value{Type: api.TypeBytes, Bytes: make([]byte, 255)}}
	for name, p := range map[string]api.AppParams{
		"a program":     {Approval: make([]byte, txn.MaxAppBytes+1)},
		"pages":         {ExtraPages: 256},
		"a schema":      {LocalSchema: api.Schema{Uints: 256}},
		"a value":       {GlobalSchema: api.Schema{Bytes: 1}, Global: []api.KeyValue{long}},
		"a key too far": {Global: []api.KeyValue{{}}},
	} {
		p.Creator[0] = 1
		if _, err := appOf(1, &p); err == nil {
			t.Errorf("%s was taken", name)
		}
	}
	_, assetErr := assetOf(1, &api.AssetParams{Creator: [32]byte{1}, Name: strings.Repeat("n", 33)})
	_, boxErr := boxOf(1, make([]byte, 300), nil)
	_, _, accountErr := accountOf(&api.Account{BoxBytes: 1 << 62})
	if assetErr == nil || boxErr == nil || accountErr == nil {
		t.Errorf("got %v, %v and %v", assetErr, boxErr, accountErr)
	}
}
