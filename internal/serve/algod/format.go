package algod

import (
	"errors"
	"fmt"
	"net/http"

	"github.com/tinylib/msgp/msgp"

	"github.com/allot-ledger/allot/internal/chain/api"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/serve/web"
)

// format is an encoding of a reply. In both, the reply's types in package api decide how each value is written.
type format bool

const (
	asJSON    format = false
	asMsgpack format = true
)

func requestedFormat(r *http.Request) (format, error) {
	if r.URL.RawQuery == "format=msgpack" { // SDKs poll with this, and parsing it costs more than packing the reply.
		return asMsgpack, nil
	}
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

func (f format) write(w http.ResponseWriter, reply msgp.Marshaler) error {
	if f == asMsgpack {
		return writeMsgpack(w, reply)
	}
	return web.WriteJSON(w, reply)
}

func writeMsgpack(w http.ResponseWriter, reply msgp.Marshaler) error {
	packed, err := reply.MarshalMsg(nil)
	if err != nil {
		return fmt.Errorf("encoding the reply: %w", err)
	}
	return web.SendMsgpack(w, packed)
}

// verbatim fills in only the half that the format writes.
func (f format) verbatim(s *txn.Signed) api.Verbatim {
	if f == asMsgpack {
		return api.Verbatim{Raw: s.Raw}
	}
	return api.Verbatim{Signed: new(api.SignedOf(s))}
}
