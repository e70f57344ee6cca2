package ledger_test

import (
	"cmp"
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/ledger"
	"github.com/allot-ledger/allot/internal/ledger/books"
	"github.com/allot-ledger/allot/internal/ledger/eval"
	"github.com/allot-ledger/allot/internal/ledger/ledgertest"
)

// readRecords returns those with a prefix: from a ledger by scans of two at a time, and otherwise from its deltas.
func readRecords(s eval.Source, prefix books.Key) (text string, err error) {
	counter, err := books.CounterOf(s)
	if err != nil {
		return "", err
	}
	state, scans := s.(*ledger.State)
	if !scans {
		return s.(*ledgertest.Memory).Describe(prefix) + fmt.Sprint(counter), nil
	}
	for after, n := books.Key(""), 2; n == 2 && err == nil; {
		n = 0
		scanErr := state.Scan(prefix, after, func(key books.Key, value []byte) bool {
			var direct []byte
			if direct, err = s.Record(key); err == nil && string(direct) != string(value) {
				err = fmt.Errorf("record %x is %x in a scan, and %x alone", key, value, direct)
			}
			text, after, n = text+fmt.Sprintf("%x=%x ", key, value), key, n+1
			return n < 2 && err == nil
		})
		err = cmp.Or(err, scanErr)
	}
	return text + fmt.Sprint(counter), err
}

func TestApplyDataAndCountersOutliveReopening(t *testing.T) {
	c := ledgertest.New(t, ledgertest.Genesis(3))
	c.Commit(c.Pay(alice, bob.Address, 1))
	id := c.CreateAsset(alice, txn.AssetParams{Total: 9})
	c.Commit()
	c.Commit(
		c.Transfer(bob, txn.Transfer{Asset: id, Receiver: bob.Address}),
		c.Transfer(alice, txn.Transfer{Asset: id, Receiver: bob.Address, Amount: 7}),
		c.Transfer(bob, txn.Transfer{Asset: id, Receiver: alice.Address, Amount: 2, CloseTo: alice.Address}),
	)
	c.Commit()
	c.Reopen()
	for r, want := range []books.Counter{1000, 1001, 1002, 1002, 1005, 1005} {
		h, err := c.Store.Header(base.Round(r))
		must(t, err)
		if got, err := c.Ledger.Counter(&h); got != want || err != nil {
			t.Errorf("the counter after round %d is %d, %v, want %d", r, got, err, want)
		}
	}
	all, err := c.Ledger.Applied(4)
	must(t, err)
	if id != 1002 || len(all) != 1 || all[2].AssetClosing != 5 {
		t.Errorf("asset %d, apply data %+v", id, all)
	}
	closing := c.Payment(alice.Address, bob.Address, 0)
	closing.CloseTo = bob.Address
	for want, g := range map[string]*txn.Group{
		"cannot close: 1 outstanding assets": c.Sign(alice, closing),
		"below min 200000 (1 assets)":        c.Pay(alice, bob.Address, c.Account(alice.Address).Balance-200_999),
	} {
		_, err := c.Ledger.Apply(c.Block(c.Ledger.Final(), g))
		if !errors.Is(err, ledger.ErrInvalid) || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestRulesVersion1HasNoAssetsAndNoLongNotes(t *testing.T) {
	g := ledgertest.Genesis(3)
	g.Version = 1
	c := ledgertest.New(t, g)
	long := c.Payment(alice.Address, bob.Address, 1)
	long.Note, long.Fee = make([]byte, txn.MaxNoteBytes+1), 2000
	transfer := c.Transfer(alice, txn.Transfer{Asset: 1, Receiver: bob.Address})
	for _, g := range []*txn.Group{c.Sign(alice, long), transfer} {
		_, err := c.Ledger.Apply(c.Block(c.Ledger.Final(), g))
		if !errors.Is(err, ledger.ErrInvalid) || !errors.Is(err, txn.ErrUnsupported) {
			t.Errorf("got %v", err)
		}
	}
	must(t, c.Commit(c.Pay(alice, bob.Address, 1)).Scan("", "", func(key books.Key, _ []byte) bool {
		t.Errorf("there is a record %x, which would change the checkpoints", key)
		return false
	}))
}
