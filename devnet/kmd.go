package devnet

import (
	"path/filepath"

	"github.com/allot-ledger/allot/internal/crypto/sig"
	"github.com/allot-ledger/allot/internal/serve/kmd"
	"github.com/allot-ledger/allot/internal/serve/kmd/vault"
	"github.com/allot-ledger/allot/internal/serve/web"
)

// DefaultWallet is the wallet in which Algorand's tools look for funded accounts. Its password is empty.
const DefaultWallet = "unencrypted-default-wallet"

func (n *Network) serveKMD() error {
	v, err := vault.Load(filepath.Join(n.Dir, "wallets"), vault.TrivialWork)
	if err != nil {
		return err
	}
	if len(v.List()) == 0 {
		if _, err := v.Create(DefaultWallet, "", vault.Master{}, n.fundedKeys()...); err != nil {
			return err
		}
	}
	routes := kmd.New(n.Token, v)
	routes.PrivateNetwork = true // Hosted tools sign through a local network's kmd.
	port := web.LocalPort{What: "kmd", Address: n.config.kmdAddress(), AnyHost: true, Log: n.config.Log, Fail: n.fail}
	n.kmd, err = port.Serve(routes)
	n.KMD = n.kmd.URL()
	return err
}

// fundedKeys leaves out the nodes' keys, with which a test could stall the network.
func (n *Network) fundedKeys() (seeds []sig.Seed) {
	// On a fork, the origin may have these accounts in place of the genesis.
	for _, a := range append(fundedAccounts(), funded(dispenser+n.tag())) {
		seed, _ := devKey(a.Name)
		seeds = append(seeds, seed)
	}
	return seeds
}
