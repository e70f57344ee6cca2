package explorer

import (
	"context"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/serve/index"
)

// searchedConfigs is how many of an asset's earlier changes are read to learn whether a role had been given up.
const searchedConfigs = 500

// role is a power over an asset.
type role struct {
	Name string `json:"name"`
	// Holder is who has it, or whom a transaction named for it.
	Holder party `json:"holder,omitzero"`
	Fate   fate  `json:"fate,omitempty"`
}

// fate is empty where the holder got the role.
type fate string

const (
	// ignored is for a role that had been given up, which is for good.
	ignored fate = "ignored"
	// untold is for one that nobody has now, where the node lacks the history to say since when.
	untold fate = "untold"
)

// roleHolders has the manager first.
type roleHolders [4]base.Address

var roleNames = [len(roleHolders{})]string{"Manager", "Reserve", "Can freeze", "Can claw back"}

func holdersOf(r *txn.Roles) roleHolders {
	return roleHolders{r.Manager, r.Reserve, r.Freeze, r.Clawback}
}

func (v *view) roles(r *txn.Roles) (all []role) {
	for i, holder := range holdersOf(r) {
		all = append(all, role{Name: roleNames[i], Holder: v.party(holder)})
	}
	return all
}

// rolesSetBy returns those of a transaction that creates or configures an asset, and otherwise nil.
func (v *view) rolesSetBy(ctx context.Context, p *part) ([]role, error) {
	does := p.Txn.AssetAction()
	if does != txn.Creates && does != txn.Configures {
		return nil, nil
	}
	all := v.roles(&p.Txn.Config.Params.Roles)
	if does == txn.Creates {
		return all, nil
	}
	// A role that somebody has now was never given up, and only a manager can send this.
	var doubtful []int
	a, exists := v.findAsset(p.AssetID())
	for i := 1; i < len(all); i++ {
		if !all[i].Holder.Address.IsZero() && (!exists || holdersOf(&a.Roles)[i].IsZero()) {
			doubtful = append(doubtful, i)
		}
	}
	if len(doubtful) == 0 || p.Round == 0 && !exists {
		return all, nil
	}
	past, err := v.rolesBefore(ctx, p)
	for _, i := range doubtful {
		if past.wasGivenUp[i] || p.Round == 0 {
			all[i].Fate = ignored
		} else if !past.isWhole {
			all[i].Fate = untold
		}
	}
	return all, err
}

// pastRoles is what an asset's history tells of its roles before some transaction.
type pastRoles struct {
	wasGivenUp [len(roleHolders{})]bool
	// isWhole says that this follows from every change since its creation.
	isWhole bool
}

func (v *view) rolesBefore(ctx context.Context, p *part) (past pastRoles, _ error) {
	if v.Index == nil || p.Round == 0 {
		return past, nil
	}
	id, sawCreation := p.AssetID(), false
	query := index.Query{Asset: id, Type: txn.AssetConfig, MaxRound: p.Round, Limit: searchedConfigs}
	found, err := v.Index.Search(ctx, query)
	for i := range found.Entries {
		var number uint32
		for earlier := range found.Entries[i].All() {
			if earlier.Place == p.Place && number == p.number {
				past.isWhole = sawCreation
				return past, nil
			}
			number++
			if earlier.Txn.Config == nil || earlier.AssetID() != id {
				continue
			}
			sawCreation = sawCreation || earlier.Asset == id
			for which, holder := range holdersOf(&earlier.Txn.Config.Params.Roles) {
				past.wasGivenUp[which] = past.wasGivenUp[which] || holder.IsZero()
			}
		}
	}
	return past, err
}
