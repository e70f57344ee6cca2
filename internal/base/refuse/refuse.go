// Package refuse marks the errors by which a node turns a request down, as opposed to failing at it.
// Whoever answers the client chooses the words of their own protocol for each kind.
package refuse

import (
	"errors"
	"fmt"
)

// Kind says what the client can do about a refusal.
type Kind uint8

// The kinds.
const (
	// None is that of an error which is no refusal.
	None Kind = iota
	// Wrong is a request that will not work as it stands.
	Wrong
	// Missing is one for something that does not exist.
	Missing
	// Untimely is one that may work later.
	Untimely
	// Dependent is one that needs another server, which has failed. Nothing was done.
	Dependent
)

type refusal struct {
	error
	kind Kind
}

func (r refusal) Unwrap() error { return r.error }

// Errorf is fmt.Errorf for a refusal of this kind.
func (k Kind) Errorf(format string, args ...any) error { return k.Mark(fmt.Errorf(format, args...)) }

// Mark makes an error a refusal of this kind, unless it is nil.
func (k Kind) Mark(err error) error {
	if err == nil {
		return nil
	}
	return refusal{error: err, kind: k}
}

// KindOf returns the kind that an error was last given.
func KindOf(err error) Kind {
	found, _ := errors.AsType[refusal](err)
	return found.kind
}
