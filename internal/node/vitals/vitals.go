// Package vitals has the metrics of what surrounds a node's agreement: its disks, its ports and its index.
package vitals

import (
	"github.com/cockroachdb/pebble/v2/vfs"
	"github.com/prometheus/client_golang/prometheus"

	"github.com/allot-ledger/allot/internal/ledger"
	"github.com/allot-ledger/allot/internal/node/ports"
	"github.com/allot-ledger/allot/internal/serve/index"
	"github.com/allot-ledger/allot/internal/serve/web"
)

// Collector reads them at each scrape.
type Collector struct {
	Ledger *ledger.Ledger
	Ports  *ports.Ports
	Routes *web.Router
	// Both are nil while the index is off.
	Index       *index.Index
	IndexRoutes *web.Router
}

func describe(name, help string, labels ...string) *prometheus.Desc {
	return prometheus.NewDesc("allot_"+name, help, labels, nil)
}

var (
	diskFree = describe("disk_free_bytes", "The room that is left on the disk of a folder.", "folder")
	diskSize = describe("disk_size_bytes", "The size of that disk.", "folder")

	requests    = describe("api_requests_total", "Requests that have ended, and how.", "api", "route", "outcome")
	seconds     = describe("api_request_seconds_total", "The time that they took, with any waits.", "api", "route")
	connections = describe("api_connections", "Clients' open connections to a port.", "port")
	mostClients = describe("api_connections_limit", "The most that a port keeps open.", "port")
	certificate = describe("tls_certificate_expiry_timestamp_seconds", "When the API's certificate chain expires.")

	indexBehind = describe("index_rounds_behind", "Final rounds that the index does not have yet.")
)

// Describe implements prometheus.Collector. It declares nothing, since the settings decide what there is.
func (c Collector) Describe(chan<- *prometheus.Desc) {}

// Collect implements prometheus.Collector.
func (c Collector) Collect(out chan<- prometheus.Metric) {
	gauge := func(d *prometheus.Desc, value float64, labels ...string) {
		out <- prometheus.MustNewConstMetric(d, prometheus.GaugeValue, value, labels...)
	}
	// The store may have a disk of its own, and a node also stops if that of its keys and its audit log is full.
	for folder, path := range map[string]string{"node": string(c.Ports.Dir), "chain": c.Ports.Dir.Chain()} {
		if usage, err := vfs.Default.GetDiskUsage(path); err == nil {
			gauge(diskFree, float64(usage.AvailBytes), folder)
			gauge(diskSize, float64(usage.TotalBytes), folder)
		}
	}
	for name, port := range map[string]*ports.Port{"api": &c.Ports.API, "index": &c.Ports.Index} {
		if open, limit, serves := port.Clients(); serves {
			gauge(connections, float64(open), name)
			gauge(mostClients, float64(limit), name)
		}
	}
	if expires, has := c.Ports.CertificateExpiry(); has {
		gauge(certificate, float64(expires.Unix()))
	}
	collectRequests(out, "algod", c.Routes)
	if c.Index != nil {
		collectRequests(out, "indexer", c.IndexRoutes)
		_, indexed := c.Index.Rounds()
		gauge(indexBehind, float64(c.Ledger.Final().Round().Back(indexed)))
	}
}

// collectRequests leaves out the routes that nobody has used. The others have every outcome, since
// Prometheus sees no increase in the first sample of a series.
func collectRequests(out chan<- prometheus.Metric, api string, routes *web.Router) {
	for _, u := range routes.Usage() {
		if !u.IsUsed() {
			continue
		}
		for o := range web.Outcomes {
			count := float64(u.Requests(o))
			out <- prometheus.MustNewConstMetric(requests, prometheus.CounterValue, count, api, u.Route, o.String())
		}
		out <- prometheus.MustNewConstMetric(seconds, prometheus.CounterValue, u.Spent().Seconds(), api, u.Route)
	}
}
