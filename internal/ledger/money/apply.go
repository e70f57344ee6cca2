package money

import (
	"cmp"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/slots"
	"github.com/allot-ledger/allot/internal/chain/genesis"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/ledger/avm"
)

// payment is one member of a group.
type payment struct {
	*txn.Entry
	*txn.Terms
	group  *txn.Group
	member int

	decoded  *txn.Transaction // Nil until it is wanted.
	applied  *Applied         // Likewise.
	programs *avm.Group       // Nil unless its group has some.
}

func (s *payment) isInner() bool { return s.group == nil }

func memberOf(g *txn.Group, i int) payment {
	return payment{Entry: &g.Entries[i], Terms: g.Terms(&g.Entries[i]), group: g, member: i}
}

// whole returns every field, which is slower than those at hand.
func (s *payment) whole() *txn.Transaction {
	if s.decoded == nil {
		s.decoded = &s.group.Txn(s.member).Transaction
	}
	return s.decoded
}

// outcome returns the apply data, to be filled in.
func (s *payment) outcome() *Applied {
	if s.applied == nil {
		s.applied = new(Applied)
	}
	return s.applied
}

// apply carries out a transaction. After an error the caller rolls back.
func (e *Evaluator) apply(s *payment) error {
	from, err := e.place(&s.Sender)
	if err != nil {
		return err
	}
	if auth := e.delta.accounts.authAddr(from); auth != s.AuthAddr { // The two may still name the sender in different ways.
		if signer := cmp.Or(auth, s.Sender); signer != s.Authorizer(s.Sender) {
			return refuse(s, "should have been authorized by %s but was actually authorized by %s", signer, s.Authorizer(s.Sender))
		}
	}
	if !s.Lease.IsZero() {
		if err := e.takeLease(s); err != nil {
			return err
		}
	}
	if err := e.perform(s, from); err != nil {
		return err
	}
	return e.checkMinimum(s, from)
}

// perform does what a transaction says, once it is authorized by the account at from.
func (e *Evaluator) perform(s *payment, from int32) error {
	e.delta.Counter.After++
	balance := e.balance(from)
	if s.Fee > balance || s.Amount > balance-s.Fee {
		// Clients match all that is in the parentheses, braces included.
		return refuse(s, "overspend (account %s, data {balance %d, fee %d}, tried to spend {%d})", s.Sender, balance, s.Fee, s.Amount)
	}
	e.setBalance(from, balance-s.Fee-s.Amount)
	e.fees += s.Fee
	if !s.RekeyTo.IsZero() {
		sender := e.get(from)
		if sender.AuthAddr = s.RekeyTo; s.RekeyTo == s.Sender {
			sender.AuthAddr = base.Address{}
		}
		e.set(from, sender)
	}
	switch s.Type {
	case txn.Pay:
		return e.pay(s, from)
	case txn.KeyReg:
		sender := e.get(from)
		err := e.register(s, &sender)
		e.set(from, sender)
		return err
	case txn.AssetConfig:
		return e.configure(s, s.whole().Config)
	case txn.AssetTransfer:
		return e.transfer(s)
	case txn.AssetFreeze:
		return e.freeze(s, s.whole().Freeze)
	case txn.AppCall:
		return e.call(s, s.whole().Call)
	default:
		return refuse(s, "no rule applies its type, %s", s.Type)
	}
}

// pay hands over the amount, which the sender has paid already, and then closes their account.
func (e *Evaluator) pay(s *payment, from int32) error {
	to, err := e.credit(&s.Receiver, s.Amount)
	if err != nil {
		return err
	}
	if s.Sender == e.rules.Authority {
		if err := e.govern(s); err != nil {
			return err
		}
	}
	if !s.CloseTo.IsZero() {
		sender := e.get(from)
		if sender.Weight > 0 {
			return e.refuseClosing(s)
		}
		s.outcome().Closing = sender.Balance
		e.set(from, e.emptied(s.Sender, sender))
		heir, err := e.credit(&s.CloseTo, sender.Balance)
		if err != nil {
			return err
		}
		if err := e.checkMinimum(s, heir); err != nil {
			return err
		}
	}
	return e.checkMinimum(s, to)
}

