package serve

import (
	"cmp"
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

	// The lists are nil until ListAssets and ListApps fill them.
	Assets        []Holding `json:"assets,omitzero"`
	CreatedAssets []Asset   `json:"created-assets,omitzero"`
	TotalAssets   uint64    `json:"total-assets-opted-in"`
	TotalCreated  uint64    `json:"total-created-assets"`

	LocalStates      []LocalState `json:"apps-local-state,omitzero"`
	CreatedApps      []App        `json:"created-apps,omitzero"`
	TotalApps        uint64       `json:"total-apps-opted-in"`
	TotalCreatedApps uint64       `json:"total-created-apps"`
	Schema           Schema       `json:"apps-total-schema"`
	ExtraPages       uint64       `json:"apps-total-extra-pages,omitzero"`
	Boxes            uint64       `json:"total-boxes"`
	BoxBytes         uint64       `json:"total-box-bytes"`
	unusedJSON
}

type participationJSON struct {
	Selection []byte     `json:"selection-participation-key"`
	First     base.Round `json:"vote-first-valid"`
	Dilution  uint64     `json:"vote-key-dilution"`
	Last      base.Round `json:"vote-last-valid"`
	Vote      []byte     `json:"vote-participation-key"`
}

// unusedJSON is what clients expect to hear of rewards: always nothing.
type unusedJSON struct {
	PendingRewards int `json:"pending-rewards"`
	RewardBase     int `json:"reward-base"`
	Rewards        int `json:"rewards"`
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
	a.TotalApps, a.TotalCreatedApps, a.Schema = u.Apps, u.CreatedApps, Schema{u.SchemaUints, u.SchemaBytes}
	a.ExtraPages, a.Boxes, a.BoxBytes = u.ExtraPages, u.Boxes, u.BoxBytes
	return a, err
}

// appItems is how many holdings an application counts as, for the size of its programs and its state.
const appItems = 5

// Listed returns how many items the account's lists have.
func (a *Account) Listed() uint64 {
	return a.TotalAssets + a.TotalCreated + a.TotalApps + appItems*a.TotalCreatedApps
}

// ListAssets fills the lists that are wanted, from the state that a was made of.
func (a *Account) ListAssets(s *ledger.State, holdings, created bool) (err error) {
	if a.Listed() > MaxListed && (holdings || created) {
		return a.tooLong()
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

func (a *Account) tooLong() error {
	return web.Errorf(http.StatusBadRequest, "Result limit exceeded: the account has %d holdings, assets and applications where the limit is %d, and an application that it created counts %d times; give exclude=all, and page through its /assets and /applications", a.Listed(), MaxListed, appItems)
}

// ListApps is ListAssets for local states and applications.
func (a *Account) ListApps(s *ledger.State, locals, created bool) (err error) {
	if a.Listed() > MaxListed && (locals || created) {
		return a.tooLong()
	}
	if locals {
		a.LocalStates = []LocalState{}
	}
	if created {
		a.CreatedApps = []App{}
	}
	var readErr error
	if locals && a.TotalApps > 0 {
		err = s.OptedIn(a.Address, 0, func(id base.AppID) bool {
			var state *LocalState
			if state, readErr = LocalStateOf(s, a.Address, id); state != nil {
				a.LocalStates = append(a.LocalStates, *state)
			}
			return readErr == nil
		})
	}
	if err = cmp.Or(err, readErr); created && a.TotalCreatedApps > 0 && err == nil {
		err = s.Apps(&a.Address, 0, func(id base.AppID) bool {
			app := App{ID: id}
			app.Params, readErr = AppParamsOf(s, id)
			a.CreatedApps = append(a.CreatedApps, app)
			return readErr == nil
		})
	}
	return cmp.Or(err, readErr)
}
