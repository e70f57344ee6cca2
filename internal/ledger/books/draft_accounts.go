package books

import (
	"slices"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/slots"
	"github.com/allot-ledger/allot/internal/chain/movement"
	"github.com/allot-ledger/allot/sortition"
)

// AccountDraft is the accounts of a Draft. Only Debit, Credit and Empty change a balance.
type AccountDraft struct {
	constants Constants
	source    Source
	lottery   base.Round // The round that this block's balances weigh.
	edge      Edge       // The one before that round, which the totals include.

	touched accountSet
	totals  Totals
	fees    base.Amount

	// The journal: what the group in hand has overwritten, and which slots of the table it has filled.
	overwritten []overwrite
	filled      []*slots.Slot
}

func (d *AccountDraft) begin(constants Constants, source Source) error {
	lottery := source.Round() + 1 + constants.Horizon
	edge, err := source.Edge(lottery)
	if err != nil {
		return err
	}
	*d = AccountDraft{constants: constants, source: source, lottery: lottery, edge: edge, totals: source.Totals()}
	d.totals.Stake += sortition.Stake(edge)
	return nil
}

func (d *AccountDraft) reserve(accounts int) {
	d.touched.list = slices.Grow(d.touched.list, accounts)
	d.touched.table.Reserve(accounts)
}

// Warm is a hint that the accounts with these hashes are wanted next. It may overwrite them.
func (d *AccountDraft) Warm(hashes []slots.Hash) {
	if missing := d.touched.warm(hashes); len(missing) > 0 {
		d.source.Warm(missing)
	}
}

// Peek returns an account without adding it to the block's changes.
func (d *AccountDraft) Peek(address base.Address) (Account, error) {
	_, place := d.touched.find(slots.HashOf(&address), &address)
	if place == Nowhere {
		return d.source.Account(address)
	}
	return d.touched.get(place), nil
}

// Touch adds an account to the block's changes, unless it is there, and returns its place.
func (d *AccountDraft) Touch(address *base.Address) (Place, error) {
	s, hash := &d.touched, slots.HashOf(address)
	s.table.Reserve(len(s.list) + 1)
	slot, place := s.find(hash, address)
	if place != Nowhere {
		return place, nil
	}
	a, err := d.source.Account(*address)
	if err != nil {
		return 0, err
	}
	d.filled = append(d.filled, slot)
	return s.add(slot, hash, address, &a), nil
}

// Address returns that of the account at a place.
func (d *AccountDraft) Address(place Place) base.Address { return d.touched.list[place].address }

// Funds returns an account's balance and weight, which is all that most payments need of it.
func (d *AccountDraft) Funds(place Place) (base.Amount, Weight) {
	t := &d.touched.list[place]
	if t.rich != slots.Absent {
		a := &d.touched.rich[t.rich].After
		return a.Balance, a.Weight
	}
	return t.balance.After, t.weight.After
}

// Side returns an account with its balance, for a movement.
func (d *AccountDraft) Side(place Place) movement.Side {
	balance, _ := d.Funds(place)
	return movement.Side{Account: d.Address(place), Balance: base.Units(balance)}
}

// AuthAddr returns who signs for an account, or zero if it signs for itself.
func (d *AccountDraft) AuthAddr(place Place) (a base.Address) {
	if rich := d.touched.list[place].rich; rich != slots.Absent {
		a = d.touched.rich[rich].After.AuthAddr
	}
	return a
}

// Rekey names who signs for an account from now on, which may be the account itself.
func (d *AccountDraft) Rekey(place Place, signer base.Address) {
	a := d.touched.get(place)
	a.AuthAddr = signer
	if signer == d.Address(place) {
		a.AuthAddr = base.Address{}
	}
	d.set(place, a)
}

// IsEmpty reports whether an account is as Empty would leave it.
func (d *AccountDraft) IsEmpty(place Place) bool {
	a := d.touched.get(place)
	return a == d.constants.Emptied(d.Address(place), a)
}

// Update changes anything of an account but its balance, which stays whatever change does to it.
func (d *AccountDraft) Update(address base.Address, change func(*Account)) error {
	place, err := d.Touch(&address)
	if err != nil {
		return err
	}
	a := d.touched.get(place)
	balance := a.Balance
	change(&a)
	a.Balance = balance
	d.set(place, a)
	return nil
}

// Debit takes an amount and a fee from an account, which must have both. The fee joins Fees.
func (d *AccountDraft) Debit(place Place, amount, fee base.Amount) {
	d.shiftBalance(place, -(amount + fee))
	d.fees += fee
}

