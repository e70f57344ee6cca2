package arc56

import (
	"bytes"
	"crypto/sha512"
	"encoding/binary"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/txn"
)

const (
	// returnPrefix begins the log entry that holds a method's result.
	returnPrefix = "\x15\x1f\x7c\x75"
	// ownArguments is how many arguments have a place of their own. If there are more, the last place has a tuple.
	ownArguments = 15
)

// Selector is the part of a signature's hash that names a method or an event.
type Selector [4]byte

func selectorOf(signature string) Selector {
	hash := sha512.Sum512_256([]byte(signature))
	return Selector(hash[:])
}

// Actions are what a call may do, when it creates the application and afterwards.
type Actions struct{ Create, Call []txn.OnCompletion }

// Method is one of ARC-4.
type Method struct {
	Name, Description string
	Signature         string
	Selector          Selector
	Args              []Argument
	// Returns is nil if it returns nothing.
	Returns  *Type
	ReadOnly bool
	// Actions are empty if they are not known.
	Actions Actions
}

// Argument is one of a method or of an event.
type Argument struct {
	Name, Description string
	Type              *Type
	Default           *Default
}

// Source is where a default comes from.
type Source string

// The sources besides the scopes of state.
const (
	Literal    Source = "literal"
	FromMethod Source = "method"
)

// Default is what an argument is if it is left out.
type Default struct {
	// Source is Literal, FromMethod or a Scope.
	Source Source
	Value  Value  // A literal's.
	Method string // The signature of a read-only method that returns it.
	Key    []byte // Its key in state.
}

// ParseSignature reads a method of which nothing else is known, such as add(uint64,uint64)uint64.
func ParseSignature(signature string) (*Method, error) {
	open := strings.IndexByte(signature, '(')
	args, returns, isList := cutList(signature[max(open, 0):])
	err := errors.New("it needs a name, the types of its arguments in parentheses, and that of its result or void")
	var m *Method
	if open > 0 && isList && returns != "" {
		described := methodJSON{Name: signature[:open], Returns: argumentJSON{Type: returns}}
		for _, arg := range args {
			described.Args = append(described.Args, argumentJSON{Type: arg})
		}
		m, err = newReader(nil).method(&described)
	}
	if err != nil {
		return nil, fmt.Errorf("%.200q is not a method such as \"add(uint64,uint64)uint64\": %w", signature, err)
	}
	return m, nil
}

// Usage returns the method with the names of its arguments: sign(greeting: string) uint64.
func (m *Method) Usage() string {
	usage := printable(m.Name) + "(" + joined(m.Args, ", ", func(a Argument) string {
		name := printable(a.Name)
		if a.Default != nil {
			name += "?"
		}
		return strings.TrimPrefix(name+": ", ": ") + a.Type.Name()
	}) + ")"
	if m.Returns != nil {
		usage += " " + m.Returns.Name()
	}
	return usage
}

// carried returns the types of the arguments as a call carries them, which is without the transactions.
func (m *Method) carried() (types []*Type) {
	for _, a := range m.Args {
		if a.Type.isReference() {
			types = append(types, byteType)
		} else if a.Type.Kind != Transaction {
			types = append(types, a.Type)
		}
	}
	return types
}

// SetArguments makes a transaction a call of the method. It takes what Type.Encode returns for each argument, and
// anything for one that is a transaction. The references go into the call's lists.
func (m *Method) SetArguments(t *txn.Transaction, encoded [][]byte) error {
	var pieces [][]byte
	for i, a := range m.Args {
		if a.Type.isReference() {
			pieces = append(pieces, []byte{byte(refer(t, a.Type.Kind, encoded[i]))})
		} else if a.Type.Kind != Transaction {
			pieces = append(pieces, encoded[i])
		}
	}
	if last := ownArguments - 1; len(pieces) > ownArguments {
		types := m.carried()
		rest, err := join(pieces[last:], func(i int) *Type { return types[last+i] })
		if err != nil {
			return fmt.Errorf("the arguments from the %dth on: %w", ownArguments, err)
		}
		pieces = append(pieces[:last], rest)
	}
	t.Call.Args = append([][]byte{m.Selector[:]}, pieces...)
	return nil
}

// refer returns the place of a resource in the call's list, to which it adds it if need be.
func refer(t *txn.Transaction, kind Kind, encoded []byte) int {
	switch c := t.Call; kind {
	case AccountReference:
		return 1 + placeIn(&c.Accounts, base.Address(encoded))
	case AppReference:
		return 1 + placeIn(&c.Apps, base.AppID(binary.BigEndian.Uint64(encoded)))
	default:
		return placeIn(&c.Assets, base.AssetID(binary.BigEndian.Uint64(encoded)))
	}
}

