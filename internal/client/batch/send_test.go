package batch

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/allot-ledger/allot/devnet"
	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/client"
	"github.com/allot-ledger/allot/internal/client/payout"
	"github.com/allot-ledger/allot/internal/client/paytest"
	"github.com/allot-ledger/allot/internal/client/sheet"
	"github.com/allot-ledger/allot/internal/client/signer"
)

var errKilled = errors.New("killed")

// world is a real ledger in developer mode, behind links that lose and delay, and senders that are killed.
type world struct {
	*client.Node
	t     *testing.T
	payer paytest.Payer
	spec  payout.Spec

	mu     sync.Mutex
	random *rand.Rand
	// life is how many more offers get an answer. The first that gets none still has its effect.
	life    int
	lossy   bool
	delayed [][]byte
}

func newWorld(t *testing.T) *world {
	network := paytest.Must(devnet.Start(t.Context(), devnet.Config{Dev: true, NoIndex: true}))(t)
	t.Cleanup(func() { network.Close() })
	w := &world{Node: paytest.Connect(t, network.Nodes[0].API, network.Token), t: t, life: 1 << 30}
	w.payer = paytest.NewPayer(t, w.Node, network.Accounts[0].Seed)
	return w
}

// newSheet has 40 rows of one coin, for accounts of their own.
func (w *world) newSheet(number byte) {
	w.spec = payout.Spec{Network: w.payer.Params, Sender: base.Address(w.payer.Key.Public()), SkipPaid: true}
	w.spec.Label = fmt.Sprint(number)
	for i := range byte(40) {
		w.spec.Rows = append(w.spec.Rows, sheet.Row{Line: int(i), Address: base.Address{1, number, i * 7}, Amount: base.Coin})
	}
}

func (w *world) Offer(ctx context.Context, raw []byte) error {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.life--
	var err error
	if w.lossy && w.random.IntN(3) == 0 {
		w.delayed = append(w.delayed, raw)
	} else if w.life >= -1 {
		err = w.Node.Offer(ctx, raw)
	}
	if w.life < 0 {
		return errKilled
	}
	return err
}

func (w *world) WaitAfter(ctx context.Context, r base.Round) (base.Round, error) {
	w.advance(1)
	return w.Node.WaitAfter(ctx, r)
}

func (w *world) advance(rounds int) {
	_, err := client.Post[struct{}](w.t.Context(), w.Node, fmt.Sprint("/allot/v1/dev/advance?rounds=", rounds))
	if err != nil {
		w.t.Error(err)
	}
}

func (w *world) sign(txns []txn.Transaction) *File {
	return &File{Format: Text, Txns: paytest.Must(signer.Sign(w.t.Context(), signer.Local{Key: w.payer.Key}, txns...))(w.t)}
}

// open is on a machine of its own.
func (w *world) open() *payout.Payout {
	p := paytest.Must(payout.Open(w.t.TempDir(), w.spec))(w.t)
	w.t.Cleanup(func() { p.Close() })
	paytest.Must(0, p.Check(w.t.Context(), w))(w.t)
	return p
}

// write returns nil if all is paid.
func (w *world) write(validity base.Round) *File {
	txns := paytest.Must(w.open().Unsigned(validity))(w.t)
	if len(txns) == 0 {
		return nil
	}
	Bind(txns)
	return w.sign(txns)
}

func (w *world) send(f *File) (*Tracker, error) {
	tracker, err := Track(paytest.Context(w.t), w, f)
	if err != nil {
		return nil, err
	}
	return tracker, tracker.Send(paytest.Context(w.t), func(int) {})
}

// sendBlindly is a program that asks nothing.
func (w *world) sendBlindly(groups ...[]byte) {
	for _, raw := range groups {
		if err := w.Send(w.t.Context(), raw); err != nil && !client.IsRefused(err) {
			w.t.Fatal(err)
		}
	}
}

func (w *world) balance(a base.Address) base.Amount {
	return paytest.Must(w.Account(w.t.Context(), a))(w.t).Amount
}

