// Package webhook posts movements to a URL, one at a time and in order, signed as Standard Webhooks are.
//
// The cursor is saved after each one that the receiver has taken. So none is lost, and a crash repeats at most
// one, under the same ID.
package webhook

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"strconv"
	"strings"
	"time"

	standard "github.com/standard-webhooks/standard-webhooks/libraries/go"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/api"
	"github.com/allot-ledger/allot/internal/client"
	"github.com/allot-ledger/allot/internal/client/feed"
)

const (
	pageMovements = 1000
	postTimeout   = 30 * time.Second
	// maxReplyBytes is how much of a reply is read, so that its connection can be used again.
	maxReplyBytes = 64 << 10
)

// Filter narrows what is posted. Nil leaves a part open.
type Filter struct {
	Account *base.Address `json:"account,omitempty"`
	Asset   *base.AssetID `json:"asset,omitempty"`
}

func (f Filter) String() string {
	text := "all movements"
	if f.Account != nil {
		text += " of " + f.Account.String()
	}
	if f.Asset != nil {
		text += fmt.Sprintf(" in asset %d", *f.Asset)
	}
	return text
}

// Config says what to post where.
type Config struct {
	URL    *url.URL
	Secret Secret
	Filter Filter
	// MinRound is the first round whose movements are posted, wherever the cursor is.
	MinRound   base.Round
	CursorFile string
}

// ParseURL never repeats the URL in an error, since its path or its query may be a secret.
func ParseURL(text string) (*url.URL, error) {
	u, err := url.Parse(strings.TrimSpace(text))
	if err != nil || u.Scheme != "http" && u.Scheme != "https" || u.Hostname() == "" {
		return nil, errors.New("the webhook's URL is not one such as https://example.com/hook")
	}
	return u, nil
}

// Sink is a feed.Sink.
type Sink struct {
	Config
	http   *http.Client
	cursor *cursorFile
	posted uint64
}

// Open takes the cursor file for this feed alone, until Close.
func Open(c Config) (*Sink, error) {
	cursor, err := openCursor(c.CursorFile, c.Filter)
	if err != nil {
		return nil, err
	}
	return &Sink{Config: c, cursor: cursor, http: &http.Client{
		Transport: &http.Transport{Proxy: http.ProxyFromEnvironment, IdleConnTimeout: postTimeout},
		// A redirect would have signed movements go to whatever host it names.
		CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
		Timeout:       postTimeout,
	}}, nil
}

// Close frees the cursor file.
func (s *Sink) Close() {
	s.http.CloseIdleConnections()
	s.cursor.close()
}

// String names the receiver, without what may be secret in its URL.
func (s *Sink) String() string { return "the webhook at " + s.URL.Host }

// Query implements feed.Sink.
func (s *Sink) Query() client.MovementQuery {
	return client.MovementQuery{Account: s.Filter.Account, Asset: s.Filter.Asset, Limit: pageMovements}
}

// Progress implements feed.Sink.
func (s *Sink) Progress() feed.Progress {
	at := s.cursor.Position
	if at.Round+1 < s.MinRound || at.Round < s.MinRound && !at.EndsRound() {
		at = feed.Position{Cursor: client.EndOfRound(s.MinRound - 1), Round: s.MinRound - 1}
	}
	return feed.Progress{Position: at, Movements: s.posted}
}

// Start implements feed.Sink.
func (s *Sink) Start(_ context.Context, network base.Digest) error { return s.cursor.bind(network) }

// Stop implements feed.Sink.
func (s *Sink) Stop() {}

// Take implements feed.Sink.
func (s *Sink) Take(ctx context.Context, page *feed.Page) error {
	for i := range page.Movements {
		after, err := page.After(&page.Movements[i])
		if err != nil {
			return err
		}
		if err := s.post(ctx, &page.Movements[i]); err != nil {
			return err
		}
		if err := s.cursor.save(after); err != nil {
			return err
		}
		s.posted++
	}
	return s.cursor.save(page.End)
}

// Event is the body of a post.
type Event struct {
	Type        string        `json:"type"`
	Timestamp   time.Time     `json:"timestamp"`
	GenesisHash base.Digest   `json:"genesis-hash"`
	Data        *api.Movement `json:"data"`
}

// ID is the same at every attempt and from every node. Another chain's movement at the same cursor has another.
func (e *Event) ID() string {
	m := e.Data
	identity := fmt.Sprintf("%s %s %s %d %d", e.GenesisHash, m.Cursor, m.TxID, m.Time.UnixMilli(), uint64(m.Amount))
	return "msg_" + base.Hash("webhook", []byte(identity)).String()
}

func (s *Sink) request(ctx context.Context, e *Event) (*http.Request, error) {
	body, err := json.Marshal(e)
	if err != nil {
		return nil, err
	}
	id, now := e.ID(), time.Now()
	signature, err := s.Secret.signer.Sign(id, now, body)
	if err != nil {
		return nil, err
	}
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, s.URL.String(), bytes.NewReader(body))
	if err != nil {
		return nil, errors.Unwrap(err) // Without the URL.
	}
	request.Header.Set("Content-Type", "application/json")
	request.Header.Set(standard.HeaderWebhookID, id)
	request.Header.Set(standard.HeaderWebhookTimestamp, fmt.Sprint(now.Unix()))
	request.Header.Set(standard.HeaderWebhookSignature, signature)
	return request, nil
}

func (s *Sink) post(ctx context.Context, m *api.Movement) error {
	request, err := s.request(ctx, &Event{Type: "movement", Timestamp: m.Time, GenesisHash: s.cursor.Network, Data: m})
	if err != nil {
		return err
	}
	reply, err := s.http.Do(request)
	if err != nil {
		err = fmt.Errorf("no answer from %s: %w", s, errors.Unwrap(err)) // Without the URL.
		if feed.IsUntrusted(err) {
			return err
		}
		return &feed.Passing{Cause: err}
	}
	defer reply.Body.Close()
	_, _ = io.Copy(io.Discard, io.LimitReader(reply.Body, maxReplyBytes)) // The status says it all.
	return s.judge(reply, m)
}

func (s *Sink) judge(reply *http.Response, m *api.Movement) error {
	status := reply.StatusCode
	if status >= http.StatusOK && status < http.StatusMultipleChoices {
		return nil
	}
	err := fmt.Errorf("%s answered %d %s to the movement %s", s, status, http.StatusText(status), m.Cursor)
	switch {
	case status == http.StatusGone:
		return fmt.Errorf("%w, and so wants no more", err)
	case status < http.StatusBadRequest:
		err = fmt.Errorf("%w; the feed follows no redirect", err)
	}
	return &feed.Passing{Cause: err, RetryAfter: retryAfter(reply.Header.Get("Retry-After"))}
}

// retryAfter reads seconds or a date. It returns 0 for anything else.
func retryAfter(header string) time.Duration {
	if date, err := http.ParseTime(header); err == nil {
		return time.Until(date)
	}
	seconds, _ := strconv.ParseUint(header, 10, 32)
	return time.Duration(seconds) * time.Second
}
