package devnet_test

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/allot-ledger/allot/devnet"
	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/client"
	. "github.com/allot-ledger/allot/internal/client/paytest"
	"github.com/allot-ledger/allot/internal/crypto/sig"
	"github.com/allot-ledger/allot/internal/node/audit"
	"github.com/allot-ledger/allot/internal/node/config"
)

func ExampleNetwork_Snapshot() {
	network, err := devnet.Start(context.Background(), devnet.Config{Dev: true})
	if err != nil {
		panic(err)
	}
	defer network.Close()
	clean, err := network.Snapshot()
	if err != nil {
		panic(err)
	}
	// Run a test: say, of what happens in thirty days.
	fmt.Println(network.SetTimestampOffset(24*time.Hour), network.Advance(context.Background(), 30))
	fmt.Println(network.Revert(clean))
	// Output:
	// <nil> <nil>
	// <nil>
}

func TestDeveloperModeResumesFromItsFolderAndNoOtherModeDoes(t *testing.T) {
	t.Parallel()
	ctx, c := Context(t), devnet.Config{Dev: true, Dir: t.TempDir()}
	n := start(t, c)
	Must(n.clients[0].SendAndWait(ctx, n.payer.Pay(payee, base.Coin)))(t)
	paid := Must(n.Snapshot())(t)
	check(t, n.Advance(ctx, 5))
	check(t, n.Revert(paid))
	check(t, n.Close())
	if _, err := audit.Verify(ctx, config.Dir(filepath.Join(c.Dir, "dev")), sig.Fastest, func(_, _ base.Round) {}); err == nil || !strings.Contains(err.Error(), "developer mode") {
		t.Errorf("verifying its chain: %v", err)
	}

	if _, err := devnet.Start(ctx, devnet.Config{Dir: c.Dir}); err == nil || !strings.Contains(err.Error(), "start it with --dev") {
		t.Errorf("real nodes on its folder gave %v", err)
	}
	n = start(t, c)
	if round, balance := Must(n.clients[0].LastRound(ctx))(t), Must(n.clients[0].Account(ctx, payee))(t).Amount; round != 1 || balance != base.Coin {
		t.Errorf("round %d has a balance of %d", round, balance)
	}
	if n.Revert(paid) == nil || n.StopNode(0) == nil || n.SetTimestampOffset(time.Millisecond) == nil {
		t.Error("something that cannot be done gave no error")
	}
}

func TestTimeTravelIsOutOfReachOutsideDeveloperMode(t *testing.T) {
	t.Parallel()
	ctx, c := Context(t), devnet.Config{Nodes: 1, Dir: t.TempDir()}
	n := start(t, c)
	_, err := n.Snapshot()
	for _, err := range []error{err, n.Revert(1), n.DeleteSnapshot(1), n.Advance(ctx, 1), n.SetTimestampOffset(0)} {
		if !errors.Is(err, devnet.ErrNotDev) {
			t.Errorf("got %v", err)
		}
	}
	for _, path := range []string{"/v2/devmode/blocks/offset/1", "/allot/v1/dev/snapshots", "/allot/v1/dev/snapshots/1/revert", "/allot/v1/dev/advance"} {
		request := Must(http.NewRequestWithContext(ctx, http.MethodPost, n.Nodes[0].API+path, nil))(t)
		request.Header.Set("X-Algo-API-Token", n.Token)
		reply, err := http.DefaultClient.Do(request)
		check(t, err)
		reply.Body.Close()
		if reply.StatusCode != http.StatusBadRequest {
			t.Errorf("%s gave %s", path, reply.Status)
		}
	}
	if _, err := client.Get[struct{}](ctx, n.clients[0], "/v2/devmode/blocks/offset"); !client.IsRefused(err) {
		t.Errorf("the offset gave %v", err)
	}
	check(t, n.Close())
	c.Dev = true
	if _, err := devnet.Start(ctx, c); err == nil || !strings.Contains(err.Error(), "without --dev") {
		t.Errorf("developer mode on its folder gave %v", err)
	}
}

func BenchmarkDevStart(b *testing.B) {
	for b.Loop() {
		n := Must(devnet.Start(b.Context(), devnet.Config{Dev: true}))(b)
		b.StopTimer()
		check(b, n.Close())
		b.StartTimer()
	}
}

// BenchmarkDevRevert undoes one payment on a chain that has so many.
func BenchmarkDevRevert(b *testing.B) {
	for _, payments := range []int{10, 20_000} {
		b.Run(fmt.Sprint(payments), func(b *testing.B) {
			n := start(b, devnet.Config{Dev: true})
			pay := func() {
				p := n.payer.Payment(payee, base.Coin)
				p.FirstValid = Must(n.clients[0].LastRound(b.Context()))(b)
				p.LastValid = p.FirstValid + 1000
				check(b, n.clients[0].Send(b.Context(), n.payer.Sign(p).Raw))
			}
			for range payments {
				pay()
			}
			began := time.Now()
			saved := Must(n.Snapshot())(b)
			saving := time.Since(began)
			for b.Loop() {
				pay()
				check(b, n.Revert(saved))
			}
			b.ReportMetric(saving.Seconds()*1000, "ms/snapshot")
		})
	}
}
