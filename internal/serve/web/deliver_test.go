package web

import (
	"bufio"
	"io"
	"net"
	"net/http"
	"testing"
	"testing/synctest"
	"time"

	"github.com/allot-ledger/allot/internal/base/bubble"
)

// largeReplies serves a sixteenth of maxUnreadBytes at /large and at /gated, and smallReplyBytes at /small.
func largeReplies(t *testing.T) pipes {
	body, router := make([]byte, maxUnreadBytes/16), NewRouter(TokenHeader, "", "")
	sending := func(body []byte) HandlerFunc {
		return func(w http.ResponseWriter, _ *http.Request) error { return SendMsgpack(w, body) }
	}
	router.Handle("GET /large", Public, sending(body))
	router.Handle("GET /gated", Public, NewGate(1, "thing").Limit(sending(body)))
	router.Handle("GET /small", Public, sending(body[:smallReplyBytes]))
	server, listener := NewServer(router), make(pipes)
	go server.Serve(listener) //nolint:errcheck // It ends with the test.
	t.Cleanup(server.Stop)
	return listener
}

// begin returns a reply whose body is not read yet.
func (p pipes) begin(t *testing.T, path string) *http.Response {
	near, far := net.Pipe()
	t.Cleanup(func() { near.Close() })
	p <- far
	_, err := io.WriteString(near, "GET "+path+" HTTP/1.1\r\nHost: node\r\n\r\n")
	if err != nil {
		t.Fatal(err)
	}
	reply, err := http.ReadResponse(bufio.NewReader(near), nil)
	if err != nil {
		t.Fatal(err)
	}
	synctest.Wait()
	return reply
}

func arrivesWhole(reply *http.Response) bool {
	defer reply.Body.Close()
	_, err := io.Copy(io.Discard, reply.Body)
	synctest.Wait()
	return reply.StatusCode == http.StatusOK && err == nil
}

//nolint:bodyclose // arrivesWhole does.
func TestAReplyThatNobodyReadsGivesWayToANewOne(t *testing.T) {
	bubble.Test(t, func(t *testing.T) {
		p := largeReplies(t)
		var unread []*http.Response
		for range 16 {
			unread = append(unread, p.begin(t, "/large"))
		}
		if got := p.begin(t, "/large").StatusCode; got != http.StatusServiceUnavailable {
			t.Errorf("a large reply beyond the limit: got %d", got)
		}
		if !arrivesWhole(p.begin(t, "/small")) {
			t.Error("a small reply is held up")
		}
		time.Sleep(time.Second) // As Retry-After says.
		slow := unread[0]
		_, err := io.CopyN(io.Discard, slow.Body, 1<<20)
		if err != nil {
			t.Fatal(err)
		}
		if !arrivesWhole(p.begin(t, "/large")) {
			t.Error("those who do not read keep out one who does")
		}
		for i, reply := range unread {
			if whole := arrivesWhole(reply); whole != (i != 1) {
				t.Errorf("reply %d came whole: %t; only the one that stood still longest should be cut off", i, whole)
			}
		}
	})
}

//nolint:bodyclose // arrivesWhole does.
func TestAClientThatDoesNotReadHoldsNoPlaceAtAGate(t *testing.T) {
	bubble.Test(t, func(t *testing.T) {
		p := largeReplies(t)
		unread := p.begin(t, "/gated")
		if !arrivesWhole(p.begin(t, "/gated")) || !arrivesWhole(unread) {
			t.Error("one of the two replies did not come")
		}
	})
}
