package avm_test

import (
	"bytes"
	"crypto"
	"crypto/ecdsa"
	"crypto/ed25519"
	"crypto/elliptic"
	"crypto/sha256"
	"crypto/sha512"
	"encoding/asn1"
	"fmt"
	"math/big"
	"slices"
	"testing"

	"github.com/allot-ledger/allot/internal/crypto/falcon/falcontest"
)

func TestEd25519SignsTheDataWithOrWithoutItsProgram(t *testing.T) {
	n := notation{t, lastVersion}
	key := ed25519.NewKeyFromSeed(bytes.Repeat([]byte{7}, 32))
	const source = "arg_0; arg_1; arg_2; "
	bound := func(source string) []byte {
		hash := sha512.Sum512_256(append([]byte("Program"), n.program(source)...))
		return ed25519.Sign(key, slices.Concat([]byte("ProgData"), hash[:], []byte("data")))
	}
	bare := ed25519.Sign(key, []byte("data"))
	for _, c := range []struct {
		opcode, data string
		signature    []byte
		want         string
	}{
		// Opcode, data, signature, result.
		{"ed25519verify", "data", bound(source + "ed25519verify"), "1"},
		{"ed25519verify", "date", bound(source + "ed25519verify"), "0"},
		{"ed25519verify", "data", bound("1"), "0"},
		{"ed25519verify", "data", bare, "0"},
		{"ed25519verify_bare", "data", bare, "1"},
		{"ed25519verify_bare", "date", bare, "0"},
		{"ed25519verify_bare", "data", bound(source + "ed25519verify_bare"), "0"},
	} {
		group := fmt.Sprintf("sig pay Args=%q,0x%x,0x%x", c.data, c.signature, key.Public())
		scene{group: group}.expect(n, source+c.opcode, c.want)
	}
}

// ecdsaCase is a signature whose s is in the lower half, with its hash and its key.
type ecdsaCase struct {
	curve      string
	order      *big.Int
	hash, r, s *big.Int
	x, y       *big.Int
	// recoveryID is the parity of the y that goes with r, plus 2 if its x is beyond the order. Only secp256k1 has it.
	recoveryID uint
}

var signedHash = sha256.Sum256([]byte("data"))

func (c ecdsaCase) lowS() ecdsaCase {
	if high := c.otherS(); high.s.Cmp(c.s) < 0 {
		return high
	}
	return c
}

// otherS returns the twin of a signature, which anyone can make from it.
func (c ecdsaCase) otherS() ecdsaCase {
	c.s = new(big.Int).Sub(c.order, c.s)
	c.recoveryID ^= 1
	return c
}

var (
	k1Field = modulus{integer("0xfffffffffffffffffffffffffffffffffffffffffffffffffffffffefffffc2f")}
	k1Order = integer("0xfffffffffffffffffffffffffffffffebaaedce6af48a03bbfd25e8cd0364141")
)

// ownCommitment is a signature of the hash 0 with r = s. Its key is then the point from whose x r comes.
func ownCommitment(x *big.Int, parity uint) ecdsaCase {
	y := new(big.Int).Exp(x, big.NewInt(3), k1Field.p)
	y.Add(y, big.NewInt(7))
	y.ModSqrt(y, k1Field.p)
	if y.Bit(0) != parity {
		y.Sub(k1Field.p, y)
	}
	laps, r := new(big.Int).DivMod(x, k1Order, new(big.Int))
	return ecdsaCase{
		curve: "Secp256k1", order: k1Order, hash: new(big.Int), r: r, s: r, x: x, y: y,
		recoveryID: 2*laps.Bit(0) + parity,
	}
}

func signK1(secret, nonce int64) ecdsaCase {
	generator := affine{
		complexInt{integer("0x79be667ef9dcbbac55a06295ce870b07029bfcdb2dce28d959f2815b16f81798"), new(big.Int)},
		complexInt{integer("0x483ada7726a3c4655da4fbfc0e1108a8fd17b448a68554199c47d08ffb10d4b8"), new(big.Int)},
	}
	key, commitment := k1Field.times(generator, big.NewInt(secret)), k1Field.times(generator, big.NewInt(nonce))
	hash, r := new(big.Int).SetBytes(signedHash[:]), commitment.x.re
	s := new(big.Int).Mul(r, big.NewInt(secret))
	s.Add(s, hash)
	s.Mul(s, new(big.Int).ModInverse(big.NewInt(nonce), k1Order))
	s.Mod(s, k1Order)
	return ecdsaCase{
		curve: "Secp256k1", order: k1Order, hash: hash, r: r, s: s, x: key.x.re, y: key.y.re,
		recoveryID: commitment.y.re.Bit(0),
	}.lowS()
}

