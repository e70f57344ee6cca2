package money

import (
	"slices"
	"sort"

	"github.com/allot-ledger/allot/internal/sim/keys"
	"github.com/allot-ledger/allot/sortition"
)

// Estate is the users of one host. Their votes can pass to another host, in either of two ways.
type Estate struct {
	Users keys.Span
	Heir  int // The estate whose host holds their spare keys, and whose first user they may pay.
}

// Place says where an estate's votes are cast. The zero Place is at home.
type Place struct {
	Rotated bool // Its users have registered their spare keys.
	Paid    bool // They have paid the heir all but their purses.
}

// Move is the transactions that bring an estate to a place.
type Move struct {
	Estate int
	To     Place
}

// holding is what a state knows of an estate.
type holding struct {
	Place
	inherited sortition.Stake
}

// Divide names the estates, in order of their users. It must come before the first Move.
func (b *Book) Divide(estates []Estate) { b.estates = estates }

// Estates returns what Divide was given.
func (b *Book) Estates() []Estate { return b.estates }

// Place returns where an estate is.
func (s *State) Place(estate int) Place {
	if s.estates == nil {
		return Place{}
	}
	return s.estates[estate].Place
}

// movable is the part of a user's first stake that goes to the heir.
func (b *Book) movable(u keys.User) sortition.Stake { return b.stakes[u] - sortition.Stake(b.purse) }

// move changes a copy of the estates, since states share them.
func (b *Book) move(s *State, moves []Move) {
	if len(moves) == 0 {
		return
	}
	if s.estates = slices.Clone(s.estates); s.estates == nil {
		s.estates = make([]holding, len(b.estates))
	}
	for _, m := range moves {
		e, was := b.estates[m.Estate], s.Place(m.Estate)
		s.estates[m.Estate].Place = m.To
		for u := e.Users.First; u < e.Users.End && m.To.Paid != was.Paid; u++ {
			if m.To.Paid {
				s.estates[e.Heir].inherited += b.movable(u)
			} else {
				s.estates[e.Heir].inherited -= b.movable(u)
			}
		}
	}
}

// holdingOf returns a user's part in their estate's holding: only its first user inherits.
func (t Table) holdingOf(u keys.User) (h holding) {
	if t.State.estates == nil {
		return h
	}
	all := t.Book.estates
	if i := sort.Search(len(all), func(i int) bool { return u < all[i].Users.End }); i < len(all) {
		h = t.State.estates[i]
		if u != all[i].Users.First {
			h.inherited = 0
		}
	}
	return h
}

// Rotated reports whether a user's spare key is the registered one.
func (t Table) Rotated(u keys.User) bool { return t.holdingOf(u).Rotated }
