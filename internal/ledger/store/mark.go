package store

import (
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"slices"
	"sync"

	"github.com/cockroachdb/pebble/v2/vfs"
)

const (
	markName  = "WRITTEN"
	markBytes = 8 + 4
)

var writesKey = Meta.Key([]byte("writes"))

// mark is a file that counts the writes known to be on disk. Pebble cannot tell damage at the
// end of its log or manifest from a write that a power cut tore, and drops both in silence. A
// database with fewer writes than the mark has lost some that were synced. The mark itself is
// never synced: whatever count reaches the disk is true.
type mark struct {
	mu     sync.Mutex
	file   vfs.File
	writes uint64
}

func (s *Store) openMark() (err error) {
	if s.writes, _, err = s.number(writesKey); err != nil {
		return err
	}
	m := new(mark)
	err = s.guard.run(func() (err error) {
		m.file, err = s.guard.OpenReadWrite(s.guard.PathJoin(s.dir, markName), vfs.WriteCategoryUnspecified)
		if err != nil {
			return err
		}
		var b [markBytes]byte
		if _, err := m.file.ReadAt(b[:], 0); err != nil && !errors.Is(err, io.EOF) {
			return err
		}
		if count := binary.BigEndian.Uint64(b[:]); slices.Equal(b[:], encodeMark(count)) { // Or it is new or torn.
			m.writes = count
		}
		return nil
	})
	if err != nil {
		return s.explain(err)
	}
	s.mark = m
	if s.writes < m.writes {
		return s.Damaged(fmt.Errorf("it holds %d of the %d writes that the file %s counts: one of %s has lost its end",
			s.writes, m.writes, markName, s.guard.startFiles()))
	}
	return nil
}

func encodeMark(writes uint64) []byte {
	b := binary.BigEndian.AppendUint64(make([]byte, 0, markBytes), writes)
	return binary.BigEndian.AppendUint32(b, crc32.ChecksumIEEE(b))
}

func (m *mark) raise(writes uint64) error {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.writes = max(m.writes, writes)
	_, err := m.file.WriteAt(encodeMark(m.writes), 0)
	return err
}

func (m *mark) close() error {
	if m == nil {
		return nil
	}
	return m.file.Close()
}
