package founding

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path"
	"slices"
	"strings"
	"time"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/atomicfile"
	"github.com/allot-ledger/allot/internal/base/textfile"
	"github.com/allot-ledger/allot/internal/chain/genesis"
	"github.com/allot-ledger/allot/internal/chain/member"
	"github.com/allot-ledger/allot/internal/chain/rules"
	"github.com/allot-ledger/allot/internal/consensus/keyring"
	"github.com/allot-ledger/allot/internal/network/gossip"
	"github.com/allot-ledger/allot/internal/node/config"
)

// Folder describes a node folder that is yet to be made.
type Folder struct {
	Dir      config.Dir
	Settings config.Config
	// Hosts are the names or IP addresses, with or without a port, at which others reach the node.
	Hosts []string
	// Name and Account are a founder's. Without an account there is no voting key and no operator file.
	Name    string
	Account base.Address
}

// Create makes the folder and returns the node's peer addresses. It writes the settings last,
// and never touches a folder that has them.
func (f Folder) Create() (addresses []string, err error) {
	if _, err := os.Stat(f.Dir.ConfigFile()); err == nil {
		return nil, fmt.Errorf("%s already holds a node", f.Dir)
	}
	founder := !f.Account.IsZero()
	if founder {
		f.Name = textfile.Plain(f.Name)
		if err := checkName(f.Name); err != nil {
			return nil, err
		}
	}
	var listen []string
	for _, text := range f.Hosts {
		h, err := parseHost(text)
		if err != nil {
			return nil, err
		}
		addresses, listen = append(addresses, h.multiaddresses()...), union(listen, h.listeners())
	}
	if len(addresses) > maxPeerAddresses {
		return nil, fmt.Errorf("a node has at most %d hosts", maxPeerAddresses/2)
	}
	if listen != nil && slices.Equal(f.Settings.P2P.Listen, config.Default().P2P.Listen) {
		f.Settings.P2P.Listen = listen
	}
	if len(f.Settings.P2P.Announce) == 0 {
		f.Settings.P2P.Announce = slices.DeleteFunc(slices.Clone(addresses), func(a string) bool {
			return slices.Contains(f.Settings.P2P.Listen, a)
		})
	}
	suffix, err := makeSecrets(f.Dir)
	if err != nil {
		return nil, err
	}
	for i := range addresses {
		addresses[i] += suffix
	}
	if founder {
		keys, err := keyring.Create(f.Dir.Keys(), f.Account, 0, genesis.LastRound)
		if err != nil {
			return nil, err
		}
		identity, err := f.Dir.Identity()
		if err != nil {
			return nil, err
		}
		o := Operator{
			Version: Version, Name: f.Name, Address: f.Account, Created: base.TimestampOf(time.Now()), Keys: &keys,
			Peers: append([]string{}, addresses...), Ticket: member.NewTicket(identity, f.Account),
		}
		if err := atomicfile.Write(f.Dir.OperatorFile(), o.JSON(), 0o644); err != nil {
			return nil, err
		}
	}
	return addresses, f.Dir.Save(f.Settings)
}

// makeSecrets makes those that a folder lacks, and returns the ending of its peer addresses.
func makeSecrets(dir config.Dir) (suffix string, err error) {
	if err := os.MkdirAll(string(dir), 0o700); err != nil {
		return "", err
	}
	_, tokenErr := dir.Token()
	_, adminErr := dir.AdminToken()
	identity, err := dir.Identity()
	if err := errors.Join(err, tokenErr, adminErr); err != nil {
		return "", err
	}
	return "/p2p/" + member.IDOf(identity).String(), nil
}

// TicketOf returns the consent of the node in a folder to be an account's.
func TicketOf(dir config.Dir, account base.Address) (member.Ticket, error) {
	if _, err := dir.Load(); err != nil {
		return member.Ticket{}, err
	}
	identity, err := dir.Identity()
	return member.NewTicket(identity, account), err
}

func union(list, more []string) []string {
	for _, item := range more {
		if !slices.Contains(list, item) {
			list = append(list, item)
		}
	}
	return list
}

