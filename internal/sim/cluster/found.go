package cluster

import (
	"crypto/ed25519"
	"encoding/hex"
	"errors"
	"fmt"
	"math/rand/v2"
	"net/netip"
	"os"
	"path/filepath"
	"sync/atomic"
	"time"

	"github.com/cockroachdb/pebble/v2/vfs"
	"github.com/libp2p/go-libp2p/core/crypto"
	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/genesis"
	"github.com/allot-ledger/allot/internal/chain/member"
	"github.com/allot-ledger/allot/internal/consensus/keyring"
	"github.com/allot-ledger/allot/internal/crypto/sig"
	"github.com/allot-ledger/allot/internal/node/config"
)

const (
	// funds is the first balance of each client, and of the average honest voter.
	funds = 1_000_000 * base.Coin
	// holdSeconds is how long a copied key waits. It can be short, since all clocks are right.
	holdSeconds = 10
)

// voter is an honest account with stake.
type voter struct {
	account
	rotating atomic.Bool
	spare    keyring.Info // For the deep fork, on another host.
}

// found makes the genesis, and the hosts with their keys and folders.
func (c *cluster) found(random *rand.Rand, dir string) error {
	g := &genesis.Genesis{
		Version: c.Genesis,
		Network: "cluster",
		Time:    base.TimestampOf(time.Now()),
		Params:  genesis.LAN(genesis.Protocol2),
	}
	g.Params.Lookback, g.Params.CheckpointInterval, g.Params.IdleInterval = c.Lookback, c.Checkpoints, 500
	if g.Version > 1 {
		g.Params.Patience = genesis.Patience{AbsenceRounds: c.Absence, UpgradeRounds: 32}
	}
	if c.Idle {
		g.Params = genesis.WAN(genesis.Protocol2)
		g.Params.Pace = genesis.SteadyPace
	}
	c.genesis = g
	fund := func(amount base.Amount) account {
		key := sig.NewKey(drawSeed(random))
		g.Alloc = append(g.Alloc, genesis.Allocation{Address: base.Address(key.Public()), Amount: amount})
		return account{base.Address(key.Public()), key}
	}
	var errs []error
	newHost := func(name string) *host {
		h, err := c.newHost(name, drawSeed(random), dir)
		errs = append(errs, err)
		return h
	}
	install := func(h *host, a account, seed sig.Seed) *keyring.Info {
		key, err := h.installKey(a.address, seed)
		errs = append(errs, err)
		return &key
	}
	honestFunds, parts := funds*base.Amount(len(c.Stakes)), 0
	for _, stake := range c.Stakes {
		parts += stake
	}
	for i, stake := range c.Stakes {
		v := &voter{account: fund(honestFunds * base.Amount(stake) / base.Amount(parts))}
		h := newHost(fmt.Sprint("voter", i))
		g.Alloc[i].Keys = &install(h, v.account, drawSeed(random)).Public
		c.voters, c.honest = append(c.voters, v), append(c.honest, h)
	}
	if c.Opening == DeepFork {
		for i, v := range c.voters {
			h := newHost(fmt.Sprint("spare", i))
			v.spare, c.honest = *install(h, v.account, drawSeed(random)), append(c.honest, h)
		}
	}
	if c.Villain {
		a, h, seed := fund(honestFunds*19/81), newHost("villain"), drawSeed(random)
		g.Alloc[len(c.Stakes)].Keys = &install(h, a, seed).Public
		h.villain = &villain{host: h, address: a.address, master: keyring.MasterOf(seed), random: branch(random)}
		c.evil = h.villain
	}
	c.members = c.hosts
	c.visitor = newHost("visitor")
	if c.Villain {
		c.twin = newHost("twin")
		c.twin.villain = c.evil
	}
	c.payer, c.payees = fund(funds), []base.Address{fund(funds).address, fund(funds).address, fund(funds).address}
	if c.Opening == Turnover {
		c.authority = fund(funds)
		g.Authority = c.authority.address
		for i, h := range c.honest {
			g.Alloc[i].Node = member.IDOf(h.identity)
		}
	}
	c.network = g.Hash()
	for _, h := range c.hosts {
		for _, other := range c.members {
			h.settings.P2P.Peers = append(h.settings.P2P.Peers, other.settings.P2P.Listen[0]+"/p2p/"+other.peerID)
		}
		errs = append(errs, os.MkdirAll(string(h.dir), 0o700), os.WriteFile(h.dir.GenesisFile(), g.JSON(), 0o600),
			os.WriteFile(h.dir.Path("peer.key"), []byte(hex.EncodeToString(h.identity[:])), 0o600))
	}
	return errors.Join(errs...)
}

func drawSeed(random *rand.Rand) (seed sig.Seed) {
	for i := range seed {
		seed[i] = byte(random.Uint32())
	}
	return seed
}

func (c *cluster) newHost(name string, identity sig.Seed, dir string) (*host, error) {
	clear(identity[:8]) // By which testdata/hashsig.go tells it from other keys.
	h := &host{
		cluster: c, name: name, ip: netip.AddrFrom4([4]byte{192, 0, 2, byte(len(c.hosts) + 1)}),
		identity: identity, dir: config.Dir(filepath.Join(dir, name)), settings: config.Default(),
	}
	c.hosts = append(c.hosts, h)
	h.settings.API.Listen = "127.0.0.1:0" // So the index gets no port of its own.
	h.settings.API.Explorer, h.settings.P2P.Discover = false, false
	h.settings.Voting.HoldSeconds = holdSeconds
	h.settings.P2P.Listen = []string{fmt.Sprintf("/ip4/%s/tcp/%d", h.ip, peerPort)}
	key, err := crypto.UnmarshalEd25519PrivateKey(ed25519.NewKeyFromSeed(identity[:]))
	if err != nil {
		return h, err
	}
	id, err := peer.IDFromPrivateKey(key)
	h.peerID = id.String()
	return h, errors.Join(err, h.format())
}

// format gives the host an empty disk.
func (h *host) format() error {
	h.memory = vfs.NewCrashableMem()
	h.since.Store(0)
	h.confirmed.Store(0)
	return newDisk(h.memory, nil).makeDir(h.dir.Keys())
}

// installKey writes a key that follows from a seed. To its node it looks like a copy.
func (h *host) installKey(address base.Address, seed sig.Seed) (keyring.Info, error) {
	file, _, err := newDisk(h.memory, nil).CreateSecret(h.dir.Keys(), keyring.Extension)
	if err != nil {
		return keyring.Info{}, err
	}
	key, err := keyring.Generate(file, address, seed, 0, genesis.LastRound)
	return key.Info(), errors.Join(err, key.Close())
}
