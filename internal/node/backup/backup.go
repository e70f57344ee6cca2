// Package backup writes a node's chain and settings as one stream, and makes a new node's folder from such a stream.
// A backup has no key and no token's secret, so what is restored from it can neither sign nor pass for the original.
//
// docs/formats/backup.md specifies the stream.
package backup

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"time"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/version"
	"github.com/allot-ledger/allot/internal/ledger"
	"github.com/allot-ledger/allot/internal/ledger/store"
	"github.com/allot-ledger/allot/internal/node/config"
	"github.com/allot-ledger/allot/internal/serve/auditlog"
)

// The names of the items that are neither files nor records.
const headName, chainName = "head", "chain"

// maxFileBytes bounds each file but the genesis.
const maxFileBytes = 64 << 20

// Head says what a backup is of.
type Head struct {
	Made         time.Time   `json:"made"`
	Program      string      `json:"program"`
	StoreVersion int         `json:"store_version"`
	Network      string      `json:"network"`
	GenesisHash  base.Digest `json:"genesis_hash"`
	// FirstRound is the oldest whose block it has. Round is the last final one, and Hash that of its block.
	FirstRound base.Round  `json:"first_round"`
	Round      base.Round  `json:"round"`
	Hash       base.Digest `json:"hash"`
}

// top is a folder whose paths are the names in a backup.
const top config.Dir = ""

// fileNames lists all that a backup may have besides the genesis. Whatever else is in a folder stays out.
func fileNames() []string {
	names := []string{
		top.ConfigFile(), top.ConsentFile(), top.ChoiceFile(), top.EvidenceFile(), top.NamedTokensFile(),
		top.PeersFile(),
	}
	for _, name := range auditlog.FileNames() {
		names = append(names, top.AuditLog()+"/"+name)
	}
	return names
}

// Write writes the backup of a node's folder, whose ledger may be in use.
func Write(ctx context.Context, out io.Writer, dir config.Dir, l *ledger.Ledger) error {
	dump, err := l.Store().Dump()
	if err != nil {
		return err
	}
	defer dump.Close()
	head, err := json.Marshal(Head{
		Made:         time.Now().UTC().Truncate(time.Second),
		Program:      version.Get().Version,
		StoreVersion: store.Version,
		Network:      l.Genesis().Network,
		GenesisHash:  l.GenesisHash(),
		FirstRound:   dump.First,
		Round:        dump.Last,
		Hash:         dump.Hash,
	})
	if err != nil {
		return err
	}
	w, err := newFrameWriter(out)
	if err != nil {
		return err
	}
	if err := w.writeItem([]byte(headName), head); err != nil {
		return err
	}
	if err := w.writeItem([]byte(top.GenesisFile()), l.Genesis().JSON()); err != nil {
		return err
	}
	// The files are read after the chain's moment, so they have the consent to each restart in it.
	if err := writeFiles(w, dir); err != nil {
		return err
	}
	if err := w.writeItem([]byte(chainName), nil); err != nil {
		return err
	}
	err = dump.Each(func(key, value []byte) error {
		if err := ctx.Err(); err != nil {
			return err
		}
		return w.writeItem(key, value)
	})
	if err != nil {
		return err
	}
	return w.finish()
}

func writeFiles(w *frameWriter, dir config.Dir) error {
	for _, name := range fileNames() {
		content, err := readFile(dir.Path(filepath.FromSlash(name)))
		if errors.Is(err, fs.ErrNotExist) {
			continue
		} else if err != nil {
			return err
		}
		if err := w.writeItem([]byte(name), content); err != nil {
			return err
		}
	}
	return nil
}

func readFile(path string) ([]byte, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	content, err := io.ReadAll(io.LimitReader(file, maxFileBytes+1))
	if len(content) > maxFileBytes {
		return nil, fmt.Errorf("%s is larger than the limit of %d bytes", path, maxFileBytes)
	}
	return content, err
}

// Check reads a backup to its end, and returns its head if every checksum is right.
func Check(from io.Reader) (Head, error) {
	r, head, err := open(from)
	if err == nil {
		_, err = io.Copy(io.Discard, r)
	}
	return head, err
}

func open(from io.Reader) (_ *itemReader, head Head, _ error) {
	frames, err := newFrameReader(from)
	if err != nil {
		return nil, head, err
	}
	r := &itemReader{frameReader: frames}
	name, value, err := r.nextItem()
	if err != nil {
		return nil, head, cutShort(err)
	}
	if string(name) != headName || json.Unmarshal(value, &head) != nil {
		return nil, head, fmt.Errorf("%w: it has no head", ErrChanged)
	}
	return r, head, nil
}
