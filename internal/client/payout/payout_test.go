package payout

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/api"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/client"
	"github.com/allot-ledger/allot/internal/client/clienttest"
	"github.com/allot-ledger/allot/internal/client/sheet"
	"github.com/allot-ledger/allot/internal/client/signer"
	"github.com/allot-ledger/allot/internal/crypto/sig"
)

const funds = 10_000 * base.Coin

var (
	key       = sig.NewKey(sig.Seed{1})
	sender    = base.Address(key.Public())
	errKilled = errors.New("killed")
)

// world is a chain that makes a block whenever one is waited for, and a payer who can be killed.
type world struct {
	*clienttest.Chain
	t    *testing.T
	dir  string
	spec Spec
	// life is how many more requests get an answer. The first that gets none still has its effect.
	life           atomic.Int64
	beforeBlock    func()
	pruned, forget bool
	// firstRound is that from which the node shows payouts.
	firstRound base.Round
	// onOffer, if set, says whether a group reaches the pool.
	onOffer  func(raw []byte) bool
	offering sync.Mutex
	delayed  [][]byte
}

// newWorld has rows of which many are equal.
func newWorld(t *testing.T, rows int) *world {
	w := &world{Chain: clienttest.New(sender, funds), t: t, dir: t.TempDir(), beforeBlock: func() {}}
	w.life.Store(1 << 40)
	w.spec = Spec{Sender: sender, File: "may.csv"}
	w.spec.Network, _ = w.Params(t.Context())
	for i := range rows {
		w.spec.Rows = append(w.spec.Rows, sheet.Row{Line: i + 2, Address: base.Address{1, byte(i * i % 7)}, Amount: base.Coin})
	}
	return w
}

func (w *world) Offer(ctx context.Context, raw []byte) error {
	left := w.life.Add(-1)
	if left < -1 {
		return errKilled
	}
	if w.onOffer != nil {
		w.offering.Lock()
		defer w.offering.Unlock()
		if !w.onOffer(raw) {
			return nil
		}
	}
	if err := w.Send(ctx, raw); left >= 0 {
		return err
	}
	return errKilled
}

func (w *world) WaitAfter(ctx context.Context, r base.Round) (base.Round, error) {
	if w.life.Add(-1) < 0 {
		return 0, errKilled
	}
	w.beforeBlock()
	w.Advance()
	return w.Chain.WaitAfter(ctx, r)
}

func (w *world) BlockTxIDs(ctx context.Context, r base.Round) ([]string, error) {
	if w.pruned {
		return nil, &client.Error{Status: http.StatusNotFound, Message: "pruned"}
	}
	ids, err := w.Chain.BlockTxIDs(ctx, r)
	if len(ids) > 0 && w.life.Add(-1) < 0 {
		return nil, errKilled
	}
	return ids, err
}

func (w *world) Payouts(ctx context.Context, payer base.Address, series txn.Series, first, last base.Round) (api.Payouts, error) {
	page, err := w.Chain.Payouts(ctx, payer, series, max(first, w.firstRound), last)
	page.FirstRound = w.firstRound
	return page, err
}

func (w *world) Pending(ctx context.Context, id txn.ID) (client.Transaction, error) {
	if w.forget {
		id = txn.ID{}
	}
	return w.Chain.Pending(ctx, id)
}

// run is one life of the payer, and returns its report.
func (w *world) run(life int64) (string, error) {
	w.life.Store(life)
	p, err := Open(w.dir, w.spec)
	if err != nil {
		return "", err
	}
	defer p.Close()
	if err = p.Check(w.t.Context(), w); err == nil {
		err = p.Run(w.t.Context(), w, signer.Local{Key: key}, func(int) {})
	}
	var report strings.Builder
	err = errors.Join(err, p.Report(&report))
	return report.String(), err
}

const forever = 1 << 40

func (w *world) want(life int64, wantErr string) string {
	w.t.Helper()
	report, err := w.run(life)
	if (err == nil) != (wantErr == "") || !strings.Contains(fmt.Sprint(err), wantErr) {
		w.t.Fatalf("got error %v, want %q", err, wantErr)
	}
	return report
}

// wantPaid checks every balance against the rows, paid so many times.
func (w *world) wantPaid(times base.Amount) {
	w.t.Helper()
	w.Advance()
	want := map[base.Address]base.Amount{sender: funds}
	for _, row := range w.spec.Rows {
		want[row.Address] += times * row.Amount
		want[sender] -= times * (row.Amount + min(row.Amount, clienttest.MinFee))
	}
	for address, amount := range want {
		if got, _ := w.Account(w.t.Context(), address); got.Amount != amount {
			w.t.Fatalf("%s holds %d, want %d", address, got.Amount, amount)
		}
	}
}

func (w *world) journal() string {
	paths, _ := filepath.Glob(filepath.Join(w.dir, "*", "*"+unfinishedSuffix))
	return strings.Join(paths, "")
}

