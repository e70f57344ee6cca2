package arc56

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/txn"
)

const (
	// maxDepth and maxParts bound a type with its structs written out.
	maxDepth = 32
	maxParts = 4096
	// maxTypeText bounds a type as it is written.
	maxTypeText = 16 << 10
	// maxSize is far above any box, and keeps sizes from overflowing.
	maxSize = 1 << 24
	// lengthBytes is the size of a length or an offset, and maxLength the largest one.
	lengthBytes = 2
	maxLength   = 1<<16 - 1
	// variable is the size, or the length, of a type that has none of its own.
	variable = -1
)

// Kind says how a type's values are written.
type Kind uint8

// The kinds. Those from AVMBytes on cannot be part of another type.
const (
	Uint Kind = iota + 1 // Also byte and ufixed.
	Bool
	Address
	String
	Array
	Tuple // Also a struct.
	AVMBytes
	AVMString
	AVMUint64
	AccountReference
	AssetReference
	AppReference
	Transaction
)

// Type is one of ARC-4, a struct, or one of the virtual machine's own. Here and not in Algorand's library, whose
// types do not show their parts, and whose decoder trusts a stranger's offsets.
type Type struct {
	Kind Kind
	// Struct is the name of a tuple that has one.
	Struct string

	word     string   // How a type without parts is written.
	parts    []*Type  // A tuple's types, or an array's one.
	names    []string // A struct's fields.
	length   int      // An array's.
	size     int
	decimals int
	depth    int
	count    int // Of all the types in it.
}

func simple(kind Kind, word string, size int) *Type {
	return &Type{Kind: kind, word: word, size: size, depth: 1, count: 1}
}

var (
	byteType      = simple(Uint, "byte", 1)
	addressType   = simple(Address, "address", len(base.Address{}))
	avmBytesType  = simple(AVMBytes, "AVMBytes", variable)
	avmStringType = simple(AVMString, "AVMString", variable)
	avmUintType   = simple(AVMUint64, "AVMUint64", 8)

	plainTypes = byWord(byteType, addressType, simple(Bool, "bool", 1), simple(String, "string", variable))
	avmTypes   = byWord(avmBytesType, avmStringType, avmUintType)
	// Here a reference has the size of what it names. Only in a call is it a place in a list.
	argumentTypes = byWord(
		simple(AccountReference, "account", len(base.Address{})),
		simple(AssetReference, "asset", 8),
		simple(AppReference, "application", 8),
		simple(Transaction, "txn", 0), simple(Transaction, "pay", 0), simple(Transaction, "axfer", 0),
		simple(Transaction, "acfg", 0), simple(Transaction, "afrz", 0), simple(Transaction, "keyreg", 0),
		simple(Transaction, "appl", 0),
	)
)

func byWord(types ...*Type) map[string]*Type {
	all := map[string]*Type{}
	for _, t := range types {
		all[t.word] = t
	}
	return all
}

// String returns the type as a signature has it.
func (t *Type) String() string {
	switch t.Kind {
	case Tuple:
		return "(" + joined(t.parts, ",", (*Type).String) + ")"
	case Array:
		return t.parts[0].String() + t.brackets()
	}
	return t.word
}

// Name returns the type as a person knows it: a struct by its name.
func (t *Type) Name() string {
	switch {
	case t.Struct != "":
		return printable(t.Struct)
	case t.Kind == Array:
		return t.parts[0].Name() + t.brackets()
	}
	return t.String()
}

func (t *Type) brackets() string {
	if t.length == variable {
		return "[]"
	}
	return fmt.Sprintf("[%d]", t.length)
}

func joined[T any](items []T, separator string, text func(T) string) string {
	texts := make([]string, len(items))
	for i, item := range items {
		texts[i] = text(item)
	}
	return strings.Join(texts, separator)
}

// Takes reports whether a transaction may be an argument of this type.
func (t *Type) Takes(kind txn.Type) bool {
	return t.Kind == Transaction && (t.word == "txn" || t.word == kind.String())
}

func (t *Type) isBytes() bool { return t.Kind == Array && t.parts[0] == byteType }

func (t *Type) isReference() bool { return t.Kind >= AccountReference && t.Kind <= AppReference }

