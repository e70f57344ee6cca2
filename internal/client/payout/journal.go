package payout

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/gofrs/flock"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/atomicfile"
	"github.com/allot-ledger/allot/internal/base/codec"
	"github.com/allot-ledger/allot/internal/chain/txn"
)

const (
	// Version is the version of the journal, and of the way that transactions follow from it.
	Version = 3
	// MaxJournalBytes holds the longest sheet, even if all of it was paid before.
	MaxJournalBytes = 256 << 20

	unfinishedSuffix = ".journal"
	finishedSuffix   = ".done"
)

// header is a journal's first line.
type header struct {
	Version int    `json:"version"`
	File    string `json:"file"`
	// Salt is zero unless the payout began in version 1 or 2.
	Salt base.Digest `json:"salt,omitzero"`
	Note []byte      `json:"note,omitempty"`
	// RowNotes is the digest of the rows' own notes. It is zero if they have none, and in version 1.
	RowNotes base.Digest `json:"row_notes,omitzero"`
	// Since is the round up to which the rows were compared with the ledger before the payout began.
	Since base.Round `json:"since,omitempty"`
}

func (h *header) saltedLease(row int) txn.Lease {
	return txn.Lease(base.Hash(leaseTag, h.Salt[:], codec.AppendCount(nil, row)))
}

// record is any later line: these groups are about to be sent or are in a final block, or these rows were paid before.
type record struct {
	Attempt *terms     `json:"attempt,omitempty"`
	Paid    base.Round `json:"paid,omitempty"`
	Groups  []int      `json:"groups,omitempty"`
	Earlier []earlier  `json:"earlier,omitempty"`
}

// earlier is the payment that another payout made for a row.
type earlier struct {
	Row   int        `json:"row"`
	Round base.Round `json:"round"`
	ID    txn.ID     `json:"id"`
}

// journal is a file of checksummed lines, each on disk before the next is written.
type journal struct {
	stem   string // Its path without the suffix.
	lock   *flock.Flock
	header *header  // Nil until it exists.
	file   *os.File // Nil until it exists, and once it is finished.
}

func openJournal(root string, account, rows base.Digest, replay func(*record) error) (*journal, error) {
	dir := filepath.Join(root, account.String())
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return nil, err
	}
	j := &journal{stem: filepath.Join(dir, rows.String()), lock: flock.New(filepath.Join(dir, "lock"))}
	if locked, err := j.lock.TryLock(); err != nil {
		return nil, err
	} else if !locked {
		return nil, errors.New("another payout from this account is running")
	}
	err := j.load(finishedSuffix, replay)
	if errors.Is(err, fs.ErrNotExist) {
		err = j.load(unfinishedSuffix, replay)
	}
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, errors.Join(err, j.close())
	}
	return j, nil
}

func (j *journal) load(suffix string, replay func(*record) error) error {
	path := j.stem + suffix
	head, whole, err := readJournal(path, replay)
	j.header = head
	if err != nil || suffix == finishedSuffix {
		return err
	}
	if err := os.Truncate(path, int64(whole)); err != nil {
		return err
	}
	if head.Version < Version {
		if err := upgradeJournal(path, head); err != nil {
			return err
		}
	}
	if j.file, err = os.OpenFile(path, os.O_WRONLY|os.O_APPEND, 0); err != nil {
		return err
	}
	// The last run may have died between writing a line and syncing it.
	return j.file.Sync()
}

// upgradeJournal changes only the version, so that an earlier release refuses the lines that will follow.
func upgradeJournal(path string, head *header) error {
	text, err := os.ReadFile(path)
	if err != nil {
		return err
	}
	head.Version = Version
	body, err := json.Marshal(head)
	if err != nil {
		return err
	}
	_, records, _ := bytes.Cut(text, []byte("\n"))
	return atomicfile.Write(path, append(frame(body), records...), 0o600)
}

func readJournal(path string, replay func(*record) error) (head *header, wholeBytes int, err error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, 0, err
	}
	defer file.Close()
	text, err := io.ReadAll(io.LimitReader(file, MaxJournalBytes+1))
	if err != nil {
		return nil, 0, err
	}
	if head, wholeBytes, err = parseJournal(text, replay); err != nil {
		return nil, 0, fmt.Errorf("journal %s: %w; nothing was sent, since it no longer shows who is paid", path, err)
	}
	return head, wholeBytes, nil
}

// parseJournal ignores a last line without its end: that was never synced, so never acted on.
func parseJournal(text []byte, replay func(*record) error) (head *header, wholeBytes int, err error) {
	if len(text) > MaxJournalBytes {
		return nil, 0, fmt.Errorf("it is larger than the limit of %d bytes", MaxJournalBytes)
	}
	text = text[:bytes.LastIndexByte(text, '\n')+1]
	number := 0
	for line := range bytes.Lines(text) {
		_, body, _ := bytes.Cut(line[:len(line)-1], []byte(" "))
		number++
		switch {
		case !bytes.Equal(line, frame(body)):
			err = errors.New("it fails its checksum")
		case number == 1:
			head = new(header)
			err = json.Unmarshal(body, head)
			if head.Version < 1 || head.Version > Version {
				err = fmt.Errorf("it has format version %d, but this program reads versions 1 to %d",
					head.Version, Version)
			}
		default:
			r := new(record)
			if err = json.Unmarshal(body, r); err == nil {
				err = replay(r)
			}
		}
		if err != nil {
			return nil, 0, fmt.Errorf("line %d: %w", number, err)
		}
	}
	if head == nil {
		return nil, 0, errors.New("it has no header")
	}
	return head, len(text), nil
}

func frame(body []byte) []byte { return fmt.Appendf(nil, "%08x %s\n", crc32.ChecksumIEEE(body), body) }

// begin creates the journal unless it exists, with a first record unless that is nil.
func (j *journal) begin(head header, first *record) error {
	if j.header != nil {
		return nil
	}
	head.Version = Version
	body, err := json.Marshal(head)
	text := frame(body)
	if err == nil && first != nil {
		body, err = json.Marshal(first)
		text = append(text, frame(body)...)
	}
	if err != nil {
		return err
	}
	if err := atomicfile.Create(j.stem+unfinishedSuffix, text, 0o600); err != nil {
		return err
	}
	// The folders above it may be new too.
	for dir, n := filepath.Dir(j.stem), 0; n < 3; n++ {
		dir = filepath.Dir(dir)
		_ = atomicfile.SyncDir(dir) // An old one need not be readable.
	}
	return j.load(unfinishedSuffix, func(*record) error { return nil })
}

func (j *journal) append(r *record) error {
	body, err := json.Marshal(r)
	if err != nil {
		return err
	}
	if _, err := j.file.Write(frame(body)); err != nil {
		return fmt.Errorf("writing the journal: %w", err)
	}
	return j.file.Sync()
}

// finish renames the journal, which clears the way for the sender's next payout.
func (j *journal) finish() error {
	if j.file == nil {
		return nil
	}
	err := j.file.Close()
	j.file = nil
	return errors.Join(err, os.Rename(j.stem+unfinishedSuffix, j.stem+finishedSuffix))
}

func (j *journal) close() error {
	if j.file == nil {
		return j.lock.Close()
	}
	return errors.Join(j.file.Close(), j.lock.Close())
}
