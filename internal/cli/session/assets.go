package session

import (
	"fmt"
	"strconv"
	"strings"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/cli/describe"
	"github.com/allot-ledger/allot/internal/client"
)

// ParseAssetID takes no name: that would let a stranger's asset pass for another.
func ParseAssetID(text string) (base.AssetID, error) {
	id, err := strconv.ParseUint(strings.TrimPrefix(text, "#"), 10, 64)
	if err != nil || id == 0 {
		return 0, fmt.Errorf(
			"%.40q is not an asset's ID: give its number, since anybody can create an asset with any name; "+
				"see `allot asset list ACCOUNT`", text)
	}
	return base.AssetID(id), nil
}

// Asset fetches the asset with an ID that was typed.
func (s *Session) Asset(text string) (*client.Asset, error) {
	id, err := ParseAssetID(text)
	if err != nil {
		return nil, err
	}
	node, err := s.Connect()
	if err != nil {
		return nil, err
	}
	return node.Asset(s.Cmd.Context(), id)
}

// IndexedAsset is Asset from an index, which also knows those that are destroyed.
func (s *Session) IndexedAsset(index *client.Indexer, text string) (*client.Asset, error) {
	id, err := ParseAssetID(text)
	if err != nil {
		return nil, err
	}
	return index.Asset(s.Cmd.Context(), id)
}

// Speller returns one that asks for an asset's decimals, if the command has a node.
func (s *Session) Speller() describe.Speller {
	known := map[base.AssetID]*client.Asset{}
	return func(id base.AssetID, n base.Units) string {
		if _, asked := known[id]; !asked && s.Node != nil {
			known[id], _ = s.Node.Asset(s.Cmd.Context(), id) // Base units are as true.
		}
		if known[id] == nil {
			return describe.InBaseUnits(id, n)
		}
		return known[id].Spell(n)
	}
}
