package explorer

import (
	"cmp"
	"context"
	"net/http"
	"slices"
	"time"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/genesis"
	"github.com/allot-ledger/allot/internal/ledger"
	"github.com/allot-ledger/allot/internal/serve/activity"
	"github.com/allot-ledger/allot/internal/serve/health"
	"github.com/allot-ledger/allot/internal/serve/index"
	"github.com/allot-ledger/allot/internal/serve/web"
)

const (
	listedBlocks   = 10
	listedPayments = 10
	searchedBlocks = 100
	listedVoters   = 200
	chartSeconds   = 60
)

type blockSummary struct {
	Round     base.Round     `json:"round"`
	Hash      base.Digest    `json:"hash"`
	Time      base.Timestamp `json:"time_ms"`
	Proposer  party          `json:"proposer,omitzero"`
	Payments  int            `json:"payments"`
	IsRestart bool           `json:"restart,omitempty"`
}

func (v *view) summary(b *storedBlock) blockSummary {
	h := &b.Header
	return blockSummary{
		Round:     h.Round,
		Hash:      h.Hash(),
		Time:      h.Time,
		Proposer:  v.party(h.Proposer),
		Payments:  b.count,
		IsRestart: h.IsRestart(),
	}
}

type overview struct {
	blocks
	turnout
	Network  string            `json:"network"`
	Protocol genesis.Protocol  `json:"protocol"`
	Supply   coins             `json:"supply"`
	Pending  int               `json:"pending"`
	Series   []activity.Second `json:"series"`
	Payments []row             `json:"payments"`
}

func (v *view) overview(r *http.Request) (page overview, err error) {
	g, final, status := v.Ledger.Genesis(), v.final, v.recentStatus()
	page = overview{
		turnout: turnout{status.Voting, status.Needed}, Network: g.Network, Protocol: g.Params.Protocol,
		Supply: coins(final.Supply()), Pending: v.Pool.Len(), Series: v.Activity.Series(chartSeconds + 1),
	}
	if page.blocks, err = v.blocksUpTo(final.Round(), listedBlocks); err == nil {
		page.Payments, err = v.latestTransactions(r.Context())
	}
	return page, err
}

// latestTransactions returns the newest first. Without an index it looks only a little way back.
func (v *view) latestTransactions(ctx context.Context) ([]row, error) {
	rows, final := []row{}, v.final.Round()
	if v.isIndexed(final) {
		latest, err := v.Index.Search(ctx, index.Query{NewestFirst: true, MaxRound: final, Limit: listedPayments})
		for i := range latest.Entries {
			rows = append(rows, v.rowOf(&latest.Entries[i]))
		}
		return rows, err
	}
	first := max(v.Ledger.Store().First(), final.Back(searchedBlocks), 1)
	for r := final; r >= first && len(rows) < listedPayments; r-- {
		b, err := v.openBlock(r)
		if err != nil {
			return nil, err
		}
		entries, err := b.entries(b.count-(listedPayments-len(rows)), b.count)
		if err != nil {
			return nil, err
		}
		for _, entry := range slices.Backward(entries) {
			rows = append(rows, v.rowOf(entry))
		}
	}
	return rows, nil
}

// blocks lists final blocks from Round down. First is the oldest that the node has.
type blocks struct {
	Round   base.Round     `json:"round"`
	First   base.Round     `json:"first"`
	Now     base.Timestamp `json:"now_ms"`
	Blocks  []blockSummary `json:"blocks"`
	DevMode bool           `json:"dev_mode"`
}

func (v *view) blocks(r *http.Request) (blocks, error) {
	final := v.final.Round()
	last, err := web.QueryValue(r, "from", final, web.ParseNumber[base.Round])
	if err != nil {
		return blocks{}, err
	}
	return v.blocksUpTo(min(last, final), pageSize)
}

func (v *view) blocksUpTo(last, count base.Round) (blocks, error) {
	page := blocks{
		Round:   last,
		First:   v.Ledger.Store().First(),
		Now:     base.TimestampOf(time.Now()),
		Blocks:  []blockSummary{},
		DevMode: v.recentStatus().DevMode,
	}
	for r := max(page.First, last.Back(count-1)); r <= last; r++ {
		b, err := v.openBlock(r)
		if err != nil {
			return page, err
		}
		page.Blocks = append(page.Blocks, v.summary(b))
	}
	slices.Reverse(page.Blocks)
	return page, nil
}

type stake struct {
	turnout
	Round        base.Round      `json:"round"`
	StakeRound   base.Round      `json:"stake_round"`
	Now          base.Timestamp  `json:"now_ms"`
	Permissioned bool            `json:"permissioned"`
	DevMode      bool            `json:"dev_mode"`
	Total        coins           `json:"total"`
	Count        int             `json:"count"`
	Voters       []voter         `json:"voters"`
	Suspended    []party         `json:"suspended"`
	Changes      []health.Change `json:"changes"`
}

type voter struct {
	party
	Stake  coins          `json:"stake"`
	Share  float64        `json:"share"`
	Heard  activity.Heard `json:"heard,omitzero"`
	Silent bool           `json:"silent"`
}

func (v *view) stake(*http.Request) (stake, error) {
	g, tip := v.Ledger.Genesis(), v.final.Tip()
	table, unit := v.Ledger.Stakes(tip.Hash, tip.Round+1), coins(1)
	if g.Permissioned() {
		unit = coins(base.Coin) // So that a member's one vote reads "1".
	}
	status, silent := v.recentStatus(), map[base.Address]bool{}
	for _, one := range status.Voters {
		silent[one.Address] = one.Silent
	}
	all := slices.SortedStableFunc(table.All(), func(a, b ledger.Voter) int { return cmp.Compare(b.Stake, a.Stake) })
	page := stake{
		turnout:      turnout{status.Voting, status.Needed},
		Round:        tip.Round + 1,
		StakeRound:   g.Params.StakeRound(tip.Round + 1),
		Now:          base.TimestampOf(time.Now()),
		Permissioned: g.Permissioned(),
		DevMode:      status.DevMode,
		Total:        unit * coins(table.Total()),
		Count:        len(all),
		Voters:       []voter{},
		Suspended:    []party{},
		Changes:      append([]health.Change{}, status.Changes...),
	}
	for _, one := range status.Suspended {
		page.Suspended = append(page.Suspended, v.party(one.Address))
	}
	for _, one := range all[:min(len(all), listedVoters)] {
		heard, _ := v.Activity.LastHeard(one.Address)
		page.Voters = append(page.Voters, voter{
			party:  v.party(one.Address),
			Stake:  unit * coins(one.Stake),
			Share:  float64(one.Stake) / float64(table.Total()),
			Heard:  heard,
			Silent: silent[one.Address],
		})
	}
	return page, nil
}
