package door

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"slices"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/atomicfile"
	"github.com/allot-ledger/allot/internal/base/textfile"
	"github.com/allot-ledger/allot/internal/chain/member"
	"github.com/allot-ledger/allot/internal/crypto/sig"
	"github.com/allot-ledger/allot/internal/network/gossip"
)

const (
	memoryVersion  = 1
	maxMemoryBytes = 16 << 20
	// maxNodeProofs is as many keys as an account has at once, so that a rotation leaves no gap.
	maxNodeProofs = 4
	// maxProofs bounds what is remembered of one member's passes, besides those of the settings' peers.
	maxProofs = 16
	// maxAcquaintances bounds the nodes whose addresses are remembered.
	maxAcquaintances = 64
)

// memory is what a node knows of its peers beyond the ledger and the settings. docs/formats/members.md specifies it.
type memory struct {
	Version int         `json:"version"`
	Network base.Digest `json:"genesis_hash"`
	// Closed is set for good once no voter needs an open door.
	Closed bool `json:"closed"`
	// Proofs are in the order in which they were first shown.
	Proofs        []proof        `json:"proofs,omitempty"`
	Acquaintances []acquaintance `json:"acquaintances,omitempty"`
	// Barred are those of the settings' peers that the last roll barred, for a node that has no ledger for a while.
	Barred []member.NodeID `json:"barred,omitempty"`
}

// proof is a valid pass that a node has shown.
type proof struct {
	Node    member.NodeID `json:"node"`
	Account base.Address  `json:"account"`
	// Key is the selection key that signed it.
	Key base.Digest `json:"key"`
}

func (p proof) isBy(key sig.VRFPublicKey) bool { return p.Key == base.Digest(key) }

type acquaintance struct {
	Node      member.NodeID `json:"node"`
	Addresses []string      `json:"addresses"`
}

// loadMemory returns an empty memory if the file is missing or another network's.
func loadMemory(path string, network base.Digest) (m memory, found bool, err error) {
	text, err := textfile.Read(path, maxMemoryBytes)
	if err == nil {
		err = textfile.DecodeJSON(text, "a memory of peers", memoryVersion, &m)
	}
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return m, false, fmt.Errorf("%s: %w; delete it to have the node learn its peers anew", path, err)
	}
	if m.Network != network {
		return memory{Version: memoryVersion, Network: network}, false, nil
	}
	return m, true, nil
}

func (m *memory) encode() []byte {
	text, err := json.MarshalIndent(m, "", "  ")
	if err != nil {
		panic(err) // No field can fail to encode.
	}
	return append(text, '\n')
}

// add keeps a proof, and reports whether it is new. The settings' peers are never forgotten,
// or a member could clear their listed node's record by showing passes from others.
func (m *memory) add(p proof, listed map[member.NodeID]bool) bool {
	if slices.Contains(m.Proofs, p) {
		return false
	}
	m.Proofs = append(m.Proofs, p)
	m.trim(maxNodeProofs, func(old proof) bool { return old.Account == p.Account && old.Node == p.Node })
	m.trim(maxProofs, func(old proof) bool { return old.Account == p.Account && !listed[old.Node] })
	return true
}

// forgetReplaced drops the proofs by keys that members have replaced. They may have been stolen,
// and would count again once the member has no keys. The settings' peers are admitted either way.
func (m *memory) forgetReplaced(all parties, listed map[member.NodeID]bool) {
	m.Proofs = slices.DeleteFunc(m.Proofs, func(shown proof) bool {
		p := all[shown.Account]
		return p.isMember && len(p.keys) > 0 && !p.holds(shown) && !listed[shown.Node]
	})
}

// trim drops the oldest proof of a kind, if there are too many.
func (m *memory) trim(most int, isOfKind func(proof) bool) {
	count := 0
	for _, p := range m.Proofs {
		if isOfKind(p) {
			count++
		}
	}
	if count > most {
		oldest := slices.IndexFunc(m.Proofs, isOfKind)
		m.Proofs = slices.Delete(m.Proofs, oldest, oldest+1)
	}
}

// meet notes the addresses of the nodes that are connected, and keeps those of others for as long as there is room.
func (m *memory) meet(connected map[member.NodeID][]string, roll *gossip.Roll) {
	var all []acquaintance
	for _, node := range slices.SortedFunc(maps.Keys(connected), member.NodeID.Compare) {
		all = append(all, acquaintance{node, connected[node]})
	}
	for _, a := range m.Acquaintances {
		if connected[a.Node] == nil && !roll.Barred[a.Node] {
			all = append(all, a)
		}
	}
	m.Acquaintances = all[:min(len(all), maxAcquaintances)]
	slices.SortFunc(m.Acquaintances, func(a, b acquaintance) int { return a.Node.Compare(b.Node) })
}

func (m *memory) addresses() map[member.NodeID][]string {
	all := map[member.NodeID][]string{}
	for _, a := range m.Acquaintances {
		all[a.Node] = a.Addresses[:min(len(a.Addresses), gossip.MaxAcquaintanceAddresses)]
	}
	return all
}

// saver writes a memory only when it has changed.
type saver struct {
	path  string
	saved []byte
}

func (s *saver) save(text []byte) error {
	if bytes.Equal(text, s.saved) {
		return nil
	}
	s.saved = text // After a failure, the next change tries again.
	return atomicfile.Write(s.path, text, 0o600)
}