// ReadPeers expands a list in which each item is a peer's multiaddress or the path of its operator file.
func ReadPeers(items []string) (peers []string, err error) {
	for _, item := range items {
		if strings.Contains(item, "/p2p/") || strings.HasPrefix(item, "/ip") || strings.HasPrefix(item, "/dns") {
			peers = append(peers, item)
		} else if o, err := LoadOperator(item); err != nil {
			return nil, err
		} else {
			peers = append(peers, o.Peers...)
		}
	}
	_, err = gossip.ParsePeers(peers)
	return peers, err
}

// ErrNoFounder marks a folder whose account could only join a permissioned network by being admitted.
var ErrNoFounder = errors.New("among its founders")

// OwnAllocation returns what a genesis gives the founder of a folder, or an error unless it has
// their account with their own keys. It is nil for a folder without an operator file.
func OwnAllocation(dir config.Dir, g *genesis.Genesis) (*genesis.Allocation, error) {
	o, err := LoadOperator(dir.OperatorFile())
	if errors.Is(err, fs.ErrNotExist) {
		_, err = dir.Load()
		return nil, err
	} else if err != nil {
		return nil, err
	}
	i := slices.IndexFunc(g.Alloc, func(a genesis.Allocation) bool { return a.Address == o.Address })
	switch {
	case g.Permissioned() && (i < 0 || g.Alloc[i].Keys == nil):
		return nil, fmt.Errorf("the genesis lacks %s, the account of %s, %w", o.Address, dir, ErrNoFounder)
	case i < 0:
		return nil, fmt.Errorf("the genesis lacks %s, the account of %s", o.Address, dir)
	case g.Alloc[i].Keys == nil || *g.Alloc[i].Keys != *o.Keys:
		return nil, fmt.Errorf("the genesis has the account %s, but not with the voting key of %s", o.Address, dir)
	case g.Permissioned() && !o.Ticket.Node.IsZero() && g.Alloc[i].Node != o.Ticket.Node && rules.Of(g.Rules()).Roll:
		return nil, fmt.Errorf("the genesis has the account %s, but not with the node of %s", o.Address, dir)
	}
	return &g.Alloc[i], nil
}

// Install gives a folder its genesis, and adds peers to its settings. Until the node has run,
// another genesis can take its place.
//
// A folder that has a genesis loses the peers that the new ones supersede: all of them if the
// genesis changes, and otherwise the other addresses of the same nodes.
func Install(dir config.Dir, g *genesis.Genesis, peers []string) (removed []string, err error) {
	if _, err := OwnAllocation(dir, g); err != nil {
		return nil, err
	}
	return InstallForNewcomer(dir, g, peers)
}

// InstallForNewcomer is Install for a folder whose operator is no founder.
func InstallForNewcomer(dir config.Dir, g *genesis.Genesis, peers []string) (removed []string, err error) {
	old, err := genesis.Load(dir.GenesisFile())
	replacing := err == nil && old.Hash() != g.Hash()
	if _, err := os.Stat(dir.Chain()); err == nil && replacing {
		return nil, fmt.Errorf("%s has already run on the network with genesis hash %s", dir, old.Hash())
	}
	settings, err := dir.Load()
	if err != nil {
		return nil, err
	}
	self, err := makeSecrets(dir)
	if err != nil {
		return nil, err
	}
	others := slices.DeleteFunc(slices.Clone(peers), func(p string) bool { return strings.HasSuffix(p, self) })
	var kept []string
	for _, listed := range settings.P2P.Peers {
		supersedes := func(p string) bool { return replacing || old != nil && path.Base(p) == path.Base(listed) }
		if !slices.Contains(others, listed) && slices.ContainsFunc(peers, supersedes) {
			removed = append(removed, listed)
		} else {
			kept = append(kept, listed)
		}
	}
	if all := union(kept, others); !slices.Equal(all, settings.P2P.Peers) {
		settings.P2P.Peers = all
		if err := dir.Save(settings); err != nil {
			return nil, err
		}
	}
	return removed, atomicfile.Write(dir.GenesisFile(), g.JSON(), 0o644)
}
