package store

import (
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"slices"
	"strings"

	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/block"
	"github.com/allot-ledger/allot/internal/codec"
	"github.com/allot-ledger/allot/internal/genesis"
)

const (
	blockFileSuffix = ".blocks"
	// filedMark begins an extent where a block would begin with its version.
	filedMark = 0
	// pieceBytes is what one checksum covers, and so the least that is read for one payment.
	pieceBytes = 32 << 10
	// writeBytes is about what one write takes. It stays in the CPU's cache.
	writeBytes = 8 * pieceBytes
)

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

// fileNumber names a file of blocks.
type fileNumber uint64

func (n fileNumber) name() string { return fmt.Sprintf("%06d%s", n, blockFileSuffix) }
func (n fileNumber) key() []byte  { return codec.Append64([]byte{byte(blockFiles)}, n) }

// filer appends large blocks to plain files, since Pebble would copy each four times and write it twice.
// A file's bytes mean nothing until a write to Pebble names them. It is guarded by chain.mu.
type filer struct {
	fromBytes, fileBytes int

	last   map[fileNumber]base.Round // The highest round in each file.
	number fileNumber                // The highest so far.
	file   vfs.File                  // Nil if the next block begins a new one.
	size   int64
	buffer []byte
}

// extent is where a block is in a file.
type extent struct {
	file   fileNumber
	offset int64
	size   int
	sums   []byte // Four bytes for each piece.
}

func (e *extent) append(b []byte) []byte {
	b = codec.Append64(codec.Append64(append(b, filedMark), e.file), uint64(e.offset))
	return append(codec.AppendCount(b, e.size), e.sums...)
}

func readExtent(r *codec.Reader) (e extent) {
	r.Version(filedMark)
	e.file, e.offset = fileNumber(r.Uint64()), int64(r.Uint64())
	if e.size = int(r.Uint32()); e.size < 0 || e.size > block.HeaderBytes+genesis.MaxBlockBytes {
		r.Fail(errors.New("is larger than any block"))
		return e
	}
	e.sums = slices.Clone(r.Take(4 * ((e.size + pieceBytes - 1) / pieceBytes)))
	return e
}

// loadBlockFiles must run under the guard. It removes the files that a crash left unnamed.
func (s *Store) loadBlockFiles() error {
	f, named := &s.chain.filer, map[string]bool{}
	f.last = map[fileNumber]base.Round{}
	err := s.Scan(blockFiles.All(), func(key, value []byte) error {
		f.number = fileNumber(binary.BigEndian.Uint64(key[1:]))
		f.last[f.number], named[f.number.name()] = base.Round(codec.NewReader(value).Uint64()), true
		return nil
	})
	if err != nil {
		return err
	}
	names, err := s.guard.List(s.dir)
	for _, name := range names {
		if strings.HasSuffix(name, blockFileSuffix) && !named[name] {
			_ = s.guard.Remove(s.guard.PathJoin(s.dir, name)) // If it stays, it only takes space.
		}
	}
	return s.explain(err)
}

// setBlock adds a block to a batch. A large one is made durable in a file first.
func (s *Store) setBlock(b *Batch, k *block.Block, hash base.Digest) error {
	f, size := &s.chain.filer, block.HeaderBytes+k.Payset.Size()
	if size < f.fromBytes {
		b.fill(blockKey(k.Round, hash), size, k.Append)
		return nil
	}
	return s.change(func() error {
		e, err := s.appendBlock(k, size)
		f.last[e.file] = max(f.last[e.file], k.Round)
		b.Set(blockKey(k.Round, hash), e.append(nil))
		b.setNumber(e.file.key(), uint64(f.last[e.file]))
		return err
	})
}

// appendBlock must run under the guard, which does not return from a failed write.
func (s *Store) appendBlock(k *block.Block, size int) (extent, error) {
	f := &s.chain.filer
	if f.size >= int64(f.fileBytes) {
		f.close()
	}
	if f.file == nil {
		f.number++
		f.file, _ = s.guard.Create(s.guard.PathJoin(s.dir, f.number.name()), vfs.WriteCategoryUnspecified)
		s.guard.syncFolder()
	}
	e := extent{file: f.number, offset: f.size, size: size}
	write := func(n int) {
		for piece := range slices.Chunk(f.buffer[:n], pieceBytes) {
			e.sums = binary.BigEndian.AppendUint32(e.sums, crc32.Checksum(piece, castagnoli))
		}
		_, _ = f.file.Write(f.buffer[:n])
		f.buffer = append(f.buffer[:0], f.buffer[n:]...)
	}
	f.buffer = k.Header.Append(f.buffer[:0])
	for _, g := range k.Payset {
		if f.buffer = append(f.buffer, g.Raw...); len(f.buffer) >= writeBytes {
			write(len(f.buffer) / pieceBytes * pieceBytes)
		}
	}
	write(len(f.buffer))
	f.size += int64(size)
	return e, f.file.SyncData()
}

// close must run under the guard.
func (f *filer) close() {
	if f.file != nil {
		_ = f.file.Close()
	}
	f.file, f.size = nil, 0
}

// readFiled returns the bytes of a filed block from one offset up to another.
func (s *Store) readFiled(e extent, from, to int) ([]byte, error) {
	from, to = min(from, e.size), min(to, e.size)
	first := from / pieceBytes * pieceBytes
	pieces := make([]byte, min((to+pieceBytes-1)/pieceBytes*pieceBytes, e.size)-first)
	file, err := s.guard.Open(s.guard.PathJoin(s.dir, e.file.name()))
	if err != nil {
		return nil, err
	}
	defer file.Close()
	if _, err := file.ReadAt(pieces, e.offset+int64(first)); err != nil {
		return nil, err
	}
	sums := e.sums[4*first/pieceBytes:]
	for piece := range slices.Chunk(pieces, pieceBytes) {
		if crc32.Checksum(piece, castagnoli) != binary.BigEndian.Uint32(sums) {
			return nil, errors.New("a block fails its checksum")
		}
		sums = sums[4:]
	}
	return pieces[from-first : to-first], nil
}

// writeForgetting writes a batch that deletes the blocks before a round, and removes the files that hold no others.
func (s *Store) writeForgetting(b *Batch, first base.Round) error {
	f := &s.chain.filer
	var spent []fileNumber
	for number, last := range f.last {
		if last < first {
			spent = append(spent, number)
			b.Delete(number.key())
		}
	}
	return s.write(b, func(b *Batch) error {
		if err := s.applySynced(b); err != nil {
			return err
		}
		for _, number := range spent {
			if delete(f.last, number); number == f.number {
				f.close()
			}
			_ = s.guard.Remove(s.guard.PathJoin(s.dir, number.name())) // Or else the next Open does.
		}
		return nil
	})
}
