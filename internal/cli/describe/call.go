package describe

import (
	"bytes"
	"crypto/sha512"
	"encoding/json"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"

	"github.com/algorand/avm-abi/abi"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/textfile"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/ledger/avm"
)

// selectorBytes is how much of a method's hash names it.
const selectorBytes = 4

// ReturnPrefix begins the log entry that holds a method's result.
const ReturnPrefix = "\x15\x1f\x7c\x75"

var consequences = map[txn.OnCompletion][2]string{
	txn.OptIn:             {"Opts in", "which raises the sender's minimum balance"},
	txn.CloseOut:          {"OPTS OUT", "the sender's state in the application is deleted"},
	txn.ClearState:        {"CLEARS", "the sender's state in the application, whatever that holds for them"},
	txn.UpdateApplication: {"REPLACES", "the application's programs"},
	txn.DeleteApplication: {"DELETES", "the application, for good"},
}

// call shows what a signer of one agrees to beyond its application.
func (v *View) call(out io.Writer, t *txn.Signed) {
	c := t.Call
	if said, isSpecial := consequences[c.OnCompletion]; isSpecial {
		detail(out, true, said[0], said[1])
	}
	detail(out, len(c.Approval) > 0, "INSTALLS", fmt.Sprintf("the programs with the hashes %s and %s",
		txn.ProgramAddress(c.Approval), txn.ProgramAddress(c.Clear)))
	detail(out, c.GlobalSchema != txn.Schema{} || c.LocalSchema != txn.Schema{} || c.ExtraPages != 0, "Room",
		fmt.Sprintf("for %d integers and %d byte strings, %d and %d in each account, and %d extra pages",
			c.GlobalSchema.Uints, c.GlobalSchema.Bytes, c.LocalSchema.Uints, c.LocalSchema.Bytes, c.ExtraPages))
	if !v.method(out, t) {
		for _, arg := range c.Args {
			detail(out, true, "Argument", rawArgument(arg))
		}
	}
	uses := v.resources(c)
	detail(out, uses != nil, "May use", strings.Join(uses, ", "))
}

func rawArgument(arg []byte) string { return textfile.Printable(avm.Bytes(arg).Readable()) }

func (v *View) resources(c *txn.Call) (uses []string) {
	all := slices.Clone(c.Access)
	for _, account := range c.Accounts {
		all = append(all, txn.Resource{Address: account})
	}
	for _, id := range c.Assets {
		all = append(all, txn.Resource{Asset: id})
	}
	for _, id := range c.Apps {
		all = append(all, txn.Resource{App: id})
	}
	for _, box := range c.Boxes {
		all = append(all, txn.Resource{Box: box})
	}
	for _, r := range all {
		switch {
		case !r.Address.IsZero():
			uses = append(uses, "account "+v.Label(r.Address))
		case r.Asset != 0:
			uses = append(uses, fmt.Sprint("asset ", r.Asset))
		case r.App != 0:
			uses = append(uses, fmt.Sprint("application ", r.App))
		case len(r.Box.Name) > 0:
			uses = append(uses, "box "+rawArgument(r.Box.Name))
		}
	}
	return uses
}

// method shows a call as one of a method that the file names, if that accounts for every byte of its arguments.
func (v *View) method(out io.Writer, t *txn.Signed) bool {
	for _, signature := range v.File.Methods {
		if !isCallOf(t.Call, signature) {
			continue
		}
		values, ok := v.arguments(t, signature)
		if !ok {
			continue
		}
		// Four bytes are few enough for a forger to find another name that has them.
		detail(out, true, "Method", fmt.Sprintf("%s, as the file names the selector %x",
			textfile.Printable(signature), t.Call.Args[0]))
		for _, value := range values {
			detail(out, true, "Argument", textfile.Printable(value))
		}
		return true
	}
	return false
}

func isCallOf(c *txn.Call, signature string) bool {
	hash := sha512.Sum512_256([]byte(signature))
	return len(c.Args) > 0 && bytes.Equal(c.Args[0], hash[:selectorBytes]) &&
		abi.VerifyMethodSignature(signature) == nil
}

