package keyring

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"io"

	"github.com/allot-ledger/allot/internal/base/codec"
	"github.com/allot-ledger/allot/internal/crypto/ephemeral"
)

// File is where a key lives. Pebble's files, real and in memory, are Files.
type File interface {
	io.ReaderAt
	io.WriterAt
	io.Closer
	SyncData() error
}

const (
	magic   = "allotkey"
	version = 3

	pageBytes = 4096
	halfBytes = ephemeral.MaxEncodedBytes + pageBytes
	// A half starts with the magic, the version, a checksum, a serial number and the body's length.
	sumAt, serialAt, lengthAt, bodyAt = 9, 13, 21, 25
)

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

// checksum covers the version too from version 3 on, where one flipped bit would make it another that is known.
func checksum(half []byte) uint32 {
	var sum uint32
	if half[len(magic)] >= 3 {
		sum = crc32.Checksum(half[len(magic):sumAt], castagnoli)
	}
	return crc32.Update(sum, castagnoli, half[serialAt:])
}

// mirror keeps the same contents in both halves of a file, and writes and syncs one before
// the other. A torn write or a flipped bit thus leaves one whole, and neither keeps an old secret.
type mirror struct {
	File
	serial        uint64
	stored, draft []byte // What both halves hold, and room to build what they hold next.
}

func newMirror(f File) *mirror {
	return &mirror{File: f, stored: make([]byte, halfBytes), draft: make([]byte, halfBytes)}
}

// create writes every page, so that later writes need no new space on a full disk.
func (m *mirror) create(appendBody func([]byte) []byte) error {
	if _, err := m.WriteAt(make([]byte, 2*halfBytes), 0); err != nil {
		return err
	}
	return m.write(appendBody)
}

func (m *mirror) write(appendBody func([]byte) []byte) error {
	m.serial++
	head := codec.Append64(append(append(m.draft[:0], magic...), version, 0, 0, 0, 0), m.serial)
	end := len(appendBody(codec.AppendCount(head, 0)))
	binary.BigEndian.PutUint32(m.draft[lengthAt:], uint32(end-bodyAt))
	binary.BigEndian.PutUint32(m.draft[sumAt:], checksum(m.draft))
	for half := range 2 {
		if err := m.overwrite(half, m.stored, m.draft); err != nil {
			return err
		}
	}
	m.stored, m.draft = m.draft, m.stored
	clear(m.draft)
	return nil
}

// overwrite writes the pages of one half that differ, and syncs.
func (m *mirror) overwrite(half int, has, wants []byte) error {
	for at := 0; at < halfBytes; at += pageBytes {
		if page := wants[at : at+pageBytes]; !bytes.Equal(page, has[at:at+pageBytes]) {
			if _, err := m.WriteAt(page, int64(half*halfBytes+at)); err != nil {
				return err
			}
		}
	}
	return m.SyncData()
}

// load returns the body of the later whole half, and makes the other half the same.
func (m *mirror) load() ([]byte, error) {
	halves, faults, best := [2][]byte{m.stored, m.draft}, [2]error{}, -1
	for i, half := range halves {
		if n, err := m.ReadAt(half, int64(i*halfBytes)); n < halfBytes {
			if !errors.Is(err, io.EOF) {
				return nil, err
			}
			return nil, errors.New("the file is cut short, or is no voting key")
		}
		serial := binary.BigEndian.Uint64(half[serialAt:])
		if faults[i] = checkHalf(half); faults[i] == nil && (best < 0 || serial > m.serial) {
			best, m.serial = i, serial
		}
	}
	if best < 0 {
		return nil, faults[0]
	}
	m.stored, m.draft = halves[best], halves[1-best]
	// What was just read may be only in the system's cache, and must be safe before its twin is touched.
	if err := m.SyncData(); err != nil {
		return nil, err
	}
	if err := m.overwrite(1-best, m.draft, m.stored); err != nil {
		return nil, err
	}
	clear(m.draft)
	r := codec.NewReader(m.stored[lengthAt:])
	return r.Blob(halfBytes - bodyAt), r.Err()
}

func checkHalf(half []byte) error {
	switch unknown := codec.CheckVersion(int(half[len(magic)]), version); {
	case !bytes.HasPrefix(half, []byte(magic)):
		return errors.New("the file is no voting key")
	case unknown != nil:
		return fmt.Errorf("the key %w", unknown)
	case binary.BigEndian.Uint32(half[sumAt:]) != checksum(half):
		return errors.New("both copies of the key are damaged")
	}
	return nil
}
