package index

import (
	"net/http"
	"slices"

	"github.com/allot-ledger/allot/internal/serve/web"
)

// maxAtOnce is how many look-ups run at once, and how many searches.
const maxAtOnce = 8

// A request is a search if it may read far more than it returns: by a parameter that no list answers, or by its route.
var (
	searchingParameters = []string{
		"currency-greater-than", "currency-less-than", "sig-type", "address-role", "exclude-close-to",
		"sender-address", "proposers", "auth-addr", "online-only", "name", "unit",
	}
	searchingRoutes = []string{"/v2/accounts", "/v2/blocks/{round}", "/v2/applications/{app}/logs"}
)

// gates keep slow searches from holding up look-ups.
type gates struct{ lookUps, searches web.Gate }

func newGates() gates {
	return gates{lookUps: web.NewPatientGate(maxAtOnce, "look-ups"), searches: web.NewGate(maxAtOnce, "searches")}
}

func (g gates) limit(route string, handler web.HandlerFunc) web.HandlerFunc {
	search, lookUp := g.searches.Limit(handler), g.lookUps.Limit(handler)
	if slices.Contains(searchingRoutes, route) {
		return search
	}
	return func(w http.ResponseWriter, r *http.Request) error {
		// A box's name is no search.
		if route != "/v2/applications/{app}/box" && slices.ContainsFunc(searchingParameters, r.URL.Query().Has) {
			return search(w, r)
		}
		return lookUp(w, r)
	}
}
