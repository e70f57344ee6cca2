package backup

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
)

// An item is a name and a value, each after its length. The head, each file and each record is one.
const (
	maxNameBytes = 4 << 10
	// maxValueBytes is far more than a genesis, a block or what a block did.
	maxValueBytes = 1 << 30
)

func (w *frameWriter) writeItem(name, value []byte) error {
	if len(name) > maxNameBytes || len(value) > maxValueBytes {
		return fmt.Errorf("the record %.40x is too long for a backup", name)
	}
	var length [4]byte
	for _, part := range [][]byte{name, value} {
		binary.BigEndian.PutUint32(length[:], uint32(len(part)))
		if _, err := w.Write(length[:]); err != nil {
			return err
		}
		if _, err := w.Write(part); err != nil {
			return err
		}
	}
	return nil
}

// itemReader takes memory only for bytes that have come, whatever a length says.
type itemReader struct {
	*frameReader
	name, value bytes.Buffer
}

// nextItem returns io.EOF after the last. Its results are good until the next call.
func (r *itemReader) nextItem() (name, value []byte, _ error) {
	if err := r.part(&r.name, maxNameBytes); err != nil {
		return nil, nil, err
	}
	if err := r.part(&r.value, maxValueBytes); err != nil {
		return nil, nil, cutShort(err)
	}
	return r.name.Bytes(), r.value.Bytes(), nil
}

func (r *itemReader) part(into *bytes.Buffer, limit uint32) error {
	var length [4]byte
	if _, err := io.ReadFull(r, length[:]); errors.Is(err, io.EOF) {
		return err
	} else if err != nil {
		return cutShort(err)
	}
	size := binary.BigEndian.Uint32(length[:])
	if size > limit {
		return fmt.Errorf("%w: it has an item of %d bytes, where the limit is %d", ErrChanged, size, limit)
	}
	into.Reset()
	_, err := io.CopyN(into, r, int64(size))
	return cutShort(err)
}
