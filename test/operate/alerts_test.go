package operate

import (
	"io"
	"os"
	"regexp"
	"testing"

	"github.com/allot-ledger/allot/internal/client/paytest"
)

func TestEveryAlertIsDocumentedAndHasItsMetric(t *testing.T) {
	s := newSite(t)
	s.found("", "a")
	s.startAll("a")
	s.run("upgrade approve --dir @a --param min_fee=2000")
	reply := paytest.Must(s.api("a").Stream(s.Context(), "/metrics"))(t)
	defer reply.Close()
	metrics, rules := string(paytest.Must(io.ReadAll(reply))(t)), string(paytest.Must(os.ReadFile("../../deploy/alerts.yml"))(t))
	guide := string(paytest.Must(os.ReadFile("../../docs/guides/operating.md"))(t))
	for _, name := range regexp.MustCompile(`allot_\w+`).FindAllString(rules, -1) {
		s.contains(metrics, "\n"+name)
		s.contains(guide, name)
	}
}
