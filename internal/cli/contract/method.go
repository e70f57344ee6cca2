package contract

import (
	"bytes"
	"crypto/sha512"
	"encoding/json"
	"errors"
	"fmt"
	"strconv"
	"strings"

	"github.com/algorand/avm-abi/abi"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/cli/session"
	"github.com/allot-ledger/allot/internal/client/sheet"
)

// maxMethodArgs is how many arguments a call has room for after the selector. From the last on they share a tuple.
const maxMethodArgs = txn.MaxArgs - 1

// returnPrefix begins the log entry that holds a method's result.
var returnPrefix = []byte{0x15, 0x1f, 0x7c, 0x75}

// method is one of ARC-4.
type method struct {
	signature, returns string
	args               []string
}

func parseMethod(signature string) (*method, error) {
	_, args, returns, err := abi.ParseMethodSignature(signature)
	if err == nil {
		err = abi.VerifyMethodSignature(signature)
	}
	if err != nil {
		return nil, fmt.Errorf("%q is not a method such as \"add(uint64,uint64)uint64\": %w", signature, err)
	}
	return &method{signature, returns, args}, nil
}

// encode fills in a call's arguments, and returns the amounts of the payments that must come before it.
func (m *method) encode(s *session.Session, t *txn.Transaction, texts []string) (payments []base.Amount, err error) {
	if len(texts) != len(m.args) {
		return nil, fmt.Errorf("%s takes %d arguments, and %d are given", m.signature, len(m.args), len(texts))
	}
	var kinds, values []string
	for i, kind := range m.args {
		var value string
		if kind == abi.PaymentTransactionType {
			var amount base.Amount
			amount, err = sheet.ParseCoins(texts[i])
			payments = append(payments, amount)
		} else if kind, value, err = asJSON(s, t.Call, kind, texts[i]); err == nil {
			_, err = encodeJSON(kind, value)
			kinds, values = append(kinds, kind), append(values, value)
		}
		if err != nil {
			return nil, fmt.Errorf("argument %d, %q, is no %s: %w", i+1, texts[i], m.args[i], err)
		}
	}
	if last := maxMethodArgs - 1; len(kinds) > maxMethodArgs {
		kinds = append(kinds[:last], "("+strings.Join(kinds[last:], ",")+")")
		values = append(values[:last], "["+strings.Join(values[last:], ",")+"]")
	}
	selector := sha512.Sum512_256([]byte(m.signature))
	t.Call.Args = [][]byte{selector[:4]}
	for i := range kinds {
		arg, err := encodeJSON(kinds[i], values[i])
		if err != nil {
			return nil, err
		}
		t.Call.Args = append(t.Call.Args, arg)
	}
	return payments, nil
}

// asJSON lets people leave the quotes off a string, and name an account.
// A reference becomes its place in the call's list.
func asJSON(s *session.Session, c *txn.Call, kind, text string) (encoded, value string, err error) {
	switch kind {
	case "string":
		quoted, err := json.Marshal(text)
		return kind, string(quoted), err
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
	if abi.IsTransactionType(kind) {
		return "", "", errors.New("of the transactions that a method can take, this command makes only pay; use an SDK")
	}
	// The decoder would take 010 for 8, and null for 0.
	if !json.Valid([]byte(text)) || strings.TrimSpace(text) == "null" {
		return "", "", errors.New("it must be written as in JSON")
	}
	return kind, text, nil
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

// result returns as JSON what the method logged last, or nothing if it returns nothing.
func (m *method) result(logs [][]byte) (_ json.RawMessage, err error) {
	if m == nil || m.returns == abi.VoidReturnType {
		return nil, nil
	}
	if len(logs) == 0 || !bytes.HasPrefix(logs[len(logs)-1], returnPrefix) {
		return nil, errors.New("the application logged no result")
	}
	defer func() {
		if recover() != nil { // The decoder trusts the offsets in what a stranger's program wrote.
			err = fmt.Errorf("the application's result is no %s", m.returns)
		}
	}()
	t, _ := abi.TypeOf(m.returns) // The signature is verified.
	value, err := t.Decode(logs[len(logs)-1][len(returnPrefix):])
	if err != nil {
		return nil, fmt.Errorf("the application's result is no %s: %w", m.returns, err)
	}
	return t.MarshalToJSON(value)
}
