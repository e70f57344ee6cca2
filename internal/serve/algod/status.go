package algod

import (
	"encoding/json"
	"fmt"
	"net/http"
	"time"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/version"
	"github.com/allot-ledger/allot/internal/chain/genesis"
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

func (a *service) ready(w http.ResponseWriter, r *http.Request) error {
	if err := a.Node.Ready(); err != nil {
		return web.Errorf(http.StatusServiceUnavailable, "%w", err)
	}
	return a.health(w, r)
}

func (a *service) versions(w http.ResponseWriter, _ *http.Request) error {
	type buildJSON struct {
		Major   int    `json:"major"`
		Minor   int    `json:"minor"`
		Patch   int    `json:"build_number"`
		Commit  string `json:"commit_hash"`
		Branch  string `json:"branch"`
		Channel string `json:"channel"`
	}
	info, hash := version.Get(), a.Ledger.GenesisHash()
	major, minor, patch := info.Numbers()
	return web.WriteJSON(w, struct {
		Versions []string  `json:"versions"`
		ID       string    `json:"genesis_id"`
		Hash     []byte    `json:"genesis_hash_b64"`
		Build    buildJSON `json:"build"`
	}{[]string{"v2"}, a.genesisID, hash[:], buildJSON{major, minor, patch, info.Commit, info.Version, "allot"}})
}

// algodGenesis spells the genesis as algod would, and adds the parameters. It is for reading:
// the genesis hash is not that of this text.
func (a *service) algodGenesis() []byte {
	type stateJSON struct {
		Amount    base.Amount `json:"algo"`
		Online    int         `json:"onl"`
		Selection []byte      `json:"sel,omitempty"`
		Vote      []byte      `json:"vote,omitempty"`
		First     base.Round  `json:"voteFst,omitempty"`
		Last      base.Round  `json:"voteLst,omitempty"`
	}
	type allocationJSON struct {
		Address base.Address `json:"addr"`
		Comment string       `json:"comment"`
		State   stateJSON    `json:"state"`
	}
	g := a.Ledger.Genesis()
	alloc := make([]allocationJSON, len(g.Alloc))
	for i, account := range g.Alloc {
		alloc[i] = allocationJSON{account.Address, account.Name, stateJSON{Amount: account.Amount}}
		if k := account.Keys; k != nil {
			alloc[i].State = stateJSON{account.Amount, 1, k.Selection[:], k.Vote[:], k.First, k.Last}
		}
	}
	text, _ := json.Marshal(struct { // No field can fail to encode.
		ID      string           `json:"id"`
		Network string           `json:"network"`
		Proto   string           `json:"proto"`
		Seconds int64            `json:"timestamp"`
		Fees    base.Address     `json:"fees"`
		Rewards base.Address     `json:"rwd"`
		DevMode bool             `json:"devmode,omitempty"`
		Params  genesis.Params   `json:"params"` // Before the allocations, so that a client can stop reading.
		Alloc   []allocationJSON `json:"alloc"`
	}{ID: "v1", Network: g.Network, Proto: a.protocolName(g.Rules()), Seconds: g.Time.Time().Unix(), DevMode: a.DevMode, Params: g.Params, Alloc: alloc})
	return append(text, '\n')
}

// statusFormat has algod's fields for fast catch-up, which are zero whenever algod is not in one.
const statusFormat = `{"catchpoint":"","catchpoint-acquired-blocks":0,"catchpoint-processed-accounts":0,` +
	`"catchpoint-processed-kvs":0,"catchpoint-total-accounts":0,"catchpoint-total-blocks":0,"catchpoint-total-kvs":0,` +
	`"catchpoint-verified-accounts":0,"catchpoint-verified-kvs":0,"catchup-time":%d,"last-catchpoint":"",` +
	`"last-round":%d,"last-version":"%s","next-version":"%[3]s","next-version-round":%d,` +
	`"next-version-supported":true,"stopped-at-unsupported-round":false,"time-since-last-round":%d}` + "\n"

func (a *service) status(w http.ResponseWriter, _ *http.Request) error {
	tip := a.Ledger.Final().Tip()
	age, behind := max(0, time.Since(tip.Time.Time())), time.Duration(0)
	if a.Node.Ready() != nil {
		behind = max(age, 1) // Clients take zero to mean "caught up".
	}
	web.SendJSON(w, fmt.Appendf(nil, statusFormat, behind, tip.Round, a.protocolName(tip.Version), tip.Round+1, age))
	return nil
}

func (a *service) supply(w http.ResponseWriter, _ *http.Request) error {
	final := a.Ledger.Final()
	next := a.Ledger.Stakes(final.Tip().Hash, final.Round()+1)
	return web.WriteJSON(w, struct {
		Round  base.Round  `json:"current_round"`
		Online base.Amount `json:"online-money"`
		Stake  uint64      `json:"online-stake"`
		Total  base.Amount `json:"total-money"`
	}{final.Round(), final.OnlineMoney(), uint64(next.Total()), final.Supply()})
}

func (a *service) params(w http.ResponseWriter, _ *http.Request) error {
	hash, tip := a.Ledger.GenesisHash(), a.Ledger.Final().Tip()
	return web.WriteJSON(w, struct {
		Protocol   string      `json:"consensus-version"`
		FeePerByte base.Amount `json:"fee"`
		Hash       []byte      `json:"genesis-hash"`
		ID         string      `json:"genesis-id"`
		Round      base.Round  `json:"last-round"`
		MinFee     base.Amount `json:"min-fee"`
	}{a.protocolName(tip.Version), 0, hash[:], a.genesisID, tip.Round, a.Ledger.Params().MinFee})
}
