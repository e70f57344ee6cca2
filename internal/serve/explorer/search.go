package explorer

import (
	"errors"
	"fmt"
	"net/http"
	"regexp"
	"strings"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/ledger"
	"github.com/allot-ledger/allot/internal/ledger/store"
	"github.com/allot-ledger/allot/internal/serve/web"
)

// nearAddressLetters is the length from which a text is taken for a mistyped address, not a hash.
const nearAddressLetters = 55

var appSearch = regexp.MustCompile(`(?i)^app(?:lication)? *#?(\d+)$`)

// destination is the page that answers a search.
type destination struct {
	Route string `json:"route"`
}

func route[T any](page string, name T) destination {
	return destination{fmt.Sprintf("%s/%v", page, name)}
}

func (e *explorer) search(r *http.Request) (destination, error) {
	text := strings.TrimSpace(r.URL.Query().Get("q"))
	if round, err := web.ParseNumber[base.Round](strings.ReplaceAll(text, ",", "")); err == nil {
		return route("block", round), nil
	}
	if m := appSearch.FindStringSubmatch(text); m != nil {
		return route("app", m[1]), nil
	}
	// A bare number is a round.
	trimmed := strings.TrimSpace(strings.TrimPrefix(strings.ToLower(text), "asset"))
	if number, ok := strings.CutPrefix(trimmed, "#"); ok || len(number) < len(text) {
		if id, err := web.ParseNumber[base.AssetID](number); err == nil {
			return route("asset", id), nil
		}
	}
	letters := strings.TrimPrefix(strings.ToUpper(text), "BLK-")
	if hash, err := base.ParseDigest(letters); err == nil {
		return e.searchHash(hash)
	}
	address, err := base.ParseAddress(letters)
	if err == nil {
		return route("account", address), nil
	}
	for _, a := range e.Ledger.Genesis().Alloc {
		if a.Name != "" && strings.EqualFold(a.Name, text) {
			return route("account", a.Address), nil
		}
	}
	if len(text) >= nearAddressLetters {
		return destination{}, web.Errorf(http.StatusBadRequest, "The %w.", err)
	}
	return destination{}, web.Errorf(http.StatusBadRequest,
		"%q is not a round, a payment's ID or a block's hash (52 letters), an address (58 letters), "+
			"an asset such as #1001, an application such as app 1001 or a name from the genesis.", text)
}

func (e *explorer) searchHash(hash base.Digest) (destination, error) {
	if entry, _, err := e.lookUp(hash); err != nil || entry.Txn != nil {
		return route("payment", hash), err
	}
	final := e.Ledger.Final().Round()
	unsearched := final.Back(ledger.ConfirmedRounds)
	if e.Index != nil {
		_, indexed := e.Index.Rounds()
		if round, found, err := e.Index.Block(hash); err != nil || found {
			return route("block", round), err
		}
		unsearched = max(unsearched, indexed)
	}
	for round := unsearched; round <= final; round++ {
		header, err := e.Ledger.Store().Header(round)
		if !isMissing(err) && (err != nil || header.Hash() == hash) {
			return route("block", round), err
		}
	}
	return destination{}, e.unknown("payment or block", hash)
}

// isMissing reports whether the store lacks something without being at fault.
func isMissing(err error) bool {
	return errors.Is(err, store.ErrNotFound) || errors.Is(err, store.ErrPruned)
}
