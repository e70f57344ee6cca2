// Package upstream reads from the algod API of a fork's origin. It makes no request but a GET, follows no redirect,
// and keeps the token out of its errors.
package upstream

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/netip"
	"net/url"
	"strconv"
	"strings"
	"sync/atomic"
	"time"

	"github.com/allot-ledger/allot/internal/base/refuse"
	"github.com/allot-ledger/allot/internal/base/textfile"
	"github.com/allot-ledger/allot/internal/serve/web"
)

// Limits on one reading from the origin.
const (
	MaxReplyBytes = 32 << 20
	// MaxReplyItems is of its lists and objects together. Three bytes of JSON can take hundreds once they are read.
	MaxReplyItems = 500_000
	// Patience includes any waits that a busy origin asks for.
	Patience = 15 * time.Second

	maxErrorBytes = 4 << 10
	// stallRest spares one request, which may want many things, from waiting for each in turn.
	stallRest  = time.Second
	leastPause = 200 * time.Millisecond
)

// Address says how to reach the algod API of a network.
type Address struct {
	// URL may have a secret in its path, so only its host is ever shown.
	URL   string
	Token string
}

// IsLoopback reports whether the API is on this machine.
func (a Address) IsLoopback() bool {
	u, err := a.parse()
	return err == nil && isLoopback(u)
}

// MayHaveSecret reports whether it has a token or a path.
func (a Address) MayHaveSecret() bool {
	u, err := a.parse()
	return a.Token != "" || err == nil && strings.Trim(u.Path, "/") != ""
}

func isLoopback(u *url.URL) bool {
	ip, _ := netip.ParseAddr(u.Hostname())
	return ip.IsLoopback() || u.Hostname() == "localhost"
}

func (a Address) parse() (*url.URL, error) {
	text := strings.TrimSpace(a.URL)
	hasScheme := strings.Contains(text, "://")
	if !hasScheme {
		text = "http://" + text
	}
	switch u, err := url.Parse(text); {
	case err != nil || u.Scheme != "http" && u.Scheme != "https" || u.Hostname() == "":
		return nil, errors.New("the URL to fork must be that of an algod API, such as http://127.0.0.1:4001")
	case u.User != nil || strings.ContainsAny(text, "@?#"): // A password may have a slash, and so pass for a path.
		return nil, errors.New("the URL to fork takes no user, query or fragment: give a token with --fork-token-file")
	case !hasScheme && !isLoopback(u): // A guess could send the token in the clear.
		return nil, errors.New("the URL to fork must begin with https:// or http://, unless it is of this machine")
	case strings.ContainsFunc(a.Token, func(r rune) bool { return r <= ' ' || r > '~' }):
		return nil, errors.New("the token of the network to fork must be one word of ASCII")
	default:
		return u, nil
	}
}

// Client reads from one such API. It is safe for concurrent use.
type Client struct {
	url      *url.URL
	token    string
	http     *http.Client
	patience time.Duration
	// stalled is when a reading last ran out of patience.
	stalled atomic.Pointer[time.Time]
}

// New asks nothing yet.
func New(a Address) (*Client, error) {
	u, err := a.parse()
	if err != nil {
		return nil, err
	}
	client := &http.Client{
		Transport: &http.Transport{
			Proxy:                  http.ProxyFromEnvironment,
			MaxIdleConnsPerHost:    16,
			IdleConnTimeout:        5 * time.Second,
			MaxResponseHeaderBytes: 64 << 10,
		},
		// A redirect would carry the token to whatever host it names.
		CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
	}
	return &Client{url: u, token: a.Token, http: client, patience: Patience}, nil
}

// Close drops the connections that are not in use.
func (c *Client) Close() { c.http.CloseIdleConnections() }

// Fail returns an error that no client takes for "absent", and none for a reason to wait and see.
func (c *Client) Fail(format string, args ...any) error {
	return refuse.Dependent.Errorf("the fork's origin, %s, %w", c.url.Host, fmt.Errorf(format, args...))
}

// Quote makes text that the origin has had a hand in safe to show.
func (c *Client) Quote(text string) string {
	for _, secret := range []string{c.token, strings.Trim(c.url.Path, "/")} {
		if secret != "" {
			text = strings.ReplaceAll(text, secret, "…")
		}
	}
	return fmt.Sprintf("%.200s", textfile.Printable(text))
}

// refusal is an answer other than 200.
type refusal struct {
	status int
	// message is that of algod's JSON, and so empty from most proxies.
	message string
	pause   time.Duration
	shown   string
}

