// Package config describes a node's folder and reads its settings.
package config

import (
	"bytes"
	"errors"
	"fmt"
	"path/filepath"
	"strings"

	"github.com/pelletier/go-toml/v2"

	"github.com/allot-ledger/allot/internal/atomicfile"
	"github.com/allot-ledger/allot/internal/textfile"
)

// Version is the version of the settings' format.
const Version = 1

const maxFileBytes = 1 << 20

// Config is a node's own settings. What all nodes must agree on is in the genesis.
type Config struct {
	Version int `toml:"version"`
	// Verifier is "fastest", or "library" to check signatures without this project's assembly.
	Verifier string `toml:"verifier"`
	API      API    `toml:"api"`
	Index    Index  `toml:"index"`
	P2P      P2P    `toml:"p2p"`
}

// API is where clients reach the node.
type API struct {
	Listen string `toml:"listen"`
	// Explorer serves the explorer, which anyone who reaches the port can read.
	Explorer bool `toml:"explorer"`
}

// Index is the optional index of payments, which answers the indexer API.
type Index struct {
	// Listen is its own address. The index is off while this is empty.
	Listen string `toml:"listen"`
}

// Default returns the settings of a node whose file says nothing.
func Default() Config {
	return Config{
		Version: Version, Verifier: "fastest",
		API: API{Listen: "127.0.0.1:4001", Explorer: true},
		P2P: defaultP2P(),
	}
}

// Dir is a node's folder.
type Dir string

func (d Dir) path(name string) string { return filepath.Join(string(d), name) }

// ConfigFile is the path of the settings.
func (d Dir) ConfigFile() string { return d.path("config.toml") }

// GenesisFile is the path of the network's genesis.
func (d Dir) GenesisFile() string { return d.path("genesis.json") }

// Keys is the folder of voting keys.
func (d Dir) Keys() string { return d.path("keys") }

// Chain is the folder of the store.
func (d Dir) Chain() string { return d.path("chain") }

// EvidenceFile is where a node that saw conflicting final blocks keeps their certificates.
func (d Dir) EvidenceFile() string { return d.path("conflict.evidence") }

// Load reads the folder's settings.
func (d Dir) Load() (Config, error) {
	text, err := textfile.Read(d.ConfigFile(), maxFileBytes)
	if err != nil {
		return Config{}, err
	}
	c := Default()
	err = toml.NewDecoder(bytes.NewReader(text)).DisallowUnknownFields().Decode(&c)
	if c.Version != Version {
		err = fmt.Errorf("it has format version %d, but this program reads version %d", c.Version, Version)
	} else if err == nil && c.Verifier != "fastest" && c.Verifier != "library" {
		err = fmt.Errorf(`verifier is %q, not "fastest" or "library"`, c.Verifier)
	}
	if err != nil {
		return Config{}, fmt.Errorf("%s: %w", d.ConfigFile(), located(err))
	}
	return c, nil
}

func located(err error) error {
	if unknown, ok := errors.AsType[*toml.StrictMissingError](err); ok {
		line, _ := unknown.Errors[0].Position()
		return fmt.Errorf("line %d: there is no setting %q", line, strings.Join(unknown.Errors[0].Key(), "."))
	}
	if malformed, ok := errors.AsType[*toml.DecodeError](err); ok {
		line, _ := malformed.Position()
		return fmt.Errorf("line %d: %w", line, err)
	}
	return err
}

// Save replaces the folder's settings.
func (d Dir) Save(c Config) error {
	text, err := toml.Marshal(c)
	if err != nil {
		return err
	}
	return atomicfile.Write(d.ConfigFile(), text, 0o644)
}
