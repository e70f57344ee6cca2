package index

import (
	"bytes"
	"cmp"
	"encoding/base64"
	"errors"
	"fmt"
	"math"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/serve"
	"github.com/allot-ledger/allot/internal/serve/web"
)

// MaxPage is the most transactions in one reply, and the default.
const MaxPage = serve.MaxPage

// parser turns the parameters of a search into a Query. It keeps its first error.
type parser struct {
	r     *http.Request
	err   error
	tests []func(*Entry) bool
}

func param[T any](p *parser, name string, fallback T, parse func(string) (T, error)) T {
	value, err := web.QueryValue(p.r, name, fallback, parse)
	p.err = cmp.Or(p.err, err)
	return value
}

// filter keeps only the transactions that pass test, if the parameter is given.
func filter[T any](p *parser, name string, parse func(string) (T, error), test func(*Entry, T) bool) {
	if p.r.URL.Query().Get(name) != "" {
		var zero T
		value := param(p, name, zero, parse)
		p.tests = append(p.tests, func(e *Entry) bool { return test(e, value) })
	}
}

func parseQuery(r *http.Request, account *base.Address) (Query, error) {
	p, round, amount := &parser{r: r}, web.ParseNumber[base.Round], web.ParseNumber[uint64]
	q := Query{
		Account:  account,
		Asset:    p.asset(),
		App:      p.app(),
		MinRound: max(param(p, "min-round", 0, round), param(p, "round", 0, round)),
		MaxRound: min(cmp.Or(param(p, "max-round", 0, round), math.MaxUint64),
			param(p, "round", math.MaxUint64, round)),
		After: param(p, "next", nil, ParsePlace),
		Limit: p.limit(),
	}
	filter(p, "txid", base.ParseDigest, func(e *Entry, id txn.ID) bool { return e.Txn.ID == id })
	filter(p, "group-id", parseBase64, func(e *Entry, id []byte) bool { return bytes.Equal(e.Txn.Group[:], id) })
	filter(p, "note-prefix", parseBase64, func(e *Entry, prefix []byte) bool {
		return bytes.HasPrefix(e.Txn.Note, prefix)
	})
	types := oneOf("pay", "keyreg", "acfg", "axfer", "afrz", "appl", "stpf", "hb")
	filter(p, "tx-type", types, func(e *Entry, kind string) bool { return e.Txn.Type.String() == kind })
	filter(p, "sig-type", oneOf("sig", "msig", "lsig"), func(e *Entry, kind string) bool {
		return signatureKind(e.Txn) == kind
	})
	filter(p, "before-time", parseTime, func(e *Entry, t time.Time) bool {
		return e.Time.Time().Truncate(time.Second).Before(t)
	})
	filter(p, "after-time", parseTime, func(e *Entry, t time.Time) bool {
		return e.Time.Time().Truncate(time.Second).After(t)
	})
	// An amount is in units if the search names an asset, and otherwise in base units of coins.
	moved := func(e *Entry) (n uint64, moves bool) {
		if q.Asset != 0 {
			return uint64(e.Txn.Transfer.Amount), e.Txn.Type == txn.AssetTransfer
		}
		return uint64(e.Txn.Amount), e.Txn.Type == txn.Pay
	}
	filter(p, "currency-greater-than", amount, func(e *Entry, bound uint64) bool {
		n, moves := moved(e)
		return moves && n > bound
	})
	filter(p, "currency-less-than", amount, func(e *Entry, bound uint64) bool {
		n, moves := moved(e)
		return moves && n < bound
	})
	filter(p, "rekey-to", web.ParseBool, func(e *Entry, only bool) bool { return !only || !e.Txn.RekeyTo.IsZero() })
	role := param(p, "address-role", "", oneOf("sender", "receiver", "freeze-target"))
	noCloseTo := param(p, "exclude-close-to", false, web.ParseBool)
	if account != nil {
		p.tests = append(p.tests, func(e *Entry) bool { return hasRole(e.Txn, *account, role, noCloseTo) })
	} else if role != "" {
		p.err = web.BadParameter("address-role", errors.New("it needs an address"))
	}
	p.tests = append(p.tests, func(e *Entry) bool { return q.Asset == 0 || e.AssetID() == q.Asset })
	p.tests = append(p.tests, func(e *Entry) bool { return q.App == 0 || e.AppID() == q.App })
	// A transaction is found by any of its inner ones too.
	q.Keep = func(outer *Entry) bool {
		return outer.Has(func(e *Entry) bool {
			return !slices.ContainsFunc(p.tests, func(test func(*Entry) bool) bool { return !test(e) })
		})
	}
	return q, p.err
}

func (p *parser) limit() int {
	limit, err := serve.PageLimit(p.r)
	p.err = cmp.Or(p.err, err)
	return limit
}

// asset returns the one that the route or a parameter names, or 0.
func (p *parser) asset() base.AssetID {
	if p.r.PathValue("asset") == "" {
		return param(p, "asset-id", 0, web.ParseNumber[base.AssetID])
	}
	id, err := serve.PathAsset(p.r)
	if err == nil && id == 0 {
		err = web.BadParameter("asset", errors.New("no asset has the ID 0"))
	}
	p.err = cmp.Or(p.err, err)
	return id
}

// hasRole reports whether an account has a role in t, or any if role is empty.
func hasRole(t *txn.Signed, account base.Address, role string, noCloseTo bool) bool {
	is := func(name string) bool { return role == "" || role == name }
	return is("sender") && (t.Sender == account || t.Transfer.Sender == account) ||
		is("receiver") && (t.Receiver == account || t.Transfer.Receiver == account) ||
		is("receiver") && !noCloseTo && (t.CloseTo == account || t.Transfer.CloseTo == account) ||
		is("freeze-target") && t.Freeze != nil && t.Freeze.Account == account ||
		role == "" && t.Call != nil && slices.Contains(t.Call.Accounts, account)
}

// signatureKind is empty for an inner transaction.
func signatureKind(t *txn.Signed) string {
	switch {
	case t.Logic != nil:
		return "lsig"
	case t.Multisig != nil:
		return "msig"
	case t.IsUnsigned():
		return ""
	}
	return "sig"
}

func oneOf(choices ...string) func(string) (string, error) {
	return func(text string) (string, error) {
		if !slices.Contains(choices, text) {
			return "", fmt.Errorf("%.20q is not one of %s", text, strings.Join(choices, ", "))
		}
		return text, nil
	}
}

func parseBase64(text string) ([]byte, error) {
	// A plus that was typed into a URL arrives as a space.
	return base64.StdEncoding.DecodeString(strings.ReplaceAll(text, " ", "+"))
}

func parseTime(text string) (time.Time, error) {
	for _, layout := range []string{time.RFC3339, time.DateOnly} {
		if t, err := time.Parse(layout, strings.ReplaceAll(text, " ", "+")); err == nil {
			return t, nil
		}
	}
	return time.Time{}, fmt.Errorf("%.40q is not a time such as 2030-01-31T12:00:00Z", text)
}
