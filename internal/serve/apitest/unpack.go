package apitest

import (
	"bytes"
	"encoding/base64"
	"encoding/json"
	"errors"
	"fmt"
	"strconv"

	"github.com/tinylib/msgp/msgp"

	"github.com/allot-ledger/allot/internal/base"
)

// Unpack decodes MessagePack that must be canonical: keys are sorted, and numbers and sizes as short as can be.
// It returns a map[string]any, []any, string, []byte, uint64 or bool. A key that is a number becomes its digits.
func Unpack(packed []byte) (any, error) {
	u := unpacker{rest: packed}
	value := u.value()
	if u.err == nil && len(u.rest) > 0 {
		return nil, errors.New("there are bytes after the value")
	}
	return value, u.err
}

type unpacker struct {
	rest []byte
	err  error
}

// take reads one item or header, and requires that writing it gives the same bytes.
func take[T any](u *unpacker, read func([]byte) (T, []byte, error), write func([]byte, T) []byte) T {
	value, rest, err := read(u.rest)
	if err == nil && !bytes.Equal(write(nil, value), u.rest[:len(u.rest)-len(rest)]) {
		err = fmt.Errorf("%v has a shorter encoding", value)
	}
	if u.err == nil {
		u.rest, u.err = rest, err
	}
	return value
}

func (u *unpacker) value() any {
	switch msgp.NextType(u.rest) {
	case msgp.MapType:
		return u.fields()
	case msgp.ArrayType:
		items := []any{}
		for n := take(u, msgp.ReadArrayHeaderBytes, msgp.AppendArrayHeader); n > 0 && u.err == nil; n-- {
			items = append(items, u.value())
		}
		return items
	case msgp.StrType:
		return take(u, msgp.ReadStringBytes, msgp.AppendString)
	case msgp.BinType:
		return take(u, msgp.ReadBytesZC, msgp.AppendBytes)
	case msgp.BoolType:
		return take(u, msgp.ReadBoolBytes, msgp.AppendBool)
	}
	return take(u, msgp.ReadUint64Bytes, msgp.AppendUint64)
}

func (u *unpacker) fields() map[string]any {
	fields := map[string]any{}
	var last string
	for n := take(u, msgp.ReadMapHeaderBytes, msgp.AppendMapHeader); n > 0 && u.err == nil; n-- {
		key := u.value()
		name, rank := fmt.Sprint(key), fmt.Sprint(key)
		if number, isNumber := key.(uint64); isNumber {
			rank = fmt.Sprintf("%020d", number)
		}
		if len(fields) > 0 && rank <= last && u.err == nil {
			u.err = fmt.Errorf("the key %q is out of order", name)
		}
		last = rank
		fields[name] = u.value()
	}
	return fields
}

// SameInBoth returns an error unless MessagePack and JSON have the same fields, with the same values.
func SameInBoth(packed, text []byte) error {
	unpacked, err := Unpack(packed)
	if err != nil {
		return err
	}
	decoder := json.NewDecoder(bytes.NewReader(text))
	decoder.UseNumber()
	var decoded any
	if err := decoder.Decode(&decoded); err != nil {
		return err
	}
	return compare("", unpacked, decoded)
}

func compare(path string, packed, text any) error {
	var same bool
	switch packed := packed.(type) {
	case map[string]any:
		fields, isObject := text.(map[string]any)
		for key, value := range packed {
			if err := compare(path+"/"+key, value, fields[asUTF8(key)]); err != nil {
				return err
			}
		}
		same = isObject && len(fields) == len(packed)
	case []any:
		items, isList := text.([]any)
		same = isList && len(items) == len(packed)
		for i := 0; same && i < len(items); i++ {
			if err := compare(path+"/"+strconv.Itoa(i), packed[i], items[i]); err != nil {
				return err
			}
		}
	case []byte:
		same = text == base64.StdEncoding.EncodeToString(packed)
		if len(packed) == len(base.Address{}) {
			same = same || text == base.Address(packed).String() || text == "blk-"+base.Digest(packed).String()
		}
	case string:
		same = text == asUTF8(packed)
	case uint64:
		same = text == json.Number(strconv.FormatUint(packed, 10))
	case bool:
		same = text == packed
	}
	if !same {
		return fmt.Errorf("%s is %.40v in MessagePack, and %.40v in JSON", path, packed, text)
	}
	return nil
}

// asUTF8 replaces each byte that is not UTF-8, as JSON does.
func asUTF8(text string) string { return string([]rune(text)) }
