package payout

import (
	"bytes"
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/client/clienttest"
	"github.com/allot-ledger/allot/internal/client/sheet"
)

func (w *world) addRow(payee byte, amount base.Amount, note string) {
	w.spec.Rows = append(w.spec.Rows, sheet.Row{Line: len(w.spec.Rows) + 2, Address: base.Address{1, payee}, Amount: amount, Note: note})
}

// newInvoices has paid 40 rows with references.
func newInvoices(t *testing.T) *world {
	w := newWorld(t, 40)
	for i := range w.spec.Rows {
		w.spec.Rows[i].Note = fmt.Sprint("invoice ", i)
	}
	w.want(forever, "")
	return w
}

// onBothMachines runs a test in the payer's own wallet folder and in an empty one, once all leases have ended.
func onBothMachines(t *testing.T, start func(*testing.T) *world, test func(*world)) {
	for _, machine := range []string{"same", "other"} {
		t.Run(machine, func(t *testing.T) {
			w := start(t)
			w.outlastAttempts()
			if machine == "other" {
				w.dir = t.TempDir()
			}
			test(w)
		})
	}
}

func TestARowWithAReferenceIsPaidOnce(t *testing.T) {
	onBothMachines(t, newInvoices, func(w *world) {
		w.want(forever, "")
		w.addRow(0, base.Coin, "invoice 40") // The payee and the amount are those of earlier rows.
		if report := w.want(forever, ""); strings.Count(report, ",paid,") != 41 {
			w.t.Error(report)
		}
		w.wantPaid(1)
		all := w.spec.Rows
		w.spec.Rows = all[10:20]
		w.want(forever, "")
		w.spec.Rows = all
		w.wantPaid(1)
		w.spec.Label = "june"
		w.want(forever, "")
		w.wantPaid(2)
	})
}

func TestARowWithoutAReferenceIsSkippedOnlyIfThePayerSaysSo(t *testing.T) {
	paid := func(t *testing.T) *world {
		w := newWorld(t, 40)
		for i := range w.spec.Rows[:20] {
			w.spec.Rows[i].Note = "salary"
		}
		w.want(forever, "")
		return w
	}
	onBothMachines(t, paid, func(w *world) {
		w.want(forever, "")
		w.wantPaid(1)
		w.addRow(0, base.Coin, "") // One more of several equal rows.
		w.want(forever, "40 lines have problems:\n  line 2: AEAAAAAA… got 1 coins with the note \"salary\" in round 1")
		w.spec.SkipPaid = true
		w.want(1, "killed")
		w.spec.SkipPaid = false // The journal remembers.
		w.want(forever, "")
		w.wantPaid(1)
	})
}

func TestAnEditedRowIsNotPaidAgain(t *testing.T) {
	onBothMachines(t, newInvoices, func(w *world) {
		w.addRow(9, base.Coin, "invoice 40")
		w.spec.SkipPaid = true
		w.spec.Rows[3].Note = "invoice 03"
		w.want(forever, `got 1 coins with the note "invoice 3"`)
		w.spec.Rows[3].Note, w.spec.Rows[3].Amount = "invoice 3", 2*base.Coin
		w.want(forever, `got 1 coins with the note "invoice 3"`)

		w.spec.Rows[3].Amount, w.spec.Rows[3].Address[2] = base.Coin, 1
		w.want(forever, `got 1 coins with the note "invoice 3"`)
		w.spec.Rows[3].Address[2] = 0
		all := w.spec.Rows
		for _, row := range []sheet.Row{
			{Address: all[3].Address, Amount: 2 * base.Coin, Note: "invoice 3"},
			{Address: all[3].Address, Amount: base.Coin, Note: "INVOICE-003"},
		} {
			w.spec.Rows = []sheet.Row{row}
			w.want(forever, "and then changed")
		}
		w.spec.Rows = append(slices.Clone(all), all[3])
		w.spec.Rows[len(all)].Line = 50
		w.want(forever, "line 50: it repeats a row")
		w.spec.Rows = all

		w.spec.Rows[3].Note, w.spec.Rows[3].Amount, w.spec.SkipPaid = "", base.Coin, false
		w.want(forever, "--skip-paid")
		w.spec.SkipPaid = true
		w.want(forever, "")
		w.wantPaid(1)
	})
}

func TestANewInvoiceOfAnOldAmountIsPaid(t *testing.T) {
	onBothMachines(t, newInvoices, func(w *world) {
		w.addRow(0, base.Coin, "invoice 40")
		all := w.spec.Rows
		w.spec.Rows = all[40:]
		w.want(forever, "")
		w.spec.Rows = all
		w.wantPaid(1)
	})
}

