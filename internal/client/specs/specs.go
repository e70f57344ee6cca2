// Package specs remembers which file describes which application.
//
// A file is kept under the hash of the approval program that it was given for. So a number that a new or a reverted
// network gives to another program finds nothing, and a copy of a program, as on a fork, finds the original's file.
package specs

import (
	"cmp"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/atomicfile"
	"github.com/allot-ledger/allot/internal/base/textfile"
	"github.com/allot-ledger/allot/internal/chain/arc56"
)

// version is that of a record.
const version = 1

// Spec is a contract's file, with what was chosen when it was deployed.
type Spec struct {
	*arc56.Contract
	File []byte
	// TEALFile is the name of the approval program's file, if the Spec was made from plain TEAL.
	TEALFile string
	// Values are those of the template variables, as far as they are known.
	Values map[string][]byte
}

// Described returns the contract, also of a nil Spec.
func (s *Spec) Described() *arc56.Contract {
	if s == nil {
		return nil
	}
	return s.Contract
}

// record says which file an application has.
type record struct {
	Version   int        `json:"version"`
	File      []byte     `json:"file"` // Its SHA-256.
	TEALFile  string     `json:"teal_file,omitempty"`
	Templates []template `json:"templates,omitempty"`
}

type template struct {
	Name  string `json:"name"`
	Value []byte `json:"value"`
}

// Shelf is the files that a user has given, as seen from one network.
type Shelf struct {
	Home    string
	Network base.Digest
}

func (s Shelf) filePath(hash []byte) string {
	return filepath.Join(s.Home, "apps", "files", fmt.Sprintf("%x.json", hash))
}

func (s Shelf) programs() string { return filepath.Join(s.Home, "apps", "programs") }

func (s Shelf) folderOf(approval []byte) string {
	return filepath.Join(s.programs(), fmt.Sprintf("%x", sha256.Sum256(approval)))
}

func (s Shelf) prefix() string { return fmt.Sprintf("%x-", s.Network[:]) }

func (s Shelf) recordPath(app base.AppID, approval []byte) string {
	return filepath.Join(s.folderOf(approval), fmt.Sprintf("%s%d.json", s.prefix(), app))
}

// Keep remembers a file for as long as an application has that program. The application is 0 if it has no number yet.
func (s Shelf) Keep(app base.AppID, approval []byte, spec *Spec) error {
	hash := sha256.Sum256(spec.File)
	r := record{Version: version, File: hash[:], TEALFile: spec.TEALFile}
	for name, value := range spec.Values {
		r.Templates = append(r.Templates, template{name, value})
	}
	text, err := json.Marshal(r)
	if err != nil {
		return err
	}
	err = write(s.filePath(r.File), spec.File)
	if err != nil {
		return err
	}
	err = write(s.recordPath(app, approval), text)
	if err != nil {
		return err
	}
	return s.trim(usualLimits)
}

func write(path string, data []byte) error {
	if old, err := os.ReadFile(path); err == nil && slices.Equal(old, data) {
		return touch(path)
	}
	err := os.MkdirAll(filepath.Dir(path), 0o700)
	if err != nil {
		return err
	}
	return atomicfile.Write(path, data, 0o600)
}

// Find returns the file of an application that has a program, or else the one that was last used for that program
// anywhere. It returns nil if there is none.
func (s Shelf) Find(app base.AppID, approval []byte) (*Spec, error) {
	spec, err := s.read(s.recordPath(app, approval))
	if !errors.Is(err, fs.ErrNotExist) {
		return spec, err
	}
	entries, err := os.ReadDir(s.folderOf(approval))
	var newest fs.FileInfo
	for _, entry := range entries {
		info, err := entry.Info()
		isRecord := err == nil && filepath.Ext(entry.Name()) == ".json"
		if isRecord && (newest == nil || info.ModTime().After(newest.ModTime())) {
			newest = info
		}
	}
	if newest != nil {
		spec, err = s.read(filepath.Join(s.folderOf(approval), newest.Name()))
	}
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	}
	return spec, err
}

func (s Shelf) read(path string) (*Spec, error) {
	text, err := textfile.Read(path, arc56.MaxFileBytes)
	if err != nil {
		return nil, err
	}
	var r record
	err = textfile.DecodeJSON(text, "the record of an application's file", version, &r)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	spec := &Spec{TEALFile: r.TEALFile, Values: map[string][]byte{}}
	for _, t := range r.Templates {
		spec.Values[t.Name] = t.Value
	}
	spec.File, err = textfile.Read(s.filePath(r.File), arc56.MaxFileBytes)
	if err != nil {
		return nil, err
	}
	spec.Contract, err = arc56.Parse(spec.File)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", s.filePath(r.File), err)
	}
	for _, used := range []string{path, s.filePath(r.File)} {
		_ = touch(used) // A wallet that cannot be written to is not trimmed either.
	}
	return spec, nil
}

func touch(path string) error { return os.Chtimes(path, time.Time{}, time.Now()) }

// Apps returns, in order, the numbers for which a file is kept on this network.
func (s Shelf) Apps() (apps []base.AppID, _ error) {
	folders, err := os.ReadDir(s.programs())
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	}
	for _, folder := range folders {
		if !folder.IsDir() {
			continue
		}
		entries, readErr := os.ReadDir(filepath.Join(s.programs(), folder.Name()))
		err = cmp.Or(err, readErr)
		for _, entry := range entries {
			number, isHere := strings.CutPrefix(strings.TrimSuffix(entry.Name(), ".json"), s.prefix())
			if id, _ := strconv.ParseUint(number, 10, 64); isHere && id != 0 {
				apps = append(apps, base.AppID(id))
			}
		}
	}
	slices.Sort(apps)
	return slices.Compact(apps), err
}
