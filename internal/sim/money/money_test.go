package money

import (
	"slices"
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

func TestMovesKeepTheSumAndSpareOtherBranches(t *testing.T) {
	book := NewBook(1, stakes, 4, false)
	book.Divide([]Estate{{keys.Span{First: 0, End: 2}, 1}, {keys.Span{First: 2, End: 4}, 0}})
	all := func(s State) (each []sortition.Stake) {
		for u := range keys.User(len(stakes)) {
			each = append(each, Table{book, &s}.Stake(u))
		}
		return each
	}
	leave := Payset{Moves: []Move{{0, Place{Paid: true}}, {1, Place{Rotated: true}}}}
	away, _ := book.Apply(book.Genesis(), leave)
	home, _ := book.Apply(away, Payset{Moves: []Move{{Estate: 0}, {Estate: 1}}})
	if got := all(away); !slices.Equal(got, []sortition.Stake{5000, 5000, 6e6 - 10_000, 4e6, 90e6}) || !slices.Equal(all(home), stakes) {
		t.Errorf("stakes %v, and then %v", got, all(home))
	}
	if table := (Table{book, &away}); table.Rotated(1) || !table.Rotated(3) || table.Rotated(4) || (Table{book, &home}).Rotated(3) {
		t.Errorf("the wrong keys are registered: %+v, and then %+v", away, home)
	}
	if leave.Root() == (Payset{}).Root() {
		t.Error("the root leaves out the moves")
	}
}
