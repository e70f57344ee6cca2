package postings

import (
	"bytes"
	"encoding/binary"
	"iter"
	"slices"
)

// Range is the places from First to Last, and the way in which a search goes through them.
type Range struct {
	First, Last Place
	Backwards   bool
}

// start returns the place at which the search begins.
func (r Range) start() Place {
	if r.Backwards {
		return r.Last
	}
	return r.First
}

// From returns what is left of r from a place on, with that place.
func (r Range) From(p Place) Range {
	if r.Backwards {
		r.Last = min(r.Last, p)
	} else {
		r.First = max(r.First, p)
	}
	return r
}

// After returns what is left of r after a place.
func (r Range) After(p Place) Range {
	switch {
	case r.Backwards && p > 0:
		return r.From(p - 1)
	case !r.Backwards && p < End:
		return r.From(p + 1)
	}
	return Range{First: End, Backwards: r.Backwards}
}

// Has reports whether a place is in r.
func (r Range) Has(p Place) bool { return r.First <= p && p <= r.Last }

func (r Range) precedes(p, q Place) bool { return p != q && p < q != r.Backwards }

// runsOf yields those that may have places in r, in its order.
func (r Range) runsOf(runs []run) iter.Seq[run] {
	return func(yield func(run) bool) {
		for i := range runs {
			if r.Backwards {
				i = len(runs) - 1 - i
			}
			if runs[i].last >= r.First && runs[i].first <= r.Last && !yield(runs[i]) {
				return
			}
		}
	}
}

// List is a set of places.
type List interface {
	// first returns the first in a range. Each call's range is what is left of the one before.
	first(Range) (Place, bool)
}

// Places yields those of a list in a range. A list serves only once.
func Places(l List, r Range) iter.Seq[Place] {
	return func(yield func(Place) bool) {
		for r.First <= r.Last {
			p, found := l.first(r)
			if !found || !yield(p) {
				return
			}
			r = r.After(p)
		}
	}
}

// loaded is a List that reads its places some at a time.
type loaded struct {
	reader *Reader
	// load returns, in order, some of a run's places in a range: at least the first, and none after one that it skips.
	load    func(run, Range) []Place
	places  []Place
	isEnded bool
}

func (l *loaded) first(r Range) (Place, bool) {
	if p, found := l.firstLoaded(r); found || l.isEnded {
		return p, found
	}
	for in := range r.runsOf(l.reader.runs) {
		l.places = l.load(in, r)
		if p, found := l.firstLoaded(r); found {
			return p, true
		}
	}
	l.isEnded = true
	return 0, false
}

func (l *loaded) firstLoaded(r Range) (Place, bool) {
	i, isThere := slices.BinarySearch(l.places, r.start())
	if r.Backwards && !isThere {
		i--
	}
	if i < 0 || i == len(l.places) {
		return 0, false
	}
	return l.places[i], r.Has(l.places[i])
}

// Number returns the places of a key of eight bytes. Reading it costs by the places that are wanted.
func (r *Reader) Number(key uint64) List {
	name := trimKey(binary.BigEndian.AppendUint64(nil, key))
	return &loaded{reader: r, load: func(in run, within Range) []Place {
		at := entry{key: name, place: within.start()}
		p := r.pageOf(in, &at)
		places := r.placesOn(p, name)
		isBefore := len(places) == 0 || places[0] > at.place
		if within.Backwards && isBefore && p != nil && !p.isFirst && bytes.Equal(p.before.key, name) {
			return r.placesOn(r.pageOf(in, &p.before), name)
		}
		return places
	}}
}

func (r *Reader) placesOn(p *page, key []byte) (places []Place) {
	if p == nil {
		return nil
	}
	var in pageReader
	for in.begin(p); in.nextKey(); {
		order := bytes.Compare(in.key, key)
		for order == 0 && in.nextPlace() {
			places = append(places, in.place)
		}
		if order >= 0 {
			break
		}
	}
	if in.isBad {
		r.damaged()
	}
	return places
}

// Prefix returns the places of all keys that begin with some bytes. Reading it goes through all those keys in
// each run that it comes to, so it suits a table of small runs.
func (r *Reader) Prefix(prefix []byte) List {
	prefix = prefix[:min(len(prefix), r.table.KeyBytes)]
	least, wanted := trimKey(prefix), 256
	// A key has lost the zeros at its end, so it may be shorter than the prefix.
	matches := func(key []byte) bool { return bytes.HasPrefix(key, prefix) || bytes.Equal(key, least) }
	return &loaded{reader: r, load: func(in run, within Range) []Place {
		best := nearest{within: within, wanted: wanted}
		for s := r.scan(in, least, nil); s.nextKey(); {
			isMatch := matches(s.key)
			if !isMatch && bytes.Compare(s.key, prefix) > 0 {
				break
			}
			for isMatch && s.nextPlace() {
				best.offer(s.place)
			}
		}
		if best.cut() {
			wanted *= 4
		}
		return best.places
	}}
}

// nearest keeps the first places of a range among those that it is offered in any order.
type nearest struct {
	within Range
	wanted int
	places []Place
}

func (n *nearest) offer(p Place) {
	if !n.within.Has(p) {
		return
	}
	n.places = append(n.places, p)
	if len(n.places) == 2*n.wanted {
		n.cut()
	}
}

// cut sorts the places, and reports whether there are as many as are wanted.
func (n *nearest) cut() bool {
	slices.Sort(n.places)
	n.places = slices.Compact(n.places)
	extra := len(n.places) - n.wanted
	switch {
	case extra < 0:
		return false
	case n.within.Backwards:
		n.places = slices.Delete(n.places, 0, extra)
		n.within.First = n.places[0]
	default:
		n.places = n.places[:n.wanted]
		n.within.Last = n.places[n.wanted-1]
	}
	return true
}

// Any is the places that are in one of some lists.
type Any []List

func (lists Any) first(r Range) (first Place, found bool) {
	for _, l := range lists {
		if p, has := l.first(r); has && (!found || r.precedes(p, first)) {
			first, found = p, true
		}
	}
	return first, found
}

// All is the places that are in each of some lists, of which there is at least one.
// Reading it costs no more than reading the shortest.
type All []List

func (lists All) first(r Range) (Place, bool) {
	var candidate Place
	for i, agreed := 0, 0; agreed < len(lists); i++ {
		p, found := lists[i%len(lists)].first(r)
		if !found {
			return 0, false
		}
		if p != candidate {
			candidate, agreed, r = p, 0, r.From(p)
		}
		agreed++
	}
	return candidate, true
}
