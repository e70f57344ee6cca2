package books

import (
	"errors"
	"fmt"

	"github.com/allot-ledger/allot/internal/chain/txn"
)

// ErrRefused matches every error that says a transaction breaks a rule, as opposed to a failed read.
var ErrRefused = errors.New("refused by the rules of money")

type refusal struct{ error }

func (r refusal) Is(target error) bool { return target == ErrRefused }
func (r refusal) Unwrap() error        { return r.error }

// Refuse is fmt.Errorf for an error that matches ErrRefused.
func Refuse(format string, args ...any) error { return refusal{fmt.Errorf(format, args...)} }

// Blame puts a transaction's ID in front of a refusal. It returns any other error as it is.
func Blame(id txn.ID, err error) error {
	if !errors.Is(err, ErrRefused) {
		return err
	}
	return fmt.Errorf("transaction %s: %w", id, err)
}
