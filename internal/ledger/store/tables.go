package store

import (
	"encoding/binary"

	"github.com/allot-ledger/allot/internal/base"
)

// Table is the first byte of a key. All are listed here, so that none is used twice.
type Table byte

// The tables. The letter j belongs to the journal.
// Accounts is written like the others, but has its own ways to be read and cleared.
const (
	Accounts     Table = 'a'
	blocks       Table = 'b'
	certificates Table = 'c'
	Agenda       Table = 'd'
	StakeEdges   Table = 'e'
	Generations  Table = 'f'
	Fingerprints Table = 'g'
	Headers      Table = 'h'
	IDs          Table = 'i'
	Chunks       Table = 'k'
	Leases       Table = 'l'
	Meta         Table = 'm'
	Manifests    Table = 'n'
	Voters       Table = 'o'
	Places       Table = 'p'
	Payouts      Table = 'q'
	Records      Table = 'r'
	blockFiles   Table = 's'
	history      Table = 't'
	Undo         Table = 'u'
	StakeChanges Table = 'v'
	accountLog   Table = 'w'
	Expiries     Table = 'x'
	Outcomes     Table = 'y'
	Effects      Table = 'z'
)

// Key returns the key in t that is named by name.
func (t Table) Key(name []byte) []byte {
	return append(append(make([]byte, 0, 1+len(name)), byte(t)), name...)
}

// At returns the key of a round in t, followed by any further numbers. Keys sort by round.
func (t Table) At(r base.Round, more ...uint64) []byte {
	key := binary.BigEndian.AppendUint64(append(make([]byte, 0, 9+8*len(more)), byte(t)), uint64(r))
	for _, n := range more {
		key = binary.BigEndian.AppendUint64(key, n)
	}
	return key
}

// RoundOf returns the round in a key that At made.
func RoundOf(key []byte) base.Round { return base.Round(binary.BigEndian.Uint64(key[1:])) }

// Span is the keys from From up to, but without, To.
type Span struct{ From, To []byte }

// All spans the table.
func (t Table) All() Span { return Span{[]byte{byte(t)}, []byte{byte(t) + 1}} }

// Prefixed spans the keys in t whose names start with prefix.
func (t Table) Prefixed(prefix []byte) Span {
	end := t.Key(prefix)
	for end[len(end)-1] == 0xff {
		end = end[:len(end)-1]
	}
	end[len(end)-1]++
	return Span{t.Key(prefix), end}
}

// Rounds spans the rounds from first up to, but without, end.
func (t Table) Rounds(first, end base.Round) Span { return Span{t.At(first), t.At(max(first, end))} }

// Since spans the rounds from first on.
func (t Table) Since(first base.Round) Span { return Span{t.At(first), t.All().To} }
