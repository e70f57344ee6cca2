package txn

import (
	"bytes"
	"crypto/sha512"
	"errors"
	"fmt"
	"slices"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/crypto/sig"
)

// Sign signs t with a key: the sender's own, or the one that the sender is rekeyed to.
func (t *Transaction) Sign(key *sig.Key) Signed {
	return t.WithSignature(base.Address(key.Public()), key.Sign(t.Message()))
}

// WithSignature is Sign for a signature of t's Message that was made elsewhere.
func (t *Transaction) WithSignature(signer base.Address, signature sig.Signature) Signed {
	s := Signed{Transaction: *t, Sig: signature}
	s.seal(signer)
	return s
}

// Unsigned returns t ready to be signed elsewhere. policy is nil unless a multisig is to sign.
func (t *Transaction) Unsigned(policy *Multisig) Signed { return t.UnsignedFor(t.Sender, policy) }

// UnsignedFor is Unsigned for an account that is rekeyed to signer. A policy takes its place.
func (t *Transaction) UnsignedFor(signer base.Address, policy *Multisig) Signed {
	s := Signed{Transaction: *t}
	if policy != nil {
		s.Multisig, signer = policy.clone(), policy.Address()
	}
	s.seal(signer)
	return s
}

// Message returns the bytes that a key signs.
func (t *Transaction) Message() []byte {
	return t.append(append(make([]byte, 0, typicalBytes), signPrefix...))
}

// seal names the signer, and brings Raw and ID up to date.
func (s *Signed) seal(signer base.Address) {
	s.AuthAddr = signer
	if signer == s.Sender {
		s.AuthAddr = base.Address{}
	}
	head := s.appendHead(make([]byte, 0, typicalBytes))
	s.bodyAt, s.Raw = uint32(len(head)), s.append(head)
	s.ID = hashBody(s.Body())
}

// MultisigVersion is the only version of a multisig that there is.
const MultisigVersion = 1

// Multisig is a policy, Threshold of these keys, with the signatures gathered so far.
type Multisig struct {
	Threshold uint8
	Subsigs   []Subsig
}

// Subsig is one key of a multisig. Sig is zero until that key signs.
type Subsig struct {
	Key sig.PublicKey
	Sig sig.Signature
}

// NewMultisig makes a policy. The order of its members is part of its address.
func NewMultisig(threshold int, members []base.Address) (*Multisig, error) {
	if len(members) > MaxMultisigKeys {
		return nil, fmt.Errorf("a multisig has at most %d keys, not %d", MaxMultisigKeys, len(members))
	}
	if threshold < 1 || threshold > len(members) {
		return nil, fmt.Errorf("a multisig of %d keys cannot have a threshold of %d", len(members), threshold)
	}
	m := &Multisig{Threshold: uint8(threshold)}
	for _, member := range members {
		if member.IsZero() {
			return nil, errors.New("a member of a multisig cannot be the zero address")
		}
		m.Subsigs = append(m.Subsigs, Subsig{Key: sig.PublicKey(member)})
	}
	return m, nil
}

// Address returns the account that the policy controls.
func (m *Multisig) Address() base.Address {
	b := append([]byte("MultisigAddr"), MultisigVersion, m.Threshold)
	for i := range m.Subsigs {
		b = append(b, m.Subsigs[i].Key[:]...)
	}
	return sha512.Sum512_256(b)
}

// Signatures counts the keys that have signed.
func (m *Multisig) Signatures() int {
	n := 0
	for i := range m.Subsigs {
		if m.Subsigs[i].Sig != (sig.Signature{}) {
			n++
		}
	}
	return n
}

// Encode returns m as it is in a signed transaction.
func (m *Multisig) Encode() []byte { return m.append(nil) }

func (m *Multisig) clone() *Multisig { return &Multisig{m.Threshold, slices.Clone(m.Subsigs)} }

// Cosign returns s with key's signature added to its multisig.
func (s *Signed) Cosign(key *sig.Key) (Signed, error) {
	return s.WithCosignature(base.Address(key.Public()), key.Sign(s.Message()))
}

