package web

import (
	"bufio"
	"crypto/tls"
	"fmt"
	"io"
	"log"
	"math/rand/v2"
	"net"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/allot-ledger/allot/internal/base/bubble"
)

// echo answers as the route for payments does, with fast paths or without.
type echo struct {
	fastPaths  bool
	inFastPath atomic.Int64
}

func (e *echo) serve(w http.ResponseWriter, r *http.Request) error {
	if _, ok := w.(*fastPathReply); ok {
		e.inFastPath.Add(1)
	}
	if r.ContentLength == int64(len(unread)) {
		return Errorf(http.StatusServiceUnavailable, "busy")
	}
	body, err := io.ReadAll(r.Body)
	if err != nil {
		return err
	} else if string(body) == "panic" {
		panic("as asked")
	}
	send(w, http.StatusOK, jsonType, fmt.Appendf(nil, "%s %s %s %q", r.Host, r.RequestURI, r.Header["X-Note"], body))
	if e.fastPaths {
		OfferFastPath(w, r)
	}
	return nil
}

func (e *echo) server() *Server {
	router := NewRouter(TokenHeader, "token", "")
	router.Handle("POST /echo?other", User, e.serve)
	s := NewServer(router)
	s.ErrorLog = log.New(io.Discard, "", 0)
	return s
}

const (
	postHead = "POST /echo HTTP/1.1\r\nHost: x\r\n" + TokenHeader + ": token\r\n"
	// unread is a body that echo refuses unseen.
	unread = "GET /smuggled HTTP/1.1\r\nHost: x\r\n\r\n"
)

func post(body string) string {
	return fmt.Sprintf("%sContent-Length: %d\r\n\r\n%s", postHead, len(body), body)
}

func postWith(old, instead string) string { return strings.Replace(post("odd"), old, instead, 1) }

// oddRequests are those that a fast path must either leave to net/http or answer as it does.
var oddRequests = []string{
	post(unread), post(""), post("panic"), post("odd") + "\r\n",
	post(strings.Repeat("x", SmallBodyBytes)), post(strings.Repeat("x", SmallBodyBytes+1)),
	"GET /echo HTTP/1.1\r\nHost: x\r\n\r\n", "nonsense\r\n\r\n",
	postHead + "Transfer-Encoding: chunked\r\nContent-Length: 3\r\n\r\n3\r\nodd\r\n0\r\n\r\n",
	postWith("POST", "PUT"), postWith("/echo", "/echo?x"), postWith("1.1", "1.0"),
	postWith("Host: x", "Host: y"), postWith("Host: x\r\n", ""), postWith("Host: x", "Host: x\r\nHost: x"),
	postWith(": token", ": wrong"), postWith("Length:", "Length :"), postWith(": 3", ": +3"),
	postWith(": 3", ": 3\r\nContent-Length: 4"), postWith(": 3", ": 3\r\nX-Note: other"),
	postWith(": 3", ": 3\r\nConnection: close"), postWith(": 3", ": 3\r\nExpect: 100-continue"),
	strings.ReplaceAll(post("odd"), "\r", ""),
}

// converse writes the pieces without waiting for replies, and returns all that come, but for their dates.
func (e *echo) converse(t *testing.T, pieces []string) (replies []string) {
	bubble.Test(t, func(*testing.T) {
		s, listener := e.server(), make(pipes)
		go s.Serve(listener) //nolint:errcheck // It ends with Stop.
		defer s.Stop()
		near, far := net.Pipe()
		listener <- far
		go func() {
			for _, piece := range pieces {
				_, _ = io.WriteString(near, piece) // The server may have hung up.
			}
		}()
		for in := bufio.NewReader(near); ; {
			reply, err := http.ReadResponse(in, nil)
			if err != nil {
				return
			}
			body, _ := io.ReadAll(reply.Body)
			reply.Body.Close()
			dated := reply.Header.Get("Date") != ""
			reply.Header.Del("Date")
			replies = append(replies, fmt.Sprint(reply.Proto, reply.Status, reply.Close, dated, reply.Header, string(body)))
		}
	})
	return replies
}

func TestAFastPathAnswersAsNetHTTPDoes(t *testing.T) {
	random, with := rand.New(rand.NewPCG(1, 2)), &echo{fastPaths: true}
	usual := func() (requests []string) {
		for range sendsBeforeFastPath + 3 {
			requests = append(requests, post(strings.Repeat("p", 250+random.IntN(3))))
		}
		return requests
	}
	for _, odd := range oddRequests {
		requests := slices.Concat(usual(), []string{odd}, usual(), []string{odd}, usual())
		all := strings.Join(requests, "")
		var torn []string
		for rest := all; rest != ""; {
			n := min(1+random.IntN(900), len(rest))
			torn, rest = append(torn, rest[:n]), rest[n:]
		}
		for way, pieces := range [][]string{requests, {all}, torn} {
			before := with.inFastPath.Load()
			got, want := with.converse(t, pieces), new(echo).converse(t, pieces)
			if !slices.Equal(got, want) || len(want) < sendsBeforeFastPath+3 {
				t.Fatalf("around %.200q, written in way %d:\n%.300q\nwant\n%.300q", odd, way, got, want)
			}
			if served := with.inFastPath.Load() - before; way == 0 && served < 3 || way == 1 && served == 0 {
				t.Errorf("around %.200q, written in way %d, a fast path served %d requests", odd, way, served)
			}
		}
	}
}

