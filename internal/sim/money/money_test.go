package money

import (
	"testing"

	"github.com/allot-ledger/allot/internal/sim/keys"
	"github.com/allot-ledger/allot/sortition"
)

var stakes = []sortition.Stake{1e6, 2e6, 3e6, 4e6, 90e6}

func TestPaymentsMoveStakeAndKeepItsSum(t *testing.T) {
	book := NewBook(1, stakes, 4, false)
	state, valid := book.Apply(book.Genesis(), Payset{Count: 1000})
	table := Table{book, &state}
	var sum sortition.Stake
	for u := range keys.User(len(stakes) + 1) {
		sum += table.Stake(u)
	}
	if !valid || sum != 100e6 || table.Total() != sum || table.Stake(0) == stakes[0] || table.Stake(4) != stakes[4] {
		t.Errorf("valid %t, sum %d of %d, state %+v", valid, sum, table.Total(), state)
	}
}

func TestInvalidPaysets(t *testing.T) {
	book := NewBook(1, stakes, 4, false)
	state, _ := book.Apply(book.Genesis(), Payset{Count: 5})
	for _, p := range []Payset{{First: 4, Count: 1}, {First: 6}, {First: 5, Count: MaxPayments + 1}, {First: 5, Overdraft: 1}} {
		if after, valid := book.Apply(state, p); valid || after.Supply() != state.Supply()+p.Overdraft {
			t.Errorf("%+v: valid %t, supply from %d to %d", p, valid, state.Supply(), after.Supply())
		}
	}
}

func TestMembersHaveOneVoteEach(t *testing.T) {
	book := NewBook(1, stakes, 4, true)
	first := book.Genesis()
	after, _ := book.Apply(first, Payset{Count: 1})
	if t0, t1 := (Table{book, &first}), (Table{book, &after}); t0.Total() != 3 || t0.Stake(4) != 1 || t0.Stake(0) != 0 || t1.Total() != 4 {
		t.Errorf("%d members, then %d; the richest has %d votes", t0.Total(), t1.Total(), t0.Stake(4))
	}
}
