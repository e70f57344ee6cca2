package dev

import (
	"bytes"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"log/slog"
	"maps"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/client"
	. "github.com/allot-ledger/allot/internal/client/paytest"
	"github.com/allot-ledger/allot/internal/ledger/ledgertest"
	"github.com/allot-ledger/allot/internal/node/config"
	"github.com/allot-ledger/allot/internal/serve/devmode"
)

type running struct {
	*Node
	client *client.Node
	payer  Payer
}

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func start(t testing.TB, dir string) running {
	g := ledgertest.Genesis(2)
	g.Params.CheckpointInterval, g.Params.MaxValidity = 16, 1000 // So that snapshots meet checkpoints in the making.
	n := Must(Start(Config{
		Dir: config.Dir(dir), Genesis: g, Proposer: g.Alloc[0].Address, Token: "token", API: "127.0.0.1:0", Index: "127.0.0.1:0",
		Log: slog.New(slog.DiscardHandler), Fail: func(err error) { t.Error(err) },
	}))(t)
	t.Cleanup(func() { check(t, n.Close()) })
	c, user := Connect(t, n.APIURL(), "token"), ledgertest.NewUser(1)
	return running{n, c, NewPayer(t, c, fmt.Sprintf("%x", user.Seed[:]))}
}

var payee = base.Address{7}

func (n running) snapshot(t testing.TB) devmode.SnapshotID {
	id, _, err := n.Snapshot()
	check(t, err)
	return id
}

// bulky fills the store's buffers soon, so that files of every kind come and go.
func (n running) bulky() *txn.Group {
	payments := make([]txn.Transaction, txn.MaxGroupSize)
	for i := range payments {
		payments[i] = n.payer.Payment(payee, base.Coin)
		payments[i].Note = append(payments[i].Note, make([]byte, txn.MaxNoteBytes-len(payments[i].Note))...)
	}
	return n.payer.Sign(payments...)
}

// sight is what clients can see.
type sight struct {
	round    base.Round
	hash     base.Digest
	balance  base.Amount
	payments int // In the index.
	clock    clock
}

func (n running) look(t *testing.T) (s sight) {
	ctx, index := Context(t), Must(client.NewIndexer(n.IndexURL(), ""))(t)
	defer index.Close()
	s.round, s.balance = Must(n.client.LastRound(ctx))(t), Must(n.client.Account(ctx, payee))(t).Amount
	s.clock.offset, s.clock.stepped = n.Offset()
	s.hash = Must(n.client.Block(ctx, s.round))(t).Hash
	for _, err := range index.History(ctx, payee, client.Query{}) {
		check(t, err)
		s.payments++
	}
	return s
}

func hashFiles(t *testing.T, dir string) map[string][32]byte {
	sums := map[string][32]byte{}
	for _, path := range Must(filepath.Glob(filepath.Join(dir, "*")))(t) {
		sums[path] = sha256.Sum256(Must(os.ReadFile(path))(t))
	}
	return sums
}

func TestAnySnapshotComesBackWholeInAnyOrder(t *testing.T) {
	n, ctx, random := start(t, t.TempDir()), Context(t), rand.New(rand.NewPCG(1, 2))
	type saved struct {
		id     devmode.SnapshotID
		folder string
		files  map[string][32]byte
		sight
	}
	var all []saved
	for step := range 120 {
		switch choice := random.IntN(7); {
		case choice == 0 || step == 0:
			s := saved{id: n.snapshot(t), sight: n.look(t)}
			s.folder = n.snapshots.folder(s.hash)
			s.files = hashFiles(t, s.folder)
			all = append(all, s)
		case choice == 1:
			s := all[random.IntN(len(all))]
			if round, got := Must(n.Revert(s.id))(t), n.look(t); got != s.sight || round != s.round {
				t.Fatalf("step %d: got %+v, want %+v", step, got, s.sight)
			}
		case choice == 2:
			Must(n.Advance(ctx, 1+base.Round(random.IntN(20))))(t)
		case choice == 3:
			check(t, n.SetOffset(devmode.Seconds(random.IntN(100))))
		default:
			check(t, n.client.Send(ctx, n.bulky().Raw))
		}
	}
	for _, s := range all {
		if !maps.Equal(hashFiles(t, s.folder), s.files) {
			t.Errorf("a file that snapshot %d shares has been written", s.id)
		}
	}
}

func TestARevertedPaymentIsUnknownAndCanBeSentAgain(t *testing.T) {
	n, ctx := start(t, t.TempDir()), Context(t)
	id, payment := n.snapshot(t), n.payer.Pay(payee, base.Coin)
	check(t, n.client.Send(ctx, payment.Raw))
	if err := n.client.Send(ctx, payment.Raw); !client.IsRefused(err) || n.look(t).round != 1 {
		t.Fatalf("a replay gave %v, and round %d", err, n.look(t).round)
	}
	Must(n.Revert(id))(t)
	if _, err := n.client.Pending(ctx, payment.ID()); !client.IsNotFound(err) {
		t.Errorf("looking it up gave %v", err)
	}
	check(t, n.client.Send(ctx, payment.Raw))
}

