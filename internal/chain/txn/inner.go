package txn

import (
	"crypto/sha512"
	"encoding/binary"
	"errors"
	"fmt"
	"slices"

	"github.com/allot-ledger/allot/internal/base"
)

// InnerID returns the ID of the transaction with some bytes that a program made, as its parent's index-th.
func InnerID(parent ID, index int, body []byte) ID {
	place := binary.BigEndian.AppendUint64(nil, uint64(index))
	return sha512.Sum512_256(slices.Concat(signPrefix, parent[:], place, body))
}

// maxInnerKeyRounds is Algorand's limit on the rounds from a registration's first to its last.
const maxInnerKeyRounds base.Round = 1<<24 - 1

// Settle turns what a program has set, in any of the fields, into a transaction as a decoder
// makes it, and applies the rules that need no ledger.
func (t *Transaction) Settle() error {
	if t.Type == 0 {
		return errors.New("unknown tx type")
	}
	// Even an empty program counts, which no encoding shows.
	if c := t.Call; t.Type != AppCall && c != nil && (c.Approval != nil || c.Clear != nil) {
		return fmt.Errorf("transaction of type %s has non-zero fields for type appl", t.Type)
	}
	s, err := t.AsInner(ID{}, 0)
	if err != nil {
		return err
	}
	*t = s.Transaction
	switch {
	case t.Sender.IsZero():
		return errors.New("transaction cannot have zero sender")
	case t.CloseTo == t.Sender:
		return errors.New("transaction cannot close account to its sender")
	case t.Keys != nil && !t.Keys.NonParticipating && (t.Keys.Dilution == 0 || t.Keys.StateProofKey == [64]byte{}):
		// They mean nothing here, but a contract may count on Algorand's refusal.
		return errors.New("going online takes a key dilution and a state proof key too")
	case t.Keys != nil && t.Keys.Last.Back(t.Keys.First) > maxInnerKeyRounds:
		return errors.New("validity period for keyreg transaction is too long")
	case t.Keys != nil:
		return t.Keys.check(0) // The ledger refuses keys that have expired.
	}
	return t.CheckFields()
}

// AsInner returns a copy of t, without a signature, as its parent's index-th inner transaction.
func (t *Transaction) AsInner(parent ID, index int) (*Signed, error) {
	s := new(Signed)
	if err := s.parse((&Signed{Transaction: *t}).Append(nil)); err != nil {
		return nil, err
	}
	s.ID = InnerID(parent, index, s.Body())
	return s, nil
}

// AppAddress returns the address of the account that an application controls.
func AppAddress(app base.AppID) base.Address {
	var buffer [16]byte
	return sha512.Sum512_256(binary.BigEndian.AppendUint64(append(buffer[:0], "appID"...), uint64(app)))
}
