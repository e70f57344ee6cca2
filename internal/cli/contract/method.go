package contract

import (
	"bytes"
	"crypto/sha512"
	"encoding/json"
	"errors"
	"fmt"
	"strings"

	"github.com/algorand/avm-abi/abi"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/cli/describe"
	"github.com/allot-ledger/allot/internal/cli/session"
)

// maxMethodArgs is how many arguments a call has room for after the selector. From the last on they share a tuple.
const maxMethodArgs = txn.MaxArgs - 1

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
			amount, err = base.ParseCoins(texts[i])
			payments = append(payments, amount)
		} else if kind, value, err = asJSON(s, t.Call, kind, texts[i]); err == nil {
			_, err = base.EncodeABI(kind, value)
			kinds, values = append(kinds, kind), append(values, value)
		}
		if err != nil {
			return nil, fmt.Errorf("argument %d, %.80q, is no %s: %w", i+1, texts[i], m.args[i], err)
		}
	}
	if last := maxMethodArgs - 1; len(kinds) > maxMethodArgs {
		kinds = append(kinds[:last], "("+strings.Join(kinds[last:], ",")+")")
		values = append(values[:last], "["+strings.Join(values[last:], ",")+"]")
	}
	selector := sha512.Sum512_256([]byte(m.signature))
	t.Call.Args = [][]byte{selector[:4]}
	for i := range kinds {
		arg, err := base.EncodeABI(kinds[i], values[i])
		if err != nil {
			return nil, err
		}
		t.Call.Args = append(t.Call.Args, arg)
	}
	return payments, nil
}

// result returns as JSON what the method logged last, or nothing if it returns nothing.
func (m *method) result(logs [][]byte) (_ json.RawMessage, err error) {
	if m == nil || m.returns == abi.VoidReturnType {
		return nil, nil
	}
	if len(logs) == 0 || !bytes.HasPrefix(logs[len(logs)-1], []byte(describe.ReturnPrefix)) {
		return nil, errors.New("the application logged no result")
	}
	defer func() {
		if recover() != nil { // The decoder trusts the offsets in what a stranger's program wrote.
			err = fmt.Errorf("the application's result is no %s", m.returns)
		}
	}()
	t, _ := abi.TypeOf(m.returns) // The signature is verified.
	value, err := t.Decode(logs[len(logs)-1][len(describe.ReturnPrefix):])
	if err != nil {
		return nil, fmt.Errorf("the application's result is no %s: %w", m.returns, err)
	}
	return t.MarshalToJSON(value)
}
