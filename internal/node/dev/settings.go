package dev

import (
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/textfile"
)

const (
	settingsName = "mode.json"
	// fileVersion is that of every JSON file that developer mode keeps.
	fileVersion = 1
	// maxFileBytes holds MaxImpersonated addresses.
	maxFileBytes = 4 << 20
)

// settings are what the node keeps beside its ledger. One that has been stored in Node.settings never changes.
type settings struct {
	Clock clock `json:"clock"`
	// Impersonated is sorted.
	Impersonated []base.Address `json:"impersonated,omitempty"`
}

func (n *Node) loadSettings() error {
	s, err := readFile[settings](n.config.Dir.Path(settingsName))
	if !errors.Is(err, fs.ErrNotExist) {
		n.settings.Store(&s)
		return err
	}
	n.settings.Store(&s)
	if n.config.Origin == nil {
		return nil
	}
	// Programs compare the time with those that they have stored, so it goes on from the origin's.
	return n.change(func(s *settings) { s.Clock.Lead = leadTo(n.config.Genesis.Time) })
}

// change alters a copy of the settings, which it saves and puts in force. The caller holds making.
func (n *Node) change(alter func(*settings)) error {
	s := *n.settings.Load()
	alter(&s)
	if err := writeFile(n.config.Dir.Path(settingsName), s); err != nil {
		return err
	}
	n.settings.Store(&s)
	return nil
}

type versioned[T any] struct {
	Version int `json:"version"`
	Data    T   `json:"data"`
}

// writeFile replaces one in a single step. Like the store, it does not wait for the disk.
func writeFile[T any](path string, data T) error {
	text, err := json.Marshal(versioned[T]{Version: fileVersion, Data: data})
	if err != nil {
		return err
	}
	if err := os.WriteFile(path+".new", text, 0o600); err != nil {
		return err
	}
	return os.Rename(path+".new", path)
}

func readFile[T any](path string) (data T, _ error) {
	text, err := textfile.Read(path, maxFileBytes)
	if err != nil {
		return data, err
	}
	var file versioned[T]
	err = json.Unmarshal(text, &file)
	switch {
	case file.Version > fileVersion:
		return data, fmt.Errorf("%s has format version %d, but this program reads version %d",
			path, file.Version, fileVersion)
	case err != nil:
		return data, fmt.Errorf("%s is damaged, as after a power cut: %w", path, err)
	}
	return file.Data, nil
}