// credit adds to a balance. It cannot overflow, since the supply fits in an Amount.
// An account that is paid nothing is not touched, and its place is absent.
func (e *Evaluator) credit(address *base.Address, amount base.Amount) (place int32, err error) {
	if amount == 0 {
		return slots.Absent, nil
	}
	if place, err = e.place(address); err != nil {
		return 0, err
	}
	e.setBalance(place, e.balance(place)+amount)
	return place, nil
}

// emptied returns what is left of an account without its money. A member keeps their vote, and
// the authority its signer: otherwise a key that it was rekeyed away from would rule again.
func (e *Evaluator) emptied(address base.Address, a Account) Account {
	switch {
	case a.Member:
		a.Balance = 0
		return a
	case address == e.rules.Authority:
		return Account{AuthAddr: a.AuthAddr}
	}
	return Account{}
}

// checkMinimum lets a program dip below the minimum, since its caller is checked afterwards.
func (e *Evaluator) checkMinimum(s *payment, place int32) error {
	if place == slots.Absent || s.isInner() || e.balance(place) >= e.agenda().MinBalance(e.delta.accounts.weight(place)) {
		return nil
	}
	a, address := e.get(place), &e.delta.accounts.list[place].address
	least := e.agenda().MinBalance(a.Weight)
	if a.Weight > 0 {
		u, err := UsageOf(e, *address)
		return cmp.Or(err, refuse(s, "account %s balance %d below min %d (%d assets)", *address, a.Balance, least, u.Holdings))
	} else if a == e.emptied(*address, a) {
		return nil
	}
	return refuse(s, "account %s balance %d below min %d", *address, a.Balance, least)
}

func (e *Evaluator) takeLease(s *payment) error {
	key := LeaseKey{s.Sender, s.Lease}
	before, err := e.source.Lease(key)
	if err != nil {
		return err
	}
	until := max(before, e.delta.Leases[key].After)
	for _, taken := range e.leases {
		if taken.key == key {
			until = taken.After
		}
	}
	if until >= e.delta.Round {
		return refuse(s, "using an overlapping lease: %s holds it until round %d", s.Sender, until)
	}
	e.leases = append(e.leases, leaseChange{key, Change[base.Round]{before, s.LastValid}})
	return nil
}

func (e *Evaluator) register(s *payment, a *Account) error {
	k := s.Keys
	switch {
	case a.NonParticipating:
		return refuse(s, "cannot change online/offline status of non-participating account %s", s.Sender)
	case !k.Online():
		a.Keys, a.Standing, a.NonParticipating = nil, nil, k != nil && k.NonParticipating
	case k.Last < e.delta.Round:
		return refuse(s, "its keys expired in round %d, and this is round %d", k.Last, e.delta.Round)
	case k.Last > genesis.LastRound:
		return refuse(s, "its keys run to round %d, but no key can pass round %d", k.Last, genesis.LastRound)
	default:
		keys := &genesis.Keys{Vote: k.VoteKey, Selection: k.SelectionKey, First: k.First, Last: k.Last}
		if e.agenda().HasNotices() {
			return e.offer(s, a, keys)
		}
		a.Keys = keys
	}
	return nil
}

// govern admits or removes the receiver of a payment from the authority, if its note says so.
func (e *Evaluator) govern(s *payment) error {
	note := string(s.whole().Note)
	admit := note == NoteAdmit
	if !admit && note != NoteRemove {
		return nil
	}
	place, err := e.place(&s.Receiver)
	if err != nil {
		return err
	}
	a := e.get(place)
	switch {
	case s.Receiver.IsZero():
		return refuse(s, "it names no member: its receiver is missing")
	case !admit && !a.Member:
		return refuse(s, "it removes %s, who is not a member", s.Receiver)
	}
	if a.Member = admit; a.Balance == 0 && a.Weight == 0 {
		a = e.emptied(s.Receiver, a)
	}
	e.set(place, a)
	return nil
}
