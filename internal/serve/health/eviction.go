package health

import (
	"cmp"
	"fmt"
	"strings"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/rules"
	"github.com/allot-ledger/allot/internal/ledger/governance"
)

// Eviction is how far the operators are with taking one voter out.
type Eviction struct {
	Address   base.Address `json:"address"`
	Name      string       `json:"name,omitempty"`
	Share     float64      `json:"share"` // Of the stake, that approves.
	Approvers []string     `json:"approvers"`
	Evicted   bool         `json:"evicted"`
}

// Label returns the voter's name, or else their address.
func (e Eviction) Label() string { return cmp.Or(e.Name, e.Address.String()) }

// Describe returns a sentence about e.
func (e Eviction) Describe(needed float64) string {
	if e.Evicted {
		return fmt.Sprintf("%s is evicted.", e.Label())
	}
	return fmt.Sprintf("Evicting %s is approved by %s of the stake, and needs %s.",
		e.Label(), Percent(e.Share), Percent(needed))
}

// BeyondCap returns the silent voters whom the ledger will not suspend by itself.
func (o *Outlook) BeyondCap() []Voter {
	beyond, voting, suspended := []Voter{}, o.Total, stakeOf(o.Absent)
	for _, v := range o.Voters {
		switch {
		case !v.Silent:
		case governance.FitsCap(suspended+v.Stake, voting-v.Stake):
			suspended, voting = suspended+v.Stake, voting-v.Stake
		default:
			beyond = append(beyond, v)
		}
	}
	return beyond
}

// AdviseEviction returns the warning that says whom to evict and how, if there is anybody.
func (s *Status) AdviseEviction() []string {
	if len(s.ToEvict) == 0 {
		return nil
	}
	var commands []string
	for _, v := range s.ToEvict[:min(len(s.ToEvict), maxNamed)] {
		commands = append(commands, fmt.Sprintf("`allot voting evict %s`", s.argumentFor(v)))
	}
	return []string{fmt.Sprintf("Some silent voters will not be suspended, since that stops at %d%% of the stake. "+
		"Ask them whether they are gone or only cut off. If they are gone, operators with %s of the stake each run %s.",
		rules.SuspendedPercent, Percent(s.Needed), strings.Join(commands, " and "))}
}

// argumentFor returns a voter's name if a shell takes it as one plain word and no other voter has it,
// and else their address.
func (s *Status) argumentFor(v Voter) string {
	const plain = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789._-"
	for _, other := range s.Outlook.Voters {
		if other.Name == v.Name && other.Address != v.Address {
			return v.Address.String()
		}
	}
	if v.Name == "" || v.Name[0] == '-' || strings.Trim(v.Name, plain) != "" {
		return v.Address.String()
	}
	return v.Name
}
