package explorer

import (
	"net/http"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/serve/activity"
	"github.com/allot-ledger/allot/internal/serve/web"
	"github.com/allot-ledger/allot/sortition"
)

type round struct {
	Round      base.Round             `json:"round"`
	DevMode    bool                   `json:"dev_mode"`
	Committee  sortition.Weight       `json:"committee"`
	Threshold  sortition.Weight       `json:"threshold"`
	KeptRounds int                    `json:"kept_rounds"`
	Block      blockSummary           `json:"block,omitzero"`
	Proof      *proof                 `json:"proof,omitempty"`
	Seen       *activity.Round        `json:"seen,omitempty"`
	Proposers  map[base.Address]party `json:"proposers"`
}

// proof describes a block's certificate. A node that was behind has that without having counted its votes.
type proof struct {
	Step  base.Step `json:"step"`
	Votes int       `json:"votes"`
}

func (v *view) round(r *http.Request) (*round, error) {
	number, err := v.pathRound(r)
	if err != nil {
		return nil, err
	}
	params, final := v.Ledger.Params(), v.final.Round()
	page := &round{
		Round:      number,
		DevMode:    v.recentStatus().DevMode,
		Committee:  params.Committee,
		Threshold:  params.Threshold,
		KeptRounds: activity.KeptRounds,
		Proposers:  map[base.Address]party{},
	}
	if seen, ok := v.Activity.Round(number); ok {
		page.Seen = &seen
		for _, p := range seen.Proposals {
			page.Proposers[p.Proposer] = v.party(p.Proposer)
		}
	}
	if number > final+1 && page.Seen == nil {
		return nil, web.Errorf(http.StatusNotFound,
			"Round %d has not begun. The last final round is %d.", number, final)
	}
	if number > final {
		return page, nil
	}
	b, err := v.openBlock(number)
	if err != nil {
		return nil, err
	}
	page.Block = v.summary(b)
	if number > 0 && !page.DevMode && !b.Header.IsRestart() {
		page.Proof, err = v.proofOf(number)
	}
	return page, err
}

// proofOf returns nil for a block that only a later one proves.
func (v *view) proofOf(r base.Round) (*proof, error) {
	c, err := v.Ledger.Store().Certified(r)
	if err != nil || len(c.Certificate) == 0 {
		return nil, err
	}
	return &proof{Step: c.Certificate.Step(), Votes: len(c.Certificate)}, nil
}
