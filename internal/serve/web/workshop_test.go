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
)

func askWorkshop(ctx context.Context, s Workshop, w http.ResponseWriter, handler HandlerFunc) error {
	return s.Make(handler)(w, httptest.NewRequestWithContext(ctx, http.MethodGet, "/", nil))
}

func TestAWaitForAWorkshopEndsAndAClientThatHasGoneLeavesIt(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s, first := NewWorkshop(1, "things"), make(chan error)
		endless := func(_ http.ResponseWriter, r *http.Request) error {
			<-r.Context().Done()
			return r.Context().Err()
		}
		ctx, hangUp := context.WithCancel(t.Context())
		go func() { first <- askWorkshop(ctx, s, httptest.NewRecorder(), endless) }()
		synctest.Wait()
		start := time.Now()
		err := askWorkshop(t.Context(), s, httptest.NewRecorder(), endless)
		if err == nil || !strings.Contains(err.Error(), "busy with other things") || time.Since(start) != 10*time.Second {
			t.Errorf("after %v: %v", time.Since(start), err)
		}
		hangUp()
		err = <-first
		if !errors.Is(err, ErrStopping) || len(s.places) > 0 {
			t.Errorf("the first ended with %v", err)
		}
	})
}

// slowReader takes a reply only once it is told to.
type slowReader struct {
	*httptest.ResponseRecorder
	read chan struct{}
}

func (s slowReader) Write(b []byte) (int, error) {
	<-s.read
	return len(b), nil
}

func TestUnreadRepliesAreBoundedAndHoldUpNoSmallOne(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s, read, body := NewWorkshop(1, "things"), make(chan struct{}), make([]byte, maxUnreadBytes/16)
		ask := func(w http.ResponseWriter, size int) error {
			return askWorkshop(t.Context(), s, w, func(w http.ResponseWriter, _ *http.Request) error {
				return SendMsgpack(w, body[:size])
			})
		}
		for range 16 {
			go func() { _ = ask(slowReader{ResponseRecorder: httptest.NewRecorder(), read: read}, len(body)) }()
		}
		synctest.Wait()
		w := httptest.NewRecorder()
		err := ask(w, smallReplyBytes+1)
		if !errors.Is(err, errUnread) || w.Body.Len() > 0 {
			t.Errorf("a large reply: %v", err)
		}
		err = ask(w, smallReplyBytes)
		if err != nil || w.Body.Len() != smallReplyBytes {
			t.Errorf("a small reply: %v", err)
		}
		close(read)
		synctest.Wait()
		err = ask(httptest.NewRecorder(), smallReplyBytes+1)
		if err != nil {
			t.Errorf("a large reply, once the others are read: %v", err)
		}
	})
}
