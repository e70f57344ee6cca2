package store

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/cockroachdb/pebble/v2/objstorage"
	"github.com/cockroachdb/pebble/v2/sstable"
	"github.com/cockroachdb/pebble/v2/sstable/blob"
	tableblock "github.com/cockroachdb/pebble/v2/sstable/block"
	"github.com/cockroachdb/pebble/v2/sstable/colblk"
	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/block"
)

// unfinishedAge is longer than Pebble takes to write a blob file, which has no footer until then.
const unfinishedAge = 10 * time.Minute

// Pacer is told of each read, and slows a scrub down by taking its time. Its error ends the scrub.
type Pacer func(bytes int) error

// Scrub checks the checksums of the store's files. Unlike any other read it does not stop the store
// when it finds damage, so that the node can go on while it fetches another copy. An error other than
// ErrDamaged says nothing about the files.
func (s *Store) Scrub(ctx context.Context, pace Pacer) error {
	parts := []func(context.Context, Pacer) error{s.scrubTables, s.scrubBlobs, s.scrubAccounts, s.scrubBlockFiles}
	for _, part := range parts {
		err := part(ctx, pace)
		switch {
		case err == nil:
			continue
		case ctx.Err() != nil:
			return ctx.Err()
		case s.Err() != nil:
			return s.Err()
		case isBadSector(err):
		case errors.Is(err, ErrClosed) || !isDamage(err):
			return err
		}
		return damageIn(s.dir, err)
	}
	return nil
}

type pacedFile struct {
	vfs.File
	pace Pacer
}

func (f pacedFile) ReadAt(b []byte, offset int64) (int, error) {
	if err := f.pace(len(b)); err != nil {
		return 0, err
	}
	return f.File.ReadAt(b, offset)
}

// scrubFile reads one of Pebble's files, unless a compaction has removed it.
func (s *Store) scrubFile(name string, pace Pacer, check func(objstorage.Readable, time.Time) error) (err error) {
	file, err := s.guard.openToRead(s.guard.PathJoin(s.dir, name))
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	} else if err != nil {
		return err
	}
	defer file.Close()
	defer func() {
		if cause := recover(); cause != nil { // Pebble meets some damage with a panic.
			err = fmt.Errorf("%v", cause)
		}
		if err != nil {
			err = fmt.Errorf("file %s: %w", name, err)
		}
	}()
	info, err := file.Stat()
	if err != nil {
		return err
	}
	readable, err := sstable.NewSimpleReadable(pacedFile{file, pace})
	if err != nil {
		return err
	}
	return check(readable, info.ModTime())
}

func (s *Store) scrubTables(ctx context.Context, pace Pacer) error {
	if err := s.enter(); err != nil {
		return err
	}
	levels, err := s.db.SSTables()
	s.users.Done()
	for _, table := range slices.Concat(levels...) {
		if err != nil {
			break
		}
		err = s.scrubFile(table.BackingSSTNum.String()+".sst", pace, func(file objstorage.Readable, _ time.Time) error {
			r, err := sstable.NewReader(ctx, file, s.tables)
			if err != nil {
				return err
			}
			return r.ValidateBlockChecksums()
		})
	}
	return err
}

func (s *Store) scrubBlobs(ctx context.Context, pace Pacer) error {
	names, err := s.guard.List(s.dir)
	for _, name := range names {
		if err == nil && strings.HasSuffix(name, ".blob") {
			err = s.scrubFile(name, pace, func(file objstorage.Readable, written time.Time) error {
				r, err := blob.NewFileReader(ctx, file, blob.FileReaderOptions{})
				if err == nil {
					return scrubBlob(ctx, r)
				}
				// Some file systems give a file no time until its first write.
				if isDamage(err) && (written.IsZero() || time.Since(written) < unfinishedAge) {
					return nil
				}
				return err
			})
		}
	}
	return err
}

// scrubBlob reads every block that a blob file's index lists, which Pebble has no function for.
// The index begins with a u32 of its own, and its second column has the offset of each block and of the end.
func scrubBlob(ctx context.Context, r *blob.FileReader) error {
	const headBytes, offsetsColumn = 4, 1
	index, err := r.ReadIndexBlock(ctx, tableblock.NoReadEnv, nil)
	if err != nil {
		return err
	}
	defer index.Release()
	var columns colblk.BlockDecoder
	columns.Init(index.BlockData(), headBytes)
	offsets := colblk.DecodeColumn(&columns, offsetsColumn, columns.Rows()+1,
		colblk.DataTypeUint, colblk.DecodeUnsafeUints)
	for i := range columns.Rows() {
		start, end := offsets.At(i), offsets.At(i+1)
		handle := tableblock.Handle{Offset: start, Length: end - start - tableblock.TrailerLen}
		values, err := r.ReadValueBlock(ctx, tableblock.NoReadEnv, nil, handle)
		if err != nil {
			return err
		}
		values.Release()
	}
	return nil
}

func (s *Store) scrubAccounts(_ context.Context, pace Pacer) error {
	moment, err := s.Moment()
	if err != nil {
		return err
	}
	defer moment.Close()
	return moment.accounts.Scan(func(address *base.Address, value []byte) error {
		return pace(len(address) + len(value))
	})
}

// scrubBlockFiles goes by the final blocks, since a file's other bytes mean nothing.
func (s *Store) scrubBlockFiles(_ context.Context, pace Pacer) error {
	for span := blocks.Rounds(s.First(), s.end()); ; {
		var key []byte
		err := s.WalkKeys(span, false, func(next []byte) bool {
			key = slices.Clone(next)
			return false
		})
		if err != nil || key == nil {
			return err
		}
		span.From = append(slices.Clip(key), 0)
		filed, _, err := s.viewBlock(RoundOf(key), base.Digest(key[len(key)-len(base.Digest{}):]), func([]byte) {})
		if err != nil {
			return err
		}
		size := block.MinHeaderBytes
		if filed != nil {
			if _, err := s.readFiled(filed, 0, math.MaxInt); err != nil && RoundOf(key) >= s.First() {
				return fmt.Errorf("file %s: %w", filed.file.name(), err)
			}
			size = filed.size
		}
		if err := pace(size); err != nil {
			return err
		}
	}
}
