package algod

import (
	"encoding/base64"
	"errors"
	"fmt"
	"net/http"
	"strconv"

	"github.com/tinylib/msgp/msgp"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/serve/web"
)

// format is an encoding of a reply. Replies that hold transactions are built in MessagePack,
// from the bytes that were signed, and their JSON is derived from that.
type format bool

const (
	asJSON    format = false
	asMsgpack format = true
)

func requestedFormat(r *http.Request) (format, error) {
	return web.QueryValue(r, "format", asJSON, func(text string) (format, error) {
		switch text {
		case "json":
			return asJSON, nil
		case "msgpack", "msgp":
			return asMsgpack, nil
		}
		return asJSON, errors.New("the format must be json or msgpack")
	})
}

// write answers with a MessagePack value or its JSON.
func (f format) write(w http.ResponseWriter, packed []byte) error {
	if f == asMsgpack {
		web.SendMsgpack(w, packed)
		return nil
	}
	text, _, err := appendJSON(make([]byte, 0, 2*len(packed)), packed, nil)
	if err != nil {
		return fmt.Errorf("encoding the reply: %w", err)
	}
	web.SendJSON(w, append(text, '\n'))
	return nil
}

// appendJSON converts the value at the front of packed, which sits under the given key.
// It reads only what this package or txn's encoder made, so the depth is small.
func appendJSON(b, packed, key []byte) (text, rest []byte, err error) {
	switch msgp.NextType(packed) {
	case msgp.MapType, msgp.ArrayType:
		return appendJSONList(b, packed, key)
	case msgp.BinType:
		value, rest, err := msgp.ReadBytesZC(packed)
		return append(appendBinary(append(b, '"'), value, key), '"'), rest, err
	case msgp.StrType:
		value, rest, err := msgp.ReadStringBytes(packed)
		return web.AppendJSONString(b, value), rest, err
	case msgp.BoolType:
		value, rest, err := msgp.ReadBoolBytes(packed)
		return strconv.AppendBool(b, value), rest, err
	}
	value, rest, err := msgp.ReadUint64Bytes(packed)
	return strconv.AppendUint(b, value, 10), rest, err
}

func appendJSONList(b, packed, key []byte) (text, rest []byte, err error) {
	brackets, readHeader, isMap := "[]", msgp.ReadArrayHeaderBytes, msgp.NextType(packed) == msgp.MapType
	if isMap {
		brackets, readHeader = "{}", msgp.ReadMapHeaderBytes
	}
	n, rest, err := readHeader(packed)
	b = append(b, brackets[0])
	for i := uint32(0); i < n && err == nil; i++ {
		if i > 0 {
			b = append(b, ',')
		}
		if isMap && msgp.NextType(rest) != msgp.StrType { // A place among a call's accounts.
			b, rest, err = appendJSON(append(b, '"'), rest, nil)
			b = append(b, `":`...)
		} else if isMap {
			key, rest, err = msgp.ReadStringZC(rest)
			b = append(web.AppendJSONString(b, string(key)), ':')
		}
		if err != nil {
			break
		}
		b, rest, err = appendJSON(b, rest, key)
	}
	return append(b, brackets[1]), rest, err
}

// appendBinary spells bytes as algod does, which depends on their field.
func appendBinary(b, value, key []byte) []byte {
	switch string(key) {
	case "snd", "rcv", "close", "rekey", "sgnr", "prp", "arcv", "asnd", "aclose", "fadd", "m", "r", "f", "c", "apat", "d", "sa":
		return append(b, base.Address(value).String()...)
	case "prev":
		return append(append(b, "blk-"...), base.Digest(value).String()...)
	}
	return base64.StdEncoding.AppendEncode(b, value)
}
