package index

import (
	"net/http"
	"slices"

	"github.com/allot-ledger/allot/internal/serve/web"
)

// maxAtOnce is how many look-ups run at once, how many searches, and how many scans.
const maxAtOnce = 8

var (
	// A search reads lists, and so costs by what it finds, or by the shortest list if it names several.
	searchingParameters = []string{"note-prefix", "tx-type", "group-id", "rekey-to"}
	searchingRoutes     = []string{"/v2/transactions", "/v2/block-headers"}
	// A scan may read far more than it returns: by a parameter that no list answers, or by its route.
	scanningParameters = []string{
		"currency-greater-than", "currency-less-than", "sig-type", "address-role", "exclude-close-to",
		"sender-address", "proposers", "auth-addr", "online-only", "name", "unit",
	}
	scanningRoutes = []string{"/v2/accounts", "/v2/blocks/{round}", "/v2/applications/{app}/logs"}
)

// gates keep slow requests from holding up quicker ones.
type gates struct{ lookUps, searches, scans web.Gate }

func newGates() gates {
	return gates{
		lookUps:  web.NewPatientGate(maxAtOnce, "look-ups"),
		searches: web.NewPatientGate(maxAtOnce, "searches"),
		scans:    web.NewGate(maxAtOnce, "searches that read much"),
	}
}

func (g gates) limit(route string, handler web.HandlerFunc) web.HandlerFunc {
	lookUp, search, scan := g.lookUps.Limit(handler), g.searches.Limit(handler), g.scans.Limit(handler)
	if route == "/v2/applications/{app}/box" { // Its name is no filter.
		return lookUp
	}
	return func(w http.ResponseWriter, r *http.Request) error {
		isGiven := r.URL.Query().Has
		switch {
		case slices.Contains(scanningRoutes, route) || slices.ContainsFunc(scanningParameters, isGiven):
			return scan(w, r)
		case slices.Contains(searchingRoutes, route) || slices.ContainsFunc(searchingParameters, isGiven):
			return search(w, r)
		}
		return lookUp(w, r)
	}
}
