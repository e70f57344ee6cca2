package governance

import (
	"math/bits"
	"slices"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/rules"
	"github.com/allot-ledger/allot/internal/ledger/books"
	"github.com/allot-ledger/allot/sortition"
)

// To the ledger, a voter who is cut off looks like one who has left. So the stake that is suspended
// without a vote stays under a cap, which bounds what control of the network adds to a malicious share.

// Absence is a suspension that nobody has approved, and its round.
type Absence struct {
	Voter base.Address
	Round base.Round
}

// FitsCap reports whether so much stake may be suspended beside the rest.
func FitsCap(suspended, rest sortition.Stake) bool {
	hi, lo := bits.Mul64(uint64(suspended), 100-rules.SuspendedPercent)
	mostHi, mostLo := bits.Mul64(uint64(rest), rules.SuspendedPercent)
	return hi < mostHi || hi == mostHi && lo <= mostLo
}

// suspendWithinCap returns those of the absent who fit under the cap, in their order.
func (a *Agenda) suspendWithinCap(absent []Attendance, voting, suspended sortition.Stake) (chosen []base.Address) {
	for _, v := range absent {
		if len(a.Absent)+len(chosen) < maxListed && FitsCap(suspended+v.Stake, voting-v.Stake) {
			chosen = append(chosen, v.Address)
			suspended += v.Stake
			voting -= v.Stake
		}
	}
	return chosen
}

// absentStakes returns the stake that each of the absent would have, and their sum.
func (c *Clerk) absentStakes() (stakes []sortition.Stake, sum sortition.Stake, err error) {
	for _, v := range c.agenda.Absent {
		account, err := c.accounts.Peek(v.Voter)
		if err != nil {
			return nil, 0, err
		}
		stake := c.constants.Withheld(account, c.lottery)
		stakes = append(stakes, stake)
		sum += stake
	}
	return stakes, sum, nil
}

// keepCap ends suspensions, the latest first, while payments have left them over the cap. It also strikes those off
// the list who are back, or no longer large, so that they do not fill it. It returns the stake that stays suspended.
func (c *Clerk) keepCap() (sortition.Stake, error) {
	stakes, suspended, err := c.absentStakes()
	if err != nil {
		return 0, err
	}
	for i, v := range slices.Backward(c.agenda.Absent) {
		if stakes[i] >= LargeStake(c.accounts.TotalStake()) && FitsCap(suspended, c.accounts.TotalStake()) {
			continue
		}
		c.amend().strikeOff(v.Voter)
		suspended -= stakes[i]
		if err := c.restand(v.Voter, func(s *books.Standing) { s.Suspended = false }); err != nil {
			return 0, err
		}
	}
	return suspended, nil
}

// strikeOff makes a new list of the absent, without a voter.
func (a *Agenda) strikeOff(voter base.Address) {
	a.Absent = slices.DeleteFunc(slices.Clone(a.Absent), func(v Absence) bool { return v.Voter == voter })
}
