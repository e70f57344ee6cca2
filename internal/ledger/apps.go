package ledger

import (
	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/ledger/apps"
	"github.com/allot-ledger/allot/internal/ledger/books"
)

func (s *State) eachApp(prefix books.Key, after base.AppID, visit func(base.AppID) bool) error {
	return s.Scan(prefix, prefix.Number(uint64(after)), func(key books.Key, _ []byte) bool {
		return visit(base.AppID(key.LastNumber()))
	})
}

// Apps visits in order the applications after an ID, of one creator unless that is nil,
// for as long as visit returns true.
func (s *State) Apps(creator *base.Address, after base.AppID, visit func(base.AppID) bool) error {
	if creator != nil {
		return s.eachApp(books.KindCreatedApp.Key().Address(*creator), after, visit)
	}
	return s.eachApp(books.KindApp.Key(), after, visit)
}

// OptedIn visits the applications that have state in an account, as Apps does.
func (s *State) OptedIn(account base.Address, after base.AppID, visit func(base.AppID) bool) error {
	return s.eachApp(books.KindLocals.Key().Address(account), after, visit)
}

// Users visits in order the accounts after an address that have opted in to an application.
func (s *State) Users(id base.AppID, after base.Address, visit func(base.Address) bool) error {
	prefix := books.KindOptedIn.Key().Number(uint64(id))
	return s.Scan(prefix, prefix.Address(after), func(key books.Key, _ []byte) bool { return visit(key.LastAddress()) })
}

// Boxes visits in order an application's boxes whose names have a prefix and come after a name.
// The contents are good until visit returns.
func (s *State) Boxes(id base.AppID, prefix, after []byte, visit func(name, contents []byte) bool) error {
	start := len(apps.BoxKey(id, nil))
	return s.Scan(apps.BoxKey(id, prefix), apps.BoxKey(id, after), func(key books.Key, value []byte) bool {
		return visit([]byte(key[start:]), apps.BoxContents(value))
	})
}
