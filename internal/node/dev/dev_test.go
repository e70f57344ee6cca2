package dev

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/refuse"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/client"
	. "github.com/allot-ledger/allot/internal/client/paytest"
	"github.com/allot-ledger/allot/internal/ledger/ledgertest"
	"github.com/allot-ledger/allot/internal/ledger/store"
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
	g.Params.MaxValidity = 1000
	n := Must(Start(Config{
		Dir: config.Dir(dir), Genesis: g, Proposer: g.Alloc[0].Address, Token: "token", API: "127.0.0.1:0", Index: "127.0.0.1:0",
		Log: slog.New(slog.DiscardHandler), Fail: func(err error) { t.Error(err) },
	}))(t)
	t.Cleanup(func() { check(t, n.Close()) })
	c, user := Connect(t, n.APIURL(), "token"), ledgertest.NewUser(1)
	return running{n, c, NewPayer(t, c, fmt.Sprintf("%x", user.Seed[:]))}
}

var payee = base.Address{7}

func (n running) snapshot(t testing.TB) devmode.SnapshotRef {
	return devmode.SnapshotRef{ID: Must(n.Snapshot(""))(t).ID}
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
	s.clock = n.settings.Load().Clock
	s.hash = Must(n.client.Block(ctx, s.round))(t).Hash
	for _, err := range index.History(ctx, payee, client.Query{}) {
		check(t, err)
		s.payments++
	}
	return s
}

func TestAnySnapshotComesBackWholeInAnyOrderAndAfterARestart(t *testing.T) {
	dir := t.TempDir()
	n, ctx, random := start(t, dir), Context(t), rand.New(rand.NewPCG(1, 2))
	type saved struct {
		ref devmode.SnapshotRef
		sight
	}
	var all []saved
	for step := range 200 {
		switch choice, i := random.IntN(13), random.IntN(max(1, len(all))); {
		case choice <= 1 || len(all) == 0:
			all = append(all, saved{n.snapshot(t), n.look(t)})
		case choice <= 4:
			want, before, keepRound := all[i].sight, n.look(t).round, choice > 2
			place, got := Must(n.Revert(all[i].ref, keepRound))(t), n.look(t)
			if keepRound && before > want.round {
				want.round, want.hash = before, got.hash
			}
			if got != want || place.Round != want.round || place.Time != n.snapshots.byID[all[i].ref.ID].Time {
				t.Fatalf("step %d: got %+v at %+v, want %+v", step, got, place, want)
			}
		case choice == 5:
			Must(n.Advance(ctx, 1+base.Round(random.IntN(20))))(t)
		case choice == 6:
			check(t, n.SetOffset(devmode.Seconds(random.IntN(100))))
		case choice == 7:
			check(t, n.DeleteSnapshot(all[i].ref))
			all = slices.Delete(all, i, i+1)
		case choice == 8:
			want := n.look(t)
			check(t, n.Close())
			payer := n.payer // A new one would sign for rounds that a revert may undo.
			n = start(t, dir)
			n.payer = payer
			if n.look(t) != want {
				t.Fatalf("step %d: got %+v after a restart, want %+v", step, n.look(t), want)
			}
		default:
			check(t, n.client.Send(ctx, n.bulky().Raw))
		}
	}
	for _, s := range all {
		check(t, n.DeleteSnapshot(s.ref))
	}
	check(t, n.Close())
	if left := Must(os.ReadDir(filepath.Join(n.snapshots.dir, shelfName)))(t); len(left) != 0 {
		t.Errorf("%v are left", left)
	}
}

// A snapshot and a revert take time for each file, and each opening of the store could leave one for good.
func TestTheStoreGainsNoFileWithEachRevert(t *testing.T) {
	n, ctx := start(t, t.TempDir()), Context(t)
	const cycles = 50
	for range cycles {
		check(t, n.client.Send(ctx, n.bulky().Raw))
		saved := n.snapshot(t)
		Must(n.Revert(saved, true))(t)
		check(t, n.DeleteSnapshot(saved))
	}
	if files := n.snapshots.byID[n.snapshot(t).ID].Image; len(files) > cycles/2 {
		t.Errorf("there are %d files: %v", len(files), files)
	}
}

func TestNamesAndIDsOutlastTheProcess(t *testing.T) {
	dir := t.TempDir()
	n := start(t, dir)
	clean := Must(n.Snapshot("clean"))(t)
	check(t, n.DeleteSnapshot(n.snapshot(t)))
	check(t, n.Impersonate(payee, true))
	check(t, n.Close())

	n = start(t, dir)
	if _, err := n.Snapshot("clean"); refuse.KindOf(err) != refuse.Wrong {
		t.Errorf("a name that is taken gave %v", err)
	}
	if third := Must(n.Snapshot(""))(t); !slices.Equal(n.Snapshots(), []devmode.Snapshot{clean, third}) || third.ID != 3 {
		t.Errorf("the snapshots are %+v", n.Snapshots())
	}
	if got := Must(n.Revert(devmode.SnapshotRef{Name: "clean"}, true))(t); got != clean || !n.impersonates(payee) {
		t.Errorf("got %+v, with %v impersonated", got, n.Impersonated())
	}
	check(t, n.Close())
	check(t, os.WriteFile(n.snapshots.path(1), []byte(`{"version":1,"data":{"id":1,"image":[{"name":"../x"}]}}`), 0o600))
	if _, err := Start(n.config); err == nil || !strings.Contains(err.Error(), "1.json is damaged") {
		t.Errorf("a snapshot that leaves its folder gave %v", err)
	}
}

