package books

import (
	"encoding/binary"

	"github.com/allot-ledger/allot/internal/base"
)

// Key names a record: a piece of the state that is not an account. Its first byte is its Kind.
// A record's value is never empty, so an empty one stands for none. Nobody changes a value in place.
type Key string

// MaxKeyBytes is what an entry of a checkpoint has room for.
const MaxKeyBytes = 254

// Kind is the first byte of a Key. All are listed here, so that none is used twice.
type Kind byte

// The kinds, with what follows them in the key.
const (
	KindAsset      Kind = 'a' // Asset.
	KindBox        Kind = 'b' // Application, name.
	KindCreated    Kind = 'c' // Creator, asset.
	KindName       Kind = 'e' // The likeness of a member's name.
	KindGlobals    Kind = 'g' // Application.
	KindHolding    Kind = 'h' // Holder, asset.
	KindOptedIn    Kind = 'i' // Application, account.
	KindCreatedApp Kind = 'k' // Creator, application.
	KindLocals     Kind = 'l' // Account, application.
	KindMember     Kind = 'm' // Account.
	KindCounter    Kind = 'n'
	KindHolder     Kind = 'o' // Asset, holder.
	KindApp        Kind = 'p' // Application.
	KindProposed   Kind = 'q' // Account.
	KindBlock      Kind = 'r' // Round, modulo avm.BlockWindow.
	KindUsage      Kind = 'u' // Account.
)

// Key returns the start of all keys of the kind.
func (k Kind) Key() Key { return Key([]byte{byte(k)}) }

// Address returns k followed by an address.
func (k Key) Address(a base.Address) Key { return k + Key(a[:]) }

// Number returns k followed by a number, so that keys sort by it.
func (k Key) Number(n uint64) Key {
	var b [8]byte
	binary.BigEndian.PutUint64(b[:], n)
	return k + Key(b[:])
}

// LastNumber returns the number with which k ends.
func (k Key) LastNumber() uint64 { return binary.BigEndian.Uint64([]byte(k[len(k)-8:])) }

// LastAddress returns the address with which k ends.
func (k Key) LastAddress() base.Address {
	return base.Address([]byte(k[len(k)-len(base.Address{}):]))
}
