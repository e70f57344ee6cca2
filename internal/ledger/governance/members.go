package governance

import (
	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/member"
	"github.com/allot-ledger/allot/internal/ledger/books"
)

// ObeyAuthority admits or removes the receiver of a payment from the authority, if its note says so.
func (c *Clerk) ObeyAuthority(roll Roll, receiver base.Address, note []byte) error {
	order, malformed := member.ParseOrder(note)
	admit, keepsRoll := order.Verb == member.Admit, c.agenda.Rules().Roll
	if !admit && order.Verb != member.Remove || !keepsRoll && string(note) != string(order.Verb) {
		return nil
	}
	before, err := c.accounts.Peek(receiver)
	switch {
	case err != nil:
		return err
	case malformed != nil:
		return books.Refuse("%v", malformed)
	case receiver.IsZero():
		return books.Refuse("it names no member: its receiver is missing")
	case !admit && !before.Member && order.IsBare():
		return books.Refuse("it removes %s, who is not a member", receiver)
	}
	if keepsRoll {
		if err := c.enrol(roll, receiver, &order); err != nil {
			return err
		}
	}
	return c.accounts.Update(receiver, func(a *books.Account) {
		a.Member = admit
		if a.Balance == 0 && a.Weight == 0 {
			*a = c.constants.Emptied(receiver, *a)
		}
	})
}

// ObeyMember lets nodes in or shuts them out, if the note of a payment to oneself says so.
func (c *Clerk) ObeyMember(roll Roll, sender base.Address, note []byte) error {
	order, malformed := member.ParseOrder(note)
	if order.Verb != member.Vouch && order.Verb != member.Unvouch || !c.agenda.Rules().Roll {
		return nil
	}
	account, err := c.accounts.Peek(sender)
	switch {
	case err != nil:
		return err
	case !account.Member:
		return books.Refuse("only a member vouches for nodes, and %s is none", sender)
	case malformed != nil:
		return books.Refuse("%v", malformed)
	}
	return c.enrol(roll, sender, &order)
}
