package avm

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/sha256"
	"crypto/sha3"
	"crypto/sha512"
	"math/big"
	"slices"

	"github.com/decred/dcrd/dcrec/secp256k1/v4"
	k1ecdsa "github.com/decred/dcrd/dcrec/secp256k1/v4/ecdsa"
	keccak "golang.org/x/crypto/sha3"

	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/crypto/falcon"
	"github.com/allot-ledger/allot/internal/crypto/sig"
)

const curveK1 = 0

var ecdsaCurves = &fieldSet{"ECDSA", []field{{name: "Secp256k1"}, {name: "Secp256r1", since: 7}}}

// popMessage takes a string to hash. A hash costs the same for any length, but is more work.
func (m *machine) popMessage() []byte {
	b := m.popBytes()
	m.scan(16 * len(b))
	return b
}

func opSHA256(m *machine)     { m.push(bytes32(sha256.Sum256(m.popMessage()))) }
func opSHA512_256(m *machine) { m.push(bytes32(sha512.Sum512_256(m.popMessage()))) }
func opSHA3(m *machine)       { m.push(bytes32(sha3.Sum256(m.popMessage()))) }

func opSHA512(m *machine) {
	sum := sha512.Sum512(m.popMessage())
	m.pushBytes(sum[:])
}

func opKeccak256(m *machine) {
	h := keccak.NewLegacyKeccak256()
	h.Write(m.popMessage())
	m.pushBytes(h.Sum(nil))
}

func (m *machine) verifyEd25519(prefix []byte) {
	key, signature, data := m.popBytes(), m.popBytes(), m.popBytes()
	require(len(key) == len(sig.PublicKey{}), "invalid public key")
	require(len(signature) == len(sig.Signature{}), "invalid signature")
	m.push(truth(sig.Verify(sig.PublicKey(key), slices.Concat(prefix, data), sig.Signature(signature))))
}

func opEd25519Bare(m *machine) { m.verifyEd25519(nil) }

func opEd25519(m *machine) {
	hash := txn.ProgramAddress(m.program)
	m.verifyEd25519(append([]byte("ProgData"), hash[:]...))
}

func opFalconVerify(m *machine) {
	key, signature, data := m.popBytes(), m.popBytes(), m.popMessage()
	if len(key) != falcon.PublicKeyBytes {
		fail("invalid public key size %d != %d", len(key), falcon.PublicKeyBytes)
	}
	m.push(truth(falcon.Verify(key, data, signature)))
}

func number(b []byte) *big.Int { return new(big.Int).SetBytes(b) }

// uncompressed returns a point as SEC 1 writes it, or nil if a coordinate is too great.
func uncompressed(x, y []byte) []byte {
	if x, y = trimZeros(x), trimZeros(y); len(x) > 32 || len(y) > 32 {
		return nil
	}
	point := make([]byte, 65)
	point[0] = 4
	copy(point[33-len(x):], x)
	copy(point[65-len(y):], y)
	return point
}

func opECDSAVerify(m *machine) {
	curve := m.field(ecdsaCurves, 0)
	y, x, s, r, hash := m.popBytes(), m.popBytes(), m.popBytes(), m.popBytes(), m.popBytes()
	if len(hash) != 32 {
		fail("the signed data must be 32 bytes long, not %d", len(hash))
	}
	if curve == curveK1 {
		m.push(truth(verifyK1(uncompressed(x, y), hash, slices.Concat(r, s))))
		return
	}
	key, err := ecdsa.ParseUncompressedPublicKey(elliptic.P256(), uncompressed(x, y))
	m.push(truth(err == nil && ecdsa.Verify(key, hash, number(r), number(s))))
}

func verifyK1(point, hash, signature []byte) bool {
	key, err := secp256k1.ParsePubKey(point)
	var r, s secp256k1.ModNScalar
	if err != nil || len(signature) != 64 || r.SetByteSlice(signature[:32]) || s.SetByteSlice(signature[32:]) {
		return false
	}
	return !s.IsOverHalfOrder() && k1ecdsa.NewSignature(&r, &s).Verify(hash, key)
}

func (m *machine) pushPoint(x, y *big.Int) {
	m.pushBytes(x.FillBytes(make([]byte, 32)))
	m.pushBytes(y.FillBytes(make([]byte, 32)))
}

func opECDSADecompress(m *machine) {
	curve := m.field(ecdsaCurves, 0)
	compressed := m.popBytes()
	if curve == curveK1 {
		key, err := secp256k1.ParsePubKey(compressed)
		require(err == nil && len(compressed) == 33, "invalid pubkey")
		m.pushPoint(key.X(), key.Y())
		return
	}
	x, y := elliptic.UnmarshalCompressed(elliptic.P256(), compressed)
	require(x != nil, "invalid compressed pubkey")
	m.pushPoint(x, y)
}

func opECDSARecover(m *machine) {
	if curve := m.field(ecdsaCurves, 0); curve != curveK1 {
		fail("unsupported curve %d", curve)
	}
	s, r, id, hash := m.popBytes(), m.popBytes(), m.popUint(), m.popBytes()
	if id > 3 {
		fail("invalid recovery id: %d", id)
	}
	require(len(hash) == 32, "pubkey recover failed: invalid message length, need 32 bytes")
	const compactBase = 27
	key, _, err := k1ecdsa.RecoverCompact(slices.Concat([]byte{compactBase + byte(id)}, r, s), hash)
	if err != nil {
		fail("pubkey recover failed: %w", err)
	}
	m.pushPoint(key.X(), key.Y())
}
