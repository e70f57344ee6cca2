package founding

import (
	"fmt"
	"time"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/genesis"
	"github.com/allot-ledger/allot/internal/chain/rules"
	"github.com/allot-ledger/allot/sortition"
)

// What the presets are made for: the honest share of the stake, and the chance of each way of failing.
const (
	DefaultHonest  = 0.8
	DefaultFailure = 1e-12
)

// CheckOdds refuses parameters with which sampling fails more often than asked, even while as much
// honest stake is suspended as the rules allow.
func CheckOdds(p genesis.Params, honest, failure float64) error {
	goal := sortition.Goal{Honest: honest, Suspended: rules.SuspendedPercent / 100.0, Failure: failure}
	return goal.Check(samplingOf(p))
}

func samplingOf(p genesis.Params) sortition.Params {
	return sortition.Params{
		Protocol: sortition.Protocol(p.Protocol), Committee: p.Committee, Threshold: p.Threshold,
		Leaders: p.Proposers, Lookback: sortition.Rounds(p.Lookback), MaxSteps: sortition.Steps(p.BinarySteps),
	}
}

// maxTimeLead is how far ahead of this machine's clock a genesis may be dated: as far as a block may.
const maxTimeLead = 10 * time.Minute

// CheckTime refuses a genesis from the future. No block is stamped earlier than its parent, so
// the chain's time would stand still, and would no longer show a restored key which blocks are new.
func CheckTime(g *genesis.Genesis) error {
	if g.Time > base.TimestampOf(time.Now().Add(maxTimeLead)) {
		return fmt.Errorf("the genesis is dated %s, like its newest operator file, which is in the future: "+
			"that founder's clock is wrong, or this machine's", g.Time.Time().Format(time.RFC3339))
	}
	return nil
}
