package explorer

import (
	"context"
	"encoding/base64"
	"fmt"
	"net/http"
	"net/url"
	"regexp"
	"slices"
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/ledger"
	"github.com/allot-ledger/allot/internal/ledger/money"
	"github.com/allot-ledger/allot/internal/serve/index"
	"github.com/allot-ledger/allot/internal/serve/web"
)

const (
	maxSearchBytes = 2000
	// nearAddressLetters is the length from which a text is taken for a mistyped address, not a hash.
	nearAddressLetters = 55
	// searchedForGroups is how many of the latest transactions a node reads for a group that no index has.
	searchedForGroups = 20_000
)

// results answer a search: with the one page that fits, or with all that do.
type results struct {
	Route string `json:"route,omitempty"`

	Query   string      `json:"query,omitempty"`
	Block   *base.Round `json:"block,omitempty"`
	Account party       `json:"account,omitzero"`
	App     *appRef     `json:"app,omitempty"`
	Assets  assets      `json:"assets,omitzero"`
}

func leadTo[T any](page string, name T) *results {
	return &results{Route: fmt.Sprintf("%s/%v", page, name)}
}

// tidy takes from the ends of a text what comes along when it is copied from a mail or a file.
func tidy(text string) string {
	return strings.TrimFunc(text, func(r rune) bool {
		return unicode.IsSpace(r) || unicode.In(r, unicode.Cf, unicode.Quotation_Mark) || r == '`'
	})
}

func (v *view) search(r *http.Request) (*results, error) {
	text := tidy(r.URL.Query().Get("q"))
	if len(text) > maxSearchBytes {
		return nil, web.Errorf(http.StatusBadRequest, "A search has at most %d bytes.", maxSearchBytes)
	}
	if r.URL.Query().Get("next") != "" {
		return v.searchName(r, text)
	}
	if route := linkedPage.FindStringSubmatch(text); route != nil {
		return &results{Route: strings.TrimRight(route[1], "/")}, nil
	}
	text = subjectOfLink(text)
	if number, err := web.ParseNumber[uint64](strings.ReplaceAll(text, ",", "")); err == nil {
		return v.searchNumber(number), nil
	}
	if page, number := labelled(text); page != "" {
		return leadTo(page, number), nil
	}
	if hash, isHash := hashIn(text); isHash {
		return v.searchHash(r.Context(), hash)
	}
	address, err := base.ParseAddress(strings.ToUpper(text))
	if err == nil {
		return leadTo("account", address), nil
	}
	if _, isNamed := v.accountCalled(text); !isNamed && len(text) >= nearAddressLetters && !isLink(text) {
		return nil, web.Errorf(http.StatusBadRequest, "The %w.", err)
	}
	return v.searchName(r, text)
}

// linkedPage finds the page in a link to any node's explorer, less the punctuation of a sentence around it.
var linkedPage = regexp.MustCompile(`#/((?:overview|stake|blocks?|round|payment|account|assets?|apps?)` +
	`(?:/[A-Za-z0-9]+)?/?(?:\?[\w%&=+./-]*[\w=])?)[>).,;]*$`)

func isLink(text string) bool { return strings.Contains(text, "://") }

// subjectOfLink returns what a link to the API or to another explorer is about. Any other text stays as it is.
func subjectOfLink(text string) string {
	link, err := url.Parse(strings.Trim(text, "<>"))
	if err != nil || !isLink(text) {
		return text
	}
	segments := strings.Split(link.Path, "/")
	for i, segment := range slices.Backward(segments) {
		_, isHash := hashIn(segment)
		if _, err := base.ParseAddress(segment); err == nil || isHash {
			return segment
		}
		withLabel := strings.TrimSuffix(segments[max(i-1, 0)], "s") + " " + segment
		if page, _ := labelled(withLabel); page != "" {
			return withLabel
		}
	}
	return text
}

var (
	labelledNumber = regexp.MustCompile(`^([a-z]*) *#? *(\d[\d,]*)$`)
	pagesByLabel   = map[string]string{
		"": "asset", "asset": "asset", "app": "app", "application": "app", "block": "block", "round": "round",
	}
)

// labelled reads the likes of "app 1001" and "#1001". For any other text the page is empty.
func labelled(text string) (page string, number uint64) {
	m := labelledNumber.FindStringSubmatch(strings.ToLower(text))
	if m == nil {
		return "", 0
	}
	number, err := web.ParseNumber[uint64](strings.ReplaceAll(m[2], ",", ""))
	if err != nil {
		return "", 0
	}
	return pagesByLabel[m[1]], number
}

// hashIn also reads base64, in which the SDKs and the API write a group's ID.
func hashIn(text string) (hash base.Digest, _ bool) {
	if hash, err := base.ParseDigest(strings.TrimPrefix(strings.ToUpper(text), "BLK-")); err == nil {
		return hash, true
	}
	for _, encoding := range []*base64.Encoding{base64.RawStdEncoding, base64.RawURLEncoding} {
		if b, err := encoding.DecodeString(strings.TrimSuffix(text, "=")); err == nil && len(b) == len(hash) {
			return base.Digest(b), true
		}
	}
	return hash, false
}

