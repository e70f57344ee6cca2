package accounts

import (
	"encoding/binary"
	"math/bits"

	"github.com/cespare/xxhash/v2"

	"github.com/allot-ledger/allot/internal/base"
)

// entriesPerWord makes about one absent address in a hundred pass a filter.
const entriesPerWord = 5

// filter is a Bloom filter in which an address has five bits of one 64-bit word, so asking costs
// one read of memory. The empty filter passes everything.
type filter []byte

// filterHash is part of the format, so it has no secret. Addresses made to pass only cost a read.
type filterHash uint64

func filterHashOf(address *base.Address) filterHash { return filterHash(xxhash.Sum64(address[:])) }

func newFilter(entries uint64) filter { return make(filter, 8*(entries/entriesPerWord+1)) }

func (f filter) word(h filterHash) []byte {
	i, _ := bits.Mul64(uint64(h), uint64(len(f)/8))
	return f[8*i:]
}

func (h filterHash) mask() uint64 {
	return 1<<(h%64) | 1<<(h>>6%64) | 1<<(h>>12%64) | 1<<(h>>18%64) | 1<<(h>>24%64)
}

func (f filter) add(h filterHash) {
	word := f.word(h)
	binary.BigEndian.PutUint64(word, binary.BigEndian.Uint64(word)|h.mask())
}

func (f filter) passes(h filterHash) bool {
	return len(f) < 8 || binary.BigEndian.Uint64(f.word(h))&h.mask() == h.mask()
}
