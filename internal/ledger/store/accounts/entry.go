package accounts

import (
	"bytes"
	"encoding/binary"
	"errors"

	"github.com/allot-ledger/allot/internal/base"
)

const (
	addressBytes = len(base.Address{})
	headBytes    = addressBytes + 1
	// UsualEntryBytes is the size of a change to an account that is only a balance.
	UsualEntryBytes = headBytes + 9
	// MaxValueBytes is more than any account takes.
	MaxValueBytes = 255
)

// entry is an address, one byte of length, and a value. An empty value deletes the account.
type entry []byte

// AppendEntry adds one change to a record for Apply. An empty value deletes the account.
func AppendEntry(record []byte, address *base.Address, value []byte) []byte {
	if len(value) > MaxValueBytes {
		panic("accounts: a value is too long")
	}
	return append(append(append(record, address[:]...), byte(len(value))), value...)
}

func (e entry) address() *base.Address { return (*base.Address)(e) }
func (e entry) value() []byte          { return e[headBytes:] }

// firstEntry returns the entry at the front of bytes that passed checkEntries.
func firstEntry(b []byte) entry { return b[:headBytes+int(b[addressBytes])] }

func checkEntries(b []byte) error {
	for len(b) > 0 {
		if len(b) < headBytes || len(b) < headBytes+int(b[addressBytes]) {
			return errors.New("an account is cut off")
		}
		b = b[len(firstEntry(b)):]
	}
	return nil
}

// skipTo drops the sorted entries that are before an address.
func skipTo(entries []byte, address *base.Address) []byte {
	for len(entries) > 0 && compare(entry(entries).address(), address) < 0 {
		entries = entries[len(firstEntry(entries)):]
	}
	return entries
}

// compare orders addresses as bytes. Their first words nearly always decide it.
func compare(a, b *base.Address) int {
	switch x, y := binary.BigEndian.Uint64(a[:]), binary.BigEndian.Uint64(b[:]); {
	case x < y:
		return -1
	case x > y:
		return 1
	}
	return bytes.Compare(a[:], b[:])
}
