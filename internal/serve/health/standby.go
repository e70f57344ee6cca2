package health

import (
	"fmt"
	"slices"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/ledger/books"
	"github.com/allot-ledger/allot/internal/ledger/governance"
)

// StandbyWarning says why an account's standby could not take over, or returns "".
func (o *Outlook) StandbyWarning(account base.Address) string {
	i := slices.IndexFunc(o.Voters, func(v Voter) bool { return v.Address == account })
	switch {
	case i < 0:
		return ""
	case o.Voters[i].Stake < governance.LargeStake(o.Total):
		return fmt.Sprintf("The standby of %s cannot take over, since the account has under 1/%d of the stake.",
			o.Voters[i].Label(), governance.LargeVoters)
	case 1-o.Voters[i].Share < o.Needed:
		return fmt.Sprintf("A standby takes over only while blocks are made, and none is made without %s (%s). "+
			"Add voters, or if its node fails, the others must run `allot restart` first.",
			o.Voters[i].Label(), Percent(o.Voters[i].Share))
	}
	return ""
}

// SpentWarning says that an account's standby no longer takes over, or returns "".
// It takes the first round in which a key could vote that took over at once.
func SpentWarning(account base.Address, standby *books.Standby, lottery base.Round) string {
	switch {
	case governance.IsSpent(standby):
		return fmt.Sprintf("The two nodes of %s have taken turns %d times, up to round %d, so its standby takes over "+
			"no more. Find out why they fell silent, and run `allot voting standby` again.",
			account, standby.Takeovers, standby.LastTakeover)
	case standby.Keys.Last <= lottery:
		return fmt.Sprintf("The key of the standby of %s has expired, so it cannot take over. "+
			"Run `allot voting standby` again.", account)
	}
	return ""
}
