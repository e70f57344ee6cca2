// Package devnetfile is how commands find a running devnet.
//
// A devnet describes itself in devnet.json in its own folder, and leaves a pointer to that
// folder among the user's settings. It holds a lock beside the pointer for as long as it
// runs, so one that was killed is never mistaken for whatever took over its ports.
package devnetfile

import (
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"strconv"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/atomicfile"
	"github.com/allot-ledger/allot/internal/base/textfile"
)

const (
	// Name is the file's name in a devnet's folder.
	Name = "devnet.json"
	// Version is the version of its format.
	Version = 1
	// MaxFileBytes admits thousands of nodes.
	MaxFileBytes = 1 << 20
)

// File describes a devnet.
type File struct {
	Version  int       `json:"version"` // Write sets it.
	Token    string    `json:"token"`
	Nodes    []Node    `json:"nodes"`
	Accounts []Account `json:"accounts"`
	Indexer  string    `json:"indexer,omitempty"`
	Explorer string    `json:"explorer,omitempty"`
	KMD      string    `json:"kmd,omitempty"`
	Dev      bool      `json:"dev,omitempty"` // It is in developer mode.
}

// Node says where one node serves its API and keeps its data.
type Node struct {
	API string `json:"api"`
	Dir string `json:"dir"`
}

// Account is a funded account whose key is no secret.
type Account struct {
	Address  base.Address `json:"address"`
	Mnemonic string       `json:"mnemonic"`
	Seed     string       `json:"seed"` // 64 hex digits.
}

// AccountName returns the name by which commands know Accounts[i].
func AccountName(i int) string { return "dev" + strconv.Itoa(i) }

// Write replaces dir/devnet.json in one step.
func (f File) Write(dir string) error {
	f.Version = Version
	text, err := json.MarshalIndent(f, "", "  ")
	if err != nil {
		return err
	}
	return atomicfile.Write(filepath.Join(dir, Name), append(text, '\n'), 0o600)
}

// Read reads dir/devnet.json.
func Read(dir string) (*File, error) {
	path := filepath.Join(dir, Name)
	text, err := textfile.Read(path, MaxFileBytes)
	if err != nil {
		return nil, err
	}
	f := new(File)
	err = json.Unmarshal(text, f)
	switch {
	case f.Version > Version:
		return nil, fmt.Errorf("%s has format version %d, but this program reads version %d", path, f.Version, Version)
	case err != nil:
		return nil, fmt.Errorf("%s: %w", path, err)
	case len(f.Nodes) == 0:
		return nil, fmt.Errorf("%s lists no node", path)
	}
	return f, nil
}

// Home returns the folder of the user's keys and settings: $ALLOT_HOME, or else "allot" in the
// system's folder for configuration.
func Home() (string, error) {
	if home := os.Getenv("ALLOT_HOME"); home != "" {
		return home, nil
	}
	config, err := os.UserConfigDir()
	if err != nil {
		return "", fmt.Errorf("set ALLOT_HOME to a folder for keys and settings: %w", err)
	}
	return filepath.Join(config, "allot"), nil
}
