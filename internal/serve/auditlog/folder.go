package auditlog

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"time"

	"github.com/allot-ledger/allot/internal/base/atomicfile"
	"github.com/allot-ledger/allot/internal/base/sharedfile"
)

const (
	// MaxFileBytes is the most that any of a log's files holds.
	MaxFileBytes = 8 << 20
	lockPatience = 5 * time.Second
)

// Part is a pair of files. When the newer is full it replaces the older.
type Part struct {
	name      string
	fileBytes int64
	// isSynced is false where a stranger could otherwise make the disk that agreement needs wait.
	isSynced bool
}

// The parts, by who can add to them.
var (
	Operators = Part{name: "operators", fileBytes: MaxFileBytes, isSynced: true}
	Readers   = Part{name: "readers", fileBytes: MaxFileBytes, isSynced: true}
	Refusals  = Part{name: "refusals", fileBytes: MaxFileBytes}
	Strangers = Part{name: "strangers", fileBytes: 1 << 20}

	parts = []Part{Operators, Readers, Refusals, Strangers}
)

func (p Part) newer() string { return p.name + ".jsonl" }
func (p Part) older() string { return p.name + ".old.jsonl" }

// FileNames lists the files that a log's entries may be in.
func FileNames() (names []string) {
	for _, p := range parts {
		names = append(names, p.newer(), p.older())
	}
	return names
}

// Folder is where a log is kept.
type Folder string

func (f Folder) path(name string) string { return filepath.Join(string(f), name) }

func (f Folder) append(p Part, e Entry) error {
	line, err := json.Marshal(e)
	if err != nil {
		return err
	}
	line = append(line, '\n')
	if err := f.make(); err != nil {
		return err
	}
	unlock, err := sharedfile.Lock(f.path("lock"), lockPatience)
	if err != nil {
		return err
	}
	defer unlock()
	path := f.path(p.newer())
	if info, err := os.Stat(path); err == nil && info.Size()+int64(len(line)) >= p.fileBytes {
		if err := os.Rename(path, f.path(p.older())); err != nil {
			return err
		}
	}
	file, err := os.OpenFile(path, os.O_RDWR|os.O_APPEND|os.O_CREATE, 0o600)
	if err != nil {
		return err
	}
	return errors.Join(f.write(file, line, p.isSynced), file.Close())
}

func (f Folder) make() error {
	if err := os.Mkdir(string(f), 0o700); errors.Is(err, fs.ErrExist) {
		return nil
	} else if err != nil {
		return err
	}
	return errors.Join(sharedfile.Hand(string(f)), atomicfile.SyncDir(filepath.Dir(string(f))))
}

func (f Folder) write(file *os.File, line []byte, isSynced bool) error {
	info, err := file.Stat()
	if err != nil {
		return err
	}
	last := []byte{'\n'}
	if info.Size() == 0 {
		err = errors.Join(sharedfile.Hand(file.Name()), atomicfile.SyncDir(string(f)))
	} else {
		_, err = file.ReadAt(last, info.Size()-1)
	}
	if err != nil {
		return err
	}
	if last[0] != '\n' { // A crash or a full disk tore the last line, which must not spoil this one.
		line = append([]byte{'\n'}, line...)
	}
	if _, err := file.Write(line); err != nil || !isSynced {
		return err
	}
	return file.Sync()
}

// Read returns the entries, oldest first, and the number of lines that are damaged. It changes nothing.
func (f Folder) Read() (entries []Entry, damaged int, _ error) {
	begun := map[string]int{}
	for _, p := range parts {
		text, err := f.readPart(p)
		if err != nil {
			return nil, 0, err
		}
		for line := range bytes.Lines(text) {
			var e Entry
			if json.Unmarshal(line, &e) != nil || e.Action == "" {
				damaged++
				continue
			}
			id := e.ID
			e.ID = ""
			if i, found := begun[id]; found && id != "" {
				entries[i] = e
				continue
			}
			begun[id] = len(entries)
			entries = append(entries, e)
		}
	}
	slices.SortStableFunc(entries, func(a, b Entry) int { return a.Time.Compare(b.Time) })
	return entries, damaged, nil
}

// readPart reads the newer file first. If that becomes the older meanwhile, it is then met twice and not missed.
func (f Folder) readPart(p Part) ([]byte, error) {
	newer, err := f.readFile(p.newer())
	if err != nil {
		return nil, err
	}
	older, err := f.readFile(p.older())
	if err != nil || bytes.HasPrefix(older, newer) {
		return older, err
	}
	if len(older) > 0 && !bytes.HasSuffix(older, []byte{'\n'}) {
		older = append(older, '\n')
	}
	return append(older, newer...), nil
}

func (f Folder) readFile(name string) ([]byte, error) {
	file, err := os.Open(f.path(name))
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	} else if err != nil {
		return nil, err
	}
	defer file.Close()
	text, err := io.ReadAll(io.LimitReader(file, MaxFileBytes+1))
	if len(text) > MaxFileBytes {
		return nil, fmt.Errorf("%s has over %d bytes, which no audit log's file has", file.Name(), MaxFileBytes)
	}
	return text, err
}