func signR1(n notation, secret byte) ecdsaCase {
	key, err := ecdsa.ParseRawPrivateKey(elliptic.P256(), bytes.Repeat([]byte{secret}, 32))
	n.must(err)
	encoded, err := key.Sign(nil, signedHash[:], crypto.SHA256) // Without a source of randomness it is deterministic.
	n.must(err)
	var signature struct{ R, S *big.Int }
	_, err = asn1.Unmarshal(encoded, &signature)
	n.must(err)
	point, err := key.PublicKey.Bytes()
	n.must(err)
	return ecdsaCase{
		curve: "Secp256r1", order: elliptic.P256().Params().N, hash: new(big.Int).SetBytes(signedHash[:]),
		r: signature.R, s: signature.S, x: new(big.Int).SetBytes(point[1:33]), y: new(big.Int).SetBytes(point[33:]),
	}.lowS()
}

func (c ecdsaCase) operands() []any {
	return []any{padded(32, c.hash), padded(32, c.r), padded(32, c.s), padded(32, c.x), padded(32, c.y)}
}

func (c ecdsaCase) expect(n notation, operands []any, want string) {
	n.Helper()
	asSignature.expect(n, fmt.Sprintf("%s %s %s %s %s; ecdsa_verify ", operands...)+c.curve, want)
}

func (c ecdsaCase) key() string { return padded(32, c.x) + " " + padded(32, c.y) }

func TestECDSAVerifies(t *testing.T) {
	n := notation{t, lastVersion}
	for _, c := range []ecdsaCase{signK1(12345, 678), signR1(n, 1)} {
		c.expect(n, c.operands(), "1")
		for i := range c.operands() {
			operands := c.operands()
			wrongs := []string{"0x01*32"}
			if i > 0 { // A hash of another length is a failure instead.
				right := fmt.Sprint(operands[i])
				wrongs = append(wrongs, "0x00*32", "0x01*40+"+right, right+"+0x00")
			}
			for _, wrong := range wrongs {
				operands[i] = wrong
				c.expect(n, operands, "0")
			}
		}
	}
}

func TestECDSARefusesScalarsThatAreNotReduced(t *testing.T) {
	n, c := notation{t, lastVersion}, ownCommitment(big.NewInt(1), 0)
	c.expect(n, c.operands(), "1")
	for _, i := range []int{1, 2} {
		operands := c.operands()
		operands[i] = padded(32, new(big.Int).Add(k1Order, big.NewInt(1)))
		c.expect(n, operands, "0")
	}
}

// The specification takes only the lower s on both curves. Stored chains depend on secp256r1 taking either.
func TestECDSARefusesTheHigherSOnSecp256k1Only(t *testing.T) {
	n := notation{t, lastVersion}
	k1, r1 := signK1(12345, 678).otherS(), signR1(n, 1).otherS()
	k1.expect(n, k1.operands(), "0")
	r1.expect(n, r1.operands(), "1")
}

func TestECDSAKeysAreDecompressed(t *testing.T) {
	n := notation{t, lastVersion}
	for secret := range byte(6) {
		for _, c := range []ecdsaCase{signK1(int64(secret)+1, 678), signR1(n, secret+1)} {
			source := fmt.Sprintf("0x0%d+%s; ecdsa_pk_decompress %s", 2+c.y.Bit(0), padded(32, c.x), c.curve)
			asSignature.expect(n, source, c.key())
			asSignature.expect(n, "0x04+"+padded(32, c.x, c.y)+"; ecdsa_pk_decompress "+c.curve, "fails: pubkey")
		}
	}
}

func TestECDSAKeysAreRecovered(t *testing.T) {
	low := signK1(12345, 678)
	beyond := new(big.Int).Add(k1Order, big.NewInt(2))
	for _, c := range []ecdsaCase{low, low.otherS(), ownCommitment(beyond, 0), ownCommitment(beyond, 1)} {
		operands := fmt.Sprint(padded(32, c.hash), " ", c.recoveryID, " ", padded(32, c.r), " ", padded(32, c.s))
		asSignature.expect(notation{t, lastVersion}, operands+"; ecdsa_pk_recover Secp256k1", c.key())
	}
}

func TestFalconVerifiesWhatARealSignerSigned(t *testing.T) {
	span{12, lastVersion}.each(t, func(n notation) {
		for _, s := range falcontest.Samples(t) {
			const source = "0x%x 0x%x 0x%x; falcon_verify"
			asSignature.expect(n, fmt.Sprintf(source, s.Message, s.Signature, s.Key), "1")
			asSignature.expect(n, fmt.Sprintf(source, append(s.Message, 0), s.Signature, s.Key), "0")
		}
	})
}
