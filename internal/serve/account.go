package serve

import (
	"net/http"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/ledger"
	"github.com/allot-ledger/allot/internal/ledger/money"
	"github.com/allot-ledger/allot/internal/serve/web"
)

// MaxListed is the most holdings and assets that the reply about one account lists.
const MaxListed = 10_000

// Account is an account as algod and the indexer tell it.
type Account struct {
	Address       base.Address       `json:"address"`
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

	// The lists are nil until ListAssets fills them.
	Assets        []Holding `json:"assets,omitzero"`
	CreatedAssets []Asset   `json:"created-assets,omitzero"`
	TotalAssets   uint64    `json:"total-assets-opted-in"`
	TotalCreated  uint64    `json:"total-created-assets"`
	unusedJSON
}

type participationJSON struct {
	Selection []byte     `json:"selection-participation-key"`
	First     base.Round `json:"vote-first-valid"`
	Dilution  uint64     `json:"vote-key-dilution"`
	Last      base.Round `json:"vote-last-valid"`
	Vote      []byte     `json:"vote-participation-key"`
}

// unusedJSON is what clients expect to hear of rewards and applications: always nothing.
type unusedJSON struct {
	LocalState [0]int `json:"apps-local-state"`
	Schema     struct {
		Slices int `json:"num-byte-slice"`
		Uints  int `json:"num-uint"`
	} `json:"apps-total-schema"`
	CreatedApps      [0]int `json:"created-apps"`
	PendingRewards   int    `json:"pending-rewards"`
	RewardBase       int    `json:"reward-base"`
	Rewards          int    `json:"rewards"`
	TotalApps        int    `json:"total-apps-opted-in"`
	TotalBoxBytes    int    `json:"total-box-bytes"`
	TotalBoxes       int    `json:"total-boxes"`
	TotalCreatedApps int    `json:"total-created-apps"`
}

// AccountOf describes an account, at a cost that does not depend on what it holds.
func AccountOf(s *ledger.State, address base.Address, account *ledger.Account) (*Account, error) {
	a := &Account{
		Address: address, Amount: account.Balance, Unrewarded: account.Balance, AuthAddr: account.AuthAddr,
		Member: account.Member, MinBalance: s.Agenda().MinBalance(account.Weight), Round: s.Round(), Status: ParticipationOf(*account).String(),
		Suspended: account.Suspended(), AwaitingNode: account.Presence().Offered != nil,
	}
	if k := account.Registered(); k != nil {
		a.Participation = &participationJSON{Selection: k.Selection[:], First: k.First, Last: k.Last, Vote: k.Vote[:]}
	}
	if account.Weight == 0 {
		return a, nil
	}
	u, err := money.UsageOf(s, address)
	a.TotalAssets, a.TotalCreated = u.Holdings, u.CreatedAssets
	return a, err
}

// Listed returns how many items the account's lists have.
func (a *Account) Listed() uint64 { return a.TotalAssets + a.TotalCreated }

// ListAssets fills the lists that are wanted, from the state that a was made of.
func (a *Account) ListAssets(s *ledger.State, holdings, created bool) (err error) {
	if a.Listed() > MaxListed && (holdings || created) {
		return web.Errorf(http.StatusBadRequest, "Result limit exceeded: the account has %d holdings and assets where the limit is %d; give exclude=all, and page through its /assets", a.Listed(), MaxListed)
	}
	if holdings {
		a.Assets = []Holding{}
	}
	if created {
		a.CreatedAssets = []Asset{}
	}
	if holdings && a.TotalAssets > 0 {
		err = s.Holdings(a.Address, 0, func(id base.AssetID, h money.Holding) bool {
			a.Assets = append(a.Assets, HoldingOf(id, h))
			return true
		})
	}
	if created && a.TotalCreated > 0 && err == nil {
		err = s.Assets(&a.Address, 0, func(id base.AssetID, asset money.Asset) bool {
			a.CreatedAssets = append(a.CreatedAssets, Asset{ID: id, Params: ParamsOf(&asset)})
			return true
		})
	}
	return err
}
