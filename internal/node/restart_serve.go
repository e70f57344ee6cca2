package node

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strings"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/block"
	"github.com/allot-ledger/allot/internal/ledger"
	"github.com/allot-ledger/allot/internal/ledger/money"
	"github.com/allot-ledger/allot/internal/serve/health"
	"github.com/allot-ledger/allot/internal/serve/web"
)

// serveRestart describes the restart that the query names. A POST consents to it, if it has the hash that the operator saw.
func (n *Node) serveRestart(w http.ResponseWriter, r *http.Request) error {
	hash, hashErr := web.QueryValue(r, "hash", base.Digest{}, base.ParseDigest)
	giveUp, err := web.QueryValue(r, "give_up", false, web.ParseBool)
	if err := errors.Join(hashErr, err); err != nil {
		return err
	}
	plan, err := n.namedRestart(r.Context(), hash, r.URL.Query()["without"])
	if err == nil && (r.Method == http.MethodPost || !hash.IsZero()) && plan.Hash() != hash {
		err = fmt.Errorf("this node knows no restart with the hash %s: its own would be %s", hash, plan.Hash())
	}
	if err != nil {
		return web.Errorf(http.StatusBadRequest, "%w", err)
	}
	described := n.describeRestart(plan)
	if r.Method == http.MethodPost {
		if err := n.Restart(plan, giveUp); err != nil {
			return web.Errorf(http.StatusBadRequest, "%w", err)
		}
		described = described.After(n.describeRestart(plan), n.ledger.Final().InRestart(plan.Round))
	}
	return web.WriteJSON(w, described)
}

func (n *Node) namedRestart(ctx context.Context, hash base.Digest, names []string) (*block.Restart, error) {
	if r := n.restarts.Find(hash); r != nil {
		return r, nil
	}
	var without []base.Address
	for _, name := range names {
		address, err := n.voterNamed(name)
		if err != nil {
			return nil, err
		}
		without = append(without, address)
	}
	return n.PlanRestart(ctx, without)
}

func (n *Node) voterNamed(name string) (base.Address, error) {
	name = strings.TrimSpace(name)
	if address, err := base.ParseAddress(name); err == nil {
		return address, nil
	}
	var found []base.Address
	for address, known := range n.names() {
		if known == name {
			found = append(found, address)
		}
	}
	if len(found) != 1 {
		return base.Address{}, fmt.Errorf("%.70q is no address, and %d accounts of the genesis have that name", name, len(found))
	}
	return found[0], nil
}

func (n *Node) describeRestart(r *block.Restart) health.Restart {
	r = n.withKnownSignatures(r)
	risk, _ := n.riskOf(r) // It has none once the chain has passed it.
	d := health.Restart{
		Round: r.Round, Hash: r.Hash(), Version: r.Version, Consent: n.restarts.Record.On(r).Consents(),
		Remembering: risk.remembering, MayDrop: risk.reason, Staying: []health.Signer{}, Without: []health.Signer{},
	}
	var stakes ledger.Stakes
	if parent := n.ledger.State(r.Prev); parent != nil {
		stakes = parent.Stakes()
	}
	signer := func(a base.Address) health.Signer {
		v, _ := stakes.Voter(a)
		return health.Signer{
			Address: a, Name: n.names()[a], Share: stakes.Share(v.Stake),
			Signed: r.Signed(a), NewKey: r.Registration(a) != nil, Forgets: risk.memory[a] == block.Forgets,
		}
	}
	for _, address := range r.Stay {
		d.Staying = append(d.Staying, signer(address))
	}
	for v := range stakes.All() {
		if v.Stake >= money.LargeStake(stakes.Total()) && !slices.Contains(r.Stay, v.Address) {
			d.Without = append(d.Without, signer(v.Address))
		}
	}
	return d
}

// serveKeepLedger takes the operator's choice of this node's ledger over a rival.
func (n *Node) serveKeepLedger(w http.ResponseWriter, _ *http.Request) error {
	if err := n.KeepLedger(); err != nil {
		return err
	}
	return web.WriteJSON(w, n.Status())
}
