//go:build unix

package node

import (
	"errors"
	"syscall"
	"testing"
	"time"

	"github.com/allot-ledger/allot/internal/chain/genesis"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/ledger/ledgertest"
)

func processorTime(b *testing.B) time.Duration {
	var usage syscall.Rusage
	if err := syscall.Getrusage(syscall.RUSAGE_SELF, &usage); err != nil {
		b.Fatal(err)
	}
	return time.Duration(usage.Utime.Nano() + usage.Stime.Nano())
}

// BenchmarkCatchUp times a new node from its start until it has a peer's chain on its disk. It
// fetches over TCP and checks every certificate and signature. The peer runs in the same process.
func BenchmarkCatchUp(b *testing.B) {
	const accounts, blocks, perBlock = 10_000, 40, 10_000
	f := foundNetwork(b, 1, accounts, func(*genesis.Params) {})
	source, users := f.nodes[0], make([]ledgertest.User, accounts)
	for i := range users {
		users[i] = ledgertest.NewUser(i)
	}
	for round := range blocks {
		groups := make([]*txn.Group, perBlock)
		for i := range groups {
			groups[i] = f.payment(users[i%accounts], users[(i*7919+round+1)%accounts].Address, round)
			groups[i].MarkVerified() // Only here: the other node gets the bytes.
		}
		f.must(errors.Join(source.pool.Submit(groups...)...))
		f.awaitConfirmed(source, groups[perBlock-1])
	}
	last := source.ledger.Final().Round()
	for _, verifier := range []string{"fastest", "library"} {
		b.Run(verifier, func(b *testing.B) {
			joiner := &founders{TB: b, genesis: f.genesis, nodes: f.nodes}
			settings, before := joiner.settings(), processorTime(b)
			settings.Verifier = verifier
			for b.Loop() {
				n := joiner.start(joiner.newDir(), settings)
				joiner.awaitRound(n, last)
				joiner.must(n.Close())
			}
			payments := float64(b.N * blocks * perBlock)
			b.ReportMetric(payments/b.Elapsed().Seconds(), "payments/s")
			b.ReportMetric(payments/(processorTime(b)-before).Seconds(), "payments/cpu-s")
		})
	}
}