func (w *world) setJournal(text string) {
	if err := os.WriteFile(w.journal(), []byte(text), 0o600); err != nil {
		w.t.Fatal(err)
	}
}

func TestNobodyIsPaidTwiceHoweverItIsKilled(t *testing.T) {
	for seed := range uint64(40) {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			random, w := rand.New(rand.NewPCG(seed, 0)), newWorld(t, 70)
			w.forget = seed%2 == 0
			w.beforeBlock = func() {
				if random.IntN(4) == 0 {
					w.LosePool()
				}
			}
			for lives := int64(1); ; lives++ {
				if _, err := w.run(random.Int64N(3 + lives)); err == nil {
					break
				} else if !errors.Is(err, errKilled) && !strings.Contains(err.Error(), "already in ledger") || lives > 200 {
					t.Fatal(err)
				}
				// While the payer is away, the pool may be lost and the payments may expire.
				w.beforeBlock()
				for range []base.Round{0, 1, clienttest.MaxValidity - 1, clienttest.MaxValidity, 2 * clienttest.MaxValidity}[random.IntN(5)] {
					w.Advance()
				}
				if text, err := os.ReadFile(w.journal()); err == nil {
					w.setJournal(string(text) + `1234abcd {"attempt":{"fir`[:random.IntN(20)])
				}
				random.Shuffle(len(w.spec.Rows), func(i, j int) { w.spec.Rows[i], w.spec.Rows[j] = w.spec.Rows[j], w.spec.Rows[i] })
				w.spec.Note = fmt.Append(nil, lives)
			}
			w.want(forever, "")
			w.wantPaid(1)
		})
	}
}

func TestAPaymentInItsLastValidRoundIsSeen(t *testing.T) {
	w := newWorld(t, 3)
	w.want(0, "killed")
	w.LosePool()
	for range clienttest.MaxValidity - 1 {
		w.Advance()
	}
	w.want(0, "killed")
	w.Advance()
	w.Advance()
	w.want(forever, "")
	w.wantPaid(1)
}

func TestOnlyALabelPaysTheSameRowsAgain(t *testing.T) {
	w := newWorld(t, 20)
	w.spec.Rows[0].Name, w.spec.Rows[1].Amount = "=cmd()", 0
	report := w.want(forever, "")
	if again := w.want(forever, ""); again != report || strings.Count(report, ",paid,") != 19 || !strings.Contains(report, "\n2,'=cmd(),") || !strings.Contains(report, ",0,skipped,,") {
		t.Errorf("reports:\n%s\n%s", report, again)
	}
	w.wantPaid(1)
	w.spec.Label = "june"
	w.want(forever, "")
	w.want(forever, "")
	w.wantPaid(2)
}

func TestStopsWhereItCannotKnowWhoIsPaid(t *testing.T) {
	w := newWorld(t, 40)
	w.want(1, "killed")
	w.Advance()

	w.spec.Rows[5].Amount++
	w.want(forever, "unfinished, and its rows differ from these: it was may.csv")
	w.spec.Rows[5].Amount--

	w.pruned = true
	w.want(forever, "only a node that keeps this block")
	w.pruned = false

	whole, _ := os.ReadFile(w.journal())
	for damaged, want := range map[string]string{
		strings.Replace(string(whole), `"last":40`, `"last":41`, 1):      "line 2: it fails its checksum",
		string(frame([]byte(`{"version":4}`))):                           "format version 4",
		string(whole) + string(frame([]byte(`{"paid":1,"groups":[3]}`))): "line 3: it names a group",
		"": "no header",
	} {
		w.setJournal(damaged)
		w.want(forever, want)
	}
	w.setJournal(string(whole))

	other, err := Open(w.dir, w.spec)
	if err != nil {
		t.Fatal(err)
	}
	w.want(forever, "another payout from this account is running")
	other.Close()

	w.want(forever, "")
	w.wantPaid(1)
}

func TestChecksEverythingBeforePayingAnyone(t *testing.T) {
	w := newWorld(t, 40)
	w.spec.Rows[30] = sheet.Row{Line: 32, Address: base.Address{9}, Amount: clienttest.MinBalance - 1}
	w.want(forever, "line 32: 0.099999 coins cannot open")
	w.spec.Rows[30].Amount = funds - 39*base.Coin - 40*clienttest.MinFee - clienttest.MinBalance + 1
	w.want(forever, "does not cover")
	w.wantPaid(0)
	w.spec.Rows[30].Amount--
	w.want(forever, "")
	w.wantPaid(1)
}

func TestARefusalNamesItsLinesAndLosesNothing(t *testing.T) {
	w := newWorld(t, 20)
	w.spec.Network.MinFee = 1
	if report := w.want(forever, "the node refused the group of lines 2, "); strings.Contains(report, ",paid,") {
		t.Error(report)
	}
	w.spec.Network.MinFee = clienttest.MinFee
	for range clienttest.MaxValidity {
		w.Advance()
	}
	w.want(forever, "")
	w.wantPaid(1)
}