func TestANodeWithoutTheEarlyBlocksIsNotTakenAtItsWord(t *testing.T) {
	w := newInvoices(t)
	w.Advance()
	w.firstRound = 2
	w.want(forever, "") // The journal knows these.
	w.addRow(9, base.Coin, "invoice 40")
	all := w.spec.Rows
	w.want(forever, "cannot show whom this account paid before round 2")
	w.spec.Rows, w.spec.AllowGap = all[40:], true
	w.want(forever, "")
	w.spec.Rows = all
	w.wantPaid(1)
}

// Each machine is killed at random, and what it sent may be lost, confirmed, or delivered much later.
func TestMachinesThatShareNothingPayEachRowOnce(t *testing.T) {
	for seed := range uint64(25) {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			random, w := rand.New(rand.NewPCG(seed, 1)), newWorld(t, 50)
			w.Leases, w.spec.SkipPaid = true, true
			all, dirs := w.spec.Rows, []string{w.dir, t.TempDir(), t.TempDir()}
			w.onOffer = func(raw []byte) bool {
				w.delayed = append(w.delayed, raw)
				return random.IntN(2) == 0
			}
			pass := func() {
				if len(w.delayed) > 0 && random.IntN(3) == 0 {
					_ = w.Send(t.Context(), w.delayed[random.IntN(len(w.delayed))])
				}
			}
			w.beforeBlock = pass
			for range 12 {
				// Files of other lengths cut their groups elsewhere.
				machine := random.IntN(len(dirs))
				w.dir, w.spec.Rows = dirs[machine], all[:len(all)-5*machine]
				if _, err := w.run(random.Int64N(5)); err != nil && !errors.Is(err, errKilled) {
					t.Fatal(err)
				}
				for range random.IntN(int(clienttest.MaxValidity)) * random.IntN(2) {
					w.Advance()
				}
			}
			w.dir, w.spec.Rows = dirs[0], all
			w.want(forever, "")
			for range 2 * clienttest.MaxValidity {
				pass()
				w.Advance()
			}
			w.wantPaid(1)
		})
	}
}

// A lease ends with the transaction that took it, so one that is valid for longer could follow it.
func TestAnAttemptCannotOutliveAnotherMachinesLease(t *testing.T) {
	w := newWorld(t, 3)
	w.Leases = true
	w.onOffer = func(raw []byte) bool {
		w.delayed = append(w.delayed, raw)
		return false
	}
	for range 2 {
		w.dir = t.TempDir()
		w.want(1, "killed")
		for range clienttest.MaxValidity / 3 {
			w.Advance()
		}
	}
	if err := w.Send(t.Context(), w.delayed[0]); err != nil {
		t.Fatal(err)
	}
	for range 2 * clienttest.MaxValidity {
		w.Advance()
		_ = w.Send(t.Context(), w.delayed[1])
	}
	w.wantPaid(1)
}

// payAsVersion2 sends the first group as that release did, and leaves its journal.
func payAsVersion2(t *testing.T, w *world, finish bool) {
	p, err := Open(w.dir, w.spec)
	if err != nil {
		t.Fatal(err)
	}
	defer p.Close()
	p.journal.header, p.groups[0].terms = &header{Version: 2, Salt: base.Digest{7}}, &terms{Last: 40, Fee: 1000}
	var raw []byte
	for _, payment := range p.build(0) {
		raw = append(raw, payment.Sign(key).Raw...)
	}
	text := frame(fmt.Appendf(nil, `{"version":2,"file":"may.csv","salt":"%s"}`, base.Digest{7}))
	text = append(text, frame([]byte(`{"attempt":{"first":0,"last":40,"fee":1000},"groups":[0]}`))...)
	suffix := unfinishedSuffix
	if finish {
		text, suffix = append(text, frame([]byte(`{"paid":1,"groups":[0]}`))...), finishedSuffix
	}
	if err := errors.Join(w.Send(t.Context(), raw), os.WriteFile(p.journal.stem+suffix, text, 0o600)); err != nil {
		t.Fatal(err)
	}
}

func TestAnUnfinishedJournalOfVersion2GoesOn(t *testing.T) {
	w := newWorld(t, 40)
	payAsVersion2(t, w, false)
	w.want(2, "killed")
	if text, _ := os.ReadFile(w.journal()); !bytes.Contains(text, []byte(`{"version":3,`)) {
		t.Errorf("that release would misread %s", text)
	}
	w.want(forever, "")
	w.wantPaid(1)
}

