package txn

import (
	"crypto/sha512"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/crypto/falcon"
)

// PQScheme names Falcon-1024, the only post-quantum scheme that there is.
const PQScheme = "f1"

// PQSig is a post-quantum signature with its key, of which an address is only a hash.
// Without Sig it is a placeholder, with which a simulation charges the right fee. That may lack Key too.
type PQSig struct {
	// Salt lets the key's owner choose an address that is no Ed25519 key as well.
	Salt     uint8
	Key, Sig []byte
}

const (
	keyPQ     = "\xa5pqsig"
	keyScheme = "\xa3sch"
	keySalt   = "\xa3slt"
)

// Address returns the account that the key controls with this salt.
func (p *PQSig) Address() base.Address {
	return sha512.Sum512_256(slices.Concat([]byte("PQA"+PQScheme), []byte{p.Salt}, p.Key))
}

// pqSig reads the field, if it comes next.
func (r *reader) pqSig() *PQSig {
	if !r.has(keyPQ) {
		return nil
	}
	outer := r.beginFilled(keyPQ)
	key := r.blob(keyPublic, MaxSignedBytes)
	scheme := r.blob(keyScheme, MaxSignedBytes)
	signature := r.blob(keySig, MaxSignedBytes)
	salt := r.number(keySalt)
	r.endMap(outer, pqKeys)
	switch {
	case string(scheme) != PQScheme:
		r.fail(fmt.Errorf("pq signature scheme %w: it is %.32q, and the only one here is %q",
			ErrUnsupported, scheme, PQScheme))
	case len(key) != 0 && len(key) != falcon.PublicKeyBytes:
		r.fail(fmt.Errorf("its Falcon key has %d bytes, not %d", len(key), falcon.PublicKeyBytes))
	case len(signature) > falcon.MaxSignatureBytes:
		r.fail(fmt.Errorf("its Falcon signature has %d bytes, and one in the compressed form has at most %d",
			len(signature), falcon.MaxSignatureBytes))
	case salt > math.MaxUint8:
		r.failField(keySalt, errors.New("does not fit in a byte"))
	}
	return &PQSig{Salt: uint8(salt), Key: key, Sig: signature}
}

func (w *mapWriter) pqSig(p *PQSig) {
	if p == nil {
		return
	}
	inner := beginMap(w.key(keyPQ))
	inner.blob(keyPublic, p.Key)
	inner.blob(keyScheme, []byte(PQScheme))
	inner.blob(keySig, p.Sig)
	inner.number(keySalt, uint64(p.Salt))
	w.b = inner.end()
}

// WithPQ returns t with a post-quantum signature of its Message.
func (t *Transaction) WithPQ(p *PQSig) Signed {
	s := Signed{Transaction: *t, PQ: p}
	s.seal(p.Address())
	return s
}

// WithPlaceholder returns t for a simulation that charges for a post-quantum signature.
func (t *Transaction) WithPlaceholder() Signed {
	s := Signed{Transaction: *t, PQ: new(PQSig)}
	s.seal(t.Sender)
	return s
}

// PQDelegation returns what the post-quantum key of an address signs to delegate to a program.
func PQDelegation(signer base.Address, program []byte) []byte {
	return slices.Concat([]byte("PQProgram"), signer[:], program)
}

// AnyPQ returns the post-quantum signature of s or of its logic signature, or nil.
func (s *Signed) AnyPQ() *PQSig {
	if s.Logic != nil {
		return s.Logic.PQ
	}
	return s.PQ
}

// IsPlaceholder reports whether p, which may be nil, only stands in for a signature.
func (p *PQSig) IsPlaceholder() bool { return p != nil && len(p.Sig) == 0 }

// CheckAddress refuses a key and a salt that are not those of the authorizer.
func (p *PQSig) CheckAddress(authorizer base.Address) error {
	if derived := p.Address(); derived != authorizer {
		return fmt.Errorf("pq signature authorizer mismatch: its key and salt have the address %s, not %s",
			derived, authorizer)
	}
	return nil
}

func (p *PQSig) checkSigner(authorizer base.Address) error {
	if p.IsPlaceholder() {
		return errors.New("pq signature is empty")
	}
	return p.CheckAddress(authorizer)
}

// verifyPQ checks the post-quantum signature of member i, if it has one. Those cannot be batched.
func (g *Group) verifyPQ(i int) error {
	if !g.Terms(&g.Entries[i]).hasPQ {
		return nil
	}
	s := g.Txn(i)
	message := slices.Concat(signPrefix, s.Body())
	if s.Logic != nil {
		message = PQDelegation(s.Authorizer(), s.Logic.Program)
	}
	if p := s.AnyPQ(); !falcon.Verify(p.Key, message, p.Sig) {
		return g.badSignature(i)
	}
	return nil
}
