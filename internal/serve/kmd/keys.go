package kmd

import (
	"bytes"
	"crypto/ed25519"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/crypto/sig"
	"github.com/allot-ledger/allot/internal/serve/kmd/vault"
)

type addressReply struct {
	Address base.Address `json:"address"`
}

type addressesReply struct {
	Addresses []base.Address `json:"addresses"`
}

func listKeys(w *vault.Wallet, _ *request) (addressesReply, error) {
	return addressesReply{w.Keys()}, nil
}

func generateKey(w *vault.Wallet, r *request) (addressReply, error) {
	if r.Display {
		return addressReply{}, badRequest("display_mnemonic must be false: there is no device to show it on")
	}
	address, err := w.Generate()
	return addressReply{address}, err
}

func importKey(w *vault.Wallet, r *request) (addressReply, error) {
	if len(r.PrivateKey) != ed25519.PrivateKeySize {
		return addressReply{}, badRequest("private_key has %d bytes, not %d: the seed and then the public key",
			len(r.PrivateKey), ed25519.PrivateKeySize)
	}
	seed := sig.Seed(r.PrivateKey[:ed25519.SeedSize])
	if public := sig.NewKey(seed).Public(); !bytes.Equal(public[:], r.PrivateKey[ed25519.SeedSize:]) {
		return addressReply{}, badRequest("private_key is damaged: its public key is not that of its seed")
	}
	address, err := w.Import(seed)
	return addressReply{address}, err
}

type privateKeyReply struct {
	PrivateKey []byte `json:"private_key"`
}

func exportKey(w *vault.Wallet, r *request) (privateKeyReply, error) {
	address, err := r.address()
	if err != nil {
		return privateKeyReply{}, err
	}
	seed, err := w.Seed(address)
	return privateKeyReply{append(seed[:], address[:]...)}, err
}

func deleteKey(w *vault.Wallet, r *request) (done, error) {
	address, err := r.address()
	if err != nil {
		return done{}, err
	}
	return done{}, w.Delete(address)
}
