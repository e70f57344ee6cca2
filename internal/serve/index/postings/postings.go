// Package postings maps keys to the places of transactions in the chain, at a few bytes and no database key each.
//
// The entries of some consecutive rounds are sorted into a run, which never changes. Runs are merged as they pile
// up, so a look-up reads one page from each of a few. The pages are large values in the store, which its
// compactions leave alone. docs/formats/index.md specifies them.
package postings

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"slices"

	"github.com/allot-ledger/allot/internal/base"
)

// Place is a round and a position in its block. Places sort as the chain does.
type Place uint64

const offsetBits = 24

// The last position in a block, and the last place of all.
const (
	LastOffset       = 1<<offsetBits - 1
	End        Place = 1<<64 - 1
)

// At returns the place of a position. Rounds beyond any chain's are at the End.
func At(r base.Round, offset uint32) Place {
	if r > End.Round() {
		return End
	}
	return Place(r)<<offsetBits | Place(min(offset, LastOffset))
}

// Round returns that of the place.
func (p Place) Round() base.Round { return base.Round(p >> offsetBits) }

// Offset returns its position in its block.
func (p Place) Offset() uint32 { return uint32(p & LastOffset) }

// MaxKeyBytes is where keys are cut off. Zeros at a key's end do not count.
const MaxKeyBytes = 64

func trimKey(key []byte) []byte { return bytes.TrimRight(key[:min(len(key), MaxKeyBytes)], "\x00") }

// entry is a key with a place.
type entry struct {
	key   []byte
	place Place
}

func (e *entry) compare(other *entry) int {
	return cmp.Or(bytes.Compare(e.key, other.key), cmp.Compare(e.place, other.place))
}

func (e *entry) set(to *entry) { e.key, e.place = append(e.key[:0], to.key...), to.place }

// Batch gathers the entries of a run. They must come in the order of their places.
type Batch struct {
	items, spare []item
	tails        []byte
}

const headBytes = 8

// item is an entry whose key's first bytes are a number, by which most are told apart.
type item struct {
	head             uint64
	place            Place
	tailAt, tailSize uint32
}

// AddNumber adds an entry whose key is eight bytes.
func (b *Batch) AddNumber(key uint64, p Place) { b.items = append(b.items, item{head: key, place: p}) }

// Add adds an entry, and copies its key.
func (b *Batch) Add(key []byte, p Place) {
	var head [headBytes]byte
	key = trimKey(key)
	tail := key[copy(head[:], key):]
	b.items = append(b.items, item{
		head:     binary.BigEndian.Uint64(head[:]),
		place:    p,
		tailAt:   uint32(len(b.tails)),
		tailSize: uint32(len(tail)),
	})
	b.tails = append(b.tails, tail...)
}

// Len returns the number of entries.
func (b *Batch) Len() int { return len(b.items) }

func (b *Batch) reset() { b.items, b.tails = b.items[:0], b.tails[:0] }

func (b *Batch) tail(it *item) []byte { return b.tails[it.tailAt : it.tailAt+it.tailSize] }

// sorted yields the entries in order. Each is good until the next.
func (b *Batch) sorted(yield func(*entry) bool) {
	b.spare = slices.Grow(b.spare[:0], len(b.items))[:len(b.items)]
	b.sort(b.items, b.spare, 64-8)
	var e entry
	for i := range b.items {
		it := &b.items[i]
		e.key = binary.BigEndian.AppendUint64(e.key[:0], it.head)
		e.key, e.place = trimKey(append(e.key, b.tail(it)...)), it.place
		if !yield(&e) {
			return
		}
	}
}

// fewItems are sorted by comparing them.
const fewItems = 24

// sort deals items out by one byte of their heads after another. That keeps each key's places in order,
// and takes a fifth of the time that comparing does.
func (b *Batch) sort(items, spare []item, shift int) {
	compare := func(x, y item) int {
		if x.head != y.head {
			return cmp.Compare(x.head, y.head)
		}
		return cmp.Or(bytes.Compare(b.tail(&x), b.tail(&y)), cmp.Compare(x.place, y.place))
	}
	if len(items) <= fewItems || shift < 0 || slices.IsSortedFunc(items, compare) {
		slices.SortFunc(items, compare)
		return
	}
	var next [256]int
	for i := range items {
		next[byte(items[i].head>>shift)]++
	}
	start := 0
	for digit, count := range next {
		next[digit] = start
		start += count
	}
	for _, it := range items {
		digit := byte(it.head >> shift)
		spare[next[digit]] = it
		next[digit]++
	}
	copy(items, spare)
	start = 0
	for _, end := range next {
		if end-start > 1 {
			b.sort(items[start:end], spare[start:end], shift-8)
		}
		start = end
	}
}
