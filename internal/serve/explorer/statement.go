package explorer

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"net/http"
	"strings"
	"time"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/api"
	"github.com/allot-ledger/allot/internal/chain/movement"
	"github.com/allot-ledger/allot/internal/chain/statement"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/serve/index"
	"github.com/allot-ledger/allot/internal/serve/web"
)

// filters are the parameters that choose a statement.
const filters = "asset&from&to&with&zone"

// choice is those parameters as the reader typed them, which the page's form shows again.
type choice struct {
	Asset string `json:"asset"`
	From  string `json:"from"`
	To    string `json:"to"`
	With  string `json:"with"`
	Zone  string `json:"zone"`
}

// maxChoiceBytes bounds each of them.
const maxChoiceBytes = 200

func choiceOf(r *http.Request) (c choice, err error) {
	read := func(name string) string {
		text := r.URL.Query().Get(name)
		if len(text) > maxChoiceBytes {
			err = web.BadParameter(name, fmt.Errorf("it is over %d bytes long", maxChoiceBytes))
		}
		return tidy(text)
	}
	c = choice{Asset: read("asset"), From: read("from"), To: read("to"), With: read("with"), Zone: read("zone")}
	c.Zone = cmp.Or(c.Zone, "UTC")
	return c, err
}

// selection is a choice that makes sense.
type selection struct {
	query index.StatementQuery
	zone  *time.Location
}

// selection returns an error in words for the reader.
func (v *view) selection(account base.Address, c choice) (*selection, error) {
	zone, err := statement.LoadZone(c.Zone)
	if err != nil {
		return nil, err
	}
	days, err := statement.Days(c.From, c.To, zone)
	if err != nil {
		return nil, err
	}
	s := &selection{zone: zone, query: index.StatementQuery{From: days.From, To: days.To, MaxRound: math.MaxUint64}}
	s.query.Account = account
	s.query.Asset, err = web.ParseNumber[base.AssetID](cmp.Or(strings.TrimPrefix(c.Asset, "#"), "0"))
	if err != nil {
		return nil, fmt.Errorf("%q is not the number of an asset", c.Asset)
	}
	if c.With != "" {
		s.query.Counterparty, err = v.counterparty(c.With)
	}
	return s, err
}

func (v *view) counterparty(text string) (*base.Address, error) {
	if address, isNamed := v.accountCalled(text); isNamed {
		return &address, nil
	}
	if page, number := labelled(text); page == "app" {
		return new(txn.AppAddress(base.AppID(number))), nil
	}
	address, err := base.ParseAddress(strings.ToUpper(text))
	if err != nil && len(text) < nearAddressLetters {
		err = fmt.Errorf("%q is not an address, a name from the genesis or an application such as app 1001", text)
	}
	return &address, err
}

// readStatement returns a page of one. A failure of the store is the view's; any other error is for the reader.
func (v *view) readStatement(ctx context.Context, q *index.StatementQuery) (*api.Statement, error) {
	if !v.isIndexed(v.final.Round()) {
		_, last := v.Index.Rounds()
		return nil, web.Errorf(http.StatusServiceUnavailable,
			"the index is catching up: it is at block %d of %d", last, v.final.Round())
	}
	// This also bounds the search for a counterparty.
	ctx, cancel := context.WithTimeout(ctx, maxIndexWait)
	defer cancel()
	s, err := v.Index.Statement(ctx, q)
	switch {
	case err != nil && v.Ledger.Store().Err() != nil:
		v.check(err)
	case web.StatusOf(err) == http.StatusBadRequest:
		return nil, v.reachesGap()
	case err == nil && q.Asset != movement.Coins && v.token(q.Asset).Unknown && isBlank(s):
		return nil, web.Errorf(http.StatusNotFound, "this node knows of no asset %d", q.Asset)
	}
	return s, err
}

// reachesGap stands for the index's refusal, which speaks of parameters that a page does not have.
func (v *view) reachesGap() error {
	first := v.Ledger.MovementsFrom()
	start := fmt.Sprint("block ", first)
	if h, err := v.Ledger.Store().Header(first); err == nil {
		start += ", of " + h.Time.Time().UTC().Format(time.DateTime) + " UTC"
	}
	return web.Errorf(http.StatusBadRequest,
		"this node's movements begin with %s: choose later days, or ask a node that keeps all history", start)
}

