package devnet_test

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/allot-ledger/allot/devnet"
	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/client"
	. "github.com/allot-ledger/allot/internal/client/paytest"
	"github.com/allot-ledger/allot/internal/crypto/sig"
	"github.com/allot-ledger/allot/internal/ledger/edit"
	"github.com/allot-ledger/allot/internal/node/audit"
	"github.com/allot-ledger/allot/internal/node/config"
	"github.com/allot-ledger/allot/internal/serve/devmode"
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
	check(t, n.Revert(paid))
	if n.Revert(paid+1) == nil || n.StopNode(0) == nil || n.SetTimestampOffset(time.Millisecond) == nil {
		t.Error("something that cannot be done gave no error")
	}
}

func TestNothingOfDeveloperModeIsInReachOutsideIt(t *testing.T) {
	t.Parallel()
	ctx, c := Context(t), devnet.Config{Nodes: 1, Dir: t.TempDir()}
	n := start(t, c)
	_, err := n.Snapshot()
	dev0, key := n.Accounts[0].Address, devnet.Key{App: 1}
	for _, err := range []error{
		err, n.Revert(1), n.RevertKeepingRound(1), n.DeleteSnapshot(1), n.Advance(ctx, 1),
		n.SetTimestampOffset(0), n.ClearTimestampOffset(), n.Jump(time.Hour), n.JumpTo(time.Now()),
		n.Impersonate(dev0), n.StopImpersonating(dev0), n.SetBalance(dev0, 0), n.SetHolding(dev0, 1, 1),
		n.SetUint(key, 1), n.SetBytes(key, nil), n.DeleteKey(key), n.SetBox(1, nil, nil), n.DeleteBox(1, nil),
	} {
		if !errors.Is(err, devnet.ErrNotDev) {
			t.Errorf("got %v", err)
		}
	}
	wildcards := strings.NewReplacer("{address}", dev0, "{app}", "1", "{asset}", "1", "{id}", "1", "{offset}", "1")
	for _, route := range devmode.Routes(nil, "").Routes() {
		method, path := route.Method, wildcards.Replace(route.Path)
		request := Must(http.NewRequestWithContext(ctx, method, n.Nodes[0].API+path, nil))(t)
		request.Header.Set("X-Algo-API-Token", n.Token)
		reply, err := http.DefaultClient.Do(request)
		check(t, err)
		body := Must(io.ReadAll(reply.Body))(t)
		reply.Body.Close()
		if reply.StatusCode != http.StatusBadRequest || !strings.Contains(string(body), "not in developer mode") {
			t.Errorf("%s gave %s", path, reply.Status)
		}
	}
	// Nor does a real node take what an edit or an impersonated sender puts in a block.
	unsigned, minted := n.payer.Payment(payee, base.Coin), n.payer.Payment(payee, base.Coin)
	minted.Sender, minted.Note = edit.Mint, []byte(edit.Note)
	for _, payment := range []txn.Transaction{unsigned, minted} {
		if err := n.clients[0].Send(ctx, payment.Unsigned(nil).Raw); !client.IsRefused(err) {
			t.Errorf("an unsigned payment gave %v", err)
		}
	}
	if _, err := devnet.Start(ctx, devnet.Config{Fork: n.Nodes[0].API}); err == nil || !strings.Contains(err.Error(), "--dev") {
		t.Errorf("a fork gave %v", err)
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
			for range payments {
				n.pay(b, 0)
			}
			began := time.Now()
			saved := Must(n.Snapshot())(b)
			saving := time.Since(began)
			for b.Loop() {
				n.pay(b, 0)
				check(b, n.Revert(saved))
			}
			b.ReportMetric(saving.Seconds()*1000, "ms/snapshot")
		})
	}
}

// pay returns once a payment is confirmed, as a client finds that out.
func (n network) pay(b testing.TB, noteBytes int) {
	p := n.payer.Payment(payee, base.Coin)
	p.FirstValid = Must(n.clients[0].LastRound(b.Context()))(b)
	p.LastValid = p.FirstValid + 1000
	p.Note = append(p.Note, make([]byte, noteBytes)...)
	Must(n.clients[0].SendAndWait(b.Context(), n.payer.Sign(p)))(b)
}

func BenchmarkDevConfirm(b *testing.B) {
	for _, kind := range []string{"plain", "fork"} {
		b.Run(kind, func(b *testing.B) {
			n := start(b, devnet.Config{Dev: true})
			if kind == "fork" {
				n = start(b, devnet.Config{Dev: true, Fork: n.Nodes[0].API})
			}
			for b.Loop() {
				n.pay(b, 0)
			}
		})
	}
}

// BenchmarkDevFork lasts until a fork has answered for an account of its origin.
func BenchmarkDevFork(b *testing.B) {
	origin := start(b, devnet.Config{Dev: true})
	origin.pay(b, 0)
	for b.Loop() {
		n := Must(devnet.Start(b.Context(), devnet.Config{Dev: true, Fork: origin.Nodes[0].API}))(b)
		if got := Must(Connect(b, n.Nodes[0].API, n.Token).Account(b.Context(), payee))(b); got.Amount != base.Coin {
			b.Fatalf("the fork has %+v", got)
		}
		b.StopTimer()
		check(b, n.Close())
		b.StartTimer()
	}
}

// BenchmarkDevSnapshots takes 5,000 through the API, each after a payment of over 1 KiB. It reports the very first,
// and the medians of the first and the last hundred.
func BenchmarkDevSnapshots(b *testing.B) {
	for _, use := range []string{"kept", "deleted", "reverted"} {
		b.Run(use, func(b *testing.B) {
			var snapshots, reverts []time.Duration
			for b.Loop() {
				n := start(b, devnet.Config{Dev: true})
				snapshots, reverts = nil, nil
				for range 5000 {
					n.pay(b, 900)
					began := time.Now()
					made := Must(client.Steer[devmode.Snapshot](b.Context(), n.clients[0], "POST", client.DevPath+"snapshots", nil))(b)
					snapshots = append(snapshots, time.Since(began))
					if use == "reverted" {
						n.pay(b, 900)
						began = time.Now()
						check(b, n.RevertKeepingRound(devnet.Snapshot(made.ID)))
						reverts = append(reverts, time.Since(began))
					}
					if use != "kept" {
						check(b, n.DeleteSnapshot(devnet.Snapshot(made.ID)))
					}
				}
			}
			b.ReportMetric(snapshots[0].Seconds()*1000, "ms/first")
			for what, times := range map[string][]time.Duration{"snapshot": snapshots, "revert": reverts} {
				if times != nil {
					b.ReportMetric(medianMillis(times[:100]), "ms/early-"+what)
					b.ReportMetric(medianMillis(times[len(times)-100:]), "ms/late-"+what)
				}
			}
		})
	}
}

func medianMillis(times []time.Duration) float64 {
	return slices.Sorted(slices.Values(times))[len(times)/2].Seconds() * 1000
}
