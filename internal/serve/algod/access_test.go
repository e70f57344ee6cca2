package algod_test

import (
	"bytes"
	"context"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/bubble"
	"github.com/allot-ledger/allot/internal/serve/algod"
	"github.com/allot-ledger/allot/internal/serve/apitest"
	"github.com/allot-ledger/allot/internal/serve/web"
)

func ask(ctx context.Context, handler http.Handler, request string, headers ...string) *httptest.ResponseRecorder {
	method, path, _ := strings.Cut(request, " ")
	w, r := httptest.NewRecorder(), httptest.NewRequestWithContext(ctx, method, path, nil)
	for i := 0; i < len(headers); i += 2 {
		r.Header.Set(headers[i], headers[i+1])
	}
	handler.ServeHTTP(w, r)
	return w
}

func TestPreflightsNeedNoToken(t *testing.T) {
	n := start(t)
	for _, path := range []string{send, "/v2/status", "/v2/assets/1"} {
		w := ask(t.Context(), n.Router, "OPTIONS "+path, "Origin", "http://localhost:5173",
			"Access-Control-Request-Method", "POST")
		if h := w.Header(); w.Code != 204 || h.Get("Access-Control-Allow-Origin") != "*" || !strings.Contains(h.Get("Access-Control-Allow-Headers"), web.TokenHeader) {
			t.Errorf("%s: %d %v", path, w.Code, h)
		}
	}
}

func TestLongPolls(t *testing.T) {
	bubble.Test(t, func(t *testing.T) {
		n := start(t)
		replies := make(chan *httptest.ResponseRecorder, algod.MaxLongPolls+1)
		poll := func(ctx context.Context, round string) {
			replies <- ask(ctx, n.Router, "GET /v2/status/wait-for-block-after/"+round, web.TokenHeader, apitest.Token)
		}
		expect := func(count, status int, words string) {
			t.Helper()
			synctest.Wait()
			if len(replies) != count {
				t.Fatalf("%d replies, want %d", len(replies), count)
			}
			for range count {
				if w := <-replies; w.Code != status || !strings.Contains(w.Body.String(), words) {
					t.Fatalf("got %d %s, want %d with %q", w.Code, w.Body, status, words)
				}
			}
		}
		go poll(t.Context(), "999") // The oldest, which gives way.
		synctest.Wait()
		for range algod.MaxLongPolls {
			go poll(t.Context(), "0")
		}
		expect(1, 503, "waits for a block")
		n.Confirm(n.Pay(alice, bob.Address, 1))
		expect(algod.MaxLongPolls, 200, `"last-round":1,`)

		ctx, stop := context.WithCancel(t.Context())
		go poll(ctx, "1")
		go poll(t.Context(), "18446744073709551615")
		time.Sleep(59 * time.Second)
		stop()
		expect(1, 503, "shutting down")
		time.Sleep(time.Second)
		expect(1, 200, `"last-round":1,`)
	})
}

func TestSlowUploadsLeaveRoomForPayments(t *testing.T) {
	bubble.Test(t, func(t *testing.T) {
		n := start(t)
		statuses := make(chan int, 100)
		for range cap(statuses) {
			stalled, writer := io.Pipe()
			defer writer.Close()
			go func() {
				w, r := httptest.NewRecorder(), httptest.NewRequest(http.MethodPost, send, stalled)
				r.Header.Set(web.TokenHeader, apitest.Token)
				n.Router.ServeHTTP(w, r)
				statuses <- w.Code
			}()
		}
		time.Sleep(3 * time.Second)
		if len(statuses) != 100-64 || <-statuses != 503 {
			t.Errorf("%d uploads were turned away", len(statuses))
		}
		if w := n.Call(send, n.Pay(alice, bob.Address, 1).Raw); w.Code != 200 {
			t.Error(w.Body)
		}
	})
}

func TestARunOfPaymentsLeavesNetHTTP(t *testing.T) {
	n := start(t)
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	s, moves := web.NewServer(n.Router), atomic.Int32{}
	track := s.ConnState
	s.ConnState = func(conn net.Conn, state http.ConnState) {
		track(conn, state)
		if state == http.StateHijacked {
			moves.Add(1)
		}
	}
	go s.Serve(listener) //nolint:errcheck // It ends with Stop.
	defer s.Stop()
	client := http.Client{Transport: &http.Transport{MaxConnsPerHost: 1}}
	for i := range 20 {
		payment := n.Pay(alice, bob.Address, base.Amount(1+50*i))
		for _, want := range []string{payment.ID().String() + `"}`, "already in the pool"} {
			r, _ := http.NewRequestWithContext(t.Context(), http.MethodPost, "http://"+listener.Addr().String()+send, bytes.NewReader(payment.Raw))
			r.Header.Set(web.TokenHeader, apitest.Token)
			reply, err := client.Do(r)
			if err != nil {
				t.Fatal(err)
			}
			body, err := io.ReadAll(reply.Body)
			reply.Body.Close()
			if err != nil || !strings.Contains(string(body), want) {
				t.Fatalf("payment %d: %s, %v; want %s", i, body, err, want)
			}
		}
	}
	if moves.Load() != 1 || n.Pool.Len() != 20 {
		t.Errorf("the connection moved %d times, and %d payments are pending", moves.Load(), n.Pool.Len())
	}
}
