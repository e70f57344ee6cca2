package health

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/ledger/governance"
	"github.com/allot-ledger/allot/sortition"
)

// Suspension is a voter whose stake is out of the vote until their node is back.
type Suspension struct {
	Address  base.Address `json:"address"`
	Name     string       `json:"name,omitempty"`
	Balance  base.Amount  `json:"balance"`
	LastSeen base.Round   `json:"last_seen_round"`
	// Evicted is set if they return only by registering again.
	Evicted bool `json:"evicted"`
}

// Label returns the voter's name, or else their address.
func (s Suspension) Label() string { return cmp.Or(s.Name, s.Address.String()) }

// Outlook is a turnout to come, in which all vote who are not silent now.
type Outlook struct {
	Turnout
	Total sortition.Stake `json:"total_stake"`
	// Absent are the suspended voters who count against the cap.
	Absent []Voter `json:"absent,omitempty"`
}

// NewOutlook weighs voters whose Stake and Silent are set. Any stake that they leave of the total votes too.
func NewOutlook(needed float64, total sortition.Stake, voters []Voter) Outlook {
	o, present := Outlook{Turnout: Turnout{Needed: needed, Voters: []Voter{}}, Total: total}, total
	for _, v := range voters {
		v.Share = float64(v.Stake) / float64(max(1, total))
		if v.Stake > 0 {
			o.Voters = append(o.Voters, v)
		}
		if v.Silent {
			present -= v.Stake
		}
	}
	o.Voting = float64(present) / float64(max(1, total))
	slices.SortStableFunc(o.Voters, func(a, b Voter) int {
		return cmp.Or(cmp.Compare(b.Share, a.Share), cmp.Compare(a.Name, b.Name))
	})
	o.Voters = o.Voters[:min(len(o.Voters), MaxVoters)]
	return o
}

// Stake returns a voter's stake, or 0.
func (o *Outlook) Stake(account base.Address) sortition.Stake {
	if i := slices.IndexFunc(o.Voters, func(v Voter) bool { return v.Address == account }); i >= 0 {
		return o.Voters[i].Stake
	}
	return 0
}

// With returns the outlook once an account has another stake.
// Suspended voters who then no longer fit the cap are back, and silent.
func (o *Outlook) With(account base.Address, stake sortition.Stake) Outlook {
	voters, total := slices.Clone(o.Voters), o.Total-o.Stake(account)+stake
	if i := slices.IndexFunc(voters, func(v Voter) bool { return v.Address == account }); i >= 0 {
		voters[i].Stake = stake
	} else {
		voters = append(voters, Voter{Address: account, Stake: stake})
	}
	absent := o.Absent
	for !governance.FitsCap(stakeOf(absent), total) {
		back := absent[len(absent)-1]
		absent, voters, total = absent[:len(absent)-1], append(voters, back), total+back.Stake
	}
	after := NewOutlook(o.Needed, total, voters)
	after.Absent = absent
	return after
}

// Without returns the outlook once a voter is evicted, which brings nobody back.
func (o *Outlook) Without(account base.Address) Outlook {
	evicting := *o
	evicting.Absent = nil
	return evicting.With(account, 0)
}

func stakeOf(voters []Voter) (sum sortition.Stake) {
	for _, v := range voters {
		sum += v.Stake
	}
	return sum
}

// CheckQuorum returns an error if too little stake votes. No transaction could undo that.
func (o *Outlook) CheckQuorum() error {
	switch {
	case o.Total == 0:
		return errors.New("the only voter would be gone, so the network would stop")
	case o.Voting < o.Needed:
		return fmt.Errorf("%s would be voting where %s is needed, so the network would stop (%s)",
			Percent(o.Voting), Percent(o.Needed), strings.Trim(o.silent(), " ."))
	}
	return nil
}

// Indispensable returns the largest voter if the others who vote lack a quorum without them.
func (t *Turnout) Indispensable() (Voter, bool) {
	present := 1.0
	for _, v := range t.Voters {
		if v.Silent {
			present -= v.Share
		}
	}
	i := slices.IndexFunc(t.Voters, func(v Voter) bool { return !v.Silent })
	if i < 0 || present-t.Voters[i].Share >= t.Needed {
		return Voter{}, false
	}
	return t.Voters[i], true
}

// Fragile reports whether one more failure would stall the network, now or once the look-back has passed.
func (s *Status) Fragile() bool {
	_, now := s.Indispensable()
	_, later := s.Outlook.Indispensable()
	return now || later
}

// Forecast returns the warnings about a stall to come. Founders who chose to depend on each of themselves
// were told so then, and are not warned until something has changed.
func (s *Status) Forecast(foundedWithSpare bool) []string {
	if s.StallsAt != 0 {
		return []string{fmt.Sprintf("The network will stall in about round %d: "+
			"its voters are already fixed by the look-back, and too few of them are there.%s "+
			"Bring them back, or else the operators who remain run `allot restart`.",
			s.StallsAt, cmp.Or(s.Outlook.silent(), s.silent()))}
	}
	v, fragile := s.Indispensable()
	if !fragile {
		v, fragile = s.Outlook.Indispensable()
	}
	if !fragile || !foundedWithSpare && s.silent() == "" && len(s.Suspended) == 0 {
		return nil
	}
	return []string{fmt.Sprintf("One more failure would stall the network: "+
		"it cannot do without %s (%s).%s Bring voters back, or add some.", v.Label(), Percent(v.Share), s.silent())}
}