// WithCosignature is Cosign for a signature of s's Message that was made elsewhere.
func (s *Signed) WithCosignature(signer base.Address, signature sig.Signature) (Signed, error) {
	if s.Multisig == nil {
		return Signed{}, fmt.Errorf("transaction %s has no multisig", s.ID)
	}
	signed, member := *s, false
	signed.Multisig = s.Multisig.clone()
	for i := range signed.Multisig.Subsigs {
		if sub := &signed.Multisig.Subsigs[i]; sub.Key == sig.PublicKey(signer) {
			sub.Sig, member = signature, true
		}
	}
	if !member {
		return Signed{}, fmt.Errorf("%s is not a member of multisig %s", signer, s.Multisig.Address())
	}
	signed.seal(s.Authorizer())
	return signed, nil
}

// Merge returns s with the signatures of another copy of it added.
func (s *Signed) Merge(other *Signed) (Signed, error) {
	switch {
	case s.ID != other.ID:
		return Signed{}, fmt.Errorf("transactions %s and %s differ", s.ID, other.ID)
	case other.LacksSignature() || bytes.Equal(s.Raw, other.Raw):
		return *s, nil
	case s.LacksSignature():
		return *other, nil
	case s.Multisig == nil || other.Multisig == nil || s.Multisig.Address() != other.Multisig.Address():
		return Signed{}, fmt.Errorf("the copies of transaction %s have different signers", s.ID)
	}
	merged := *s
	merged.Multisig = s.Multisig.clone()
	for i, sub := range other.Multisig.Subsigs {
		if into := &merged.Multisig.Subsigs[i]; into.Sig == (sig.Signature{}) {
			into.Sig = sub.Sig
		}
	}
	merged.seal(s.Authorizer())
	return merged, nil
}

// CheckSigners reports whether s bears the signatures that it needs, without verifying them.
func (s *Signed) CheckSigners() error {
	if s.Logic != nil {
		if s.Multisig != nil || s.PQ != nil || s.Sig != (sig.Signature{}) {
			return errTwoAuthorities
		}
		return s.Logic.checkSigners(s.Authorizer())
	}
	if s.PQ != nil {
		return s.PQ.checkSigner(s.Authorizer())
	}
	if s.Multisig == nil && s.Sig != (sig.Signature{}) {
		return nil
	}
	return checkMultisig(s.Multisig, s.Authorizer())
}

// checkMultisig is CheckSigners for a transaction without a signature of its own.
func checkMultisig(m *Multisig, authorizer base.Address) error {
	switch {
	case m == nil:
		return errors.New("it has no signature")
	case m.Address() != authorizer:
		return fmt.Errorf("its multisig has the address %s, not %s", m.Address(), authorizer)
	case m.Signatures() < int(m.Threshold):
		return fmt.Errorf("its multisig has %d of the %d signatures that it needs", m.Signatures(), m.Threshold)
	}
	return nil
}

// MissingSigners returns the Ed25519 keys that could still add a signature to s.
func (s *Signed) MissingSigners() (missing []base.Address) {
	if s.AnyPQ() != nil {
		return nil
	}
	subsigs := []Subsig{{sig.PublicKey(s.Authorizer()), s.Sig}}
	if s.Multisig != nil {
		subsigs = s.Multisig.Subsigs
	}
	for _, sub := range subsigs {
		if sub.Sig == (sig.Signature{}) {
			missing = append(missing, base.Address(sub.Key))
		}
	}
	return missing
}

var errTwoAuthorities = errors.New("it has both a logic signature and another signature")

// IsUnsigned reports whether s bears no authority at all.
func (s *Signed) IsUnsigned() bool {
	return s.Logic == nil && s.Multisig == nil && s.PQ == nil && s.Sig == sig.Signature{}
}

// LacksSignature reports whether s is unsigned, or has only a placeholder for a post-quantum signature.
func (s *Signed) LacksSignature() bool { return s.IsUnsigned() || s.AnyPQ().IsPlaceholder() }
