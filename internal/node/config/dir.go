package config

import "path/filepath"

// Dir is a node's folder.
type Dir string

// Path resolves a path from the settings.
func (d Dir) Path(name string) string {
	if filepath.IsAbs(name) {
		return name
	}
	return filepath.Join(string(d), name)
}

// ConfigFile is the path of the settings.
func (d Dir) ConfigFile() string { return d.Path("config.toml") }

// GenesisFile is the path of the network's genesis.
func (d Dir) GenesisFile() string { return d.Path("genesis.json") }

// OperatorFile is the path of the public file that describes the node to others.
func (d Dir) OperatorFile() string { return d.Path("operator.json") }

// URLFile is where a running node writes the address of its API.
func (d Dir) URLFile() string { return d.Path("api.url") }

// Keys is the folder of voting keys.
func (d Dir) Keys() string { return d.Path("keys") }

// Wallets is the folder of kmd's wallets.
func (d Dir) Wallets() string { return d.Path("wallets") }

// Chain is the folder of the store.
func (d Dir) Chain() string { return d.Path("chain") }

// RebuiltChain is where a node with store version 3 may have left a repair unfinished.
func (d Dir) RebuiltChain() string { return d.Path("chain.rebuilt") }

// DamagedChain is where a repair leaves a store that might hold more than the new one.
func (d Dir) DamagedChain() string { return d.Path("chain.damaged") }

// ConsentFile lists the restarts that the operator has consented to, and the rival ledgers that the node has met.
func (d Dir) ConsentFile() string { return d.Path("restart.consent") }

// ChoiceFile holds what the operator last approved or withdrew, where the node would otherwise approve
// safer rules by itself.
func (d Dir) ChoiceFile() string { return d.Path("upgrade.choice") }

// PeersFile holds what a node of a permissioned network has learnt of its peers.
func (d Dir) PeersFile() string { return d.Path("peers.json") }

// EvidenceFile is where a node that saw conflicting final blocks keeps their certificates.
func (d Dir) EvidenceFile() string { return d.Path("conflict.evidence") }
