package operate

import (
	"fmt"
	"io"
	"net/http"
	"net/url"
	"os"
	"os/exec"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/allot-ledger/allot/internal/client/paytest"
	"github.com/allot-ledger/allot/internal/serve/apitest"
)

func (s site) source(path string) string {
	return string(paytest.Must(os.ReadFile("../../" + path))(s))
}

// dashboardQueries returns those of all panels, with Grafana's variables filled in.
func (s site) dashboardQueries() (queries []string) {
	type dashboard struct {
		Panels []struct{ Targets []struct{ Expr string } }
	}
	fill := strings.NewReplacer("$instance", ".+", "$__rate_interval", "1m")
	for _, panel := range decode[dashboard](s, s.source("deploy/dashboard.json")).Panels {
		for _, target := range panel.Targets {
			queries = append(queries, fill.Replace(target.Expr))
		}
	}
	if len(queries) == 0 {
		s.Fatal("the dashboard has no queries")
	}
	return queries
}

// startMonitored runs a node with TLS that has a value for every metric, and returns a client of it.
func (s site) startMonitored() *http.Client {
	s.found("", "a")
	c := s.secure("a")
	s.start("a")
	s.awaitReady("a")
	s.run("upgrade approve --dir @a --param min_fee=2000")
	return c
}

func TestAlertsAndTheDashboardUseMetricsThatANodeHas(t *testing.T) {
	s := newSite(t)
	c := s.startMonitored()
	s.get(c, "a", "/ready", "")
	s.get(c, "a", "/v2/status", "")
	s.get(c, "a", "/v2/blocks/99999999", "api.token")
	s.get(c, "a", "/indexer/v2/accounts", "api.token")
	_, metrics := s.get(c, "a", "/metrics", "api.token")
	s.contains(metrics,
		`allot_api_requests_total{api="algod",outcome="unauthorized",route="GET /v2/status"} 1`+"\n",
		`allot_api_requests_total{api="algod",outcome="refused",route="GET /v2/blocks/{round}"} 1`+"\n",
		`allot_api_requests_total{api="indexer",outcome="ok",route="GET /v2/accounts"} 1`+"\n")

	rules, guide := s.source("deploy/alerts.yml"), s.source("docs/guides/monitoring.md")
	names := regexp.MustCompile(`\b(allot|go)_\w+`)
	for _, name := range names.FindAllString(rules, -1) {
		s.contains(guide, name)
	}
	all := rules + strings.Join(s.dashboardQueries(), "\n")
	for _, name := range names.FindAllString(all, -1) {
		if !strings.Contains(metrics, "\n"+name+" ") && !strings.Contains(metrics, "\n"+name+"{") {
			t.Errorf("the node has no metric %s", name)
		}
	}
	for _, matcher := range regexp.MustCompile(`(outcome|route|folder)!?=("[^"]+")`).FindAllStringSubmatch(all, -1) {
		s.contains(metrics, matcher[1]+"="+matcher[2])
	}
}

// startPrometheus has a real one scrape the node as the guide says, and returns its URL.
func (s site) startPrometheus() string {
	_, example, _ := strings.Cut(s.source("docs/guides/monitoring.md"), "```yaml\n")
	example, _, _ = strings.Cut(example, "```")
	s.write("prometheus.token", s.run("token new prometheus --scope read --dir @a"))
	s.write("alerts.yml", s.source("deploy/alerts.yml"))
	s.write("prometheus.yml", "global: {scrape_interval: 200ms, evaluation_interval: 200ms}\n"+strings.NewReplacer(
		"node.acme.example:4001", strings.TrimPrefix(strings.TrimSpace(s.read("a/api.url")), "https://"),
		"ca_file: ca.pem", "ca_file: a/cert.pem, server_name: node.example").Replace(example))
	host := paytest.FreeHost(s.T)
	server := exec.CommandContext(s.Context(), "prometheus", "--config.file", s.path("prometheus.yml"),
		"--storage.tsdb.path", s.path("series"), "--web.listen-address", host)
	log := new(buffer)
	server.Stderr, server.Env = log, []string{} // TestMain has set variables that no Go program starts with.
	s.check(server.Start())
	s.Cleanup(func() {
		_ = server.Wait() // The test's end kills it.
		if s.Failed() {
			s.Logf("the log of Prometheus:\n%s", log)
		}
	})
	return "http://" + host
}

// series returns how many a query has. It is 0 while the server starts.
func (s site) series(prometheus, query string) (int, error) {
	target := prometheus + "/api/v1/query?query=" + url.QueryEscape(query)
	reply, err := http.DefaultClient.Do(paytest.Must(http.NewRequestWithContext(s.Context(), http.MethodGet, target, nil))(s))
	if err != nil {
		return 0, err
	}
	defer reply.Body.Close()
	text := string(paytest.Must(io.ReadAll(reply.Body))(s))
	if reply.StatusCode != http.StatusOK {
		return 0, fmt.Errorf("%s: %s", reply.Status, text)
	}
	return len(decode[struct{ Data struct{ Result []struct{} } }](s, text).Data.Result), nil
}

func TestPrometheusAnswersEveryQueryOfTheDashboard(t *testing.T) {
	if _, err := exec.LookPath("prometheus"); err != nil {
		apitest.Lacks(t, "this test needs prometheus")
	}
	s := newSite(t)
	s.startMonitored()
	prometheus := s.startPrometheus()
	// The test's certificate lasts an hour.
	queries := slices.Concat(s.dashboardQueries(), []string{`ALERTS{alertname="AllotCertificateAboutToExpire"}`})
	deadline := time.Now().Add(patience)
	for _, query := range queries {
		for n, err := s.series(prometheus, query); n == 0; n, err = s.series(prometheus, query) {
			if time.Now().After(deadline) {
				t.Fatalf("%s has no series: %v", query, err)
			}
			time.Sleep(100 * time.Millisecond)
		}
	}
}

func TestARenewedCertificateIsServedWithoutASignal(t *testing.T) {
	s := newSite(t)
	s.startMonitored()
	if status, _ := s.get(s.certify("a"), "a", "/health", ""); status != http.StatusOK {
		t.Fatal(status)
	}
}