func isBlank(s *api.Statement) bool { return len(s.Rows) == 0 && s.Opening == 0 && s.Closing == 0 }

// statementPage is the part of an account's page that has its running balance, the newest row first.
type statementPage struct {
	Choice choice `json:"choice"`
	// Held are assets that the account has ever held, for the form to offer.
	Held []*token `json:"held"`
	// Problem says why there is none. The form stays, so that the reader can choose again.
	Problem    string `json:"problem,omitempty"`
	isMistaken bool

	Asset       *token         `json:"asset,omitempty"`
	With        *party         `json:"with,omitempty"`
	Opening     string         `json:"opening,omitempty"`
	Closing     string         `json:"closing,omitempty"`
	OpeningText string         `json:"opening_text,omitempty"`
	ClosingText string         `json:"closing_text,omitempty"`
	Rows        []statementRow `json:"rows"`
	Next        string         `json:"next,omitempty"`
	MaxFileRows int            `json:"max_file_rows"`
}

type statementRow struct {
	ID    string     `json:"id"`
	Round base.Round `json:"round"`
	// Time is in the statement's zone.
	Time         string        `json:"time"`
	Kind         movement.Kind `json:"kind"`
	TxID         txn.ID        `json:"txid,omitzero"`
	Inner        uint32        `json:"inner,omitempty"`
	Counterparty *party        `json:"counterparty,omitempty"`
	Change       string        `json:"change"`
	Balance      string        `json:"balance"`
	Note         string        `json:"note,omitempty"`
}

func (v *view) statementPage(r *http.Request, account base.Address) (*statementPage, error) {
	c, choiceErr := choiceOf(r)
	after, afterErr := web.QueryValue(r, "rows", nil, index.ParseCursor)
	if err := cmp.Or(choiceErr, afterErr); err != nil {
		return nil, err
	}
	page := &statementPage{Choice: c, Held: v.everHeld(account), Rows: []statementRow{}, MaxFileRows: maxFileRows}
	s, problem := v.selection(account, c)
	page.isMistaken = problem != nil
	if problem == nil {
		s.query.NewestFirst, s.query.After, s.query.Limit = true, after, pageSize
		s.query.MaxRound = v.final.Round() // As the rest of the page.
		problem = v.fillStatement(r.Context(), page, s)
	}
	if problem != nil {
		page.Problem = problem.Error()
	}
	return page, nil
}

// offeredAssets is how many of them the form has, besides those in the page's list of holdings.
const offeredAssets = 100

func (v *view) everHeld(account base.Address) []*token {
	held := []*token{}
	for last := movement.Coins; len(held) < offeredAssets; {
		id, err := v.Index.HeldAfter(account, last)
		v.check(err)
		if id == nil {
			break
		}
		held, last = append(held, v.token(*id)), *id
	}
	return held
}

func (v *view) fillStatement(ctx context.Context, page *statementPage, s *selection) error {
	got, err := v.readStatement(ctx, &s.query)
	if err != nil {
		return err
	}
	asset, words := v.token(got.Asset), statement.Reader{Head: *got}
	// The page's own last round is no end of the period.
	words.Head.HasEnded = got.MaxRound < v.final.Round()
	page.Asset, page.Next = asset, got.Next
	page.Opening, page.OpeningText = asset.decimal(got.Opening), words.OpeningText()
	page.Closing, page.ClosingText = asset.decimal(got.Closing), words.ClosingText()
	if other := s.query.Counterparty; other != nil {
		page.With = new(v.party(*other))
	}
	for i := range got.Rows {
		moved, err := statement.RowOf(&got.Rows[i], got.Account)
		if err != nil {
			return err
		}
		page.Rows = append(page.Rows, v.statementRow(moved, asset, s.zone))
	}
	return nil
}

func (v *view) statementRow(moved *statement.Row, asset *token, zone *time.Location) statementRow {
	r := statementRow{
		ID:      moved.ID,
		Round:   moved.Round,
		Time:    moved.Time.In(zone).Format(time.DateTime),
		Kind:    moved.Kind,
		TxID:    moved.TxID,
		Inner:   moved.Inner,
		Change:  moved.Change.Decimal(asset.places()),
		Balance: asset.decimal(moved.Balance),
	}
	if moved.Counterparty != nil {
		r.Counterparty = new(v.party(*moved.Counterparty))
	}
	if moved.Kind != movement.Fee {
		r.Note = briefNote(moved.Note)
	}
	return r
}
