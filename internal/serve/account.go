package serve

import (
	"cmp"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/api"
	"github.com/allot-ledger/allot/internal/ledger"
	"github.com/allot-ledger/allot/internal/ledger/apps"
	"github.com/allot-ledger/allot/internal/ledger/books"
	"github.com/allot-ledger/allot/internal/ledger/money"
)

// AccountOf describes an account without its lists, at a cost that does not depend on what it holds.
func AccountOf(s *ledger.State, address base.Address, account *ledger.Account) (*api.Account, error) {
	a := &api.Account{
		Address:      address,
		Amount:       account.Balance,
		Unrewarded:   account.Balance,
		AuthAddr:     account.AuthAddr,
		Member:       account.Member,
		MinBalance:   money.MinBalance(&s.Agenda().Params, account.Weight),
		Round:        s.Round(),
		Status:       ParticipationOf(*account).String(),
		Suspended:    account.Suspended(),
		AwaitingNode: account.Presence().Offered != nil,
	}
	if k := account.Registered(); k != nil {
		a.Participation = &api.Participation{
			VoteKey:      k.Vote[:],
			SelectionKey: k.Selection[:],
			First:        k.First,
			Last:         k.Last,
		}
	}
	if s.Agenda().Rules().Incentives && (a.Participation != nil || account.Standing != nil) {
		led, err := apps.LastProposed(s, address)
		if err != nil {
			return nil, err
		}
		a.IncentiveEligible, a.LastHeartbeat, a.LastProposed = a.Participation != nil, account.Presence().Seen, led
	}
	if account.Weight == 0 {
		return a, nil
	}
	u, err := books.UsageOf(s, address)
	if err != nil {
		return nil, err
	}
	a.TotalAssets, a.TotalCreated = u.Holdings, u.CreatedAssets
	a.TotalApps, a.TotalCreatedApps = u.Apps, u.CreatedApps
	a.Schema = api.Schema{Uints: u.SchemaUints, Bytes: u.SchemaBytes}
	a.ExtraPages = u.ExtraPages
	a.Boxes, a.BoxBytes = u.Boxes, u.BoxBytes
	return a, nil
}

// Fill adds the chosen lists to an account, from the state that it was made of.
func (l Lists) Fill(s *ledger.State, a *api.Account) (err error) {
	if l.Size(a) > MaxListed {
		return ErrTooManyListed
	}
	if l.Assets {
		if a.Assets, err = holdingsOf(s, a); err != nil {
			return err
		}
	}
	if l.CreatedAssets {
		if a.CreatedAssets, err = createdAssetsOf(s, a, l.AssetParams); err != nil {
			return err
		}
	}
	if l.LocalStates {
		if a.LocalStates, err = localStatesOf(s, a); err != nil {
			return err
		}
	}
	if l.CreatedApps {
		a.CreatedApps, err = createdAppsOf(s, a, l.AppParams)
	}
	return err
}

func holdingsOf(s *ledger.State, a *api.Account) ([]api.Holding, error) {
	holdings := []api.Holding{}
	if a.TotalAssets == 0 {
		return holdings, nil
	}
	err := s.Holdings(a.Address, 0, func(id base.AssetID, h money.Holding) bool {
		holdings = append(holdings, HoldingOf(id, h))
		return true
	})
	return holdings, err
}

func createdAssetsOf(s *ledger.State, a *api.Account, withParams bool) ([]api.Asset, error) {
	assets := []api.Asset{}
	if a.TotalCreated == 0 {
		return assets, nil
	}
	err := s.Assets(&a.Address, 0, func(id base.AssetID, asset money.Asset) bool {
		created := api.Asset{ID: id}
		if withParams {
			created.Params = ParamsOf(&asset)
		}
		assets = append(assets, created)
		return true
	})
	return assets, err
}

func localStatesOf(s *ledger.State, a *api.Account) ([]api.LocalState, error) {
	states := []api.LocalState{}
	if a.TotalApps == 0 {
		return states, nil
	}
	var readErr error
	err := s.OptedIn(a.Address, 0, func(id base.AppID) bool {
		var state *api.LocalState
		if state, readErr = LocalStateOf(s, a.Address, id); state != nil {
			states = append(states, *state)
		}
		return readErr == nil
	})
	return states, cmp.Or(err, readErr)
}

func createdAppsOf(s *ledger.State, a *api.Account, withParams bool) ([]api.App, error) {
	list := []api.App{}
	if a.TotalCreatedApps == 0 {
		return list, nil
	}
	var readErr error
	err := s.Apps(&a.Address, 0, func(id base.AppID) bool {
		app := api.App{ID: id}
		if withParams {
			app.Params, readErr = AppParamsOf(s, id)
		}
		list = append(list, app)
		return readErr == nil
	})
	return list, cmp.Or(err, readErr)
}
