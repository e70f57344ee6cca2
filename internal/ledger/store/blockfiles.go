package store

import (
	"encoding/binary"
	"fmt"
	"strings"

	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/codec"
	"github.com/allot-ledger/allot/internal/chain/block"
)

const (
	blockFileSuffix = ".blocks"
	// writeBytes is about what one write takes. It stays in the CPU's cache.
	writeBytes = 8 * pieceBytes
)

// fileNumber names a file of blocks.
type fileNumber uint64

func (n fileNumber) name() string { return fmt.Sprintf("%06d%s", n, blockFileSuffix) }
func (n fileNumber) key() []byte  { return codec.Append64([]byte{byte(blockFiles)}, n) }

// filer writes large blocks to plain files, since Pebble would copy each four times and write it twice.
// A file's bytes mean nothing until a write to Pebble names them. It is guarded by chain.mu.
type filer struct {
	fromBytes, fileBytes int

	last   map[fileNumber]base.Round // The highest round in each file.
	number fileNumber                // The highest so far.
	file   vfs.File                  // Nil if the next block begins a new one.
	size   int64
	free   []stretch // Of file: where blocks were that did not become final.
	buffer []byte

	dumps int          // Those that are open.
	spent []fileNumber // Files that hold no block any more, but for a dump.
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
	f, size := &s.chain.filer, k.Size()+k.Payset.Size()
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
	if f.size >= int64(f.fileBytes) && len(f.free) == 0 || f.size >= 2*int64(f.fileBytes) {
		f.close()
	}
	if f.file == nil {
		f.number++
		f.file, _ = s.guard.Create(s.guard.PathJoin(s.dir, f.number.name()), vfs.WriteCategoryUnspecified)
		s.guard.syncFolder()
	}
	e := f.allot(size)
	f.buffer = k.Header.Append(f.buffer[:0])
	for _, g := range k.Payset {
		if f.buffer = append(f.buffer, g.Raw...); len(f.buffer) >= writeBytes {
			n := len(f.buffer) / pieceBytes * pieceBytes
			if err := e.write(f.file, f.buffer[:n]); err != nil {
				return e, err
			}
			f.buffer = append(f.buffer[:0], f.buffer[n:]...)
		}
	}
	if err := e.write(f.file, f.buffer); err != nil {
		return e, err
	}
	return e, f.file.SyncData()
}

// allot takes what is free in the open file, and the rest from its end.
func (f *filer) allot(size int) extent {
	e := extent{file: f.number, size: size}
	for ; size > 0 && len(f.free) > 0; size -= e.stretches[len(e.stretches)-1].size {
		free := f.free[0]
		if free.size > size {
			f.free[0], free.size = stretch{free.offset + int64(size), free.size - size}, size
		} else {
			f.free = f.free[1:]
		}
		e.stretches = append(e.stretches, free)
	}
	if size > 0 {
		e.stretches, f.size = append(e.stretches, stretch{f.size, size}), f.size+int64(size)
	}
	return e
}

// reuse gives later blocks the place of one whose deletion is on disk. Otherwise proposals that
// lose, which cost their senders nothing, would fill the disk.
func (f *filer) reuse(e *extent) {
	if e != nil && e.file == f.number && f.file != nil {
		f.free = append(f.free, e.stretches...)
	}
}

// close must run under the guard.
func (f *filer) close() {
	if f.file != nil {
		_ = f.file.Close()
	}
	f.file, f.size, f.free = nil, 0, nil
}

// viewBlock returns where a block is filed, or else calls use with its bytes. It reports whether there is such a block.
func (s *Store) viewBlock(r base.Round, hash base.Digest, use func(raw []byte)) (filed *extent, found bool, err error) {
	found, err = s.View(blockKey(r, hash), func(value []byte) error {
		if len(value) == 0 || value[0] != filedMark {
			use(value)
			return nil
		}
		in := codec.NewReader(value)
		filed = new(readExtent(in))
		return s.explain(in.Done("the place of a block"))
	})
	if found || err != nil {
		return filed, found, err
	}
	_, err = s.View(Headers.At(r), func(value []byte) error {
		h := block.ReadHeader(codec.NewReader(value))
		if found = r >= s.First() && h.PaysetRoot.IsZero() && h.Hash() == hash; found {
			use(value)
		}
		return nil
	})
	return nil, found, err
}

func (s *Store) readFiled(e *extent, from, to int) ([]byte, error) {
	file, err := s.guard.Open(s.guard.PathJoin(s.dir, e.file.name()))
	if err != nil {
		return nil, err
	}
	defer file.Close()
	return e.read(file, from, to)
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
			delete(f.last, number)
			if number == f.number {
				f.close()
			}
		}
		f.spent = append(f.spent, spent...)
		s.removeSpent()
		return nil
	})
}

// removeSpent must run under the guard.
func (s *Store) removeSpent() {
	f := &s.chain.filer
	if f.dumps > 0 {
		return
	}
	for _, number := range f.spent {
		_ = s.guard.Remove(s.guard.PathJoin(s.dir, number.name())) // Or else the next Open does.
	}
	f.spent = nil
}
