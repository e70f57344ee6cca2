package avm

import (
	"math"
	"slices"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/txn"
)

// draft is a transaction's fields with every optional part present.
type draft struct {
	*txn.Transaction
	keys   *txn.Registration
	config *txn.Config
	freeze *txn.Freeze
	call   *txn.Call
}

// absent holds the zeros that are read for the fields of other types.
var absent = draft{keys: new(txn.Registration), config: new(txn.Config), freeze: new(txn.Freeze), call: new(txn.Call)}

func orElse[T any](p, otherwise *T) *T {
	if p == nil {
		return otherwise
	}
	return p
}

func draftOf(t *txn.Transaction) draft {
	return draft{
		Transaction: t,
		keys:        orElse(t.Keys, absent.keys),
		config:      orElse(t.Config, absent.config),
		freeze:      orElse(t.Freeze, absent.freeze),
		call:        orElse(t.Call, absent.call),
	}
}

// subject is a transaction whose field is read.
type subject struct {
	draft
	*Effects
	m      *machine
	signed *txn.Signed
	member int
}

// txnField is a field of transactions. A list has item and no get.
type txnField struct {
	name  string
	since Version
	typ   stackType
	get   func(subject) Value
	count func(subject) int
	item  func(subject, int) Value
	// effect is set if it is known only once the transaction has run.
	effect bool
	// set is nil unless an inner transaction can have it, from setSince on.
	set      func(*machine, draft, Value)
	setSince Version
}

func readOnly(name string, since Version, typ stackType, get func(subject) Value) txnField {
	return txnField{name: name, since: since, typ: typ, get: get}
}

func (f txnField) settable(since Version, set func(*machine, draft, Value)) txnField {
	if since > 0 {
		f.set, f.setSince = set, since
	}
	return f
}

func (f txnField) ofEffects() txnField { f.effect = true; return f }

// The constructors below take a field's place, and the versions from which it is read and set.
// A setSince of 0 is never.

func numberField[N ~uint64 | ~uint32](name string, since, setSince Version, limit uint64, at func(draft) *N) txnField {
	get := func(s subject) Value { return Uint(*at(s.draft)) }
	return readOnly(name, since, uintType, get).settable(setSince, func(_ *machine, d draft, v Value) {
		*at(d) = N(v.atMost(limit))
	})
}

func flagField(name string, since, setSince Version, at func(draft) *bool) txnField {
	get := func(s subject) Value { return truth(*at(s.draft)) }
	return readOnly(name, since, boolType, get).settable(setSince, func(_ *machine, d draft, v Value) {
		*at(d) = v.atMost(1) == 1
	})
}

func arrayField(name string, since, setSince Version, size int, at func(draft) []byte) txnField {
	get := func(s subject) Value { return Bytes(at(s.draft)) }
	return readOnly(name, since, sized(size), get).settable(setSince, func(_ *machine, d draft, v Value) {
		if len(v.Bytes) != size {
			fail("%s must be %d bytes", name, size)
		}
		copy(at(d), v.Bytes)
	})
}

func textField(name string, since, setSince Version, limit int, at func(draft) *string) txnField {
	get := func(s subject) Value { return Bytes([]byte(*at(s.draft))) }
	return readOnly(name, since, bytesType, get).settable(setSince, func(_ *machine, d draft, v Value) {
		*at(d) = string(within(name, limit, v.text()))
	})
}

// blobField is a note or a program. As on Algorand, an integer unsets it, and adds nothing to a program's pages.
func blobField(name string, since, setSince Version, limit int, at func(draft) *[]byte) txnField {
	get := func(s subject) Value { return Bytes(*at(s.draft)) }
	return readOnly(name, since, bytesType, get).settable(setSince, func(_ *machine, d draft, v Value) {
		*at(d) = within(name, limit, v.Bytes)
	})
}

func within(name string, limit int, b []byte) []byte {
	if len(b) > limit {
		fail("%s may not exceed %d bytes", name, limit)
	}
	return b
}

func addressField(name string, since, setSince Version, at func(draft) *base.Address) txnField {
	get := func(s subject) Value { return Bytes(at(s.draft)[:]) }
	return readOnly(name, since, hashType, get).settable(setSince, func(_ *machine, d draft, v Value) {
		*at(d) = v.address()
	})
}

// accountField is an address that can be set only to an available account.
func accountField(name string, since Version, at func(draft) *base.Address) txnField {
	return addressField(name, since, 0, at).settable(5, func(m *machine, d draft, v Value) {
		*at(d) = m.availableAccount(v.address())
	})
}

func assetField(name string, since Version, at func(draft) *base.AssetID) txnField {
	return numberField(name, since, 0, 0, at).settable(5, func(m *machine, d draft, v Value) {
		*at(d) = m.availableAsset(v)
	})
}

func listField(
	name string, since Version, typ stackType, count func(subject) int, item func(subject, int) Value,
) txnField {
	return txnField{name: name, since: since, typ: typ, count: count, item: item}
}

func countField(name string, since Version, count func(subject) int) txnField {
	return readOnly(name, since, uintType, func(s subject) Value { return Uint(count(s)) })
}

func pageCount(program []byte) int { return (len(program) + MaxValueBytes - 1) / MaxValueBytes }

func pagesField(name string, at func(draft) *[]byte) txnField {
	count := func(s subject) int { return pageCount(*at(s.draft)) }
	page := func(s subject, i int) Value {
		rest := (*at(s.draft))[i*MaxValueBytes:]
		return Bytes(rest[:min(len(rest), MaxValueBytes)])
	}
	return listField(name, 7, bytesType, count, page).settable(7, func(m *machine, d draft, v Value) {
		m.scan(2 * len(*at(d)))
		*at(d) = within(name, txn.MaxAppBytes, append(slices.Clip(*at(d)), v.Bytes...))
	})
}

func (v Value) atMost(limit uint64) uint64 {
	require(!v.IsBytes(), "not a uint64")
	if v.Uint > limit {
		fail("%d is larger than max=%d", v.Uint, limit)
	}
	return v.Uint
}

func (v Value) text() []byte {
	require(v.IsBytes(), "not a byte array")
	return v.Bytes
}

func (v Value) address() base.Address {
	require(len(v.Bytes) == len(base.Address{}), "not an address")
	return base.Address(v.Bytes)
}

const unlimited = math.MaxUint64

// txnFields is in the order of their numbers. It is filled at the start, since setters lead back to it.
var txnFields []txnField

// The fields that opcodes name: single values, lists, and those that can be set.
var (
	txnScalars  = &fieldSet{name: "txn"}
	txnArrays   = &fieldSet{name: "txna"}
	txnSettable = &fieldSet{name: "itxn_field"}
)

func indexTxnFields() {
	txnFields = listTxnFields()
	for _, set := range []*fieldSet{txnScalars, txnArrays, txnSettable} {
		set.fields = make([]field, len(txnFields))
	}
	for i, f := range txnFields {
		if f.item == nil {
			txnScalars.fields[i] = field{f.name, f.since, f.typ}
		} else {
			txnArrays.fields[i] = field{f.name, f.since, f.typ}
		}
		if f.set != nil {
			txnSettable.fields[i] = field{f.name, f.setSince, f.typ}
		}
	}
}
