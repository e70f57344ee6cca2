package algod

import (
	"encoding/json"
	"net/http"
	"time"

	"github.com/allot-ledger/allot/internal/base/version"
	"github.com/allot-ledger/allot/internal/chain/api"
	"github.com/allot-ledger/allot/internal/chain/rules"
	"github.com/allot-ledger/allot/internal/serve"
	"github.com/allot-ledger/allot/internal/serve/web"
)

// protocolName is what algod calls the consensus version.
func (a *service) protocolName(v rules.Version) string {
	return serve.ProtocolName(a.Ledger.Genesis(), v)
}

func (a *service) health(w http.ResponseWriter, _ *http.Request) error {
	if err := a.Store.Err(); err != nil {
		return web.Errorf(http.StatusInternalServerError, "the node's storage has failed; its log says how")
	}
	return web.WriteJSON[*struct{}](w, nil)
}

func (a *service) ready(router *web.Router) web.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) error {
		if err := a.Node.Ready(); err != nil {
			return serve.NotReady(router, r, serve.AboutNetwork(a.Ledger.Genesis()), err.Error())
		}
		return a.health(w, r)
	}
}

func (a *service) versions(w http.ResponseWriter, _ *http.Request) error {
	info, hash := version.Get(), a.Ledger.GenesisHash()
	major, minor, patch := info.Numbers()
	return web.WriteJSON(w, api.Versions{
		Versions:    []string{"v2"},
		GenesisID:   a.genesisID,
		GenesisHash: hash[:],
		Build: api.Build{
			Major:   uint64(major),
			Minor:   uint64(minor),
			Patch:   uint64(patch),
			Commit:  info.Commit,
			Branch:  info.Version,
			Channel: "allot",
		},
	})
}

// algodGenesis spells the genesis as algod would, and adds the parameters. It is for reading:
// the genesis hash is not that of this text.
func (a *service) algodGenesis() []byte {
	g := a.Ledger.Genesis()
	alloc := make([]api.Allocation, len(g.Alloc))
	for i, account := range g.Alloc {
		state := api.GenesisState{Amount: account.Amount}
		if k := account.Keys; k != nil {
			state.Status = 1
			state.VoteKey, state.SelectionKey = k.Vote[:], k.Selection[:]
			state.VoteFirst, state.VoteLast = k.First, k.Last
		}
		alloc[i] = api.Allocation{Address: account.Address, Comment: account.Name, State: state}
	}
	text, _ := json.Marshal(api.Genesis{ // No field can fail to encode.
		ID:       "v1",
		Network:  g.Network,
		Protocol: a.protocolName(g.Rules()),
		Seconds:  g.Time.Time().Unix(),
		DevMode:  a.DevMode,
		Params:   g.Params,
		Alloc:    alloc,
	})
	return append(text, '\n')
}

func (a *service) status(w http.ResponseWriter, _ *http.Request) error {
	tip := a.Ledger.Final().Tip()
	protocol := a.protocolName(tip.Version)
	reply := &api.Status{
		LastRound:            tip.Round,
		TimeSinceLastRound:   max(0, time.Since(tip.Time.Time())),
		LastVersion:          protocol,
		NextVersion:          protocol,
		NextVersionRound:     tip.Round + 1,
		NextVersionSupported: true,
	}
	if a.Node.Ready() != nil {
		reply.CatchupTime = max(reply.TimeSinceLastRound, 1) // Clients take zero to mean "caught up".
	}
	return web.WriteJSON(w, reply)
}

func (a *service) supply(w http.ResponseWriter, _ *http.Request) error {
	final := a.Ledger.Final()
	next := a.Ledger.Stakes(final.Tip().Hash, final.Round()+1)
	return web.WriteJSON(w, api.Supply{
		Round:  final.Round(),
		Total:  final.Supply(),
		Online: final.OnlineMoney(),
		Stake:  next.Total(),
	})
}

func (a *service) params(w http.ResponseWriter, _ *http.Request) error {
	hash, tip := a.Ledger.GenesisHash(), a.Ledger.Final().Tip()
	return web.WriteJSON(w, api.TransactionParams{
		Protocol:    a.protocolName(tip.Version),
		GenesisID:   a.genesisID,
		GenesisHash: hash[:],
		LastRound:   tip.Round,
		MinFee:      a.Ledger.Params().MinFee,
	})
}