// holding completes an array or a tuple from its parts.
func holding(t *Type) (*Type, error) {
	t.depth, t.count = 1, 1
	for _, part := range t.parts {
		t.depth, t.count = max(t.depth, part.depth+1), t.count+part.count
	}
	if t.depth > maxDepth || t.count > maxParts {
		return nil, fmt.Errorf("a type may be %d deep and have %d parts, and this is larger", maxDepth, maxParts)
	}
	isVariable := func(part *Type) bool { return part.size == variable }
	var size int64
	switch {
	case t.length == variable || slices.ContainsFunc(t.parts, isVariable):
		size = variable
	case t.Kind == Tuple:
		size = headSize(len(t.parts), t.part)
	case t.parts[0].Kind == Bool:
		size = int64(t.length+7) / 8
	default:
		size = int64(t.length) * int64(t.parts[0].size)
	}
	if size > maxSize {
		return nil, fmt.Errorf("a value may have %d bytes, and one of this type has more", maxSize)
	}
	t.size = int(size)
	return t, nil
}

func tupleOf(parts []*Type, names []string) (*Type, error) {
	return holding(&Type{Kind: Tuple, parts: parts, names: names})
}

// part returns the type of an item of an array or a tuple.
func (t *Type) part(i int) *Type {
	if t.Kind == Array {
		return t.parts[0]
	}
	return t.parts[i]
}

// headSize is the size of items without the tails of those that vary. Eight booleans in a row share a byte.
func headSize(count int, part func(int) *Type) (size int64) {
	bits := 0
	for i := range count {
		switch t := part(i); {
		case t.Kind == Bool:
			if bits%8 == 0 {
				size++
			}
			bits++
			continue
		case t.size == variable:
			size += lengthBytes
		default:
			size += int64(t.size)
		}
		bits = 0
	}
	return size
}

var (
	numberType  = regexp.MustCompile(`^(?:uint([1-9]\d{0,2})|ufixed([1-9]\d{0,2})x([1-9]\d{0,2}))$`)
	arrayLength = regexp.MustCompile(`^(0|[1-9]\d{0,4})?$`)
)

// structs returns the struct of a name, or nil if there is none.
type structs func(name string) (*Type, error)

func noStructs(string) (*Type, error) { return nil, nil }

// ParseType reads a type of ARC-4, such as (uint64,string)[].
func ParseType(text string) (*Type, error) { return structs(noStructs).parse(text, 0) }

func (named structs) parse(text string, depth int) (*Type, error) {
	if len(text) > maxTypeText || depth >= maxDepth {
		return nil, fmt.Errorf("a type may be %d deep and %d bytes long, and this is larger", maxDepth, maxTypeText)
	}
	if t := plainTypes[text]; t != nil {
		return t, nil
	}
	if found := numberType.FindStringSubmatch(text); found != nil {
		return parseNumberType(text, found[1]+found[2], found[3])
	}
	t, err := named(text)
	if t != nil || err != nil {
		return t, err
	}
	if open := strings.LastIndexByte(text, '['); open > 0 && strings.HasSuffix(text, "]") {
		return named.parseArray(text[:open], text[open+1:len(text)-1], depth)
	}
	texts, rest, isList := cutList(text)
	if !isList || rest != "" {
		return nil, fmt.Errorf("%.60q is not a type", text)
	}
	parts := make([]*Type, len(texts))
	for i := range texts {
		parts[i], err = named.parse(texts[i], depth+1)
		if err != nil {
			return nil, err
		}
	}
	return tupleOf(parts, nil)
}

func parseNumberType(text, bitsText, decimalsText string) (*Type, error) {
	bits, _ := strconv.Atoi(bitsText)
	t := simple(Uint, text, bits/8)
	t.decimals, _ = strconv.Atoi(decimalsText)
	if bits%8 != 0 || bits > 512 || t.decimals > 160 {
		return nil, fmt.Errorf("%q is not a type: a number has 8, 16, … 512 bits, and up to 160 decimals", text)
	}
	return t, nil
}

func (named structs) parseArray(item, digits string, depth int) (*Type, error) {
	length, _ := strconv.Atoi(digits)
	if !arrayLength.MatchString(digits) || length > maxLength {
		return nil, errors.New("the length of an array is a number up to 65535")
	}
	if digits == "" {
		length = variable
	}
	part, err := named.parse(item, depth+1)
	if err != nil {
		return nil, err
	}
	return holding(&Type{Kind: Array, parts: []*Type{part}, length: length})
}

// cutList splits the list in parentheses with which a text begins.
func cutList(text string) (items []string, rest string, isList bool) {
	if !strings.HasPrefix(text, "(") {
		return nil, "", false
	}
	start, depth := 1, 0
	for i := range len(text) {
		switch {
		case text[i] == '(':
			depth++
		case text[i] == ')' && depth > 1:
			depth--
		case text[i] == ')' && i == 1:
			return nil, text[i+1:], true
		case text[i] == ')':
			return append(items, text[start:i]), text[i+1:], true
		case text[i] == ',' && depth == 1:
			items, start = append(items, text[start:i]), i+1
		}
	}
	return nil, "", false
}