func TestTheRowsThatVersion2PaidAreKnown(t *testing.T) {
	for _, label := range []string{"", "may"} {
		paid := func(t *testing.T) *world {
			w := newWorld(t, 16)
			w.spec.Label = label
			payAsVersion2(t, w, true)
			return w
		}
		onBothMachines(t, paid, func(w *world) {
			w.addRow(9, base.Coin, "")
			w.want(forever, "--skip-paid")
			w.spec.SkipPaid = true
			w.want(forever, "")
			w.wantPaid(1)

			w.spec.Label, w.spec.SkipPaid = "june", false
			if strings.Contains(w.t.Name(), "/other") {
				w.want(forever, "their label is unknown")
				w.spec.AllowGap = true
			}
			w.want(forever, "")
			w.wantPaid(2)
		})
	}
}

func TestARowThatTheFileCallsUnpaidIsNotSkippedUnasked(t *testing.T) {
	onBothMachines(t, newInvoices, func(w *world) {
		w.spec.Rows, w.spec.HasStatuses = w.spec.Rows[:1], true
		w.want(forever, "--skip-paid")
	})
}

// stopBeforeSending leaves a journal with an attempt that no node has.
func (w *world) stopBeforeSending() {
	w.onOffer = func([]byte) bool { return false }
	w.want(1, "killed")
	w.onOffer = nil
}

func (w *world) outlastAttempts() {
	for range clienttest.MaxValidity {
		w.Advance()
	}
}

func TestAResumedPayoutLooksAtWhatWasPaidMeanwhile(t *testing.T) {
	w := newWorld(t, 0)
	w.addRow(1, base.Coin, "0017")
	w.stopBeforeSending()
	first := w.dir
	w.dir, w.spec.Rows[0].Note = t.TempDir(), "17" // As a spreadsheet saves it.
	w.want(forever, "")
	w.dir, w.spec.Rows[0].Note = first, "0017"
	w.want(forever, "is valid until round 40")
	w.outlastAttempts()
	w.want(forever, "and then changed")
	w.firstRound = 5
	w.want(forever, "--allow-gap")
	w.wantPaid(1)
}

func TestAFileCanChangeHalfwayOnceNothingIsPending(t *testing.T) {
	w := newWorld(t, 0)
	for i := range 40 {
		w.addRow(byte(i), base.Coin, fmt.Sprint("invoice ", i))
	}
	w.want(0, "killed") // One group gets through.
	w.spec.Rows = w.spec.Rows[:0:0]
	for i := range 41 {
		w.addRow(byte(i), base.Coin, fmt.Sprint("invoice ", i))
	}
	w.want(forever, "or run this after round 40")
	w.outlastAttempts()
	w.want(forever, "")
	all := w.spec.Rows
	w.spec.Rows = all[:40]
	w.want(forever, "")
	w.spec.Rows = all
	w.wantPaid(1)
}

// A change to these bytes needs a new Version, and the ledger would no longer show what was paid before.
func TestTransactionsFollowFromTheJournalAsInVersion3(t *testing.T) {
	w := newWorld(t, 18)
	w.spec.Rows[2].Note, w.spec.Label = "b", "may"
	p, err := Open(w.dir, w.spec)
	if err != nil {
		t.Fatal(err)
	}
	defer p.Close()
	var sample []byte
	for _, line := range []string{
		`{"version":3,"file":"may.csv","note":"TWF5","row_notes":"` + p.notes.String() + `"}`,
		`{"earlier":[{"row":16,"round":3,"id":"RDNLEG4K5426F62T6QACXRVUI5WRZM3P7OUTVXID2GKHM4BCBA2Q"}]}`,
		`{"attempt":{"first":5,"last":40,"fee":1000,"marked":true},"groups":[0,1]}`,
	} {
		sample = append(sample, frame([]byte(line))...)
	}
	if p.journal.header, _, err = parseJournal(sample, p.replay); err != nil {
		t.Fatal(err)
	}
	last := p.build(1)
	got := fmt.Sprintf("%d %s %x %s %s", len(last), last[0].Note, last[0].Lease, last[0].ID(), p.firstID(0))
	if want := "1 b 706179333eb34a22363adfeeec582cf701f3af78bb59d9b60fb3bc70b4c1b05e 3IK7MZ5X44UCOUEYF4DCN4ZTYQ4XTLS4DOQL32CWWSTQARVRCJWA 7PSSGNBYE5UI7IHHPUHVF2WTN2A7NJRJ32XJRSLC2MMUXR6SLDDA"; got != want {
		t.Error(got)
	}
}
