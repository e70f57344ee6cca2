package backup

import (
	"bufio"
	"bytes"
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"strconv"
	"strings"

	"github.com/allot-ledger/allot/internal/base/codec"
)

// Version is the version of the format.
const Version = 1

const (
	heading    = "allot backup "
	frameBytes = 1 << 20
)

// Why a file is refused.
var (
	ErrCutShort = errors.New("the backup is cut short")
	ErrChanged  = errors.New("the backup is damaged")
)

// sum covers a frame and all before it, so none can be dropped, moved or taken from another backup.
type sum [sha256.Size]byte

func (s sum) then(frame []byte) (next sum) {
	h := sha256.New()
	h.Write(s[:])
	h.Write(frame)
	h.Sum(next[:0])
	return next
}

// frameWriter cuts a stream into frames, each with its sum.
type frameWriter struct {
	out   io.Writer
	sum   sum
	frame []byte // Four bytes for the length, and the content so far.
}

func newFrameWriter(out io.Writer) (*frameWriter, error) {
	line := fmt.Appendf(nil, "%s%d\n", heading, Version)
	_, err := out.Write(line)
	return &frameWriter{out: out, sum: sha256.Sum256(line), frame: make([]byte, 4, 4+frameBytes+sha256.Size)}, err
}

func (w *frameWriter) Write(b []byte) (written int, _ error) {
	for written < len(b) {
		n := min(len(b)-written, 4+frameBytes-len(w.frame))
		w.frame = append(w.frame, b[written:written+n]...)
		written += n
		if len(w.frame) < 4+frameBytes {
			break
		}
		if err := w.flush(); err != nil {
			return written, err
		}
	}
	return written, nil
}

func (w *frameWriter) flush() error {
	binary.BigEndian.PutUint32(w.frame, uint32(len(w.frame)-4))
	w.sum = w.sum.then(w.frame)
	_, err := w.out.Write(append(w.frame, w.sum[:]...))
	w.frame = w.frame[:4]
	return err
}

// finish writes the empty frame that ends a backup.
func (w *frameWriter) finish() error {
	if len(w.frame) > 4 {
		if err := w.flush(); err != nil {
			return err
		}
	}
	return w.flush()
}

// frameReader yields only bytes whose sum was right, and io.EOF only at a backup's true end.
type frameReader struct {
	in     *bufio.Reader
	sum    sum
	offset int64 // Of the next frame.
	buffer []byte
	unread []byte
	err    error
}

func newFrameReader(from io.Reader) (*frameReader, error) {
	in := bufio.NewReader(from)
	line, err := in.ReadSlice('\n')
	if err != nil && !errors.Is(err, io.EOF) && !errors.Is(err, bufio.ErrBufferFull) {
		return nil, err
	}
	number, isBackup := strings.CutPrefix(strings.TrimSpace(string(line)), heading)
	version, err := strconv.Atoi(number)
	if !isBackup || err != nil {
		return nil, errors.New("this is not a file from `allot backup`; if it was compressed or encrypted, undo that")
	}
	if err := codec.CheckVersion(version, Version); err != nil {
		return nil, fmt.Errorf("the backup %w", err)
	}
	buffer := make([]byte, 4+frameBytes+sha256.Size)
	return &frameReader{in: in, sum: sha256.Sum256(line), offset: int64(len(line)), buffer: buffer}, nil
}

func (r *frameReader) Read(b []byte) (int, error) {
	if len(r.unread) == 0 && r.err == nil {
		r.unread, r.err = r.next()
	}
	if r.err != nil {
		return 0, r.err
	}
	n := copy(b, r.unread)
	r.unread = r.unread[n:]
	return n, nil
}

func (r *frameReader) next() ([]byte, error) {
	if _, err := io.ReadFull(r.in, r.buffer[:4]); err != nil {
		return nil, cutShort(err)
	}
	size := binary.BigEndian.Uint32(r.buffer)
	if size > frameBytes {
		return nil, fmt.Errorf("%w at byte %d", ErrChanged, r.offset)
	}
	frame, stated := r.buffer[:4+size], r.buffer[4+size:4+size+sha256.Size]
	if _, err := io.ReadFull(r.in, r.buffer[4:len(frame)+len(stated)]); err != nil {
		return nil, cutShort(err)
	}
	r.sum = r.sum.then(frame)
	if !bytes.Equal(r.sum[:], stated) {
		return nil, fmt.Errorf("%w: its part from byte %d fails its checksum", ErrChanged, r.offset)
	}
	r.offset += int64(len(frame) + len(stated))
	if size > 0 {
		return frame[4:], nil
	}
	if _, err := r.in.ReadByte(); err != nil {
		return nil, err
	}
	return nil, fmt.Errorf("%w: something follows its end at byte %d", ErrChanged, r.offset)
}

func cutShort(err error) error {
	if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
		return ErrCutShort
	}
	return err
}