// searchNumber must choose, since rounds and IDs are counted apart. An asset and an application never share one.
func (v *view) searchNumber(number uint64) *results {
	round, assetID, appID := base.Round(number), base.AssetID(number), base.AppID(number)
	both := &results{Query: fmt.Sprint(number), Block: &round}
	var other *results
	if a, _ := v.findAsset(assetID); !a.Creator.IsZero() {
		both.Assets.List, other = []assetRow{v.assetRow(v.token(assetID), &a)}, leadTo("asset", assetID)
	} else if v.knowsApp(appID) {
		both.App, other = v.appRef(appID), leadTo("app", appID)
	}
	switch {
	case other == nil:
		return leadTo("block", round)
	case round > v.final.Round():
		return other
	}
	return both
}

func (v *view) accountCalled(name string) (base.Address, bool) {
	for _, a := range v.Ledger.Genesis().Alloc {
		if a.Name != "" && strings.EqualFold(a.Name, norm.NFC.String(name)) {
			return a.Address, true
		}
	}
	for address, given := range v.names() { // No two members have one name.
		if strings.EqualFold(given, name) {
			return address, true
		}
	}
	return base.Address{}, false
}

// searchName never leads straight to an asset, since anybody can take any name.
func (v *view) searchName(r *http.Request, text string) (*results, error) {
	fold := func(name string) string { return strings.ToLower(norm.NFC.String(name)) }
	sought := fold(text)
	matching, err := v.assetsThat(r, func(a *money.Asset) bool {
		return sought != "" && (strings.Contains(fold(a.Name), sought) || strings.Contains(fold(a.UnitName), sought))
	})
	if err != nil {
		return nil, err
	}
	found := &results{Query: visible(text), Assets: matching}
	hasAssets := len(matching.List) > 0 || matching.Next != 0 || r.URL.Query().Get("next") != ""
	address, isNamed := v.accountCalled(text)
	switch {
	case isNamed && !hasAssets:
		return leadTo("account", address), nil
	case isNamed:
		found.Account = v.party(address)
	case !hasAssets:
		return nil, web.Errorf(http.StatusNotFound,
			"%.100q is not a number, an address (58 letters), the ID of a transaction or a group, a block's hash "+
				"or a link to any of them, and no asset or account of the genesis is called that.", text)
	}
	return found, nil
}

func (v *view) searchHash(ctx context.Context, hash base.Digest) (*results, error) {
	if entry, _, err := v.lookUp(hash); err != nil || entry != nil {
		return leadTo("payment", hash), err
	}
	final := v.final.Round()
	unindexed := max(final.Back(ledger.ConfirmedRounds), v.Ledger.Store().First())
	if v.Index != nil {
		_, indexed := v.Index.Rounds()
		unindexed = max(unindexed, indexed)
		if round, found, err := v.Index.Block(hash); err != nil || found {
			return leadTo("block", round), err
		}
		if route, err := v.indexedGroup(ctx, hash); err != nil || route != "" {
			return &results{Route: route}, err
		}
	}
	return v.searchBlocks(hash, unindexed)
}

// indexedGroup returns the page of a group's first member, which lists the others, or nothing.
func (v *view) indexedGroup(ctx context.Context, group base.Digest) (route string, _ error) {
	if group.IsZero() {
		return "", nil
	}
	isMember := func(e *index.Entry) bool { return e.Txn.Group == group }
	hasMember := func(e *index.Entry) bool { return e.Has(isMember) }
	found, err := v.Index.Search(ctx, index.Query{Group: group, MaxRound: v.final.Round(), Limit: 1, Keep: hasMember})
	if len(found.Entries) == 0 {
		return "", err
	}
	parts := v.partsOf(&found.Entries[0])
	first := slices.IndexFunc(parts, func(p part) bool { return isMember(p.Entry) })
	return v.route(&parts[first]), nil
}

// searchBlocks looks for a block or a group from the last round back to one.
func (v *view) searchBlocks(hash base.Digest, first base.Round) (*results, error) {
	read := 0
	for round := v.final.Round() + 1; round > first; {
		round--
		b, err := v.openBlock(round)
		if isMissing(err) {
			break
		} else if err != nil || b.Header.Hash() == hash {
			return leadTo("block", round), err
		}
		read += b.count
		if b.count == 0 || read > searchedForGroups || hash.IsZero() {
			continue
		}
		k, err := v.Ledger.Store().FinalBlock(round)
		if err != nil {
			return nil, err
		}
		for _, g := range k.Payset {
			if t := g.Txn(0); t.Group == hash {
				return &results{Route: fmt.Sprintf("payment/%s?round=%d", t.ID, round)}, nil
			}
		}
	}
	if read > searchedForGroups && !v.isIndexed(v.final.Round()) {
		return nil, web.Errorf(http.StatusNotFound, "%w A group is found only among the last %d transactions.",
			v.unknown("transaction or block", hash), searchedForGroups)
	}
	return nil, v.unknown("transaction, group or block", hash)
}