// A change to these bytes needs a new Version: old journals would not know their own payments.
func TestTransactionsFollowFromTheJournalAsInVersion1(t *testing.T) {
	w := newWorld(t, 18)
	p, err := Open(w.dir, w.spec)
	if err != nil {
		t.Fatal(err)
	}
	defer p.Close()
	p.journal.header, p.groups[1].terms = &header{Salt: base.Digest{7}, Note: []byte("May")}, &terms{First: 5, Last: 45, Fee: 1000}
	got := []string{filepath.Base(filepath.Dir(p.journal.stem)), filepath.Base(p.journal.stem), p.build(1)[1].ID().String()}
	if want := []string{
		"C3MY2AFA6HG4FRH4SYDFB256E3Y4GDJRJUWR3S4DUTV422AD3EEA",
		"RDNLEG4K5426F62T6QACXRVUI5WRZM3P7OUTVXID2GKHM4BCBA2Q",
		"TFAEZDUCXSX4G2E7PEUH7GC52XKFITF7RRSGNSSFP245BAZLWA4A",
	}; !slices.Equal(got, want) {
		t.Errorf("%q", got)
	}
}

func FuzzJournal(f *testing.F) {
	f.Add([]byte(`{"version":1}` + "\n" + `{"attempt":{"first":1,"last":2,"fee":3},"groups":[0,1]}` + "\n" + `{"paid":2,"groups":[1]}` + "\n" + `{"earlier":[{"row":3,"round":1}]}`))
	f.Fuzz(func(t *testing.T, bodies []byte) {
		var text []byte
		for body := range bytes.SplitSeq(bodies, []byte("\n")) {
			text = append(text, frame(body)...)
		}
		p := &Payout{rows: make([]sheet.Row, 20), groups: make([]group, 2), earlier: map[int]earlier{}, earlierIDs: map[txn.ID]bool{}}
		if _, whole, err := parseJournal(append(text, "torn"...), p.replay); err == nil && whole != len(text) {
			t.Errorf("%d of %d bytes are whole", whole, len(text))
		}
		if slices.ContainsFunc(p.groups, func(g group) bool { return g.paid != 0 && g.terms == nil }) {
			t.Error("a group is paid without terms")
		}
	})
}

func TestRowsKeepTheirNotesAndAChangedNotePaysNobodyTwice(t *testing.T) {
	w := newWorld(t, 40)
	for i := range w.spec.Rows {
		w.spec.Rows[i].Note = fmt.Sprint("invoice ", i)
	}
	w.want(1, "killed")
	w.Advance()
	slices.Reverse(w.spec.Rows)
	for i := range w.spec.Rows {
		w.spec.Rows[i].Line = i + 2
	}
	w.spec.Rows[0].Note = "corrected"
	w.want(forever, "with other notes")
	w.spec.Rows[0].Note = "invoice 39"
	w.want(forever, "")
	w.wantPaid(1)
}

func TestAPayoutThatBeganWithoutNotesEndsWithoutThem(t *testing.T) {
	w := newWorld(t, 40)
	w.want(1, "killed")
	w.Advance()
	if text, _ := os.ReadFile(w.journal()); !bytes.Contains(text, []byte(`{"version":3,`)) || bytes.Contains(text, []byte("row_notes")) {
		t.Errorf("%s", text)
	}
	for i := range w.spec.Rows {
		w.spec.Rows[i].Note = fmt.Sprint("invoice ", i)
	}
	w.want(forever, "")
	w.wantPaid(1)
}

func TestTransactionsFollowFromTheJournalAsInVersion2(t *testing.T) {
	w := newWorld(t, 18)
	w.spec.Rows[2].Note, w.spec.Rows[16].Note = "b", "a"
	p, err := Open(w.dir, w.spec)
	if err != nil {
		t.Fatal(err)
	}
	defer p.Close()
	const sample = `{"version":2,"file":"may.csv","salt":"RDNLEG4K5426F62T6QACXRVUI5WRZM3P7OUTVXID2GKHM4BCBA2Q","row_notes":"QSUKHJQ2I2HDSE6ABCYKLRQQLWLDA6TTQDZBKHL4XRO7YIBMB6QQ"}`
	if p.journal.header, _, err = parseJournal(frame([]byte(sample)), nil); err != nil {
		t.Fatal(err)
	}
	p.groups[1].terms = &terms{First: 5, Last: 45, Fee: 1000}
	if last := p.build(1)[1]; string(last.Note) != "b" || last.ID().String() != "XN6F435VAS4PNQBYNW4UDP7DINOAF2QK7DGKXHP3FZAWLQ27NGIA" {
		t.Errorf("notes %s, and %q in %s", p.notes, last.Note, last.ID())
	}
}
