package algod

import (
	"net/http"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/ledger"
	"github.com/allot-ledger/allot/internal/serve"
	"github.com/allot-ledger/allot/internal/serve/web"
)

type accountJSON struct {
	Address       string             `json:"address"`
	Amount        base.Amount        `json:"amount"`
	Unrewarded    base.Amount        `json:"amount-without-pending-rewards"`
	AuthAddr      base.Address       `json:"auth-addr,omitzero"`
	Member        bool               `json:"member,omitempty"`
	MinBalance    base.Amount        `json:"min-balance"`
	Participation *participationJSON `json:"participation,omitempty"`
	Round         base.Round         `json:"round"`
	Status        string             `json:"status"`
	Suspended     bool               `json:"suspended,omitempty"`
	AwaitingNode  bool               `json:"awaiting-node,omitempty"` // Its keys count once their node has shown itself.
	unusedJSON
}

type participationJSON struct {
	Selection []byte     `json:"selection-participation-key"`
	First     base.Round `json:"vote-first-valid"`
	Dilution  uint64     `json:"vote-key-dilution"`
	Last      base.Round `json:"vote-last-valid"`
	Vote      []byte     `json:"vote-participation-key"`
}

// unusedJSON is what clients expect to hear of rewards, assets and applications: always nothing.
type unusedJSON struct {
	LocalState [0]int `json:"apps-local-state"`
	Schema     struct {
		Slices int `json:"num-byte-slice"`
		Uints  int `json:"num-uint"`
	} `json:"apps-total-schema"`
	Assets             [0]int `json:"assets"`
	CreatedApps        [0]int `json:"created-apps"`
	CreatedAssets      [0]int `json:"created-assets"`
	PendingRewards     int    `json:"pending-rewards"`
	RewardBase         int    `json:"reward-base"`
	Rewards            int    `json:"rewards"`
	TotalApps          int    `json:"total-apps-opted-in"`
	TotalAssets        int    `json:"total-assets-opted-in"`
	TotalCreatedApps   int    `json:"total-created-apps"`
	TotalCreatedAssets int    `json:"total-created-assets"`
}

func (a *service) account(w http.ResponseWriter, r *http.Request) error {
	address, err := web.PathValue(r, "address", base.ParseAddress)
	if err != nil {
		return err
	}
	format, err := requestedFormat(r)
	if err != nil {
		return err
	}
	final := a.Ledger.Final()
	account, err := final.Account(address)
	if err != nil {
		return err
	}
	if format == asMsgpack {
		return format.write(w, packAccount(account))
	}
	reply := accountJSON{
		Address: r.PathValue("address"), Amount: account.Balance, Unrewarded: account.Balance, AuthAddr: account.AuthAddr,
		Member: account.Member, MinBalance: final.Agenda().Params.MinBalance, Round: final.Round(), Status: serve.ParticipationOf(account).String(),
		Suspended: account.Suspended(), AwaitingNode: account.Presence().Offered != nil,
	}
	if k := account.Registered(); k != nil {
		reply.Participation = &participationJSON{Selection: k.Selection[:], First: k.First, Last: k.Last, Vote: k.Vote[:]}
	}
	return web.WriteJSON(w, &reply)
}

// packAccount writes the account record of Algorand's ledger, which is algod's MessagePack reply.
func packAccount(account ledger.Account) []byte {
	f := beginFields(nil)
	f.number("algo", uint64(account.Balance))
	f.number("onl", uint64(serve.ParticipationOf(account)))
	if k := account.Registered(); k != nil {
		f.hash("sel", k.Selection)
	}
	f.hash("spend", account.AuthAddr)
	if k := account.Registered(); k != nil {
		f.hash("vote", k.Vote)
		f.number("voteFst", uint64(k.First))
		f.number("voteLst", uint64(k.Last))
	}
	return f.b
}
