// Package avm is the Algorand Virtual Machine, versions 1 to 13: it assembles, disassembles,
// checks and runs programs.
//
// It is pure. It sees the state through Ledger, and has no clock, disk or randomness. One table,
// in opcodes.go, drives everything, and each family of opcodes has a file named op_*.go.
package avm

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"

	"github.com/allot-ledger/allot/internal/chain/rules"
)

// Version is a version of the machine. A program's first bytes name the one that it is for.
type Version uint8

// MaxVersion is the last version.
const MaxVersion Version = 13

// The versions in which the meaning of older opcodes changed.
const (
	sinceRekeying   Version = 2
	sinceLoops      Version = 4 // Costs are counted while running, and resources go by their names.
	sinceInnerCalls Version = 6 // What a group has created is available.
	sinceAppAddress Version = 7 // A foreign application's account is available.
	sinceSharing    Version = 9
	sinceFamilies   Version = 13 // Applications can share their boxes.
	sinceJumps      Version = 13 // A branch takes as few bytes as it needs.
	sinceSalt       Version = 13 // No logic signature's address is a public key.
)

// LastVersion returns the last one that some rules allow.
func LastVersion(r rules.Rules) Version {
	if r.Machine13 {
		return 13
	}
	return 12
}

// Shares reports whether a program can use the resources that other members of its group name.
func (v Version) Shares() bool { return v >= sinceSharing }

// SeesAppAccounts reports whether naming an application makes its account available too.
func (v Version) SeesAppAccounts() bool { return v >= sinceAppAddress }

// The machine's limits.
const (
	MaxValueBytes = 4096
	MaxStack      = 1000
	maxNumberSize = 64 // Bytes of an operand of byte arithmetic.
	scratchSlots  = 256

	// CallBudget is what each application call adds to its group's budget.
	CallBudget Cost = 700
	// SignatureBudget is what each member adds to the budget of its group's logic signatures.
	SignatureBudget Cost = 20_000

	maxLogs          = 32
	maxLogBytes      = 1024
	maxInnerTxns     = 256
	maxCallDepth     = 8
	MaxKeyBytes      = 64 // It also bounds a box's name.
	MaxKeyValueBytes = 128
	MaxBoxBytes      = 32768
	// BoxReferenceBytes is what each box reference lets a group read, and write.
	BoxReferenceBytes = 2048
)

// Cost is what opcodes draw from a budget.
type Cost int

// Mode says what a program decides.
type Mode uint8

// The modes. An opcode or a field of the zero Mode serves in both.
const (
	Signature Mode = iota + 1
	Application
)

func (m Mode) allows(in Mode) bool { return m == 0 || m == in }

// Value is an integer or, if Bytes is not nil, a byte string. Its bytes never change.
type Value struct {
	Bytes []byte
	Uint  uint64
}

// Uint makes an integer value.
func Uint[N ~uint64 | ~uint32 | ~uint8 | ~int](n N) Value { return Value{Uint: uint64(n)} }

// Bytes makes a byte string.
func Bytes(b []byte) Value {
	if b == nil {
		b = []byte{}
	}
	return Value{Bytes: b}
}

func truth(b bool) Value {
	if b {
		return Value{Uint: 1}
	}
	return Value{}
}

// bytes32 copies an address or a hash.
func bytes32[A ~[32]byte](a A) Value { return Value{Bytes: a[:]} }

// IsBytes reports whether v is a byte string.
func (v Value) IsBytes() bool { return v.Bytes != nil }

// Equal reports whether two values have the same type and content.
func (v Value) Equal(w Value) bool {
	return v.IsBytes() == w.IsBytes() && v.Uint == w.Uint && bytes.Equal(v.Bytes, w.Bytes)
}

func (v Value) String() string {
	if v.IsBytes() {
		return fmt.Sprintf("%#x", v.Bytes)
	}
	return fmt.Sprintf("%d %#[1]x", v.Uint)
}

func (v Value) kind() kind {
	if v.IsBytes() {
		return kindBytes
	}
	return kindUint
}

// VersionOf returns a program's version and the place of its first opcode.
func VersionOf(program []byte) (v Version, start int, err error) {
	if len(program) == 0 {
		return 0, 0, errors.New("invalid program (empty)")
	}
	n, start := binary.Uvarint(program)
	if start <= 0 {
		return 0, 0, errors.New("invalid version")
	}
	if n > uint64(MaxVersion) {
		return 0, 0, fmt.Errorf("program version %d greater than max supported version %d", n, MaxVersion)
	}
	return Version(n), start, nil
}
