package feed

import (
	"testing"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/codec"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/client/paytest"
	"github.com/allot-ledger/allot/internal/ledger/ledgertest"
)

// BenchmarkPostgres loads a chain of payments among 100,000 accounts into an empty database that has PostgreSQL's
// default settings. The index, the feed and the server share the machine. Each payment is two movements and a
// transaction, and b.N counts movements: -benchtime 2000000x is a million transactions.
func BenchmarkPostgres(b *testing.B) {
	const senders, accounts, paymentsInBlock = 1000, 100_000, 2000
	d, n := newDatabase(b), new(node)
	n.serve(b, ledgertest.New(b, ledgertest.Genesis(senders)))
	users := make([]ledgertest.User, senders)
	for i := range users {
		users[i] = ledgertest.NewUser(i)
	}
	for made := 0; 2*made < b.N; {
		var groups []*txn.Group
		for ; len(groups) < paymentsInBlock && 2*made < b.N; made++ {
			payee := base.Address(base.Hash("payee", codec.AppendCount(nil, made%accounts)))
			groups = append(groups, n.Pay(users[made%senders], payee, base.Coin))
		}
		n.Commit(groups...)
	}
	b.ResetTimer()
	d.feed(n, "--once").succeeds()
	b.StopTimer()
	var movements, bytes float64
	check(b, d.conn.QueryRow(paytest.Context(b), `
		SELECT count(*), pg_total_relation_size('movements') + pg_total_relation_size('transactions') FROM movements`,
	).Scan(&movements, &bytes))
	b.ReportMetric(movements/b.Elapsed().Seconds(), "movements/s")
	b.ReportMetric(bytes/movements, "disk-B/movement")
}
