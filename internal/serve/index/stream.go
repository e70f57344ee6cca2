package index

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"strings"
	"time"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/api"
	"github.com/allot-ledger/allot/internal/chain/movement"
	"github.com/allot-ledger/allot/internal/serve"
	"github.com/allot-ledger/allot/internal/serve/web"
)

const (
	// maxStreamPage is the most movements in a reply. A feed asks for more than the usual page.
	maxStreamPage = 10_000
	// maxStreamPages is how many replies are made at once.
	maxStreamPages = 4
)

// describeMovement puts one as the API does.
func describeMovement(m *Moved) api.Movement {
	out := api.Movement{
		Cursor: m.Cursor.String(),
		Round:  m.Cursor.Round,
		Time:   m.Time.Time().UTC(),
		Inner:  m.Inner,
		Kind:   m.Kind,
		Asset:  m.Asset,
		Amount: m.Amount,
	}
	if from := m.From; m.Kind.HasFrom() {
		out.From, out.FromBalance = &from.Account, &from.Balance
	}
	if to := m.To; m.Kind.HasTo() {
		out.To, out.ToBalance = &to.Account, &to.Balance
	}
	if part := m.Part(); part != nil {
		out.TxID = m.Entry.Txn.ID
		if m.Kind != movement.Fee {
			out.Note = part.Txn.Note
		}
	}
	return out
}

// rows gathers a page of movements.
type rows struct {
	list  []api.Movement
	limit int
	bytes int
	last  Cursor
	// hasMore is set once one has found no room.
	hasMore bool
}

func newRows(limit int) *rows { return &rows{list: []api.Movement{}, limit: limit} }

func (r *rows) add(m *Moved) bool {
	r.hasMore = len(r.list) == r.limit || r.bytes >= maxPageBytes
	if !r.hasMore {
		r.list, r.last = append(r.list, describeMovement(m)), m.Cursor
		r.bytes += len(r.list[len(r.list)-1].Note)
	}
	return !r.hasMore
}

// reader is where one client is in the stream.
type reader struct {
	selection
	// after is nil before the first movement.
	after *Cursor
	limit int
}

// next returns the reader's next page, and moves it on.
func (x *Index) next(ctx context.Context, s *reader) (*api.MovementPage, error) {
	v := &view{x: x, state: x.ledger.Final()}
	final, network := v.state.Round(), x.ledger.GenesisHash()
	c, page := &course{selection: s.selection, rounds: rounds{last: final}}, newRows(s.limit)
	switch a := s.after; {
	case a == nil:
		c.first = x.movementsFrom()
	case a.Offset == lastOffset:
		c.first = a.Round + 1
	default:
		c.first, c.after = a.Round, a
	}
	x.holds.note(c.first)
	if err := x.awaitBriefly(ctx, final); err != nil {
		return nil, err
	}
	var err error
	// A cursor from a node that is further ahead waits for this one.
	isAhead := s.after != nil && s.after.Round > final
	if !isAhead && c.first > 0 && (s.after == nil || s.after.Opening != nil) {
		v.known = rounds{first: x.gapEnd(), last: c.first - 1}
		err = v.openings(ctx, s, page.add)
	}
	if err == nil && !isAhead && !page.hasMore {
		err = x.read(func(r *reading) error { return r.movements(c, page.add) })
	}
	switch {
	case err != nil:
		return nil, x.explainCursor(err)
	case page.hasMore:
		s.after = &page.last
	case !isAhead:
		s.after = new(endOf(final))
	}
	return &api.MovementPage{Movements: page.list, Next: s.after.String(), Round: final, GenesisHash: network[:]}, nil
}

func (x *Index) explainCursor(err error) error {
	if !isPruned(err) {
		return err
	}
	first := x.movementsFrom()
	return withFirst(first, web.Errorf(http.StatusBadRequest,
		"the cursor is from before round %d, the first that this node has: it has pruned the earlier ones, or never "+
			"had them; go on from a node that keeps all history", first))
}

func parseStreamLimit(text string) (int, error) {
	n, err := web.ParsePositive[uint64](text)
	return int(min(n, maxStreamPage)), err
}

func parseWait(text string) (time.Duration, error) {
	seconds, err := web.ParseNumber[uint64](text)
	if longest := uint64(web.LongestWait / time.Second); err == nil && seconds > longest {
		return 0, fmt.Errorf("it is at most %d seconds", longest)
	}
	return time.Duration(seconds) * time.Second, err
}

// stream serves the movements, by polling or as events.
type stream struct {
	x         *Index
	pages     web.Gate
	listeners chan struct{}
}

func (x *Index) newStream() *stream {
	return &stream{
		x:         x,
		pages:     web.NewPatientGate(maxStreamPages, "pages of movements"),
		listeners: make(chan struct{}, maxListeners),
	}
}

func (s *stream) serve(w http.ResponseWriter, r *http.Request) error {
	p := &parser{r: r}
	at := &reader{
		selection: selection{account: p.account("account"), asset: optional(p, "asset", web.ParseNumber[base.AssetID])},
		after:     param(p, "after", nil, ParseCursor),
		limit:     param(p, "limit", serve.MaxPage, parseStreamLimit),
	}
	wait := param(p, "wait", 0, parseWait)
	if p.err != nil {
		return p.err
	}
	if strings.Contains(r.Header.Get("Accept"), eventsType) {
		return s.sendEvents(w, r, at)
	}
	patience, cancel := context.WithTimeout(r.Context(), wait)
	defer cancel()
	for {
		var emptyAt *base.Round
		err := s.pages.Limit(func(w http.ResponseWriter, r *http.Request) error {
			page, err := s.x.next(r.Context(), at)
			if err != nil {
				return err
			} else if len(page.Movements) == 0 && patience.Err() == nil {
				emptyAt = &page.Round
				return nil
			}
			return web.WriteJSON(w, page)
		})(w, r)
		if emptyAt == nil {
			return err
		}
		if err := s.x.Await(patience, *emptyAt+1); errors.Is(err, context.Canceled) {
			return web.ErrStopping
		}
	}
}
