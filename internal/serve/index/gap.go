package index

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"net/http"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/api"
	"github.com/allot-ledger/allot/internal/ledger/store"
	"github.com/allot-ledger/allot/internal/serve/web"
)

// A node that has pruned, or joined from a snapshot, lacks the start of history: the gap.
// No search may pass it in silence.

// gapEnd returns the first round after the gap, or 0 if no transaction is missing.
func (x *Index) gapEnd() base.Round {
	first, _ := x.Rounds()
	if first == 1 { // Round 0 has none.
		return 0
	}
	return first
}

// gapError refuses a search that reaches back before the first round.
func gapError(first base.Round) error {
	return withFirst(first, web.Errorf(http.StatusBadRequest,
		"the search reaches back before round %d, the first that this node has: it has pruned the earlier ones, or "+
			"never had them; give min-round=%d or more, or ask a node that keeps all history", first, first))
}

// withFirst tells programs the first round too.
func withFirst(first base.Round, refusal error) error {
	data, err := json.Marshal(api.HistoryStart{First: first})
	if err != nil {
		return err
	}
	return web.WithData(refusal, data)
}

// missing returns the 404 for something that may lie in the gap, if first is not 0.
func missing(first base.Round, format string, args ...any) error {
	message := fmt.Sprintf(format, args...)
	if first > 0 {
		message += fmt.Sprintf("; this node has history only from round %d on", first)
	}
	return web.Errorf(http.StatusNotFound, "%s", message)
}

// reachesGap reports whether what is left of a search could match something before the first round.
func (x *Index) reachesGap(s *search, first base.Round) (bool, error) {
	if x.ledger.IsFork() { // Its history begins where it left the other network's.
		return false, nil
	}
	if s.MinRound >= first || !s.backwards() && s.After != nil && s.After.Round >= first {
		return false, nil
	}
	if s.period.after != nil {
		start, err := x.startTime()
		if err != nil || s.period.startsAfter(start) {
			return false, err
		}
	}
	// Nothing happens to an asset or an application before it is created.
	known := rounds{first: first, last: math.MaxUint64}
	asset, assetErr := x.findEvent(allAssets.asset(s.Asset), began, known, false)
	app, err := x.findEvent(allApps.app(s.App), began, known, false)
	return asset.Round == 0 && app.Round == 0, cmp.Or(assetErr, err)
}

// startTime returns the time of the first round that the node has. No block in the gap is later.
func (x *Index) startTime() (base.Timestamp, error) {
	header, err := x.store.Header(x.store.First())
	if errors.Is(err, store.ErrPruned) || errors.Is(err, store.ErrNotFound) {
		return x.ledger.Final().Time(), nil
	}
	return header.Time, err
}
