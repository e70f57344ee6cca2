package status

import (
	"slices"

	"github.com/allot-ledger/allot/internal/ledger"
	"github.com/allot-ledger/allot/internal/serve/health"
)

// addStandbys marks the voters who have one, and warns if that of an account of this node could not take over.
func addStandbys(s *health.Status, final *ledger.State) {
	lottery := final.Round() + 1 + final.Agenda().Params.Horizon()
	for i := range s.Voters {
		v := &s.Voters[i]
		account, _ := final.Account(v.Address) // A failed read has stopped the store, and so the node.
		standby := account.Presence().Standby
		if standby == nil {
			continue
		}
		spent := health.SpentWarning(v.Address, standby, lottery)
		v.Standby = spent == ""
		if !slices.ContainsFunc(s.Keys, func(k health.Key) bool { return k.Account == v.Address }) {
			continue
		}
		for _, warning := range []string{spent, s.Outlook.StandbyWarning(v.Address)} {
			if warning != "" {
				s.Warnings = append(s.Warnings, warning)
			}
		}
	}
}