// A subscriber asks for the blocks after the last that it has seen.
func TestWhoeverFollowsTheRoundsMissesNothingAfterARevertThatKeepsThem(t *testing.T) {
	n, ctx := start(t, t.TempDir()), Context(t)
	clean, seen := n.snapshot(t), base.Round(0)
	for test := range 5 {
		for range 5 - test {
			payment := n.payer.Pay(payee, base.Coin)
			check(t, n.client.Send(ctx, payment.Raw))
			seen++
			if ids := Must(n.client.BlockTxIDs(ctx, seen))(t); !slices.Equal(ids, []string{payment.ID().String()}) {
				t.Fatalf("round %d has %v", seen, ids)
			}
		}
		Must(n.Revert(clean, true))(t)
		// The next revert starts from here, and not from round 0.
		if got := n.look(t); got.balance != 0 || got.payments != 0 || n.snapshots.byID[clean.ID].PaddedTo != seen {
			t.Fatalf("got %+v", got)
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
	Must(n.Revert(id, false))(t)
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
	rounds := map[devmode.SnapshotRef]base.Round{}
	for round := base.Round(0); round < payers*each && !t.Failed(); {
		Reach(t, n.client, round+1)
		id := n.snapshot(t)
		round = n.snapshots.byID[id.ID].Round
		rounds[id] = round
	}
	clients.Wait()
	for id, round := range rounds {
		Must(n.Revert(id, false))(t)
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

func TestAJumpMovesTheClockOnceAndARevertTakesItBack(t *testing.T) {
	n, ctx := start(t, t.TempDir()), Context(t)
	const day, year2100 = 86_400, 4_102_444_800
	before := Must(n.Advance(ctx, 1))(t)
	saved := n.snapshot(t)
	jumped, after := Must(n.JumpBy(30*day))(t), Must(n.Advance(ctx, 3))(t)
	if jumped.Round != 2 || (jumped.Time-before.Time)/day != 30 || after.Time-jumped.Time > day {
		t.Errorf("got %+v, %+v and %+v", before, jumped, after)
	}
	if lead := n.settings.Load().Clock.Lead; (lead/1000+day/2)/day != 30 {
		t.Errorf("the clock runs on %d ms ahead", lead)
	}

	check(t, n.SetOffset(10))
	if to, next := Must(n.JumpTo(year2100))(t), Must(n.Advance(ctx, 1))(t); to.Time != year2100 || next.Time != year2100+10 {
		t.Errorf("with an offset: got %+v and %+v", to, next)
	}
	for _, wrong := range []devmode.Seconds{year2100, 1000 * year2100, math.MaxUint64} {
		if _, err := n.JumpTo(wrong); refuse.KindOf(err) != refuse.Wrong {
			t.Errorf("a jump to %d gave %v", wrong, err)
		}
	}
	check(t, n.ClearOffset())
	if _, isSet := n.Offset(); isSet || Must(n.Advance(ctx, 1))(t).Time-year2100 > day {
		t.Error("the clock does not run on from the last block")
	}

	Must(n.Revert(saved, true))(t)
	if now := Must(n.Advance(ctx, 1))(t); now.Time-before.Time > day {
		t.Errorf("after the revert it is %+v", now)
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
	_, err = n.Snapshot("")
	refused(err, "the limit")
	check(t, n.DeleteSnapshot(first))
	_, err = n.Revert(first, false)
	refused(err, "no snapshot 1")
	Must(n.Revert(second, false))(t) // It shared the files of the first.
	check(t, n.Close())
	_, err = n.Snapshot("")
	refused(err, "stopped")
}

func TestARevertThatIsCutShortLeavesAWholeChain(t *testing.T) {
	for _, movedAside := range []bool{false, true} {
		dir := t.TempDir()
		chain, n := config.Dir(dir).Chain(), start(t, dir)
		Must(n.Advance(Context(t), 1))(t)
		saved := n.snapshots.byID[n.snapshot(t).ID]
		Must(n.Advance(Context(t), 1))(t)
		check(t, n.Close())
		want := base.Round(1)
		if movedAside {
			check(t, n.snapshots.shelf.Restore(saved.Image))
		} else {
			want = 2
			next := store.Folder{FS: n.disk, Path: chain}.Successor().Path
			check(t, os.MkdirAll(next, 0o700))
			check(t, os.WriteFile(filepath.Join(next, "half"), bytes.Repeat([]byte{1}, 9), 0o600))
		}
		if got := start(t, dir).look(t).round; got != want {
			t.Errorf("the chain is at round %d, not %d", got, want)
		}
	}
}