func inFastPath(test func(*testing.T, *Server, pipes, client), last string) func(*testing.T) {
	return func(t *testing.T) {
		e := &echo{fastPaths: true}
		s, listener := e.server(), make(pipes)
		s.conns.limit = 1
		go s.Serve(listener) //nolint:errcheck // It ends with Stop.
		defer s.Stop()
		c := listener.dial(strings.Repeat(post("p"), sendsBeforeFastPath+1) + last)
		if e.inFastPath.Load() == 0 {
			t.Fatal("the connection is not in a fast path")
		}
		test(t, s, listener, c)
	}
}

var halfPost = strings.TrimSuffix(post("half and half"), "half")

func TestSlowClientsAreCutOffInAFastPathToo(t *testing.T) {
	for last, patience := range map[string]time.Duration{"": idleTimeout, "\r\n": idleTimeout, halfHeader: headerTimeout, halfPost: readTimeout} {
		bubble.Test(t, inFastPath(func(t *testing.T, _ *Server, _ pipes, c client) {
			time.Sleep(patience - time.Millisecond)
			if c.isClosed() {
				t.Errorf("%q was cut off early", last)
			}
			time.Sleep(time.Second)
			if !c.isClosed() {
				t.Errorf("%q still has its connection after %s", last, patience)
			}
		}, last))
	}
}

func TestAFastPathCountsAsOneConnection(t *testing.T) {
	for last, givesWay := range map[string]bool{"": true, halfHeader: true, halfPost: false} {
		bubble.Test(t, inFastPath(func(t *testing.T, _ *Server, p pipes, c client) {
			status := <-p.dial(post("new")).statuses
			if c.isClosed() != givesWay || (status == http.StatusOK) != givesWay {
				t.Errorf("after %q the fast path is closed: %v; a newcomer got %d", last, c.isClosed(), status)
			}
		}, last))
	}
}

func TestStoppingEndsFastPaths(t *testing.T) {
	for last, want := range map[string]time.Duration{"": 0, halfPost: stopGrace} {
		bubble.Test(t, inFastPath(func(t *testing.T, s *Server, _ pipes, c client) {
			start := time.Now()
			s.Stop()
			if time.Since(start) != want || !c.isClosed() {
				t.Errorf("after %q, stopping took %v, want %v", last, time.Since(start), want)
			}
		}, last))
	}
}

func TestClientsMoveInAndOutOfFastPathsOverTLS(t *testing.T) {
	site := httptest.NewTLSServer(nil) // For its certificate, and a client who trusts that.
	defer site.Close()
	listener, err := tls.Listen("tcp", "127.0.0.1:0", site.TLS)
	if err != nil {
		t.Fatal(err)
	}
	e := &echo{fastPaths: true}
	s := e.server()
	go s.Serve(listener) //nolint:errcheck // It ends with Stop.
	defer s.Stop()
	for i := range 100 {
		path, body := "/echo", strings.Repeat("p", 100*(i+1))
		if i%20 == 19 {
			path += "?other=1"
		}
		r, _ := http.NewRequestWithContext(t.Context(), http.MethodPost, "https://"+listener.Addr().String()+path, strings.NewReader(body))
		r.Header.Set(TokenHeader, "token")
		reply, err := site.Client().Do(r)
		if err != nil {
			t.Fatal(err)
		}
		got, err := io.ReadAll(reply.Body)
		reply.Body.Close()
		if err != nil || !strings.HasSuffix(string(got), fmt.Sprintf("%s [] %q", path, body)) {
			t.Fatalf("request %d: %.100q, %v", i, got, err)
		}
	}
	if served := e.inFastPath.Load(); served == 0 || served > 100-sendsBeforeFastPath-5 {
		t.Errorf("fast paths served %d requests of 100", served)
	}
}

func TestNoByteIsLostWhenAConnectionChangesHandsAgain(t *testing.T) {
	near, far := net.Pipe()
	far.Close()
	if got, err := io.ReadAll(resume(resume(near, []byte("later")), []byte("sooner, "))); string(got) != "sooner, later" {
		t.Errorf("read %q, %v", got, err)
	}
}
