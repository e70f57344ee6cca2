package audit

import (
	"bytes"
	"errors"
	"fmt"
	"reflect"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/movement"
	"github.com/allot-ledger/allot/internal/ledger"
	"github.com/allot-ledger/allot/internal/ledger/books"
	"github.com/allot-ledger/allot/internal/ledger/eval"
	"github.com/allot-ledger/allot/internal/ledger/store"
)

// sameAccounts checks the balances that the node would serve against those of the replay.
func sameAccounts(stored, replayed *ledger.Ledger) error {
	for _, l := range []*ledger.Ledger{stored, replayed} {
		moment, err := l.Store().Moment()
		if err != nil {
			return err
		}
		defer moment.Close()
		err = moment.ScanAccounts(func(key, _ []byte) error {
			address := base.Address(key[1:])
			have, err := stored.Final().Account(address)
			want, wantErr := replayed.Final().Account(address)
			if err = errors.Join(err, wantErr); err == nil && !reflect.DeepEqual(have, want) {
				err = fmt.Errorf("account %s is stored as %+v, but the chain makes it %+v", address, have, want)
			}
			return err
		})
		if err != nil {
			return err
		}
	}
	return nil
}

// sameRecords does so for assets, applications, apply data and movements.
func sameRecords(stored, replayed *ledger.Ledger) error {
	for _, l := range []*ledger.Ledger{stored, replayed} {
		for _, table := range []store.Table{store.Records, store.Outcomes, store.Effects} {
			var excused base.Round
			err := l.Store().ScanKeys(table.All(), func(key []byte) error {
				have, _, err := stored.Store().Get(key)
				want, _, wantErr := replayed.Store().Get(key)
				if err = errors.Join(err, wantErr); err != nil || bytes.Equal(have, want) {
					return err
				}
				if table != store.Records {
					r := store.RoundOf(key)
					if r == excused || sameOlderBlock(stored, replayed, r) {
						excused = r
						return nil
					}
				}
				return fmt.Errorf("record %x is stored as %.64x, but the chain makes it %.64x", key, have, want)
			})
			if err != nil {
				return err
			}
		}
	}
	return nil
}

// sameOlderBlock is for a block that a store before version 4 may have written: that kept neither the boxes that
// a call changed, nor the hash of what it did.
func sameOlderBlock(stored, replayed *ledger.Ledger, r base.Round) bool {
	h, err := replayed.Store().Header(r)
	if err != nil || h.HasEffects() {
		return false
	}
	have, err := readOlderBlock(stored, r)
	want, wantErr := readOlderBlock(replayed, r)
	return err == nil && wantErr == nil && reflect.DeepEqual(have, want)
}

type olderBlock struct {
	before    books.Counter
	applied   map[int][]byte
	movements []movement.Movement
}

func readOlderBlock(l *ledger.Ledger, r base.Round) (b olderBlock, _ error) {
	parent, err := l.Store().Header(r)
	if err != nil {
		return b, err
	}
	parent.Round--
	if b.before, err = l.Counter(&parent); err != nil {
		return b, err
	}
	applied, err := l.Applied(r)
	if err != nil {
		return b, err
	}
	b.applied = withoutBoxes(applied)
	err = l.Movements(r, func(m *movement.Movement) { b.movements = append(b.movements, *m) })
	return b, err
}

func withoutBoxes(applied map[int]eval.Applied) map[int][]byte {
	encoded := map[int][]byte{}
	for index, a := range applied {
		a.Boxes = nil
		if !a.IsZero() {
			encoded[index] = a.Append(nil)
		}
	}
	return encoded
}
