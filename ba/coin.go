package ba

import (
	"encoding/binary"
	"errors"

	"github.com/allot-ledger/allot/internal/crypto/sig"
	"github.com/allot-ledger/allot/sortition"
)

// PublicKey identifies a player and verifies their share of the common coin.
type PublicKey [32]byte

// Key is a player's secret key of a unique signature scheme, ECVRF-EDWARDS25519-SHA512-ELL2
// (RFC 9381). Uniqueness leaves a malicious player one share of each coin, to show or to hide.
// A key may serve any number of runs, also at once.
type Key struct{ vrf *sig.VRFKey }

// NewKey derives a key from a secret, uniformly random seed. Never use that seed for an Ed25519
// key too: the two together can reveal it.
func NewKey(seed [32]byte) *Key { return &Key{sig.NewVRFKey(seed)} }

// Public returns the key that the other players list in [Config.Players].
func (k *Key) Public() PublicKey { return PublicKey(k.vrf.Public()) }

// loop is the paper's γ.
type loop uint32

const coinTag = "allot/ba/coin/v1\x00"

var errBadProof = errors.New("the coin signature does not verify")

// coinInput is the paper's (r, γ).
func coinInput(random [32]byte, gamma loop) []byte {
	return binary.BigEndian.AppendUint32(append([]byte(coinTag), random[:]...), uint32(gamma))
}

func (p *player) signCoin(gamma loop) sig.VRFProof {
	proof, _ := p.Key.vrf.Prove(coinInput(p.Random, gamma))
	return proof
}

// coin returns the last bit of the least hash among the valid signatures received. The player's
// own is always one of them.
func (p *player) coin(gamma loop, received []message) Bit {
	input := coinInput(p.Random, gamma)
	least := sortition.Rank(sortition.Output{}, 0)
	for from, m := range received {
		if m.kind != kindCoin {
			continue
		}
		out, valid := sig.VerifyVRF(sig.VRFPublicKey(p.Players[from]), input, m.proof)
		if !valid {
			p.reject(Player(from), errBadProof)
		} else if hash := sortition.Rank(sortition.Output(out), 1); hash.Less(least) {
			least = hash
		}
	}
	return Bit(least.Coin())
}
