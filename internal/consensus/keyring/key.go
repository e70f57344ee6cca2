// Package keyring holds a host's voting keys, each in a file of its own that is overwritten in
// place: a log-structured store would keep erased keys. Voting keys cannot spend.
//
// Erasing stops one file from signing twice, but not a copy of it. So a key that is found to be
// a copy is held back (anchor.go), and one that is seen in use elsewhere is stopped (guard.go).
package keyring

import (
	"fmt"
	"time"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/codec"
	"github.com/allot-ledger/allot/internal/chain/genesis"
	"github.com/allot-ledger/allot/internal/crypto/ephemeral"
	"github.com/allot-ledger/allot/internal/crypto/sig"
)

// Key is all that one account needs to take part: its selection key and its ephemeral keys.
type Key struct {
	Address     base.Address
	First, Last base.Round

	selectionSeed sig.Seed
	selection     *sig.VRFKey
	secrets       *ephemeral.Secrets
	file          *mirror
	path          string // Empty unless the key is in a folder,
	disk          Disk   // which lies here.

	anchor base.Digest
	guard  Guard
	// doubted is when this process began the key's wait. Only the monotonic clock reads it, so it is not saved.
	doubted time.Time
	// registered is the first final round after which the ledger was seen to have the key, or 0.
	registered base.Round
	replaced   base.Round // Likewise for no longer having it. It is not saved.
	signed     signatures
	// pledged is the round of a restart that its node has signed, until the chain has restarted.
	// It signs nothing else meanwhile.
	pledged base.Round
}

// Generate derives the keys of an account for a range of rounds, and writes them to an empty file.
func Generate(f File, address base.Address, seed sig.Seed, first, last base.Round) (*Key, error) {
	k := &Key{
		Address: address, First: first, Last: last, file: newMirror(f),
		selectionSeed: sig.Seed(base.Hash("selection key", seed[:])),
		secrets:       ephemeral.New(MasterOf(seed)),
	}
	k.selection = sig.NewVRFKey(k.selectionSeed)
	return k, k.file.create(k.append)
}

// MasterOf returns the secret behind all ephemeral keys that Generate derives from a seed. No file keeps it.
func MasterOf(seed sig.Seed) sig.Seed { return sig.Seed(base.Hash("master key", seed[:])) }

// Load reads a key and mends a write that a crash left half done.
func Load(f File) (*Key, error) {
	file := newMirror(f)
	body, err := file.load()
	if err != nil {
		return nil, err
	}
	k, err := decode(body)
	if err != nil {
		return nil, err
	}
	k.file = file
	// The wait begins again, since nothing tells whether the clock was right when it first began.
	if k.guard.Waits() {
		k.doubt(k.guard.State)
	}
	return k, nil
}

// Public returns what the account registers on the ledger.
func (k *Key) Public() genesis.Keys {
	return genesis.Keys{Vote: k.secrets.Master(), Selection: k.selection.Public(), First: k.First, Last: k.Last}
}

// Next returns the earliest slot that the key can still sign for.
func (k *Key) Next() base.Slot { return k.secrets.Next() }

// Close closes the key's file.
func (k *Key) Close() error { return k.file.Close() }

func (k *Key) save() error {
	if err := k.file.write(k.append); err != nil {
		return fmt.Errorf("the voting key of %s: %w", k.Address, err)
	}
	return nil
}

func (k *Key) append(b []byte) []byte {
	b = append(append(b, k.Address[:]...), k.selectionSeed[:]...)
	b = append(codec.Append64(codec.Append64(b, k.First), k.Last), k.anchor[:]...)
	b = k.secrets.Append(codec.Append64(k.guard.append(b), k.registered))
	return codec.Append64(b, k.pledged)
}

func decode(body []byte) (*Key, error) {
	k, r := new(Key), codec.NewReader(body)
	r.Fill(k.Address[:])
	r.Fill(k.selectionSeed[:])
	k.First, k.Last = base.Round(r.Uint64()), base.Round(r.Uint64())
	r.Fill(k.anchor[:])
	k.guard, k.registered = readGuard(r), base.Round(r.Uint64())
	k.secrets = ephemeral.ReadSecrets(r)
	if r.Len() > 0 { // Earlier versions have it only while the key is pledged.
		k.pledged = base.Round(r.Uint64())
	}
	if err := r.Done("the key"); err != nil {
		return nil, err
	}
	k.selection = sig.NewVRFKey(k.selectionSeed)
	return k, nil
}
