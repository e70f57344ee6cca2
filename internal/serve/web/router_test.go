package web_test

import (
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/allot-ledger/allot/internal/serve/web"
)

func answer(w http.ResponseWriter, _ *http.Request) error { return web.WriteJSON(w, true) }

func TestTokens(t *testing.T) {
	for _, c := range []struct {
		token, adminToken, given string
		narrowest                web.Access
	}{
		{"user", "admin", "admin", web.Admin},
		{"user", "admin", "user", web.Send},
		{"user", "admin", "use", web.SameOrigin},
		{"user", "admin", "", web.SameOrigin},
		{"user", "", "user", web.Send},
		{"", "", "", web.SameOrigin},
	} {
		for access := range web.Public + 1 {
			router := web.NewRouter(web.TokenHeader, c.token, c.adminToken)
			router.Handle("GET /x", access, answer)
			for _, header := range [][]string{{"x-algo-api-token", c.given}, {"Authorization", "bearer " + c.given}} {
				w, r := httptest.NewRecorder(), httptest.NewRequest(http.MethodGet, "/x", nil)
				r.Header.Set(header[0], header[1])
				router.ServeHTTP(w, r)
				want := http.StatusUnauthorized
				if access >= c.narrowest {
					want = http.StatusOK
				} else if c.narrowest == web.Send {
					want = http.StatusForbidden
				}
				if w.Code != want || access < web.SignedIn && want == 401 && !strings.Contains(w.Body.String(), "Invalid API Token") {
					t.Errorf("%+v, access %d: %d %s", c, access, w.Code, w.Body)
				}
				if shared := w.Header().Get("Access-Control-Allow-Origin") == "*"; shared == (access == web.SameOrigin || access == web.SignedIn) {
					t.Errorf("access %d: other origins may read it: %t", access, shared)
				}
			}
		}
	}
}
