// Package keys gives simulated users their cryptography, in one of two models.
//
// Real is the node's own: VRF credentials, ephemeral signatures and key files. Ideal replaces the
// VRF and the signatures with cheap functions that only this package can evaluate, and keeps the
// real rule that turns an output into votes. In both, whoever copies a disk can sign exactly
// what that disk still could.
package keys

import (
	"encoding/binary"
	"iter"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/block"
	"github.com/allot-ledger/allot/internal/consensus/agreement"
	"github.com/allot-ledger/allot/internal/consensus/replica"
	"github.com/allot-ledger/allot/sortition"
)

// User numbers a holder of stake, from 0.
type User uint32

// Address returns the user's account.
func (u User) Address() (a base.Address) {
	binary.BigEndian.PutUint32(a[:], uint32(u)+1)
	return a
}

// UserOf undoes User.Address.
func UserOf(a base.Address) User { return User(binary.BigEndian.Uint32(a[:]) - 1) }

// Span is the users from First up to, but without, End.
type Span struct{ First, End User }

// Has reports whether u is in s.
func (s Span) Has(u User) bool { return s.First <= u && u < s.End }

// Table is the stake that weighs one round. An unknown user has none.
type Table interface {
	Total() sortition.Stake
	Stake(User) sortition.Stake
	// Rotated reports whether a user has registered their spare key in place of the first.
	Rotated(User) bool
}

// keyID names one of a user's two voting keys.
type keyID struct {
	user  User
	spare bool
}

func registered(t Table, u User) keyID { return keyID{u, t.Rotated(u)} }

// keysOf lists the first keys of some users, and the spare keys of others.
func keysOf(users Span, spares []Span) iter.Seq[keyID] {
	return func(yield func(keyID) bool) {
		for u := users.First; u < users.End; u++ {
			if !yield(keyID{u, false}) {
				return
			}
		}
		for _, s := range spares {
			for u := s.First; u < s.End; u++ {
				if !yield(keyID{u, true}) {
					return
				}
			}
		}
	}
}

// Lottery is one round's lotteries on one branch.
type Lottery interface {
	agreement.Lottery
	// Draw returns the seat that a user would find if they looked.
	Draw(User, base.Step) agreement.Seat
}

// Model is a kind of cryptography.
type Model interface {
	Lottery(base.Round, block.Seed, Table) Lottery
	// NewDisk makes the keys of some users, and the spare keys of others.
	// The disk calls power before each sync, and fails with its error.
	NewDisk(users Span, power func() error, spares ...Span) (Disk, error)
}

// Disk holds the keys of one host.
type Disk interface {
	// Open reads the keys as a starting host does. Writes that were not synced are gone.
	Open() (replica.Keyring, error)
	// Copy returns one user's key as it is on the disk now.
	Copy(User) Copy
}

// Copy is a key in the adversary's hands, so signing erases nothing. It returns nil
// if the user is not selected, or if the slot was erased before the copy was made.
type Copy interface {
	Next() base.Slot
	Vote(Lottery, block.Ballot) (*block.Vote, agreement.Seat)
	Propose(l Lottery, parent *block.Tip, fill func(*block.Header)) (*block.Proposal, agreement.Seat)
}