// Returned takes a method's result out of the logs of its call, if the method is among those given.
func Returned(c *txn.Call, methods []string, logs [][]byte) (result json.RawMessage, others [][]byte) {
	i := slices.IndexFunc(methods, func(signature string) bool { return isCallOf(c, signature) })
	if i < 0 || len(logs) == 0 {
		return nil, logs
	}
	_, _, kind, _ := abi.ParseMethodSignature(methods[i])
	encoded, isResult := bytes.CutPrefix(logs[len(logs)-1], []byte(ReturnPrefix))
	if text, ok := decodeExactly(kind, encoded); isResult && ok {
		return json.RawMessage(text), logs[:len(logs)-1]
	}
	return nil, logs
}

func (v *View) arguments(t *txn.Signed, signature string) (values []string, ok bool) {
	_, kinds, _, _ := abi.ParseMethodSignature(signature)
	args := t.Call.Args[1:]
	for i, kind := range kinds {
		if abi.IsTransactionType(kind) {
			values = append(values, "an earlier transaction of its group ("+kind+")")
			continue
		}
		if len(args) == 0 {
			return nil, false
		}
		// From the last that a call has room for on, they share a tuple.
		rest := slices.DeleteFunc(slices.Clone(kinds[i:]), abi.IsTransactionType)
		isShared := len(args) == 1 && len(t.Call.Args) == txn.MaxArgs && len(rest) > 1
		if isShared {
			kind = "(" + strings.Join(rest, ",") + ")"
		}
		value, ok := v.argument(t, kind, args[0])
		if !ok {
			return nil, false
		}
		values, args = append(values, value+" ("+kind+")"), args[1:]
		if isShared {
			break
		}
	}
	return values, len(args) == 0
}

func (v *View) argument(t *txn.Signed, kind string, arg []byte) (text string, ok bool) {
	c := t.Call
	switch {
	case kind == "address" && len(arg) == len(base.Address{}):
		return v.Label(base.Address(arg)), true
	case !abi.IsReferenceType(kind):
		return decodeExactly(kind, arg)
	case len(arg) != 1:
		return "", false
	}
	place := int(arg[0])
	switch {
	case kind == abi.AccountReferenceType && place <= len(c.Accounts):
		return v.Label(slices.Concat([]base.Address{t.Sender}, c.Accounts)[place]), true
	case kind == abi.ApplicationReferenceType && place <= len(c.Apps):
		return fmt.Sprint(slices.Concat([]base.AppID{c.App}, c.Apps)[place]), true
	case kind == abi.AssetReferenceType && place < len(c.Assets):
		return fmt.Sprint(c.Assets[place]), true
	}
	return "", false
}

// decodeExactly returns a value as JSON, unless that would encode to other bytes.
func decodeExactly(kind string, arg []byte) (text string, ok bool) {
	defer func() {
		if recover() != nil { // The decoder trusts the offsets in a stranger's bytes.
			text, ok = "", false
		}
	}()
	if !isModest(kind, len(arg)) {
		return "", false
	}
	t, err := abi.TypeOf(kind)
	if err != nil {
		return "", false
	}
	value, err := t.Decode(arg)
	if err != nil {
		return "", false
	}
	asJSON, err := t.MarshalToJSON(value)
	if err != nil {
		return "", false
	}
	again, err := base.EncodeABI(kind, string(asJSON))
	return string(asJSON), err == nil && bytes.Equal(again, arg)
}

// isModest refuses a type whose values could outnumber an argument's bits, for which the decoder would make room.
func isModest(kind string, size int) bool {
	if strings.Contains(kind, "()") {
		return false
	}
	for _, part := range strings.Split(kind, "[")[1:] {
		digits, _, _ := strings.Cut(part, "]")
		if length, err := strconv.Atoi(digits); digits != "" && (err != nil || length == 0 || length > 8*size) {
			return false
		}
	}
	return true
}
