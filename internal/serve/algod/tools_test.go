package algod

import (
	"context"
	"errors"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/allot-ledger/allot/internal/serve/web"
)

func post(ctx context.Context, w http.ResponseWriter, t *tools, run tool) error {
	return t.inTurn(10, "source", run)(w, httptest.NewRequestWithContext(ctx, http.MethodPost, "/", nil))
}

func TestAWaitForTheTurnEndsAndSoDoesTheWorkOfAClientThatHasGone(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		shared, first := newTools(), make(chan error)
		endless := func(_ http.ResponseWriter, r *http.Request, _ []byte) error {
			<-r.Context().Done()
			return r.Context().Err()
		}
		ctx, hangUp := context.WithCancel(t.Context())
		go func() { first <- post(ctx, httptest.NewRecorder(), shared, endless) }()
		synctest.Wait()
		start := time.Now()
		err := post(t.Context(), httptest.NewRecorder(), shared, endless)
		if err == nil || !strings.Contains(err.Error(), "busy") || time.Since(start) != 10*time.Second {
			t.Errorf("after %v: %v", time.Since(start), err)
		}
		hangUp()
		err = <-first
		if !errors.Is(err, web.ErrStopping) || len(shared.turn) > 0 {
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
		shared, read := newTools(), make(chan struct{})
		ask := func(w http.ResponseWriter, size int) error {
			return post(t.Context(), w, shared, func(w http.ResponseWriter, _ *http.Request, _ []byte) error {
				web.SendJSON(w, make([]byte, size))
				return nil
			})
		}
		go ask(slowReader{ResponseRecorder: httptest.NewRecorder(), read: read}, maxUnreadBytes) //nolint:errcheck
		synctest.Wait()
		refused := httptest.NewRecorder()
		err := ask(refused, smallReplyBytes+1)
		if err == nil || !strings.Contains(err.Error(), "still unread") || refused.Body.Len() > 0 {
			t.Errorf("a large reply: %v", err)
		}
		err = ask(httptest.NewRecorder(), smallReplyBytes)
		if err != nil {
			t.Errorf("a small reply: %v", err)
		}
		close(read)
		synctest.Wait()
		err = ask(httptest.NewRecorder(), smallReplyBytes+1)
		if err != nil {
			t.Errorf("a large reply, once the first is read: %v", err)
		}
	})
}
