package index

import (
	"crypto/aes"
	"crypto/cipher"
	"crypto/subtle"
	"encoding/binary"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/txn"
)

// key names a list of places: seven bytes for its subject, and its class. Subjects can share their seven bytes,
// so whoever reads a list tests what it leads to.
type key = uint64

// class says what a list has of its subject. The numbers are stored.
type class uint8

// A transaction is in one of an account's first five lists, the first that fits.
const (
	// sent and sentFree have those that the account signed, notices aside. The second moved no coins of its.
	sent class = iota + 1
	sentFree
	// movedCoins and movedUnits have those that moved its coins, or any asset of its.
	movedCoins
	movedUnits
	named
	// rewarded has the place after the last transaction of each block whose fees it earned.
	rewarded
	// movedHolding has those that moved one asset of one account.
	movedHolding

	// withID also has the IDs of the payments that stand for rewards.
	withID
	inGroup
	ofAsset
	ofApp
	ofType
	ofTrait
)

// trait is something that few transactions have.
type trait uint8

const (
	rekeys trait = iota + 1
	byMultisig
	byProgram
	// isReward is the place of a block's reward.
	isReward
	byPQ
)

func numberKey[N ~uint8 | ~uint64](c class, n N) key { return key(n)<<8 | key(c) }

// digestKey needs no secret: nobody can choose seven bytes of a hash.
func digestKey(c class, d *base.Digest) key { return numberKey(c, binary.BigEndian.Uint64(d[:])) }

func typeKey(t txn.Type) key { return numberKey(ofType, t) }

// secret is each node's own, so that nobody can make up an address that shares another's lists.
type secret [16]byte

// hasher makes the keys of accounts, as a CBC-MAC of a fixed length. It is for one goroutine.
type hasher struct {
	cipher cipher.Block
	block  [aes.BlockSize]byte
}

func (s *secret) newHasher() *hasher {
	c, _ := aes.NewCipher(s[:]) // Only another size fails.
	return &hasher{cipher: c}
}

func (h *hasher) absorb(account *base.Address) {
	copy(h.block[:], account[:])
	h.cipher.Encrypt(h.block[:], h.block[:])
	subtle.XORBytes(h.block[:], h.block[:], account[aes.BlockSize:])
	h.cipher.Encrypt(h.block[:], h.block[:])
}

func (h *hasher) account(c class, account *base.Address) key {
	h.absorb(account)
	return numberKey(c, binary.BigEndian.Uint64(h.block[:]))
}

func (h *hasher) holding(account *base.Address, asset base.AssetID) key {
	h.absorb(account)
	binary.BigEndian.PutUint64(h.block[:], binary.BigEndian.Uint64(h.block[:])^uint64(asset))
	h.cipher.Encrypt(h.block[:], h.block[:])
	return numberKey(movedHolding, binary.BigEndian.Uint64(h.block[:]))
}
