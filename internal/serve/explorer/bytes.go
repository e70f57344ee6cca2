package explorer

import (
	"fmt"
	"regexp"
	"slices"
	"strconv"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/ledger/avm"
)

// maxShownBytes is how much of a box or an argument a page shows.
const maxShownBytes = 256

// datum is a program's value as a page shows it: an account, or else in plain ASCII unless a contract's file
// gives it a type. A key that the file knows has only its name.
type datum struct {
	Name    string `json:"name,omitempty"`
	Type    string `json:"type,omitempty"`
	Text    string `json:"text,omitempty"`
	Account party  `json:"account,omitzero"`
}

// literal writes bytes as TEAL would: as text in quotes, or in hexadecimal.
func literal(b []byte) string {
	if slices.ContainsFunc(b, func(c byte) bool { return c < ' ' || c > '~' }) {
		return fmt.Sprintf("0x%x", b)
	}
	return strconv.Quote(string(b))
}

// isAccount tells an address from the hashes, keys and texts that are as long, by whether anything is known of it.
func (v *view) isAccount(address base.Address, named []base.Address) bool {
	if address.IsZero() {
		return false
	}
	if slices.Contains(named, address) || v.names()[address] != "" || v.ownerOf(address) != 0 {
		return true
	}
	a, err := v.final.Account(address)
	v.check(err)
	return a.Balance > 0 || !a.IsPlain()
}

// bytes describes some. named are accounts that may have closed, or were never paid.
func (v *view) bytes(b []byte, named ...base.Address) datum {
	if len(b) == len(base.Address{}) && v.isAccount(base.Address(b), named) {
		return datum{Account: v.party(base.Address(b))}
	}
	return startOfBytes(b[:min(len(b), maxShownBytes)], len(b))
}

func startOfBytes(start []byte, size int) datum {
	if len(start) < size {
		return datum{Text: fmt.Sprintf("%s… (%d bytes)", literal(start), size)}
	}
	return datum{Text: literal(start)}
}

func (v *view) value(value avm.Value, named ...base.Address) datum {
	if value.IsBytes() {
		return v.bytes(value.Bytes, named...)
	}
	return datum{Text: strconv.FormatUint(value.Uint, 10)}
}

// addressComment is what the disassembler says of any 32 bytes.
var addressComment = regexp.MustCompile(`(?m)// addr [A-Z2-7]{58}$`)

// listing disassembles a program. Only a logic signature that is still pending can be malformed.
func (v *view) listing(program []byte) string {
	text, err := avm.Disassemble(program)
	if err != nil {
		return "// " + err.Error()
	}
	return addressComment.ReplaceAllStringFunc(text, func(comment string) string {
		address, err := base.ParseAddress(comment[len("// addr "):])
		if err != nil || v.isAccount(address, nil) {
			return comment
		}
		return "// " + literal(address[:])
	})
}