func TestNoRowIsPaidTwiceByAnyMixOfBatchesAndPayouts(t *testing.T) {
	w := newWorld(t)
	for seed := range byte(12) {
		w.newSheet(seed)
		w.random, w.lossy, w.delayed = rand.New(rand.NewPCG(uint64(seed), 0)), true, nil
		// The first is soon to expire, so that only the rule for payouts keeps its leases.
		files := []*File{w.write(6), w.write(1000)}
		for range 8 {
			var err error
			w.life = w.random.IntN(3)
			switch chosen := files[w.random.IntN(len(files))]; w.random.IntN(6) {
			case 0:
				if f := w.write(base.Round(3 + w.random.IntN(20))); f != nil {
					files = append(files, f)
				}
			case 1:
				err = w.open().Run(t.Context(), w, signer.Local{Key: w.payer.Key}, func(int) {})
			case 2:
				tracker := paytest.Must(Track(t.Context(), w, chosen))(t)
				params, _ := w.Params(t.Context())
				txns, _ := tracker.Cancellation(params, w.spec.Sender, 1000)
				if len(txns) > 0 {
					_, err = w.send(w.sign(txns))
				}
			case 3:
				w.advance(5)
			default:
				_, err = w.send(chosen)
			}
			if err != nil && !errors.Is(err, errKilled) {
				t.Fatalf("seed %d: %v", seed, err)
			}
		}
		w.life, w.lossy = 1<<30, false
		w.advance(7)
		w.sendBlindly(w.delayed...)
		for _, f := range files {
			w.checkFates(f)
		}
		if rest := w.write(1000); rest != nil {
			paytest.Must(w.send(rest))(t)
		}
		for _, row := range w.spec.Rows {
			if got := w.balance(row.Address); got != base.Coin {
				t.Fatalf("seed %d: line %d got %s", seed, row.Line, got.Coins())
			}
		}
	}
}

// checkFates holds a report to the balances, and to what the ledger does when it is offered everything.
func (w *world) checkFates(f *File) {
	before := paytest.Must(Track(w.t.Context(), w, f))(w.t).Fates()
	for i, fate := range before {
		if isPaid := w.balance(f.Txns[i].Receiver) > 0; isPaid != fate.IsDone() {
			w.t.Fatalf("sheet %s: row %d is reported as %s", w.spec.Label, i+1, fate.Status)
		}
	}
	for _, members := range f.Groups() {
		w.sendBlindly(txn.EncodeFile(members))
	}
	for i, fate := range paytest.Must(Track(w.t.Context(), w, f))(w.t).Fates() {
		if was := before[i].Status; was != Open && fate.Status != was {
			w.t.Fatalf("sheet %s: row %d was %s, and is %s", w.spec.Label, i+1, was, fate.Status)
		}
	}
}

func TestSendersAtOnceAllSeeItThrough(t *testing.T) {
	w := newWorld(t)
	w.newSheet(0)
	f := w.write(1000)
	var senders sync.WaitGroup
	for range 3 {
		senders.Go(func() {
			tracker, err := w.send(f)
			if err != nil || slices.ContainsFunc(tracker.Fates(), func(f Fate) bool { return f.Status != Confirmed }) {
				t.Errorf("not all is confirmed: %v", err)
			}
		})
	}
	senders.Wait()
	w.checkFates(f)
}

func TestAPayoutThatWouldRunOutOfMoneyIsNotBegun(t *testing.T) {
	w := newWorld(t)
	w.newSheet(0)
	f := w.write(1000)
	w.sendBlindly(w.payer.Pay(base.Address{2}, w.balance(w.spec.Sender)-20*base.Coin).Raw)
	if _, err := w.send(f); err == nil || !strings.Contains(err.Error(), "does not cover 40.04") {
		t.Errorf("got %v", err)
	}
	if w.balance(f.Txns[0].Receiver) != 0 {
		t.Error("a row was paid")
	}
}

func TestOtherTransactionsAreFollowedInTheBlocks(t *testing.T) {
	w := newWorld(t)
	var txns []txn.Transaction
	for i, amount := range []base.Amount{base.Coin, 1, base.Coin, base.Coin} { // The second is too small.
		payment := w.payer.Payment(base.Address{3, byte(i)}, amount)
		payment.Lease, payment.LastValid = txn.Lease{1, byte(i)}, 20
		txns = append(txns, payment)
	}
	f := w.sign(txns)
	// A lease that ends sooner is no cancellation.
	brief := w.payer.Payment(base.Address{4}, base.Coin)
	brief.Lease, brief.LastValid = txns[3].Lease, 10
	w.sendBlindly(f.Txns[0].Raw, w.payer.Sign(brief).Raw)
	expect := func(want ...Status) {
		t.Helper()
		var got []Status
		for _, fate := range paytest.Must(w.send(f))(t).Fates() {
			got = append(got, fate.Status)
		}
		if !slices.Equal(got, want) {
			t.Errorf("got %v, want %v", got, want)
		}
	}
	expect(Confirmed, Open, Confirmed, Open)
	w.advance(8)
	expect(Confirmed, Open, Confirmed, Confirmed)
	w.advance(20)
	expect(Confirmed, Expired, Confirmed, Confirmed)
}
