package vault

import (
	"crypto/hmac"
	"crypto/sha512"
	"slices"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/crypto/sig"
)

// secrets are an open wallet's.
type secrets struct {
	contents
	key   fileKey
	proof []byte // Of the password.
}

func (s *secrets) prove(password string) []byte {
	mac := hmac.New(sha512.New512_256, s.key[:])
	mac.Write([]byte(password))
	return mac.Sum(nil)
}

func (s *secrets) knows(password string) bool { return hmac.Equal(s.proof, s.prove(password)) }

func (s *secrets) wipe() {
	clear(s.keys)
	*s = secrets{}
}

// Wallet is one opening of a wallet. It must not be used after Close.
type Wallet struct {
	vault *Vault
	id    ID
	state *wallet
}

// Reopen returns another opening, which outlasts this one.
func (w *Wallet) Reopen() *Wallet {
	w.vault.mu.Lock()
	defer w.vault.mu.Unlock()
	w.state.opened++
	return new(*w)
}

// Close forgets the secrets, unless the wallet has other openings.
func (w *Wallet) Close() {
	w.vault.mu.Lock()
	defer w.vault.mu.Unlock()
	w.state.opened--
	if w.state.opened == 0 {
		w.state.secrets.wipe()
		w.state.secrets = nil
	}
}

// CheckPassword returns ErrPassword for a wrong one.
func (w *Wallet) CheckPassword(password string) error {
	again, err := w.vault.Open(w.id, password)
	if err == nil {
		again.Close()
	}
	return err
}

// Label returns the wallet's ID and its name as it is now.
func (w *Wallet) Label() Label {
	w.vault.mu.Lock()
	defer w.vault.mu.Unlock()
	return Label{w.id, w.state.Name}
}

// Rename gives the wallet a name that no other has.
func (w *Wallet) Rename(name string) error {
	return w.change(func(h *header, _ *contents) error {
		h.Name = name
		return w.vault.checkName(w.id, name)
	})
}

// change edits a copy, which takes effect only once it is on disk: nobody learns an address whose key could be lost.
func (w *Wallet) change(edit func(*header, *contents) error) error {
	w.vault.mu.Lock()
	defer w.vault.mu.Unlock()
	s := w.state.secrets
	h, c := w.state.header, s.contents
	c.keys, c.multisigs = slices.Clone(c.keys), slices.Clone(c.multisigs)
	err := edit(&h, &c)
	if err == nil {
		err = writeFile(w.vault.path(w.id), h, &s.key, &c)
	}
	if err == nil {
		w.state.header, s.contents, c = h, c, s.contents
	}
	clear(c.keys)
	return err
}

func (w *Wallet) view(look func(*contents)) {
	w.vault.mu.Lock()
	defer w.vault.mu.Unlock()
	look(&w.state.secrets.contents)
}

// Master returns the secret from which Generate derives keys.
func (w *Wallet) Master() (m Master) {
	w.view(func(c *contents) { m = c.master })
	return m
}

// Keys returns the addresses of the keys, oldest first.
func (w *Wallet) Keys() []base.Address {
	addresses := []base.Address{}
	w.view(func(c *contents) {
		for i := range c.keys {
			addresses = append(addresses, c.keys[i].address)
		}
	})
	return addresses
}

// Seed returns the secret of a key.
func (w *Wallet) Seed(address base.Address) (seed sig.Seed, err error) {
	w.view(func(c *contents) {
		var i int
		if i, err = c.findKey(address); err == nil {
			seed = c.keys[i].seed
		}
	})
	return seed, err
}

// Generate adds the next derived key that the wallet does not hold.
func (w *Wallet) Generate() (address base.Address, err error) {
	err = w.change(func(_ *header, c *contents) error { address, err = c.generate(); return err })
	return address, err
}

// Import adds a key.
func (w *Wallet) Import(seed sig.Seed) (address base.Address, err error) {
	err = w.change(func(_ *header, c *contents) error { address, err = c.add(seed); return err })
	return address, err
}

// Delete removes a key.
func (w *Wallet) Delete(address base.Address) error {
	return w.change(func(_ *header, c *contents) error {
		i, err := c.findKey(address)
		if err == nil {
			c.keys = slices.Delete(c.keys, i, i+1)
		}
		return err
	})
}

// Multisigs returns the addresses of the multisigs, oldest first.
func (w *Wallet) Multisigs() []base.Address {
	addresses := []base.Address{}
	w.view(func(c *contents) {
		for _, m := range c.multisigs {
			addresses = append(addresses, m.address)
		}
	})
	return addresses
}

// Multisig returns a policy without signatures, which the caller may change.
func (w *Wallet) Multisig(address base.Address) (policy *txn.Multisig, err error) {
	w.view(func(c *contents) {
		var i int
		if i, err = c.findMultisig(address); err == nil {
			policy, err = txn.NewMultisig(int(c.multisigs[i].threshold), c.multisigs[i].members)
		}
	})
	return policy, err
}

// ImportMultisig adds a policy, unless the wallet has it.
func (w *Wallet) ImportMultisig(policy *txn.Multisig) error {
	return w.change(func(_ *header, c *contents) error { return c.addMultisig(policy) })
}

// DeleteMultisig removes a policy.
func (w *Wallet) DeleteMultisig(address base.Address) error {
	return w.change(func(_ *header, c *contents) error {
		i, err := c.findMultisig(address)
		if err == nil {
			c.multisigs = slices.Delete(c.multisigs, i, i+1)
		}
		return err
	})
}
