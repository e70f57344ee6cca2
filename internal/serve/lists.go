package serve

import (
	"errors"
	"net/http"
	"slices"

	"github.com/allot-ledger/allot/internal/chain/api"
	"github.com/allot-ledger/allot/internal/serve/web"
)

// MaxListed is the most holdings and assets that the reply about one account lists.
const MaxListed = 10_000

// appItems is how many holdings an application counts as, for the size of its programs and its state.
const appItems = 7

// Lists chooses among an account's lists.
type Lists struct {
	Assets, CreatedAssets, LocalStates, CreatedApps bool
	// Without these, what the account created is listed only by ID.
	AssetParams, AppParams bool
}

var parseExcluded = web.OneOf("all", "none", "assets", "created-assets", "apps-local-state", "created-apps",
	"created-assets-params", "created-apps-params")

// ListsOf returns those that a request does not exclude.
func ListsOf(r *http.Request) (Lists, error) {
	excluded, err := web.QueryList(r, "exclude", parseExcluded)
	if err != nil {
		return Lists{}, err
	}
	wanted := func(name string) bool { return !slices.Contains(excluded, "all") && !slices.Contains(excluded, name) }
	if len(excluded) > 1 && slices.Contains(excluded, "none") {
		return Lists{}, web.BadParameter("exclude", errors.New("none goes with no other value"))
	}
	return Lists{
		Assets:        wanted("assets"),
		CreatedAssets: wanted("created-assets"),
		LocalStates:   wanted("apps-local-state"),
		CreatedApps:   wanted("created-apps"),
		AssetParams:   wanted("created-assets-params"),
		AppParams:     wanted("created-apps-params"),
	}, nil
}

// AppSize returns how many items one created application counts as.
func (l Lists) AppSize() uint64 {
	if l.AppParams {
		return appItems
	}
	return 1
}

// Size returns how many items the chosen lists of an account have.
func (l Lists) Size(a *api.Account) (items uint64) {
	if l.Assets {
		items += a.TotalAssets
	}
	if l.CreatedAssets {
		items += a.TotalCreated
	}
	if l.LocalStates {
		items += a.TotalApps
	}
	if l.CreatedApps {
		items += l.AppSize() * a.TotalCreatedApps
	}
	return items
}

// ErrTooManyListed refuses an account whose chosen lists are over MaxListed.
var ErrTooManyListed = web.Errorf(http.StatusBadRequest,
	"Result limit exceeded: the account has over %d holdings, assets and applications to list, "+
		"where an application that it created counts %d times; "+
		"give exclude=all or exclude the long lists, and page through their own routes", MaxListed, appItems)
