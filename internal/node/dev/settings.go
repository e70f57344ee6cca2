package dev

import (
	"errors"
	"io/fs"

	"github.com/allot-ledger/allot/internal/base"
)

const settingsName = "mode.json"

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
