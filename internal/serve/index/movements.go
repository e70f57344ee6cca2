package index

import (
	"errors"
	"slices"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/movement"
	"github.com/allot-ledger/allot/internal/ledger/store"
	"github.com/allot-ledger/allot/internal/serve/index/postings"
)

// Moved is a movement with where it happened.
type Moved struct {
	movement.Movement
	Cursor Cursor
	Time   base.Timestamp
	// Entry is its outermost transaction. A reward has none, nor have the genesis and opening balances.
	Entry *Entry
}

// Part returns the transaction that made the movement, which may be an inner one, or nil.
func (m *Moved) Part() *Entry {
	if m.Entry == nil {
		return nil
	}
	n := m.Inner
	for part := range m.Entry.All() {
		if n == 0 {
			return part
		}
		n--
	}
	return nil
}

// selection is the movements of an account, of an asset, of both or of all.
type selection struct {
	account *base.Address
	asset   *base.AssetID
	// counterparty narrows an account's to those between the two.
	counterparty *base.Address
}

func (s selection) has(m *movement.Movement) bool {
	if a, other := s.account, s.counterparty; other != nil {
		isBetween := m.Leaves(*a) && m.Reaches(*other) || m.Leaves(*other) && m.Reaches(*a)
		if !isBetween {
			return false
		}
	}
	return (s.account == nil || m.Concerns(*s.account)) && (s.asset == nil || m.Asset == *s.asset)
}

func (s selection) hasCoins() bool { return s.asset == nil || *s.asset == movement.Coins }

func (s selection) list(r *reading) postings.List {
	switch {
	case s.counterparty != nil:
		ours := selection{account: s.account, asset: s.asset}
		theirs := selection{account: s.counterparty, asset: s.asset}
		return postings.All{ours.list(r), theirs.list(r)}
	case s.account == nil && s.hasCoins():
		return append(r.everything(), r.lists.Number(numberKey(ofTrait, isReward)))
	case s.account == nil:
		return r.lists.Number(numberKey(ofAsset, *s.asset))
	case s.asset == nil:
		return r.ofAccount(*s.account, sent, sentFree, movedCoins, movedUnits, rewarded)
	case s.hasCoins():
		return r.ofAccount(*s.account, sent, movedCoins, rewarded)
	}
	return r.lists.Number(r.hasher.holding(s.account, *s.asset))
}

// course is a way through the movements of some rounds.
type course struct {
	selection
	rounds
	backwards bool
	// after, unless it is nil, is where an earlier page ended.
	after *Cursor
	// meet, unless it is nil, is given each transaction before its movements, and ends the course by returning false.
	meet func(*Entry) bool
}

// isPassed reports whether a movement at the place of c.after was on the earlier page.
func (c *course) isPassed(m *Moved) bool {
	if c.after == nil || c.after.Place != m.Cursor.Place {
		return false
	}
	return m.Cursor.Number == c.after.Number || m.Cursor.Number < c.after.Number != c.backwards
}

// movements visits those of a course while visit returns true. It fails with store.ErrPruned unless the node had
// all its rounds to the end.
func (r *reading) movements(c *course, visit func(*Moved) bool) error {
	if c.first < r.x.movementsFrom() {
		return store.ErrPruned
	}
	span := r.x.span(c.rounds, c.backwards)
	if c.after != nil {
		span = span.From(c.after.posting())
	}
	take := func(m *Moved) bool { return !c.has(&m.Movement) || c.isPassed(m) || visit(m) }
	if !c.backwards && !r.genesis(c, span, take) {
		return nil
	}
	for at := range r.places(c.list(r), span) {
		e, moved, err := r.movedAt(placeOf(at))
		if err != nil {
			return err
		}
		isNew := e != nil && (c.after == nil || c.after.Place != e.Place)
		if isNew && c.meet != nil && !c.meet(e) {
			return r.x.checkKept(c, e.Round)
		}
		if c.backwards {
			slices.Reverse(moved)
		}
		for i := range moved {
			if !take(&moved[i]) {
				return r.x.checkKept(c, moved[i].Cursor.Round)
			}
		}
	}
	if c.backwards {
		r.genesis(c, span, take)
	}
	return r.x.checkKept(c, c.first)
}

// checkKept fails if pruning has taken any of the rounds that a course has been through, up to the one that it is at.
func (x *Index) checkKept(c *course, at base.Round) error {
	if !c.backwards {
		at = c.first
	}
	if at < x.movementsFrom() {
		return store.ErrPruned
	}
	return nil
}

// movementsFrom returns the first round whose movements the node has. Those of round 0 outlast its block.
func (x *Index) movementsFrom() base.Round {
	if first := x.ledger.MovementsFrom(); first > 1 {
		return first
	}
	return 0
}

// genesis gives take the movements of round 0 that a course has left, and reports whether it wants more.
func (r *reading) genesis(c *course, span postings.Range, take func(*Moved) bool) bool {
	if c.first > 0 || !c.hasCoins() || r.x.movementsFrom() > 0 {
		return true
	}
	// The span lacks round 0 where only its block is pruned.
	if c.after == nil || c.backwards {
		span.First = 0
	} else {
		span.First = c.after.posting()
	}
	g := r.x.ledger.Genesis()
	first, end := 0, len(g.Alloc)
	if c.account != nil {
		i, isThere := r.x.inGenesis()[*c.account]
		if !isThere {
			return true
		}
		first, end = i, i+1
	}
	for n := range end - first {
		i := first + n
		if c.backwards {
			i = end - 1 - n
		}
		at := Place{Offset: uint32(i)}
		if !span.Has(at.posting()) {
			continue
		}
		m := r.x.ledger.GenesisMovement(i)
		if m != nil && !take(&Moved{Movement: *m, Cursor: Cursor{Place: at}, Time: g.Time}) {
			return false
		}
	}
	return true
}

// movedAt returns a transaction and its movements, or only the reward that is at its block's end.
func (s *shelf) movedAt(p Place) (*Entry, []Moved, error) {
	e, err := s.entry(p)
	if errors.Is(err, store.ErrNotFound) && s.block != nil {
		reward, err := s.block.Reward()
		if reward == nil {
			return nil, nil, err
		}
		return nil, []Moved{{Movement: *reward, Cursor: Cursor{Place: p}, Time: s.block.Header.Time}}, nil
	} else if err != nil {
		return nil, nil, err
	}
	moved := make([]Moved, len(e.Movements))
	for i, m := range e.Movements {
		moved[i] = Moved{Movement: m, Cursor: Cursor{Place: p, Number: uint32(i)}, Time: e.Time, Entry: &e}
	}
	return &e, moved, nil
}
