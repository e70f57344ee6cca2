package books

import (
	"bytes"
	"cmp"
	"slices"
)

// RecordPlace is where a record is among those that a block writes. It spares looking the key up again.
type RecordPlace int32

// recordSet holds the records that a block writes, in the order in which it first does.
type recordSet struct {
	list   []RecordChange
	places map[Key]RecordPlace
}

func (s *recordSet) add(key Key, change Change[[]byte]) RecordPlace {
	if s.places == nil {
		s.places = map[Key]RecordPlace{}
	}
	place := RecordPlace(len(s.list))
	s.places[key] = place
	s.list = append(s.list, RecordChange{key, change})
	return place
}

// RecordDraft is the records of a Draft.
type RecordDraft struct {
	source    Records
	written   recordSet
	rewritten []rewrite // The journal of the group in hand.
}

// Record implements Records.
func (d *RecordDraft) Record(key Key) ([]byte, error) {
	if place, ok := d.written.places[key]; ok {
		return d.At(place), nil
	}
	return d.source.Record(key)
}

// Set keeps value. An empty one deletes the record.
func (d *RecordDraft) Set(key Key, value []byte) error {
	place, err := d.Touch(key)
	if err != nil {
		return err
	}
	d.SetAt(place, value)
	return nil
}

// Touch adds a record to the block's changes, unless it is there, and returns its place.
func (d *RecordDraft) Touch(key Key) (RecordPlace, error) {
	s := &d.written
	if place, ok := s.places[key]; ok {
		return place, nil
	}
	before, err := d.source.Record(key)
	if err != nil {
		return 0, err
	}
	return s.add(key, Change[[]byte]{before, before}), nil
}

// At returns the value at a place.
func (d *RecordDraft) At(place RecordPlace) []byte { return d.written.list[place].After }

// SetAt is Set for a record whose place is known.
func (d *RecordDraft) SetAt(place RecordPlace, value []byte) {
	d.rewritten = append(d.rewritten, rewrite{place, d.At(place)})
	d.SetAgainAt(place, value)
}

// SetAgainAt is SetAt for a record that has been set since the last Save or Restore.
// It keeps no former value, since no savepoint can need that.
func (d *RecordDraft) SetAgainAt(place RecordPlace, value []byte) {
	d.written.list[place].After = value
}

// rewrite is a record as it was before one change.
type rewrite struct {
	place RecordPlace
	value []byte
}

// recordSavepoint has the lengths of the set and of the journal.
type recordSavepoint struct{ written, rewritten int }

func (d *RecordDraft) clearJournal() {
	clear(d.rewritten)
	d.rewritten = d.rewritten[:0]
}

func (d *RecordDraft) save() recordSavepoint {
	return recordSavepoint{written: len(d.written.list), rewritten: len(d.rewritten)}
}

func (d *RecordDraft) changedSince(p recordSavepoint) []RecordChange {
	var changes []RecordChange
	for _, old := range d.rewritten[p.rewritten:] {
		now := &d.written.list[old.place]
		change := Change[[]byte]{Before: old.value, After: now.After}
		changes = append(changes, RecordChange{Key: now.Key, Change: change})
	}
	// The first of a key's rewrites has what it was at p.
	slices.SortStableFunc(changes, func(a, b RecordChange) int { return cmp.Compare(a.Key, b.Key) })
	changes = slices.CompactFunc(changes, func(a, b RecordChange) bool { return a.Key == b.Key })
	return slices.DeleteFunc(changes, func(c RecordChange) bool { return bytes.Equal(c.Before, c.After) })
}

func (d *RecordDraft) restore(p recordSavepoint) {
	s := &d.written
	for _, old := range slices.Backward(d.rewritten[p.rewritten:]) {
		s.list[old.place].After = old.value
	}
	d.rewritten = d.rewritten[:p.rewritten]
	added := s.list[p.written:]
	for i := range added {
		delete(s.places, added[i].Key)
	}
	clear(added)
	s.list = s.list[:p.written]
}
