package ledger

import (
	"fmt"
	"maps"
	"slices"
	"sort"
	"sync"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/genesis"
	"github.com/allot-ledger/allot/internal/ledger/books"
	"github.com/allot-ledger/allot/internal/ledger/eval"
	"github.com/allot-ledger/allot/internal/ledger/store"
	"github.com/allot-ledger/allot/sortition"
)

// pastLotteries is how far below the last final round the stakes of a lottery are kept.
const pastLotteries base.Round = 128

// holding is an account's stake, with its keys if it has any stake.
type holding struct {
	stake sortition.Stake
	keys  *genesis.Keys
}

func holdingOf(constants *books.Constants, a *Account) holding {
	if stake := constants.Stake(a); stake > 0 {
		return holding{stake, a.Keys}
	}
	return holding{}
}

func (h holding) equal(other holding) bool {
	return h.stake == other.stake && (h.keys == other.keys || *h.keys == *other.keys)
}

// voterHistory is one account's holdings over the rounds that are kept.
type voterHistory struct {
	now  holding
	past []pastHolding // Oldest first.
}

type pastHolding struct {
	holding
	replaced base.Round // By this round's block.
}

func (v *voterHistory) after(r base.Round) holding {
	if i := sort.Search(len(v.past), func(i int) bool { return v.past[i].replaced > r }); i < len(v.past) {
		return v.past[i].holding
	}
	return v.now
}

// voterTable holds the stakes after each recent final round. A round costs only as much as it changes.
type voterTable struct {
	constants *books.Constants

	mu     sync.RWMutex
	voters map[base.Address]*voterHistory
	rounds map[base.Round]*voterRound
}

// voterRound is a final round. Whoever holds one can reach all later ones, even after the table has dropped them.
type voterRound struct {
	number base.Round
	stakeChanges
	next *voterRound // Guarded by the table's lock.
}

// window returns the number of rounds before the last final one whose stakes and headers are needed.
func window(constants *books.Constants) base.Round { return constants.Horizon + pastLotteries }

// scanner is the store or a Moment of it.
type scanner interface {
	Scan(store.Span, func(key, value []byte) error) error
}

// currentVoters returns a table of the latest holdings, without any round.
func currentVoters(s *store.Store, from scanner, constants *books.Constants) (*voterTable, error) {
	t := &voterTable{
		constants: constants,
		voters:    map[base.Address]*voterHistory{},
		rounds:    map[base.Round]*voterRound{},
	}
	return t, from.Scan(store.Voters.All(), func(key, value []byte) error {
		a, err := decodeStored(s, value, "a voter", books.ReadAccount)
		t.history(base.Address(key[1:])).now = holdingOf(constants, &a)
		return err
	})
}

func loadVoters(s *store.Store, constants *books.Constants, final base.Round) (*voterTable, error) {
	t, err := currentVoters(s, s, constants)
	if err != nil {
		return nil, err
	}
	first := final.Back(window(constants))
	err = s.Scan(store.StakeChanges.Rounds(first, final+1), func(key, value []byte) error {
		changes, err := decodeStored(s, value, "a round's stakes", readStakeChanges)
		t.remember(store.RoundOf(key), changes)
		return err
	})
	if err == nil && base.Round(len(t.rounds)) != final+1-first {
		err = s.Damaged(fmt.Errorf("the stakes of some of rounds %d to %d are missing", first, final))
	}
	return t, err
}

func (t *voterTable) history(address base.Address) *voterHistory {
	v := t.voters[address]
	if v == nil {
		v = new(voterHistory)
		t.voters[address] = v
	}
	return v
}

func (t *voterTable) remember(r base.Round, changes stakeChanges) {
	for _, former := range changes.before {
		v := t.history(former.address)
		v.past = append(v.past, pastHolding{former.holding, r})
	}
	t.rounds[r] = &voterRound{number: r, stakeChanges: changes}
	if before := t.rounds[r-1]; before != nil {
		before.next = t.rounds[r]
	}
}

// advance adds the next final round, and drops the oldest.
func (t *voterTable) advance(d *eval.Delta) {
	changes := stakeChangesOf(t.constants, d)
	t.mu.Lock()
	defer t.mu.Unlock()
	t.remember(d.Round, changes)
	for _, former := range changes.before {
		c, _ := d.Account(former.address)
		t.voters[former.address].now = holdingOf(t.constants, &c.After)
	}
	if d.Round <= window(t.constants) {
		return
	}
	oldest := d.Round - window(t.constants) - 1
	for _, former := range t.rounds[oldest].before {
		v := t.voters[former.address]
		if v.past = v.past[1:]; len(v.past) == 0 && v.now.stake == 0 {
			delete(t.voters, former.address)
		}
	}
	delete(t.rounds, oldest)
}

// round returns a final round, or nil if it is not kept.
func (t *voterTable) round(r base.Round) *voterRound {
	t.mu.RLock()
	defer t.mu.RUnlock()
	return t.rounds[r]
}

func (t *voterTable) keeps(r *voterRound) bool { return t.rounds[r.number] == r }

// holding returns an account's holding after a round.
// If that is no longer kept, the first later round to change the holding knows it.
func (t *voterTable) holding(address base.Address, r *voterRound) holding {
	t.mu.RLock()
	defer t.mu.RUnlock()
	for ; !t.keeps(r); r = r.next {
		if former, changed := r.next.find(address); changed {
			return former
		}
	}
	if v := t.voters[address]; v != nil {
		return v.after(r.number)
	}
	return holding{}
}

// addresses returns at least every account that has stake after a round, some more than once.
func (t *voterTable) addresses(r *voterRound) []base.Address {
	t.mu.RLock()
	defer t.mu.RUnlock()
	all := slices.Collect(maps.Keys(t.voters))
	for ; !t.keeps(r); r = r.next {
		for _, former := range r.next.before {
			all = append(all, former.address)
		}
	}
	return all
}
