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

	streamParameters = "after&after-block&account&asset&limit&wait&transactions"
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
	list         []api.Movement
	transactions []api.IndexedTransaction
	// parts counts the transactions with their inner ones, each of which is as long in a reply.
	parts int
	limit int
	bytes int
	last  Cursor
	// hasMore is set once one has found no room.
	hasMore bool
}

func newRows(limit int) *rows { return &rows{list: []api.Movement{}, limit: limit} }

func (r *rows) isFull() bool {
	return max(len(r.list), r.parts) >= r.limit || r.bytes >= maxPageBytes
}

// addTransaction gives it the cursor of its first movement, whether or not it has one.
func (r *rows) addTransaction(e *Entry) bool {
	r.hasMore = r.isFull()
	if !r.hasMore {
		t := describe(e)
		t.Signature = nil
		r.transactions, r.last = append(r.transactions, t), Cursor{Place: e.Place}
		r.parts += 1 + int(e.innerCount())
		r.bytes += e.size()
	}
	return !r.hasMore
}

func (r *rows) add(m *Moved) bool {
	goesWithTransaction := len(r.transactions) > 0 && m.Cursor == r.last
	r.hasMore = r.isFull() && !goesWithTransaction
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
	// block, unless it is nil, is the hash of the block of after's round on the chain that the client has read.
	block            *base.Digest
	limit            int
	withTransactions bool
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
	if s.withTransactions {
		c.meet = page.addTransaction
		// Who copies the ledger can then commit whole rounds, however full they are.
		if a := s.after; a != nil && *a != endOf(a.Round) {
			c.last = min(final, a.Round)
		}
	}
	x.holds.note(c.first)
	if err := x.awaitBriefly(ctx, final); err != nil {
		return nil, err
	}
	reply := &api.MovementPage{Movements: page.list, Round: final, GenesisHash: network[:]}
	// A cursor from a node that is further ahead waits for this one.
	if s.after != nil && s.after.Round > final {
		reply.Next = s.after.String()
		return reply, x.checkAhead(s, final)
	}
	if err := v.fill(ctx, s, c, page); err != nil {
		return nil, x.explainCursor(err)
	}
	next := endOf(c.last)
	if page.hasMore {
		next = page.last
	}
	blocks, err := v.blocksOf(page.list, next.Round)
	if err != nil {
		return nil, x.explainCursor(err)
	}
	s.after, s.block = &next, &blocks[len(blocks)-1].Hash
	reply.Movements, reply.Transactions, reply.Blocks, reply.Next = page.list, page.transactions, blocks, next.String()
	return reply, nil
}

func (v *view) fill(ctx context.Context, s *reader, c *course, page *rows) error {
	if err := v.checkChain(s); err != nil {
		return err
	}
	if c.first > 0 && (s.after == nil || s.after.Opening != nil) {
		v.known = rounds{first: v.x.gapEnd(), last: c.first - 1}
		if err := v.openings(ctx, s, page.add); err != nil || page.hasMore {
			return err
		}
	}
	return v.x.read(func(r *reading) error { return r.movements(c, page.add) })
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
		block:     optional(p, "after-block", base.ParseDigest),
		limit:     param(p, "limit", serve.MaxPage, parseStreamLimit),
	}
	at.withTransactions = param(p, "transactions", false, web.ParseBool)
	if at.block != nil && at.after == nil {
		p.fail(web.BadParameter("after-block", errors.New("it needs after")))
	}
	if at.withTransactions && at.selection != (selection{}) {
		p.fail(web.BadParameter("transactions", errors.New("it goes with neither account nor asset")))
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
			} else if len(page.Movements)+len(page.Transactions) == 0 && patience.Err() == nil {
				emptyAt = new(min(page.Round, at.after.Round))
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
