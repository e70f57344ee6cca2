package index

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"time"

	"github.com/allot-ledger/allot/internal/chain/api"
	"github.com/allot-ledger/allot/internal/serve/web"
)

const (
	eventsType = "text/event-stream"
	// maxListeners is how many clients get events at once. Each holds up to eventsAtOnce of them.
	maxListeners = 64
	eventsAtOnce = 256
	// quietTime is the longest that a listener hears nothing, and deafTime how long it may take to read.
	quietTime = 15 * time.Second
	deafTime  = 30 * time.Second
)

// sendEvents sends movements as server-sent events until the client goes.
func (s *stream) sendEvents(w http.ResponseWriter, r *http.Request, at *reader) error {
	for _, name := range []string{"limit", "wait"} {
		if r.URL.Query().Has(name) {
			return web.BadParameter(name, errors.New("a stream of events has no end"))
		}
	}
	for _, name := range []string{"after-block", "transactions"} {
		if r.URL.Query().Has(name) {
			return web.BadParameter(name, errors.New("it is for polling, not for a stream of events"))
		}
	}
	at.limit = eventsAtOnce
	// A browser comes back with the URL that it began with, so the header is the later word.
	if last := r.Header.Get("Last-Event-ID"); last != "" {
		var err error
		if at.after, err = ParseCursor(last); err != nil {
			return web.Errorf(http.StatusBadRequest, "the header Last-Event-ID: %v", err)
		}
	}
	select {
	case s.listeners <- struct{}{}:
		defer func() { <-s.listeners }()
	default:
		return web.Errorf(http.StatusServiceUnavailable, "the node has its limit of %d streams; poll, or try again",
			maxListeners)
	}
	page, err := s.page(w, r, at)
	if err != nil {
		return err
	}
	w.Header().Set("Content-Type", eventsType)
	w.Header().Set("Cache-Control", "no-store")
	// After a failure the client comes back with its last ID, and is then told the cause.
	for sent := (time.Time{}); err == nil; page, err = s.page(w, r, at) {
		if len(page.Movements) > 0 || time.Since(sent) >= quietTime {
			if writeEvents(w, page) != nil {
				break
			}
			sent = time.Now()
		}
		if page.Next == endOf(page.Round).String() || len(page.Movements) == 0 {
			quiet, cancel := context.WithDeadline(r.Context(), sent.Add(quietTime))
			_ = s.x.Await(quiet, page.Round+1) // Either way, the next page says what there is.
			cancel()
		}
	}
	return nil
}

func (s *stream) page(w http.ResponseWriter, r *http.Request, at *reader) (page *api.MovementPage, _ error) {
	if r.Context().Err() != nil {
		return nil, web.ErrStopping
	}
	err := s.pages.Limit(func(http.ResponseWriter, *http.Request) (err error) {
		page, err = s.x.next(r.Context(), at)
		return err
	})(w, r)
	return page, err
}

// writeEvents ends with an ID alone, which moves a client's place on and gives it no event.
func writeEvents(w http.ResponseWriter, page *api.MovementPage) error {
	var text []byte
	for i := range page.Movements {
		data, err := json.Marshal(&page.Movements[i])
		if err != nil {
			return err
		}
		text = fmt.Appendf(text, "id: %s\ndata: %s\n\n", page.Movements[i].Cursor, data)
	}
	control := http.NewResponseController(w)
	_ = control.SetWriteDeadline(time.Now().Add(deafTime)) // Only a connection can have one.
	if _, err := w.Write(fmt.Appendf(text, "id: %s\n\n", page.Next)); err != nil {
		return err
	}
	return control.Flush()
}
