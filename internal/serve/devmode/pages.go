package devmode

import (
	"net/http"
	"net/netip"
	"net/url"
	"strings"

	"github.com/allot-ledger/allot/internal/serve/web"
)

var errForeignPage = web.Errorf(http.StatusForbidden, "this fork's origin may be private, so it answers "+
	"only pages of this machine, and only at its IP address or a local name")

// KeepingOutPages refuses the web pages of other machines. No token could, since everyone knows that of developer
// mode, and the index and the explorer take none.
func KeepingOutPages(routes http.Handler) http.Handler {
	refusing := web.NewRouter(web.TokenHeader, "", "")
	refusing.Refuse(errForeignPage, "/{$}", "/{first}", "/{first}/")
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if isLocalName(r.Host) && isFromOwnPage(r) {
			routes.ServeHTTP(w, r)
		} else {
			refusing.ServeHTTP(w, r)
		}
	})
}

// isLocalName reports whether no stranger's DNS could have led a browser here, to what it takes for their own site.
func isLocalName(host string) bool {
	name := strings.ToLower((&url.URL{Host: host}).Hostname())
	_, err := netip.ParseAddr(name)
	return err == nil || !strings.Contains(name, ".") ||
		strings.HasSuffix(name, ".localhost") || strings.HasSuffix(name, ".internal")
}

// isFromOwnPage is also true of a request that no page has made.
func isFromOwnPage(r *http.Request) bool {
	from := r.Header.Get("Origin")
	if from == "" {
		return true
	}
	page, err := url.Parse(from)
	if err != nil {
		return false
	}
	name := page.Hostname()
	ip, _ := netip.ParseAddr(name)
	return page.Host == r.Host || ip.IsLoopback() || name == "localhost" || strings.HasSuffix(name, ".localhost")
}
