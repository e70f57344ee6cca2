package session

import (
	"context"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"time"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/atomicfile"
	"github.com/allot-ledger/allot/internal/base/textfile"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/cli/describe"
	"github.com/allot-ledger/allot/internal/client"
	"github.com/allot-ledger/allot/internal/client/batch"
)

const (
	// witnessPatience is how long an offline command waits for a node that was not named on its command line.
	witnessPatience = 3 * time.Second
	// knownAssetVersion is that of the wallet's notes on assets.
	knownAssetVersion  = 1
	maxKnownAssetBytes = 4 << 10
)

// View finds out what it can about the assets of a file, and refuses one that lies about them.
func (s *Session) View(f *batch.File) (*describe.View, error) {
	view := &describe.View{File: f, Label: s.Labeler(), Assets: map[base.AssetID]describe.SourcedAsset{}}
	ids, network := f.NamedAssets(), f.Txns[0].GenesisHash
	if len(ids) > batch.MaxClaims {
		return nil, fmt.Errorf("the file names %d assets where the limit is %d", len(ids), batch.MaxClaims)
	}
	for i := range f.Txns {
		if f.Txns[i].GenesisHash != network {
			network = base.Digest{} // No one node can speak for all.
		}
	}
	node, err := s.witness(network, len(ids) > 0)
	if err != nil {
		return nil, err
	}
	for _, id := range ids {
		if view.Assets[id], err = s.lookUpAsset(node, network, id); err != nil {
			return nil, err
		}
	}
	for _, claimed := range f.Assets {
		switch known, isNamed := view.Assets[claimed.ID]; {
		case !isNamed:
		case known.Source == describe.Unknown:
			view.Assets[claimed.ID] = describe.SourcedAsset{Asset: claimed, Source: describe.FromFile}
		case known.Asset != claimed:
			return nil, fmt.Errorf("the file MISDESCRIBES asset %d, so do not sign it: it claims %s, but the %s has %s",
				claimed.ID, assetText(claimed), known.Source, assetText(known.Asset))
		}
	}
	return view, nil
}

func assetText(a batch.Asset) string {
	return fmt.Sprintf("the name %q, the unit %q and %d decimals", a.Name, a.Unit, a.Decimals)
}

// witness returns a node of a network, or nil. Only one that the command line names must answer.
func (s *Session) witness(network base.Digest, isWanted bool) (*client.Node, error) {
	ctx, isNamed := s.Cmd.Context(), s.nodeURL != "" || s.devnetDir != ""
	if !isNamed && !isWanted {
		return nil, nil
	}
	if !isNamed {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, witnessPatience)
		defer cancel()
	}
	node, err := s.Connect()
	var params client.Params
	if err == nil {
		params, err = node.Params(ctx)
	}
	if err == nil && params.GenesisHash != network {
		err = fmt.Errorf("the file is for another network than the node's, whose genesis hash is %s",
			params.GenesisHash)
	}
	switch {
	case err == nil:
		return node, nil
	case isNamed:
		return nil, err
	}
	return nil, nil
}

// knownAsset is what a node has told the wallet.
type knownAsset struct {
	Version int `json:"version"`
	batch.Asset
}

// lookUpAsset asks the node, which may be nil, or else the wallet. The wallet's notes only save asking, so a failure
// to keep or to read one leaves the asset unverified.
func (s *Session) lookUpAsset(node *client.Node, network base.Digest, id base.AssetID) (describe.SourcedAsset, error) {
	unknown := describe.SourcedAsset{Asset: batch.Asset{ID: id}, Source: describe.Unknown}
	w, walletErr := OpenWallet()
	path := filepath.Join(w.Dir, "assets", network.String(), fmt.Sprint(id, ".json"))
	if node != nil {
		asset, err := node.Asset(s.Cmd.Context(), id)
		if client.IsNotFound(err) {
			return unknown, nil
		} else if err != nil {
			return unknown, err
		}
		text, err := json.Marshal(knownAsset{knownAssetVersion, batch.AssetOf(asset)})
		if err == nil && walletErr == nil && os.MkdirAll(filepath.Dir(path), 0o700) == nil {
			_ = atomicfile.Write(path, text, 0o600)
		}
		return describe.SourcedAsset{Asset: batch.AssetOf(asset), Source: describe.FromNode}, nil
	}
	var known knownAsset
	text, err := textfile.Read(path, maxKnownAssetBytes)
	isSound := walletErr == nil && err == nil && textfile.DecodeJSON(text, "an asset", knownAssetVersion, &known) == nil
	if isSound && known.ID == id && known.Decimals <= txn.MaxDecimals {
		return describe.SourcedAsset{Asset: known.Asset, Source: describe.FromWallet}, nil
	}
	return unknown, nil
}