func placeIn[T comparable](list *[]T, item T) int {
	if !slices.Contains(*list, item) {
		*list = append(*list, item)
	}
	return slices.Index(*list, item)
}

// Arguments reads those of a call of the method. A reference is given as what it names. One that is a transaction
// has a value with only its type: such arguments are, in their order, the transactions just before the call.
func (m *Method) Arguments(t *txn.Transaction) ([]Field, error) {
	if len(t.Call.Args) == 0 || !bytes.Equal(t.Call.Args[0], m.Selector[:]) {
		return nil, errors.New("it is a call of another method")
	}
	types, pieces := m.carried(), t.Call.Args[1:]
	if want := min(len(types), ownArguments); len(pieces) != want {
		return nil, fmt.Errorf("it has %d arguments, and not %d", len(pieces), want)
	}
	if last := ownArguments - 1; len(types) > ownArguments {
		rest, err := split(len(types)-last, func(i int) *Type { return types[last+i] }, pieces[last])
		if err != nil {
			return nil, fmt.Errorf("the arguments from the %dth on: %w", ownArguments, err)
		}
		pieces = slices.Concat(pieces[:last], rest)
	}
	fields := make([]Field, len(m.Args))
	for i, a := range m.Args {
		var piece []byte
		var err error
		if a.Type.Kind != Transaction {
			piece, pieces = pieces[0], pieces[1:]
		}
		if a.Type.isReference() {
			piece, err = referred(t, a.Type.Kind, piece)
		}
		if err == nil {
			fields[i].Value, err = a.Type.Decode(piece)
		}
		if err != nil {
			return nil, fmt.Errorf("argument %d is no %.60s: %w", i+1, a.Type.Name(), err)
		}
		fields[i].Name = a.Name
	}
	return fields, nil
}

// referred returns what a reference names.
func referred(t *txn.Transaction, kind Kind, piece []byte) ([]byte, error) {
	if len(piece) != 1 {
		return nil, errors.New("a reference is one byte")
	}
	c, place := t.Call, int(piece[0])
	var r txn.Resource
	switch {
	case place == 0 && kind == AccountReference:
		return t.Sender[:], nil
	case place == 0 && kind == AppReference:
		return Number(uint64(c.App)).bytes, nil
	case len(c.Access) > 0 && place > 0 && place <= len(c.Access):
		r = c.Access[place-1]
	case kind == AccountReference && place <= len(c.Accounts):
		return c.Accounts[place-1][:], nil
	case kind == AppReference && place <= len(c.Apps):
		r.App = c.Apps[place-1]
	case kind == AssetReference && place < len(c.Assets):
		r.Asset = c.Assets[place]
	}
	switch {
	case kind == AccountReference && !r.Address.IsZero():
		return r.Address[:], nil
	case kind == AppReference && r.App != 0:
		return Number(uint64(r.App)).bytes, nil
	case kind == AssetReference && r.Asset != 0:
		return Number(uint64(r.Asset)).bytes, nil
	}
	return nil, fmt.Errorf("the call names none in place %d", place)
}

// Result takes what the method returned out of the logs of a call that succeeded.
func (m *Method) Result(logs [][]byte) (result Value, others [][]byte, _ error) {
	if m.Returns == nil {
		return Value{}, logs, nil
	}
	if len(logs) == 0 || !bytes.HasPrefix(logs[len(logs)-1], []byte(returnPrefix)) {
		return Value{}, logs, errors.New("the application logged no result")
	}
	result, err := m.Returns.Decode(logs[len(logs)-1][len(returnPrefix):])
	if err != nil {
		return Value{}, logs, fmt.Errorf("the application's result is no %.60s: %w", m.Returns.Name(), err)
	}
	return result, logs[:len(logs)-1], nil
}

// Call is a call of a method, as a person reads it.
type Call struct {
	Method *Method
	Args   []Field
}

// Text returns such as sign("Hello from Ada").
func (c Call) Text(label Label) string {
	value := func(f Field) string { return f.Value.Text(label) }
	return printable(c.Method.Name) + "(" + joined(c.Args, ", ", value) + ")"
}

// Event is a log entry of ARC-28.
type Event struct {
	Name string  `json:"name"`
	Args []Field `json:"args"`
}

// Text returns such as Signed(number: 1).
func (e Event) Text(label Label) string {
	return printable(e.Name) + "(" + namedText(e.Args, label) + ")"
}
