// Package client talks to a node over the algod API, and to an index over the indexer API.
// Paying relies only on what Algorand's own servers offer too. Movements, and all that is made of them, are Allot's.
package client

import (
	"bytes"
	"context"
	"crypto/x509"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"strconv"
	"strings"
	"time"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/textfile"
	"github.com/allot-ledger/allot/internal/chain/api"
)

const (
	// MaxReplyBytes holds the largest block as JSON.
	MaxReplyBytes = 128 << 20
	// MaxConnections is how many connections to a server stay open for reuse.
	MaxConnections = 256
	// requestTimeout outlasts the minute for which a node may hold a wait for a block.
	requestTimeout  = 90 * time.Second
	maxErrorBytes   = 4 << 10
	maxRetryAfter   = 10 * time.Second
	leastRetryAfter = 100 * time.Millisecond
	// maxRateWait is enough for any rate that is given by the minute.
	maxRateWait = time.Minute
)

// Error is a server's refusal.
type Error struct {
	Status  int
	Message string
	// RetryAfter is how long a busy server asks to be left alone.
	RetryAfter time.Duration
	// FirstRound is not 0 if a search reached back before it, where the history of an index starts.
	FirstRound base.Round
}

func (e *Error) Error() string { return e.Message }

func hasStatus(err error, status int) bool {
	refusal, ok := errors.AsType[*Error](err)
	return ok && refusal.Status == status
}

// IsRefused reports whether the server found the request itself at fault.
func IsRefused(err error) bool { return hasStatus(err, http.StatusBadRequest) }

// IsNotFound reports whether the server does not know the thing asked for.
func IsNotFound(err error) bool { return hasStatus(err, http.StatusNotFound) }

// HistoryStart reports whether an index refused a search that reaches back before its first round, and which that is.
func HistoryStart(err error) (first base.Round, isGap bool) {
	refusal, ok := errors.AsType[*Error](err)
	if !ok {
		return 0, false
	}
	return refusal.FirstRound, refusal.FirstRound > 0
}

// IsBusy reports whether the same request may succeed later.
func IsBusy(err error) bool {
	return hasStatus(err, http.StatusServiceUnavailable) || hasStatus(err, http.StatusTooManyRequests)
}

// server is what the two APIs share.
type server struct {
	url, tokenHeader, token string
	http                    *http.Client
}

func newServer(address, tokenHeader, token string) (server, error) {
	if !strings.Contains(address, "://") {
		address = "http://" + address
	}
	u, err := url.Parse(address)
	isWeb := err == nil && (u.Scheme == "http" || u.Scheme == "https")
	if !isWeb || u.Hostname() == "" || u.RawQuery != "" || u.Fragment != "" {
		return server{}, fmt.Errorf("%.100q is not an address such as http://127.0.0.1:4001", address)
	}
	if strings.ContainsFunc(token, func(r rune) bool { return r <= ' ' || r > '~' }) {
		return server{}, errors.New("the API token must be one word of ASCII")
	}
	web := &http.Client{
		Transport: &http.Transport{
			Proxy:               http.ProxyFromEnvironment,
			MaxIdleConnsPerHost: MaxConnections,
			IdleConnTimeout:     5 * time.Second,
			DisableCompression:  true,
			WriteBufferSize:     16 << 10, // A whole group goes in one write.
		},
		// A redirect would carry the token to whatever host it names.
		CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
		Timeout:       requestTimeout,
	}
	return server{url: strings.TrimRight(address, "/"), tokenHeader: tokenHeader, token: token, http: web}, nil
}

// URL returns the server's address.
func (s *server) URL() string { return s.url }

// Close drops the connections that are not in use.
func (s *server) Close() { s.http.CloseIdleConnections() }

// do is try, and has a read wait for its token's rate. Whoever sends decides that for themselves.
func (s *server) do(ctx context.Context, path string, body []byte, read func(io.Reader) error) error {
	for waited := time.Duration(0); ; {
		err := s.try(ctx, path, body, read)
		refusal, _ := errors.AsType[*Error](err)
		if body != nil || !hasStatus(err, http.StatusTooManyRequests) || waited >= maxRateWait {
			return err
		}
		select {
		case <-ctx.Done():
			return fmt.Errorf("%w (%s)", context.Cause(ctx), refusal.Message)
		case <-time.After(refusal.RetryAfter):
			waited += refusal.RetryAfter
		}
	}
}

// try makes a request, a POST if there is a body, and hands a successful reply to read.
func (s *server) try(ctx context.Context, path string, body []byte, read func(io.Reader) error) error {
	method := http.MethodGet
	if body != nil {
		method = http.MethodPost
	}
	return s.request(ctx, method, path, body, read)
}

func (s *server) request(ctx context.Context, method, path string, body []byte, read func(io.Reader) error) error {
	request, err := http.NewRequestWithContext(ctx, method, s.url+path, bytes.NewReader(body))
	if err != nil {
		return err
	}
	request.Header.Set(s.tokenHeader, s.token)
	if body != nil {
		request.Header.Set("Content-Type", "application/x-binary")
	}
	reply, err := s.http.Do(request)
	if err != nil {
		if ctx.Err() != nil {
			return context.Cause(ctx)
		}
		if errors.As(err, new(x509.UnknownAuthorityError)) {
			return fmt.Errorf("%s has a certificate from an authority that is not trusted: "+
				"give its certificate with --ca-file or ALLOT_CA_FILE: %w", request.URL.Host, errors.Unwrap(err))
		}
		return fmt.Errorf("no answer from %s: %w", request.URL.Host, errors.Unwrap(err))
	}
	defer reply.Body.Close()
	if reply.StatusCode != http.StatusOK {
		return refusal(request.URL.Host, reply)
	}
	if err := read(http.MaxBytesReader(nil, reply.Body, MaxReplyBytes)); err != nil {
		return fmt.Errorf("reading the reply of %s to %s: %w", request.URL.Host, request.URL.Path, err)
	}
	return nil
}

func refusal(host string, reply *http.Response) *Error {
	var body api.IndexError // Of its two fields, algod's errors share the message.
	text, _ := io.ReadAll(io.LimitReader(reply.Body, maxErrorBytes))
	if json.Unmarshal(text, &body) != nil || body.Message == "" {
		body.Message = fmt.Sprintf("%s answered %s", host, reply.Status)
	}
	if reply.StatusCode == http.StatusUnauthorized {
		_, cause, isKnown := strings.Cut(body.Message, "Invalid API Token: ")
		body.Message = host + " refused the API token: give the right one with --token-file or ALLOT_TOKEN"
		if isKnown {
			body.Message += ", as " + cause
		}
	}
	seconds, _ := strconv.ParseUint(reply.Header.Get("Retry-After"), 10, 16)
	wait := min(max(time.Duration(seconds)*time.Second, leastRetryAfter), maxRetryAfter)
	return &Error{
		Status:     reply.StatusCode,
		Message:    textfile.Printable(body.Message),
		RetryAfter: wait,
		FirstRound: orZero(body.Data).First,
	}
}

func get[T any](ctx context.Context, s *server, path string) (result T, err error) {
	err = s.do(ctx, path, nil, func(r io.Reader) error {
		text, err := io.ReadAll(r)
		if err != nil {
			return err
		}
		return json.Unmarshal(text, &result)
	})
	return result, err
}

// orZero reads an optional part of a reply.
func orZero[T any](part *T) (value T) {
	if part != nil {
		value = *part
	}
	return value
}
