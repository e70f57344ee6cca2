package apps

import (
	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/ledger/avm"
	"github.com/allot-ledger/allot/internal/ledger/books"
)

// This file is for developer mode, which sets state and forks it outside the rules.

// Forked is a Source that began with the state of another network, whose last blocks programs may still ask about.
type Forked interface {
	OriginBlock(base.Round) (_ avm.Block, found bool, _ error)
}

// Impersonator is a Source under which some senders need not be authorized.
type Impersonator interface {
	Impersonates(sender base.Address) bool
}

// Impersonates reports whether a sender's transactions pass with any signature, a logic signature too.
func Impersonates(s Source, sender base.Address) bool {
	source, is := s.(Impersonator)
	return is && source.Impersonates(sender)
}

// NewValues returns a store without keys.
func NewValues(schema txn.Schema) Values { return appendSchema(nil, schema) }

// AppRecords returns those in which the ledger keeps an application.
func AppRecords(id base.AppID, a *avm.App, globals Values) map[books.Key][]byte {
	return map[books.Key][]byte{
		AppKey(id):                   encodeApp(a),
		StoreKey(avm.Store{App: id}): globals,
		createdKey(a.Creator, id):    books.Listed,
	}
}

// LocalRecords returns those in which it keeps an application's state in an account.
func LocalRecords(account base.Address, id base.AppID, locals Values) map[books.Key][]byte {
	return map[books.Key][]byte{
		StoreKey(avm.Store{App: id, Local: true, Account: account}): locals,
		optedInKey(id, account): books.Listed,
	}
}
