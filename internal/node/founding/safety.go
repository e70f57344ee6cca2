package founding

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/genesis"
	"github.com/allot-ledger/allot/sortition"
)

// What the presets are made for: the honest share of the stake, and the chance of each way of failing.
const (
	DefaultHonest  = 0.8
	DefaultFailure = 1e-12
)

// CheckOdds refuses parameters with which sampling fails more often than asked.
func CheckOdds(p genesis.Params, honest, failure float64) error {
	// Protocol 2 has no last step, and Check wants a well-formed one all the same.
	steps := cmp.Or(p.BinarySteps, genesis.LAN(genesis.Protocol1).BinarySteps)
	return sortition.Params{
		Protocol: sortition.Protocol(p.Protocol), Committee: p.Committee, Threshold: p.Threshold,
		Leaders: p.Proposers, Lookback: sortition.Rounds(p.Lookback), MaxSteps: sortition.Steps(steps),
	}.Check(honest, failure)
}

// maxTimeLead is how far ahead of this machine's clock a genesis may be dated: as far as a block may.
const maxTimeLead = 10 * time.Minute

// CheckTime refuses a genesis from the future. No block is stamped earlier than its parent, so
// the chain's time would stand still, and would no longer show a restored key which blocks are new.
func CheckTime(g *genesis.Genesis) error {
	if g.Time > base.TimestampOf(time.Now().Add(maxTimeLead)) {
		return fmt.Errorf("the genesis is dated %s, like its newest operator file, which is in the future: that founder's clock is wrong, or this machine's", g.Time.Time().Format(time.RFC3339))
	}
	return nil
}

// Voter is a founder's part in the first rounds.
type Voter struct {
	genesis.Allocation
	Share float64 `json:"share"`
}

// Tolerance is how many founders, whichever they are, can go wrong while the stakes stay as they begin.
type Tolerance struct {
	Voters []Voter `json:"voters"`
	// Failed is how many can stop while the rest go on making final blocks.
	Failed int `json:"can_fail"`
	// Malicious is how many can do their worst without reversing a final block.
	Malicious int `json:"can_be_malicious"`
}

// ToleranceOf takes the largest holders first, and gives every doubtful copy to the bad side.
func ToleranceOf(g *genesis.Genesis) (t Tolerance) {
	var stakes []sortition.Stake
	var total sortition.Stake
	for _, a := range g.Alloc {
		if stake := sortition.Stake(a.Amount); a.Keys != nil {
			if g.Permissioned() {
				stake = 1
			}
			t.Voters, stakes, total = append(t.Voters, Voter{a, float64(stake)}), append(stakes, stake), total+stake
		}
	}
	var certain sortition.Weight
	for i, stake := range stakes {
		t.Voters[i].Share /= float64(total)
		copies, _ := sortition.Copies(stake, total, g.Params.Committee)
		certain += copies
	}
	slices.Sort(stakes)
	var bad sortition.Weight
	for count := 1; count < len(stakes); count++ {
		copies, remainder := sortition.Copies(stakes[len(stakes)-count], total, g.Params.Committee)
		if certain -= copies; certain >= g.Params.Threshold {
			t.Failed = count
		}
		bad += copies + sortition.Weight(min(remainder, 1))
		// The paper's second committee condition, and the rules that take half a quorum to include someone honest.
		if g.Params.Committee+bad < 2*g.Params.Threshold && bad < g.Params.Half() {
			t.Malicious = count
		}
	}
	return t
}
