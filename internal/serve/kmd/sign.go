package kmd

import (
	"cmp"
	"encoding/json"
	"slices"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/crypto/sig"
	"github.com/allot-ledger/allot/internal/serve/kmd/vault"
)

// What comes before a program in the message that delegates to it.
const programPrefix, multisigProgramPrefix = "Program", "MsigProgram"

// transaction goes through the ledger's own decoder, so nothing is signed that is not understood.
func (r *request) transaction() (*txn.Transaction, error) {
	t, err := txn.AcceptUnsigned(r.Transaction)
	if err != nil {
		return nil, badRequest("could not decode transaction: %w", err)
	}
	return t, nil
}

// keyOf returns a key that the caller wipes.
func keyOf(w *vault.Wallet, address base.Address) (*sig.Key, error) {
	seed, err := w.Seed(address)
	if err != nil {
		return nil, err
	}
	return sig.NewKey(seed), nil
}

// keyJSON is a public key as bytes, or as the address that the Python SDK sends.
type keyJSON []byte

func (k *keyJSON) UnmarshalJSON(text []byte) error {
	var address base.Address
	err := json.Unmarshal(text, &address)
	if err != nil {
		return json.Unmarshal(text, (*[]byte)(k))
	}
	*k = address[:]
	return nil
}

// key returns the key that the request names, or else that of the fallback.
func (r *request) key(w *vault.Wallet, fallback base.Address) (*sig.Key, error) {
	public, err := fixed[base.Address]("public_key", r.PublicKey)
	if err != nil {
		return nil, err
	}
	if public = cmp.Or(public, fallback); public.IsZero() {
		return nil, badRequest("public_key is missing")
	}
	return keyOf(w, public)
}

type signedReply struct {
	Signed []byte `json:"signed_transaction"`
}

func signTransaction(w *vault.Wallet, r *request) (signedReply, error) {
	t, err := r.transaction()
	if err != nil {
		return signedReply{}, err
	}
	key, err := r.key(w, t.Sender)
	if err != nil {
		return signedReply{}, err
	}
	defer key.Wipe()
	return signedReply{t.Sign(key).Raw}, nil
}

// program returns the account that delegates.
func (r *request) program() (base.Address, error) {
	if len(r.Program) == 0 {
		return base.Address{}, badRequest("data is missing: it is the program to sign")
	}
	return r.address()
}

type signatureReply struct {
	Signature []byte `json:"sig"`
}

func signProgram(w *vault.Wallet, r *request) (signatureReply, error) {
	address, err := r.program()
	if err != nil {
		return signatureReply{}, err
	}
	key, err := keyOf(w, address)
	if err != nil {
		return signatureReply{}, err
	}
	defer key.Wipe()
	signature := key.Sign(append([]byte(programPrefix), r.Program...))
	return signatureReply{signature[:]}, nil
}

type multisigReply struct {
	Multisig []byte `json:"multisig"`
}

func cosignTransaction(w *vault.Wallet, r *request) (multisigReply, error) {
	t, err := r.transaction()
	if err != nil {
		return multisigReply{}, err
	}
	signer, err := fixed[base.Address]("signer", r.Signer)
	if err != nil {
		return multisigReply{}, err
	}
	return r.cosign(w, cmp.Or(signer, t.Sender), func(key *sig.Key) sig.Signature { return t.Sign(key).Sig })
}

func cosignProgram(w *vault.Wallet, r *request) (multisigReply, error) {
	address, err := r.program()
	if err != nil {
		return multisigReply{}, err
	}
	message := slices.Concat([]byte(multisigProgramPrefix), address[:], r.Program)
	if r.Legacy {
		message = append([]byte(programPrefix), r.Program...)
	}
	return r.cosign(w, address, func(key *sig.Key) sig.Signature { return key.Sign(message) })
}

// cosign adds one member's signature to the multisig of an address.
func (r *request) cosign(
	w *vault.Wallet, address base.Address, sign func(*sig.Key) sig.Signature,
) (multisigReply, error) {
	m, err := r.Partial.multisig(w, address)
	if err != nil {
		return multisigReply{}, err
	}
	key, err := r.key(w, base.Address{})
	if err != nil {
		return multisigReply{}, err
	}
	defer key.Wipe()
	signature, member := sign(key), false
	for i := range m.Subsigs {
		if m.Subsigs[i].Key == key.Public() {
			m.Subsigs[i].Sig, member = signature, true
		}
	}
	if !member {
		return multisigReply{}, badRequest("%s is not a member of multisig %s", base.Address(key.Public()), address)
	}
	return multisigReply{m.Encode()}, nil
}
