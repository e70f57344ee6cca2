package node

import (
	"github.com/allot-ledger/allot/internal/serve/kmd"
	"github.com/allot-ledger/allot/internal/serve/kmd/vault"
	"github.com/allot-ledger/allot/internal/serve/web"
)

// kmdConnections are few, since they come out of otherFiles.
const kmdConnections = 32

// openKMD comes after the store, whose lock keeps a second process away from the wallets too.
func (n *Node) openKMD() error {
	if n.config.KMD.Listen == "" {
		return nil
	}
	token, err := n.dir.KMDToken()
	if err != nil {
		return err
	}
	wallets, err := vault.Load(n.dir.Wallets(), vault.DefaultWork)
	if err != nil {
		return err
	}
	port := web.LocalPort{What: "kmd", Address: n.config.KMD.Listen, Connections: kmdConnections, Log: n.log, Fail: n.stop}
	if n.servers.kmd, err = port.Serve(kmd.New(token, wallets)); err != nil {
		return err
	}
	n.onClose(func() error { n.servers.kmd.Close(); return nil })
	n.log.Info("serving kmd", "url", n.servers.kmd.URL())
	return nil
}