func (r *refusal) Error() string { return r.shown }

// SaysMissing reports whether the origin has answered 404 in algod's words. Any other 404 may be a proxy's.
func SaysMissing(err error, words string) bool {
	r, is := errors.AsType[*refusal](err)
	return is && r.status == http.StatusNotFound && strings.Contains(r.message, words)
}

// IsUnknown reports whether the origin may be too old for a route or a parameter.
func IsUnknown(err error) bool {
	r, is := errors.AsType[*refusal](err)
	return is && (r.status == http.StatusBadRequest || r.status == http.StatusNotFound)
}

func (c *Client) refusalOf(path string, reply *http.Response) *refusal {
	var body struct {
		Message string `json:"message"`
	}
	_ = json.NewDecoder(io.LimitReader(reply.Body, maxErrorBytes)).Decode(&body) // Then there is no message.
	seconds, _ := strconv.ParseUint(reply.Header.Get("Retry-After"), 10, 16)
	r := &refusal{status: reply.StatusCode, message: body.Message}
	r.pause = max(time.Duration(seconds)*time.Second, leastPause)
	r.shown = fmt.Sprintf("answered %d to %s", r.status, path)
	switch {
	case r.status == http.StatusUnauthorized || r.status == http.StatusForbidden:
		r.shown += ": it wants a token, or another one, which --fork-token-file gives"
	case r.status/100 == 3:
		r.shown += ": a fork follows no redirect, so give the URL at which the API itself is"
	case r.message != "":
		r.shown += ": " + c.Quote(r.message)
	}
	return r
}

// Read hands the body of a successful reply to use. It asks again while the origin limits its rate.
func (c *Client) Read(ctx context.Context, path string, use func(*json.Decoder) error) error {
	tooSlow := fmt.Errorf("it took over %s", c.patience)
	if last := c.stalled.Load(); last != nil && time.Since(*last) < stallRest {
		return c.Fail("does not answer: %w a moment ago", tooSlow)
	}
	ctx, cancel := context.WithTimeoutCause(ctx, c.patience, tooSlow)
	defer func() {
		if errors.Is(context.Cause(ctx), tooSlow) {
			c.stalled.Store(new(time.Now()))
		}
		cancel()
	}()
	for {
		err := c.try(ctx, path, use)
		r, is := errors.AsType[*refusal](err)
		if !is || r.status != http.StatusTooManyRequests {
			return err
		}
		select {
		case <-ctx.Done():
			return err
		case <-time.After(r.pause):
		}
	}
}

func (c *Client) try(ctx context.Context, path string, use func(*json.Decoder) error) error {
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, strings.TrimRight(c.url.String(), "/")+path, nil)
	if err != nil {
		return c.Fail("cannot be asked for %s", path)
	}
	if c.token != "" {
		request.Header.Set(web.TokenHeader, c.token)
	}
	reply, err := c.http.Do(request)
	if err != nil {
		return c.Fail("does not answer: %s", c.explain(ctx, err))
	}
	defer reply.Body.Close()
	if reply.StatusCode != http.StatusOK {
		return c.Fail("%w", c.refusalOf(path, reply))
	}
	body := &itemCounter{Reader: http.MaxBytesReader(nil, reply.Body, MaxReplyBytes)}
	if err := use(json.NewDecoder(body)); err != nil {
		return c.Fail("gave a reply to %s that cannot be read: %s", path, c.explain(ctx, err))
	}
	return nil
}

// itemCounter goes by commas, of which an algod API has next to none within its strings.
type itemCounter struct {
	io.Reader
	commas int
}

func (c *itemCounter) Read(b []byte) (int, error) {
	n, err := c.Reader.Read(b)
	c.commas += bytes.Count(b[:n], []byte{','})
	if c.commas > MaxReplyItems {
		return 0, fmt.Errorf("it has over %d items", MaxReplyItems)
	}
	return n, err
}

func (c *Client) explain(ctx context.Context, err error) string {
	if ctx.Err() != nil {
		return context.Cause(ctx).Error()
	} else if _, is := errors.AsType[*http.MaxBytesError](err); is {
		return fmt.Sprintf("it has over %d bytes", MaxReplyBytes)
	} else if withURL, is := errors.AsType[*url.Error](err); is {
		err = withURL.Err
	}
	return c.Quote(err.Error())
}

// Get reads the JSON of a route.
func Get[T any](ctx context.Context, c *Client, path string) (reply T, _ error) {
	err := c.Read(ctx, path, func(d *json.Decoder) error { return d.Decode(&reply) })
	return reply, err
}
