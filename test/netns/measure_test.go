//go:build linux

package netns

import (
	"context"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/allot-ledger/allot/internal/base/codec"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/ledger/ledgertest"
)

const (
	// The first payments teach the nodes how long credentials take.
	warmUps, samples = 20, 40
	maxPause         = 200 * time.Millisecond
)

// TestConfirmationTimes times one payment after another, from its submission until the same node calls it final.
func TestConfirmationTimes(t *testing.T) {
	only(t, measure)
	for _, c := range []struct {
		nodes  int
		oneWay time.Duration
		preset string
	}{{4, 0, "lan"}, {20, 0, "lan"}, {4, 50 * time.Millisecond, "wan"}, {4, 100 * time.Millisecond, "wan"}} {
		t.Run(fmt.Sprintf("%d nodes %s apart", c.nodes, c.oneWay), func(t *testing.T) {
			hosts := newHosts(t, c.nodes)
			for _, h := range hosts {
				if c.oneWay > 0 {
					h.delay(t, c.oneWay/2) // A packet crosses the links of two hosts.
				}
			}
			nodes := found(t, hosts, func(host) string { return t.TempDir() }, "--preset", c.preset, "--param", "round_spacing_ms=100", "--param", "burst_rounds=190")
			times := timePayments(t, nodes)
			t.Logf("median %s, 90th percentile %s, worst %s", times[samples/2], times[samples*9/10], times[samples-1])
			if times[0] < 2*c.oneWay {
				t.Errorf("a payment was confirmed in %s, so the delay is not in force", times[0])
			}
			for _, n := range nodes {
				if strings.Contains(n.logged(), "dropping a peer") {
					t.Errorf("%s dropped an honest peer", n.host)
				}
			}
		})
	}
}

func timePayments(t *testing.T, nodes []*node) (times []time.Duration) {
	c := newClients(t, nodes)
	for i := range warmUps + samples {
		time.Sleep(rand.N(maxPause))
		group, err := txn.DecodeGroup(c.sign(0, ledgertest.NewUser(1).Address, 1, codec.AppendCount(nil, i)).Raw)
		must(t, err)
		ctx, cancel := context.WithTimeout(t.Context(), startTime)
		start := time.Now()
		_, err = nodes[i%len(nodes)].api.SendAndWait(ctx, group)
		cancel()
		must(t, err)
		times = append(times, time.Since(start).Round(time.Millisecond))
	}
	return slices.Sorted(slices.Values(times[warmUps:]))
}
