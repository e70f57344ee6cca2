package store

import (
	"encoding/binary"
	"errors"
	"hash/crc32"
	"iter"
	"slices"

	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/allot-ledger/allot/internal/base/codec"
	"github.com/allot-ledger/allot/internal/chain/block"
	"github.com/allot-ledger/allot/internal/chain/genesis"
)

const (
	// filedMark begins an extent where a block would begin with its version.
	filedMark = 0
	// pieceBytes is what one checksum covers, and so the least that is read for one payment.
	pieceBytes    = 32 << 10
	maxBlockBytes = block.MaxHeaderBytes + genesis.MaxBlockBytes
)

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

// stretch is some bytes of a file.
type stretch struct {
	offset int64
	size   int
}

// extent is where a block is in a file.
type extent struct {
	file      fileNumber
	stretches []stretch
	size      int    // Of them all.
	sums      []byte // Four bytes for each piece.
}

func (e *extent) append(b []byte) []byte {
	b = codec.AppendCount(codec.Append64(append(b, filedMark), e.file), len(e.stretches))
	for _, s := range e.stretches {
		b = codec.AppendCount(codec.Append64(b, uint64(s.offset)), s.size)
	}
	return append(b, e.sums...)
}

func readExtent(r *codec.Reader) (e extent) {
	r.Byte() // The caller has seen filedMark.
	e.file = fileNumber(r.Uint64())
	for range r.Count(maxBlockBytes, 8+4) {
		offset, size := int64(r.Uint64()), r.Uint32()
		if size > uint32(maxBlockBytes-e.size) {
			r.Fail(errors.New("is larger than any block"))
			return e
		}
		e.stretches, e.size = append(e.stretches, stretch{offset, int(size)}), e.size+int(size)
	}
	e.sums = slices.Clone(r.Take(4 * ((e.size + pieceBytes - 1) / pieceBytes)))
	return e
}

// parts cuts some of a block's bytes, which begin at an offset in it, and yields each part with its offset in the file.
func (e *extent) parts(b []byte, at int) iter.Seq2[[]byte, int64] {
	return func(yield func([]byte, int64) bool) {
		for _, s := range e.stretches {
			if n := min(s.size-at, len(b)); n > 0 {
				if !yield(b[:n], s.offset+int64(at)) {
					return
				}
				b = b[n:]
			}
			at = max(0, at-s.size)
		}
	}
}

// write adds the next whole pieces of the block, or its end.
func (e *extent) write(file vfs.File, pieces []byte) error {
	for part, offset := range e.parts(pieces, len(e.sums)/4*pieceBytes) {
		if _, err := file.WriteAt(part, offset); err != nil {
			return err
		}
	}
	for piece := range slices.Chunk(pieces, pieceBytes) {
		e.sums = binary.BigEndian.AppendUint32(e.sums, crc32.Checksum(piece, castagnoli))
	}
	return nil
}

// read returns the block's bytes from one offset up to another, or to its end.
func (e *extent) read(file vfs.File, from, to int) ([]byte, error) {
	from, to = min(from, e.size), min(to, e.size)
	first := from / pieceBytes * pieceBytes
	pieces := make([]byte, min((to+pieceBytes-1)/pieceBytes*pieceBytes, e.size)-first)
	for part, offset := range e.parts(pieces, first) {
		if _, err := file.ReadAt(part, offset); err != nil {
			return nil, err
		}
	}
	sums := e.sums[first/pieceBytes*4:]
	for piece := range slices.Chunk(pieces, pieceBytes) {
		if crc32.Checksum(piece, castagnoli) != binary.BigEndian.Uint32(sums) {
			return nil, errors.New("a block fails its checksum")
		}
		sums = sums[4:]
	}
	return pieces[from-first : to-first], nil
}
