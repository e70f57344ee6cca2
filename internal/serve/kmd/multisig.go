package kmd

import (
	"cmp"
	"slices"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/crypto/sig"
	"github.com/allot-ledger/allot/internal/serve/kmd/vault"
)

// policyJSON is a multisig without signatures.
type policyJSON struct {
	Version   uint8    `json:"multisig_version"`
	Threshold uint8    `json:"threshold"`
	Keys      [][]byte `json:"pks"`
}

func (p policyJSON) policy() (*txn.Multisig, error) {
	if p.Version != txn.MultisigVersion {
		return nil, badRequest("the multisig has version %d, but the only version is %d",
			p.Version, txn.MultisigVersion)
	}
	members := make([]base.Address, len(p.Keys))
	for i, key := range p.Keys {
		var err error
		if members[i], err = fixed[base.Address]("a key of the multisig", key); err != nil {
			return nil, err
		}
	}
	policy, err := txn.NewMultisig(int(p.Threshold), members)
	if err != nil {
		return nil, badRequest("%w", err)
	}
	return policy, nil
}

// partialJSON is a multisig with the signatures so far.
// SDKs send the short names, and clients that are generated from the API's description the long.
type partialJSON struct {
	V         uint8        `json:"v"`
	Thr       uint8        `json:"thr"`
	Subsig    []subsigJSON `json:"subsig"`
	Version   uint8        `json:"Version"`
	Threshold uint8        `json:"Threshold"`
	Subsigs   []subsigJSON `json:"Subsigs"`
}

type subsigJSON struct {
	PK  []byte `json:"pk"`
	S   []byte `json:"s"`
	Key []byte `json:"Key"`
	Sig []byte `json:"Sig"`
}

// multisig returns the multisig of an address: p, or else the wallet's if p is empty.
func (p *partialJSON) multisig(w *vault.Wallet, address base.Address) (*txn.Multisig, error) {
	subsigs := slices.Concat(p.Subsig, p.Subsigs)
	bare := policyJSON{Version: cmp.Or(p.V, p.Version), Threshold: cmp.Or(p.Thr, p.Threshold)}
	if len(subsigs) == 0 && bare.Threshold == 0 {
		return w.Multisig(address)
	}
	for _, sub := range subsigs {
		bare.Keys = append(bare.Keys, slices.Concat(sub.PK, sub.Key))
	}
	m, err := bare.policy()
	if err != nil {
		return nil, err
	}
	if m.Address() != address {
		return nil, badRequest("partial_multisig has the address %s, not %s", m.Address(), address)
	}
	for i, sub := range subsigs {
		if signature := slices.Concat(sub.S, sub.Sig); len(signature) == len(sig.Signature{}) {
			m.Subsigs[i].Sig = sig.Signature(signature)
		} else if len(signature) != 0 {
			return nil, badRequest("a signature of the multisig has %d bytes, not %d",
				len(signature), len(sig.Signature{}))
		}
	}
	return m, nil
}

func listMultisigs(w *vault.Wallet, _ *request) (addressesReply, error) {
	return addressesReply{w.Multisigs()}, nil
}

func importMultisig(w *vault.Wallet, r *request) (addressReply, error) {
	policy, err := r.policy()
	if err != nil {
		return addressReply{}, err
	}
	return addressReply{policy.Address()}, w.ImportMultisig(policy)
}

func exportMultisig(w *vault.Wallet, r *request) (reply policyJSON, err error) {
	if r.Password != "" { // No secret is exported, but the Go SDK sends one.
		if err := w.CheckPassword(r.Password); err != nil {
			return reply, err
		}
	}
	address, err := r.address()
	if err != nil {
		return reply, err
	}
	policy, err := w.Multisig(address)
	if err != nil {
		return reply, err
	}
	reply.Version, reply.Threshold = txn.MultisigVersion, policy.Threshold
	for i := range policy.Subsigs {
		reply.Keys = append(reply.Keys, policy.Subsigs[i].Key[:])
	}
	return reply, nil
}

func deleteMultisig(w *vault.Wallet, r *request) (done, error) {
	address, err := r.address()
	if err != nil {
		return done{}, err
	}
	return done{}, w.DeleteMultisig(address)
}
