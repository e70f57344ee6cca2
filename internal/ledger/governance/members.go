package governance

import (
	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/ledger/books"
)

// The notes with which a permissioned network's authority admits and removes a payment's receiver.
const (
	NoteAdmit  = "allot:admit"
	NoteRemove = "allot:remove"
)

// ObeyAuthority admits or removes the receiver of a payment from the authority, if its note says so.
func (c *Clerk) ObeyAuthority(receiver base.Address, note []byte) error {
	admit := string(note) == NoteAdmit
	if !admit && string(note) != NoteRemove {
		return nil
	}
	before, err := c.accounts.Peek(receiver)
	switch {
	case err != nil:
		return err
	case receiver.IsZero():
		return books.Refuse("it names no member: its receiver is missing")
	case !admit && !before.Member:
		return books.Refuse("it removes %s, who is not a member", receiver)
	}
	return c.accounts.Update(receiver, func(a *books.Account) {
		a.Member = admit
		if a.Balance == 0 && a.Weight == 0 {
			*a = c.constants.Emptied(receiver, *a)
		}
	})
}
