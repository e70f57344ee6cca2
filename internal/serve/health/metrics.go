package health

import (
	"net/http"
	"sync/atomic"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promhttp"
)

// Metrics are one node's Prometheus metrics. Most are read from its Status at each scrape.
type Metrics struct {
	status                  func() Status
	blocks, empty, payments atomic.Uint64
	latency                 prometheus.Histogram
	more                    []prometheus.Collector
}

// NewMetrics returns the metrics of the node that has the given status.
func NewMetrics(status func() Status) *Metrics {
	return &Metrics{status: status, latency: prometheus.NewHistogram(prometheus.HistogramOpts{
		Name:    "allot_confirmation_seconds",
		Help:    "Time from submission to finality, for a sample of this node's clients' payments.",
		Buckets: prometheus.ExponentialBuckets(0.025, 2, 12),
	})}
}

// Committed counts a final block.
func (m *Metrics) Committed(payments int, empty bool) {
	m.blocks.Add(1)
	m.payments.Add(uint64(payments))
	if empty {
		m.empty.Add(1)
	}
}

// Latency records how long one payment waited to be final.
func (m *Metrics) Latency(d time.Duration) { m.latency.Observe(d.Seconds()) }

// Add takes in those of other parts. It comes before the first scrape.
func (m *Metrics) Add(c prometheus.Collector) { m.more = append(m.more, c) }

// Handler serves the metrics, with those of the process.
func (m *Metrics) Handler() http.Handler {
	registry := prometheus.NewRegistry()
	registry.MustRegister(m, m.latency, collectors.NewGoCollector(),
		collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	return promhttp.HandlerFor(registry, promhttp.HandlerOpts{})
}

// Describe implements prometheus.Collector. It declares nothing, since the voters and keys change.
func (m *Metrics) Describe(chan<- *prometheus.Desc) {}

// Collect implements prometheus.Collector.
func (m *Metrics) Collect(out chan<- prometheus.Metric) {
	emit := func(kind prometheus.ValueType, name, help string, value float64, labels prometheus.Labels) {
		out <- prometheus.MustNewConstMetric(prometheus.NewDesc("allot_"+name, help, nil, labels), kind, value)
	}
	count := func(name, help string, n uint64) { emit(prometheus.CounterValue, name, help, float64(n), nil) }
	gauge := func(name, help string, value float64) { emit(prometheus.GaugeValue, name, help, value, nil) }
	for _, c := range m.more {
		c.Collect(out)
	}
	count("blocks_total", "Final blocks since the start.", m.blocks.Load())
	count("empty_blocks_total", "Those of them that had no leader.", m.empty.Load())
	count("payments_total", "Payments in them.", m.payments.Load())

	s := m.status()
	count("received_bytes_total", "Bytes from peers.", s.Traffic.ReceivedBytes)
	count("sent_bytes_total", "Bytes to peers.", s.Traffic.SentBytes)
	count("refused_peers_total", "Peers that were not let in.", s.Traffic.RefusedPeers)
	count("dropped_peers_total", "Peers that were dropped for what they sent.", s.Traffic.DroppedPeers)
	count("lost_messages_total", "Messages that a full queue dropped.", s.Traffic.LostMessages)
	gauge("ready", "1 if the node is caught up with a network that makes final blocks.", oneIf(s.Condition == Ready))
	gauge("warnings", "Warnings that allot status shows.", float64(len(s.Warnings)))
	gauge("final_round", "The last final round.", float64(s.Final))
	gauge("final_timestamp_seconds", "The time in the last final block.", float64(s.FinalTime)/1000)
	gauge("round", "The round under way.", float64(s.Round))
	gauge("step", "Its step, or 0 while it waits for payments.", float64(s.Step))
	gauge("overtime", "The round of overtime, or 0 unless a gate is slow to become final.", float64(s.Overtime))
	gauge("rules_version", "The rules version of the last final block.", float64(s.Version))
	gauge("pending_payments", "Payments in the pool.", float64(s.Pending))
	gauge("peers", "Connected peers.", float64(s.Peers))
	gauge("clock_off", "1 if this machine's clock differs from its peers' or the network's.",
		oneIf(s.Clock.Doubt() != ""))
	gauge("clock_lead_seconds", "How far it is ahead of most of its static peers' clocks.", float64(s.Clock.Lead()))
	gauge("block_time_lead_seconds", "How far the last final block is dated ahead of it.", float64(s.Clock.BlockLead))
	gauge("shared_peer_keys", "Peer keys with which two nodes run: this node's or a static peer's.",
		float64(len(s.Twins)))
	gauge("voting_share", "The share of the stake that was heard lately.", s.Voting)
	gauge("needed_share", "The share of the stake that a quorum takes.", s.Needed)
	gauge("one_failure_from_stall", "1 if the network cannot do without some one voter, now or after the look-back.",
		oneIf(s.Fragile()))
	gauge("stalls_at_round", "The round in which the look-back will stall the network, or 0.", float64(s.StallsAt))
	gauge("disputed", "1 if the node has met a rival ledger, and confirms nothing until its operator chooses.",
		oneIf(s.Condition == Disputed))
	gauge("voters_to_evict", "Silent voters whom only an eviction takes out of the vote.", float64(len(s.ToEvict)))
	gauge("suspended_voters", "Large voters who are suspended.", float64(len(s.Suspended)))
	for _, c := range s.Changes {
		labels := prometheus.Labels{"change": string(c.Change)}
		emit(prometheus.GaugeValue, "change_share", "The share of the stake that approves an open change.",
			c.Share, labels)
		emit(prometheus.GaugeValue, "change_round", "The first round under it, or 0 until it has a quorum.",
			float64(c.Round), labels)
	}
	var behind float64
	if s.CatchUp != nil {
		behind = float64(s.CatchUp.Target.Back(s.Final))
	}
	gauge("rounds_behind", "Rounds left to catch up on.", behind)
	for _, v := range s.Voters {
		emit(prometheus.GaugeValue, "voter_silent", "1 for a voter who was not heard lately.", oneIf(v.Silent),
			prometheus.Labels{"account": v.Address.String(), "name": v.Name})
		emit(prometheus.GaugeValue, "voter_has_standby", "1 for a voter whose standby may take over.", oneIf(v.Standby),
			prometheus.Labels{"account": v.Address.String(), "name": v.Name})
	}
	for _, k := range s.Keys {
		labels := prometheus.Labels{"account": k.Account.String(), "file": k.File, "state": string(k.State)}
		emit(prometheus.GaugeValue, "key_rounds_left", "Rounds until a voting key of this node expires.",
			float64(k.Public.Last.Back(s.Final)), labels)
	}
}

func oneIf(b bool) float64 {
	if b {
		return 1
	}
	return 0
}
