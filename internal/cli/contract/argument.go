package contract

import (
	"bytes"
	"encoding/json"
	"errors"
	"io"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/algorand/avm-abi/abi"

	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/cli/session"
)

// Go's JSON decoder puts U+FFFD in place of such bytes, and of half a surrogate pair.
var errNotUTF8 = errors.New("it has text that is not UTF-8")

// asJSON lets people leave the quotes off a string, and name an account.
// A reference becomes its place in the call's list.
func asJSON(s *session.Session, c *txn.Call, kind, text string) (encoded, value string, err error) {
	if abi.IsTransactionType(kind) {
		return "", "", errors.New("of the transactions that a method can take, this command makes only pay; use an SDK")
	}
	if kind != "string" && kind != "address" && !abi.IsReferenceType(kind) {
		value, err = strictJSON(text)
		return kind, value, err
	}
	text, err = unquoted(text)
	if err != nil {
		return "", "", err
	}
	switch kind {
	case "address":
		address, err := s.Account(text)
		return kind, strconv.Quote(address.String()), err
	case abi.AccountReferenceType:
		address, err := s.Account(text)
		c.Accounts = append(c.Accounts, address)
		return "uint8", strconv.Itoa(len(c.Accounts)), err
	case abi.ApplicationReferenceType:
		id, err := parseAppID(text)
		c.Apps = append(c.Apps, id)
		return "uint8", strconv.Itoa(len(c.Apps)), err
	case abi.AssetReferenceType:
		id, err := session.ParseAssetID(text)
		c.Assets = append(c.Assets, id)
		return "uint8", strconv.Itoa(len(c.Assets) - 1), err
	}
	quoted, err := json.Marshal(text)
	return kind, string(quoted), err
}

// unquoted reads text in double quotes as JSON does, and takes any other as it is.
func unquoted(text string) (plain string, err error) {
	if !utf8.ValidString(text) {
		return "", errNotUTF8
	}
	if len(text) < 2 || text[0] != '"' || text[len(text)-1] != '"' {
		return text, nil
	}
	text, err = strictJSON(text)
	if err != nil {
		return "", err
	}
	err = json.Unmarshal([]byte(text), &plain)
	return plain, err
}

// strictJSON refuses what the ABI's decoder would take for something else, such as 010 for 8 and null for 0.
func strictJSON(text string) (string, error) {
	var compact bytes.Buffer
	err := json.Compact(&compact, []byte(text))
	if err != nil {
		return "", errors.New("it must be written as in JSON: " + err.Error())
	}
	decoder := json.NewDecoder(strings.NewReader(text))
	decoder.UseNumber()
	for {
		token, err := decoder.Token()
		word, _ := token.(string)
		switch {
		case errors.Is(err, io.EOF):
			return compact.String(), nil
		case err != nil:
			return "", err
		case token == nil:
			return "", errors.New("it has a null, which is no value of any type")
		case token == json.Delim('{'):
			return "", errors.New("it has an object: write a tuple as a list of its values, in their order")
		case strings.ContainsRune(word, utf8.RuneError):
			return "", errNotUTF8
		}
	}
}

func encodeJSON(kind, text string) ([]byte, error) {
	t, err := abi.TypeOf(kind)
	if err != nil {
		return nil, err
	}
	value, err := t.UnmarshalFromJSON([]byte(text))
	if err != nil {
		return nil, err
	}
	return t.Encode(value)
}
