package index

import (
	"cmp"
	"encoding/base64"
	"errors"
	"fmt"
	"net/http"
	"strings"
	"time"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/serve"
	"github.com/allot-ledger/allot/internal/serve/web"
)

// parser reads a request's parameters. It keeps its first error.
type parser struct {
	r   *http.Request
	err error
}

func (p *parser) fail(err error) { p.err = cmp.Or(p.err, err) }

func param[T any](p *parser, name string, fallback T, parse func(string) (T, error)) T {
	value, err := web.QueryValue(p.r, name, fallback, parse)
	p.fail(err)
	return value
}

// optional returns nil for a parameter that is absent.
func optional[T any](p *parser, name string, parse func(string) (T, error)) *T {
	return param(p, name, nil, func(text string) (*T, error) {
		value, err := parse(text)
		return &value, err
	})
}

// inPathOrQuery reads a wildcard, or on a route without it a parameter. That is zero if it is absent.
func inPathOrQuery[T any](p *parser, wildcard, name string, parse func(string) (T, error)) (value T) {
	if p.r.PathValue(wildcard) == "" {
		return param(p, name, value, parse)
	}
	value, err := web.PathValue(p.r, wildcard, parse)
	p.fail(err)
	return value
}

// account returns the one that the route or else a parameter names, or nil.
func (p *parser) account(name string) *base.Address {
	return inPathOrQuery(p, "address", name, parseAccount)
}

func (p *parser) pathAccount() base.Address {
	address, err := web.PathValue(p.r, "address", base.ParseAddress)
	p.fail(err)
	return address
}

// asset returns the one that the route or a parameter names, or 0.
func (p *parser) asset() base.AssetID {
	return inPathOrQuery(p, "asset", "asset-id", parseID[base.AssetID])
}

// app does the same for an application.
func (p *parser) app() base.AppID {
	return inPathOrQuery(p, "app", "application-id", parseID[base.AppID])
}

func (p *parser) limit() int {
	limit, err := serve.PageLimit(p.r)
	p.fail(err)
	return limit
}

func (p *parser) lists() serve.Lists {
	lists, err := serve.ListsOf(p.r)
	p.fail(err)
	return lists
}

func (p *parser) accounts(name string) []base.Address {
	accounts, err := web.QueryList(p.r, name, base.ParseAddress)
	p.fail(err)
	return accounts
}

// within returns a test for the parameters that bound an amount.
func within[N ~uint64](p *parser) func(N) bool {
	above := optional(p, "currency-greater-than", web.ParseNumber[N])
	below := optional(p, "currency-less-than", web.ParseNumber[N])
	return func(n N) bool { return (above == nil || n > *above) && (below == nil || n < *below) }
}

func parseID[ID ~uint64](text string) (ID, error) {
	id, err := web.ParseNumber[ID](text)
	if err == nil && id == 0 {
		return 0, errors.New("no asset or application has the ID 0")
	}
	return id, err
}

func parseAccount(text string) (*base.Address, error) {
	address, err := base.ParseAddress(text)
	return &address, err
}

func parseSigner(text string) (*base.Address, error) {
	address, err := parseAccount(text)
	if err == nil && address.IsZero() {
		return nil, errors.New("no account is rekeyed to the zero address")
	}
	return address, err
}

func parsePrefix(text string) ([]byte, error) {
	prefix, err := parseBase64(text)
	if err == nil && len(prefix) == 0 { // The decoder skips line ends.
		return nil, errors.New("it has no bytes")
	}
	return prefix, err
}

func parseBase64(text string) ([]byte, error) {
	// A plus that was typed into a URL arrives as a space.
	return base64.StdEncoding.DecodeString(strings.ReplaceAll(text, " ", "+"))
}

func parseGroup(text string) (id base.Digest, _ error) {
	b, err := parseBase64(text)
	if err != nil || len(b) != len(id) {
		return id, fmt.Errorf("%.60q is not the %d bytes of a group's ID in base64", text, len(id))
	}
	id = base.Digest(b)
	if id.IsZero() {
		return id, errors.New("no group has an ID of zeros")
	}
	return id, nil
}

func parseTime(text string) (time.Time, error) {
	for _, layout := range []string{time.RFC3339, time.DateOnly} {
		if t, err := time.Parse(layout, strings.ReplaceAll(text, " ", "+")); err == nil {
			return t, nil
		}
	}
	return time.Time{}, fmt.Errorf("%.40q is not a time such as 2030-01-31T12:00:00Z", text)
}
