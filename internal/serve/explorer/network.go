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
	"github.com/allot-ledger/allot/sortition"
)

const (
	listedBlocks   = 10
	listedPayments = 10
	searchedBlocks = 100
	listedVoters   = 200
	chartSeconds   = 60
)

type blockSummary struct {
	Round    base.Round     `json:"round"`
	Hash     base.Digest    `json:"hash"`
	Time     base.Timestamp `json:"time_ms"`
	Proposer party          `json:"proposer,omitzero"`
	Payments int            `json:"payments"`
}

func (e *explorer) summary(r base.Round) (blockSummary, error) {
	header, err := e.Ledger.Store().Header(r)
	if err != nil {
		return blockSummary{}, err
	}
	ids, err := e.Ledger.Store().TxIDs(r)
	return blockSummary{r, header.Hash(), header.Time, e.party(header.Proposer), len(ids)}, err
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

func (e *explorer) overview(r *http.Request) (page overview, err error) {
	g, final, status := e.Ledger.Genesis(), e.Ledger.Final(), e.recentStatus()
	page = overview{
		turnout: turnout{status.Voting, status.Needed}, Network: g.Network, Protocol: g.Params.Protocol,
		Supply: coins(final.Supply()), Pending: e.Pool.Len(), Series: e.Activity.Series(chartSeconds + 1),
	}
	if page.blocks, err = e.blocksUpTo(final.Round(), listedBlocks); err == nil {
		page.Payments, err = e.latestPayments(r.Context(), final.Round())
	}
	return page, err
}

// latestPayments returns the newest first. Without an index it looks only a little way back.
func (e *explorer) latestPayments(ctx context.Context, final base.Round) ([]row, error) {
	rows := []row{}
	if e.Index != nil {
		latest, err := e.Index.Search(ctx, index.Query{NewestFirst: true, MaxRound: final, Limit: listedPayments})
		for i := range latest.Entries {
			rows = append(rows, e.row(&latest.Entries[i]))
		}
		return rows, err
	}
	for r := final; r > max(e.Ledger.Store().First(), final.Back(searchedBlocks)) && len(rows) < listedPayments; r-- {
		ids, err := e.Ledger.Store().TxIDs(r)
		for i := len(ids) - 1; i >= 0 && len(rows) < listedPayments && err == nil; i-- {
			var entry index.Entry
			if entry, _, err = e.lookUp(ids[i]); entry.Txn != nil {
				rows = append(rows, e.row(&entry))
			}
		}
		if err != nil {
			return rows, err
		}
	}
	return rows, nil
}

// blocks lists final blocks from Round down. First is the oldest that the node has.
type blocks struct {
	Round  base.Round     `json:"round"`
	First  base.Round     `json:"first"`
	Now    base.Timestamp `json:"now_ms"`
	Blocks []blockSummary `json:"blocks"`
}

func (e *explorer) blocks(r *http.Request) (blocks, error) {
	final := e.Ledger.Final().Round()
	last, err := web.QueryValue(r, "from", final, web.ParseNumber[base.Round])
	if err != nil {
		return blocks{}, err
	}
	return e.blocksUpTo(min(last, final), pageSize)
}

func (e *explorer) blocksUpTo(last, count base.Round) (blocks, error) {
	page := blocks{last, e.Ledger.Store().First(), base.TimestampOf(time.Now()), []blockSummary{}}
	for r := max(page.First, last.Back(count-1)); r <= last; r++ {
		summary, err := e.summary(r)
		if err != nil {
			return page, err
		}
		page.Blocks = append(page.Blocks, summary)
	}
	slices.Reverse(page.Blocks)
	return page, nil
}

type quorum struct {
	Committee sortition.Weight `json:"committee"`
	Threshold sortition.Weight `json:"threshold"`
}

func (e *explorer) quorum() quorum {
	p := e.Ledger.Params()
	return quorum{p.Committee, p.Threshold}
}

type stake struct {
	turnout
	Round        base.Round      `json:"round"`
	StakeRound   base.Round      `json:"stake_round"`
	Now          base.Timestamp  `json:"now_ms"`
	Permissioned bool            `json:"permissioned"`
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

func (e *explorer) stake(*http.Request) (stake, error) {
	g, tip := e.Ledger.Genesis(), e.Ledger.Final().Tip()
	table, unit := e.Ledger.Stakes(tip.Hash, tip.Round+1), coins(1)
	if g.Permissioned() {
		unit = coins(base.Coin) // So that a member's one vote reads "1".
	}
	status, silent := e.recentStatus(), map[base.Address]bool{}
	for _, v := range status.Voters {
		silent[v.Address] = v.Silent
	}
	all := slices.SortedStableFunc(table.All(), func(a, b ledger.Voter) int { return cmp.Compare(b.Stake, a.Stake) })
	page := stake{
		turnout:      turnout{status.Voting, status.Needed},
		Round:        tip.Round + 1,
		StakeRound:   g.Params.StakeRound(tip.Round + 1),
		Now:          base.TimestampOf(time.Now()),
		Permissioned: g.Permissioned(),
		Total:        unit * coins(table.Total()),
		Count:        len(all),
		Voters:       []voter{},
		Suspended:    []party{},
		Changes:      append([]health.Change{}, status.Changes...),
	}
	for _, v := range status.Suspended {
		page.Suspended = append(page.Suspended, e.party(v.Address))
	}
	for _, v := range all[:min(len(all), listedVoters)] {
		heard, _ := e.Activity.LastHeard(v.Address)
		page.Voters = append(page.Voters, voter{
			party:  e.party(v.Address),
			Stake:  unit * coins(v.Stake),
			Share:  float64(v.Stake) / float64(table.Total()),
			Heard:  heard,
			Silent: silent[v.Address],
		})
	}
	return page, nil
}

type round struct {
	quorum
	Round      base.Round              `json:"round"`
	KeptRounds int                     `json:"kept_rounds"`
	Block      blockSummary            `json:"block,omitzero"`
	Seen       *activity.Round         `json:"seen,omitempty"`
	Names      map[base.Address]string `json:"names"`
}

// pathRound reads a {round} that may be "latest", the last final one.
func (e *explorer) pathRound(r *http.Request) (base.Round, error) {
	if r.PathValue("round") == "latest" {
		return e.Ledger.Final().Round(), nil
	}
	return web.PathRound(r)
}

func (e *explorer) round(r *http.Request) (page round, err error) {
	page = round{quorum: e.quorum(), KeptRounds: activity.KeptRounds, Names: map[base.Address]string{}}
	if page.Round, err = e.pathRound(r); err != nil {
		return page, err
	}
	if seen, ok := e.Activity.Round(page.Round); ok {
		page.Seen = &seen
		for _, p := range seen.Proposals {
			page.Names[p.Proposer] = e.names()[p.Proposer]
		}
	}
	if final := e.Ledger.Final().Round(); page.Round <= final {
		page.Block, err = e.summary(page.Round)
	} else if page.Seen == nil && page.Round > final+1 {
		err = web.Errorf(http.StatusNotFound, "Round %d has not begun. The last final round is %d.", page.Round, final)
	}
	return page, err
}
