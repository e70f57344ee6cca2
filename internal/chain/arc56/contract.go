// Package arc56 reads a contract's description, an ARC-56 or ARC-32 file, and by it reads and writes the contract's
// calls, events and state. A file may be a stranger's: all that is read is bounded, and every Text is safe for a
// terminal. Names and descriptions in fields are as the file has them.
package arc56

import (
	"bytes"
	"cmp"
	"iter"
	"slices"

	"github.com/allot-ledger/allot/internal/chain/txn"
)

// Contract is what a file says. It never changes, and the methods of a nil one find nothing.
type Contract struct {
	Name, Description string
	Methods           []*Method
	// Bare is what a call without a method may do.
	Bare                      Actions
	GlobalSchema, LocalSchema txn.Schema
	Approval, Clear           Program
	Storage                   []Storage

	events    map[Selector]eventType
	templates map[string]Template
}

type eventType struct {
	name string
	args *Type // A tuple with their names.
}

// Named returns the method of a signature, or all that have a name.
func (c *Contract) Named(text string) (methods []*Method) {
	if c == nil {
		return nil
	}
	for _, m := range c.Methods {
		if m.Name == text || m.Signature == text {
			methods = append(methods, m)
		}
	}
	return methods
}

// MethodOf returns the method whose selector a call has, or nil.
func (c *Contract) MethodOf(call *txn.Call) *Method {
	if c == nil || call == nil || len(call.Args) == 0 || call.OnCompletion == txn.ClearState {
		return nil
	}
	for _, m := range c.Methods {
		if bytes.Equal(call.Args[0], m.Selector[:]) {
			return m
		}
	}
	return nil
}

// ReadCall reads a transaction as a call of a method, if that accounts for every byte of its arguments.
func (c *Contract) ReadCall(t *txn.Transaction) (_ Call, ok bool) {
	m := c.MethodOf(t.Call)
	if m == nil {
		return Call{}, false
	}
	args, err := m.Arguments(t)
	return Call{m, args}, err == nil
}

// ReadEvent reads a log entry as one of the contract's events.
func (c *Contract) ReadEvent(entry []byte) (_ Event, ok bool) {
	if c == nil || len(entry) < len(Selector{}) {
		return Event{}, false
	}
	e, ok := c.events[Selector(entry)]
	if !ok {
		return Event{}, false
	}
	args, err := e.args.Decode(entry[len(Selector{}):])
	return Event{e.name, args.Fields()}, err == nil
}

// Scope is where an application keeps something.
type Scope = Source

// The scopes.
const (
	Global Scope = "global"
	Local  Scope = "local"
	Box    Scope = "box"
)

// Storage is one key of state, or a map of them.
type Storage struct {
	Scope             Scope
	Name, Description string
	// Key is the whole key, or the prefix of a map's.
	Key []byte
	// KeyType is that of a map's keys after the prefix, and nil if this is no map.
	KeyType   *Type
	ValueType *Type
}

// Stored returns the key or the map of a name, or nil.
func (c *Contract) Stored(scope Scope, name string) *Storage {
	if c == nil {
		return nil
	}
	i := slices.IndexFunc(c.Storage, func(s Storage) bool { return s.Scope == scope && s.Name == name })
	if i < 0 {
		return nil
	}
	return &c.Storage[i]
}

// sortStorage puts first what fits a key most closely.
func sortStorage(all []Storage) {
	isMap := func(s Storage) int {
		if s.KeyType != nil {
			return 1
		}
		return 0
	}
	slices.SortStableFunc(all, func(a, b Storage) int {
		return cmp.Or(isMap(a)-isMap(b), len(b.Key)-len(a.Key))
	})
}

// Entry is a key of state and its value, by the contract's name and types.
type Entry struct {
	Name string
	// Key is the key within a map, and zero otherwise.
	Key Value
	// Value has a type of the virtual machine if it is not of the one that the file gives.
	Value Value
}

// KeyText returns such as guests, or greetings["Ada"].
func (e Entry) KeyText(label Label) string {
	if e.Key.IsZero() {
		return printable(e.Name)
	}
	return printable(e.Name) + "[" + e.Key.Text(label) + "]"
}

// fitting yields the storage that a key may belong to, the closest first, with what follows its prefix.
func (c *Contract) fitting(scope Scope, key []byte) iter.Seq2[Storage, []byte] {
	return func(yield func(Storage, []byte) bool) {
		if c == nil {
			return
		}
		for _, s := range c.Storage {
			rest, fits := bytes.CutPrefix(key, s.Key)
			if s.Scope == scope && fits && (s.KeyType != nil || len(rest) == 0) && !yield(s, rest) {
				return
			}
		}
	}
}

// maxMapsTried bounds the work for a key that many maps' prefixes fit.
const maxMapsTried = 16

// ReadEntry names a key of state, and reads its value, which comes from Bytes or Number. Of several maps that fit
// the key it takes the one with the longest prefix whose type fits the value too.
func (c *Contract) ReadEntry(scope Scope, key []byte, stored Value) (_ Entry, ok bool) {
	tried := 0
	for s, rest := range c.fitting(scope, key) {
		value, isTyped := s.ValueType.read(stored)
		if s.KeyType == nil {
			return Entry{Name: s.Name, Value: value}, true
		}
		inMap, err := s.KeyType.Decode(rest)
		if err == nil && isTyped {
			return Entry{s.Name, inMap, value}, true
		}
		tried++
		if tried == maxMapsTried {
			break
		}
	}
	return Entry{}, false
}

// ReadKey is ReadEntry for a key whose value is not at hand. It names one of a map only if no other map fits as well.
func (c *Contract) ReadKey(scope Scope, key []byte) (found Entry, ok bool) {
	tried := 0
	for s, rest := range c.fitting(scope, key) {
		if s.KeyType == nil {
			return Entry{Name: s.Name}, true
		}
		tried++
		inMap, err := s.KeyType.Decode(rest)
		if err == nil && ok || tried > maxMapsTried {
			return Entry{}, false
		}
		if err == nil {
			found, ok = Entry{Name: s.Name, Key: inMap}, true
		}
	}
	return found, ok
}

// read gives a stored value this type, or else returns it as it is.
func (t *Type) read(stored Value) (_ Value, ok bool) {
	data, err := stored.bytes, error(nil)
	switch {
	case stored.Type.Kind != AVMUint64:
	case t.Kind == Bool || t.isNumber() && t.decimals == 0: // Some compilers keep these as the machine's integers.
		data, err = t.Convert(stored)
	case t.size != stored.Type.size || !t.isNumber():
		return stored, false
	}
	if err != nil {
		return stored, false
	}
	value, err := t.Decode(data)
	if err != nil {
		return stored, false
	}
	return value, true
}