func TestClientsNoticeNoSnapshot(t *testing.T) {
	n, ctx := start(t, t.TempDir()), Context(t)
	const payers, each = 3, 30
	var clients sync.WaitGroup
	clients.Go(func() {
		if _, err := client.Get[struct{}](ctx, n.client, fmt.Sprint("/v2/status/wait-for-block-after/", payers*each-1)); err != nil {
			t.Errorf("a wait for a block: %v", err)
		}
	})
	for range payers {
		var payments []*txn.Group
		for range each {
			payments = append(payments, n.payer.Pay(payee, base.Coin))
		}
		clients.Go(func() {
			for _, p := range payments {
				sendErr := n.client.Send(ctx, p.Raw)
				if got, err := n.client.Pending(ctx, p.ID()); errors.Join(sendErr, err) != nil || got.Round == 0 {
					t.Errorf("a payment is in round %d: %v", got.Round, errors.Join(sendErr, err))
				}
			}
		})
	}
	rounds := map[devmode.SnapshotID]base.Round{}
	for round := base.Round(0); round < payers*each && !t.Failed(); {
		Reach(t, n.client, round+1)
		id := n.snapshot(t)
		round = n.snapshots.byID[id].round
		rounds[id] = round
	}
	clients.Wait()
	for id, round := range rounds {
		Must(n.Revert(id))(t)
		if got := n.look(t); got.round != round || got.payments != int(round) {
			t.Errorf("the snapshot of round %d has %+v", round, got)
		}
	}
}

func TestTheClockStepsAndStopsAtTheEndOfTime(t *testing.T) {
	n, ctx := start(t, t.TempDir()), Context(t)
	now := func() base.Timestamp { return n.chain.ledger.Final().Tip().Time }
	for _, offset := range []devmode.Seconds{3600, 0, MaxOffset} {
		before := now()
		check(t, n.SetOffset(offset))
		Must(n.Advance(ctx, 2))(t)
		if now()-before != base.Timestamp(2000*offset) {
			t.Errorf("two blocks of %d s took %d ms", offset, now()-before)
		}
	}
	Must(n.Advance(ctx, 100))(t)
	if now().Time().UTC().Format("2006-01-02 15:04:05") != "9999-12-31 23:59:59" {
		t.Errorf("the clock is at %s", now().Time())
	}
}

func TestWhatIsOutOfBoundsIsRefused(t *testing.T) {
	n := start(t, t.TempDir())
	refused := func(err error, words string) {
		t.Helper()
		if err == nil || !strings.Contains(err.Error(), words) {
			t.Errorf("got %v, want %q", err, words)
		}
	}
	refused(n.SetOffset(MaxOffset+1), "a hundred years")
	for _, rounds := range []base.Round{0, MaxAdvance + 1} {
		_, err := n.Advance(Context(t), rounds)
		refused(err, "from 1 to 100000")
	}
	ended, cancel := context.WithCancel(Context(t))
	cancel()
	_, err := n.Advance(ended, MaxAdvance)
	refused(err, "canceled")

	n.snapshots.limit = 2
	first, second := n.snapshot(t), n.snapshot(t)
	_, _, err = n.Snapshot()
	refused(err, "the limit")
	check(t, n.DeleteSnapshot(first))
	_, err = n.Revert(first)
	refused(err, "no snapshot 1")
	Must(n.Revert(second))(t) // It shared the folder of the first.
	check(t, n.DeleteSnapshot(second))
	if left := Must(os.ReadDir(n.snapshots.dir))(t); len(left) != 0 {
		t.Errorf("%v are left", left)
	}
	check(t, n.Close())
	_, _, err = n.Snapshot()
	refused(err, "stopped")
}

func TestARevertThatIsCutShortLeavesAWholeChain(t *testing.T) {
	for _, movedAside := range []bool{false, true} {
		dir := t.TempDir()
		chain, saved, n := config.Dir(dir).Chain(), filepath.Join(dir, "saved"), start(t, dir)
		Must(n.Advance(Context(t), 1))(t)
		check(t, n.reopen(settleAndClose, func(folder string) error { return cloneStore(folder, saved) }))
		Must(n.Advance(Context(t), 1))(t)
		check(t, n.Close())
		want := base.Round(1)
		if movedAside {
			check(t, restoreStore(saved, chain))
		} else {
			want = 2
			next := folderOf(chain).Successor().Path
			check(t, os.MkdirAll(next, 0o700))
			check(t, os.WriteFile(filepath.Join(next, "half"), bytes.Repeat([]byte{1}, 9), 0o600))
		}
		if got := start(t, dir).look(t).round; got != want {
			t.Errorf("the chain is at round %d, not %d", got, want)
		}
	}
}
