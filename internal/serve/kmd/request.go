package kmd

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"slices"
	"strings"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/serve/kmd/vault"
	"github.com/allot-ledger/allot/internal/serve/web"
)

// request has the fields of every route, since they mean the same in each.
// Bytes come as base64 or as a list of numbers.
type request struct {
	Handle   string   `json:"wallet_handle_token"`
	Password string   `json:"wallet_password"`
	ID       vault.ID `json:"wallet_id"`
	Name     string   `json:"wallet_name"`
	Driver   string   `json:"wallet_driver_name"`
	Master   []byte   `json:"master_derivation_key"`

	Display    bool    `json:"display_mnemonic"`
	Address    string  `json:"address"`
	PrivateKey []byte  `json:"private_key"`
	PublicKey  keyJSON `json:"public_key"`

	Transaction []byte `json:"transaction"`
	Program     []byte `json:"data"`

	policyJSON
	Partial partialJSON `json:"partial_multisig"`
	Signer  []byte      `json:"signer"`
	Legacy  bool        `json:"use_legacy_msig"`
}

func badRequest(format string, args ...any) error {
	return web.Errorf(http.StatusBadRequest, format, args...)
}

func (r *request) address() (base.Address, error) {
	address, err := base.ParseAddress(r.Address)
	if err != nil {
		return address, badRequest("could not decode address: %w", err)
	}
	return address, nil
}

// fixed reads a field of 32 bytes, which are zero if it is absent.
func fixed[T ~[32]byte](name string, b []byte) (value T, err error) {
	if len(b) != 0 && len(b) != len(value) {
		return value, badRequest("%s has %d bytes, not %d", name, len(b), len(value))
	}
	copy(value[:], b)
	return value, nil
}

// decoding reads a request's body, which may have only the given fields, for a handler.
func decoding(fields []string, answer handler) web.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) error {
		body, err := io.ReadAll(http.MaxBytesReader(w, r.Body, MaxRequestBytes))
		defer clear(body)
		if _, tooLarge := errors.AsType[*http.MaxBytesError](err); tooLarge {
			return web.Errorf(http.StatusRequestEntityTooLarge, "the request is over the limit of %d bytes",
				MaxRequestBytes)
		}
		var decoded request
		if err == nil {
			err = decoded.decode(body, fields)
		}
		if err != nil {
			return badRequest("could not decode request body: %w", err)
		}
		return answer(w, &decoded)
	}
}

func (r *request) decode(body []byte, fields []string) error {
	if !json.Valid(body) {
		return errors.New("it is not one value of JSON")
	}
	if err := checkFields(body, fields); err != nil {
		return err
	}
	in := json.NewDecoder(bytes.NewReader(body))
	in.DisallowUnknownFields() // Also within partial_multisig.
	return in.Decode(r)
}

// checkFields refuses an object with a field that is not among those given, or that it has twice.
func checkFields(object []byte, fields []string) error {
	in := json.NewDecoder(bytes.NewReader(object))
	start, err := in.Token()
	if err != nil || start != json.Delim('{') {
		return errors.New("it is not an object")
	}
	for seen := map[string]bool{}; in.More(); {
		token, err := in.Token()
		name, _ := token.(string)
		switch {
		case err != nil:
			return err
		case !slices.Contains(fields, name):
			return fmt.Errorf("unknown field %.60q; this route takes %s", name, strings.Join(fields, ", "))
		case seen[name]:
			return fmt.Errorf("it has the field %s twice", name)
		}
		seen[name] = true
		if err := in.Decode(new(json.RawMessage)); err != nil {
			return err
		}
	}
	return nil
}