// Credit adds to a balance. It cannot overflow, since the supply fits in an Amount.
func (d *AccountDraft) Credit(place Place, amount base.Amount) { d.shiftBalance(place, amount) }

// Empty closes an account, and returns the balance that it had.
func (d *AccountDraft) Empty(place Place) base.Amount {
	a := d.touched.get(place)
	d.set(place, d.constants.Emptied(d.Address(place), a))
	return a.Balance
}

// Fees returns the sum of the block's fees.
func (d *AccountDraft) Fees() base.Amount { return d.fees }

// shiftBalance adds to a balance modulo 2^64. It changes a plain account in place, since nearly all are.
func (d *AccountDraft) shiftBalance(place Place, by base.Amount) {
	if t := &d.touched.list[place]; t.rich == slots.Absent {
		d.overwritten = append(d.overwritten, overwrite{place: place, weight: t.weight.After, balance: t.balance.After})
		t.balance.After += by
		return
	}
	a := d.touched.get(place)
	a.Balance += by
	d.set(place, a)
}

func (d *AccountDraft) set(place Place, a Account) {
	now := d.touched.get(place)
	old := overwrite{place: place, weight: now.Weight, balance: now.Balance}
	if d.touched.list[place].rich != slots.Absent {
		old.rich = new(now)
	}
	d.overwritten = append(d.overwritten, old)
	d.totals.count(&d.constants, d.lottery, &now, &a)
	d.touched.set(place, &a)
}

// Rich returns at least the touched accounts that are more than a balance. Do not change them.
func (d *AccountDraft) Rich() []AccountChange { return d.touched.rich }

// TotalStake returns the stake in the lotteries that this block's balances weigh.
func (d *AccountDraft) TotalStake() sortition.Stake { return d.totals.Stake }

// NextEdge returns what TotalStake would gain in the next block, if that changed no account.
func (d *AccountDraft) NextEdge() (Edge, error) {
	edge, err := d.source.Edge(d.lottery + 1)
	if err != nil {
		return 0, err
	}
	return edge + edgeGains(&d.constants, d.lottery, d.touched.rich)[d.lottery+1], nil
}

// finishEdges deletes the edge that the block has passed, and moves the later ones by what it changed.
func (d *AccountDraft) finishEdges() (map[base.Round]Change[Edge], error) {
	edges := map[base.Round]Change[Edge]{}
	if d.edge != 0 {
		edges[d.lottery] = Change[Edge]{Before: d.edge}
	}
	for r, gain := range edgeGains(&d.constants, d.lottery, d.touched.rich) {
		if gain == 0 {
			continue
		}
		before, err := d.source.Edge(r)
		if err != nil {
			return nil, err
		}
		edges[r] = Change[Edge]{before, before + gain}
	}
	return edges, nil
}

// overwrite is an account as it was before one change.
type overwrite struct {
	place   Place
	weight  Weight
	balance base.Amount
	rich    *Account // Nil if it was only that balance and weight.
}

type accountSavepoint struct {
	totals Totals
	fees   base.Amount
	// The lengths of the set's lists, and of the journal's.
	touched, rich, slots int
	overwritten, filled  int
}

func (d *AccountDraft) clearJournal() {
	d.overwritten = d.overwritten[:0]
	d.filled = d.filled[:0]
}

func (d *AccountDraft) save() accountSavepoint {
	return accountSavepoint{
		totals:      d.totals,
		fees:        d.fees,
		touched:     len(d.touched.list),
		rich:        len(d.touched.rich),
		slots:       len(d.touched.table.All()),
		overwritten: len(d.overwritten),
		filled:      len(d.filled),
	}
}

func (d *AccountDraft) restore(p *accountSavepoint) {
	s := &d.touched
	for _, old := range slices.Backward(d.overwritten[p.overwritten:]) {
		t := &s.list[old.place]
		if old.rich != nil {
			s.rich[t.rich].After = *old.rich
			continue
		}
		t.balance.After = old.balance
		t.weight.After = old.weight
		t.rich = slots.Absent
	}
	s.list = s.list[:p.touched]
	s.rich = s.rich[:p.rich]
	if len(s.table.All()) != p.slots { // It has grown, which moved every slot.
		s.reindex()
	} else {
		for _, slot := range d.filled[p.filled:] {
			*slot = 0
		}
	}
	d.totals = p.totals
	d.fees = p.fees
	d.overwritten = d.overwritten[:p.overwritten]
	d.filled = d.filled[:p.filled]
}
