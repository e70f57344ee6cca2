package algod

import (
	"net/http"

	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/crypto/sig"
	"github.com/allot-ledger/allot/internal/ledger/avm"
	"github.com/allot-ledger/allot/internal/serve/web"
)

func skipsAddressCheck(r *http.Request) (bool, error) {
	return web.QueryValue(r, "skip-pq-address-check", false, web.ParseBool)
}

// checkAddresses warns a client off an account that is meant to have no Ed25519 key, and could have one.
// The ledger takes such a transaction, so that whoever has funded the account can still empty it.
func (a *service) checkAddresses(r *http.Request, g *txn.Group) error {
	if !g.HasLogic() && !g.HasPQ() {
		return nil
	}
	if skip, _ := skipsAddressCheck(r); skip {
		return nil
	}
	for i := range g.Entries {
		s := g.Txn(i)
		if a.Ledger.Final().Impersonates(s.Sender) {
			continue
		}
		if s.AnyPQ() != nil && sig.IsPoint(sig.PublicKey(s.Authorizer())) {
			return web.Errorf(http.StatusBadRequest, "transaction %d: pq signature authorizer address %s is an "+
				"Edwards25519 curve point (non PQ-compliant), so a quantum computer could sign for it: "+
				"use the key with another salt, or send it anyway with skip-pq-address-check=true", i, s.Authorizer())
		}
		if s.Logic != nil && avm.LacksSalt(s.Logic.Program) && txn.ProgramAddress(s.Logic.Program) == s.Authorizer() {
			return web.Errorf(http.StatusBadRequest, "transaction %d: its LogicSig's program hash is an Edwards25519 "+
				"point, so a key could sign for that account: assemble it without `#pragma autosalt false`, "+
				"or send it anyway with skip-pq-address-check=true", i)
		}
	}
	return nil
}
