package explorer

import (
	"bytes"
	"fmt"
	"mime"
	"net/http"
	"strings"
	"time"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/api"
	"github.com/allot-ledger/allot/internal/chain/movement"
	"github.com/allot-ledger/allot/internal/chain/statement"
	"github.com/allot-ledger/allot/internal/serve/index"
	"github.com/allot-ledger/allot/internal/serve/web"
)

// A statement's file is made whole before any of it is sent, so one that is too long is refused, and never cut short.
const (
	maxFileRows  = 10_000
	maxFileBytes = 8 << 20
	// rowsPerRead bounds the notes that are in memory at once.
	rowsPerRead  = 1000
	downloadTime = time.Minute
)

func tooLong(limit string) error {
	return web.Errorf(http.StatusBadRequest, "the statement has over %s, which is the most that the explorer sends: "+
		"choose fewer days, or run allot statement --csv, which has no limit", limit)
}

type file struct {
	name    string
	content bytes.Buffer
}

// Write implements io.Writer, up to maxFileBytes.
func (f *file) Write(b []byte) (int, error) {
	if f.content.Len()+len(b) > maxFileBytes {
		return 0, tooLong(fmt.Sprint(maxFileBytes>>20, " MiB"))
	}
	return f.content.Write(b)
}

func sendFile(w http.ResponseWriter, f *file) error {
	allowReading(w, downloadTime)
	w.Header().Set("Content-Disposition", mime.FormatMediaType("attachment", map[string]string{"filename": f.name}))
	return web.SendCSV(w, f.content.Bytes())
}

func (v *view) download(r *http.Request) (*file, error) {
	account, err := web.PathValue(r, "address", base.ParseAddress)
	if err != nil {
		return nil, err
	}
	c, err := choiceOf(r)
	if err != nil {
		return nil, err
	}
	if v.Index == nil {
		return nil, web.Errorf(http.StatusNotFound, "this node keeps no index, so it has no statements")
	}
	s, err := v.selection(account, c)
	if err != nil {
		return nil, web.Errorf(http.StatusBadRequest, "%w", err)
	}
	reader, err := statement.Open(v.pagesOf(r, s.query))
	if err != nil {
		return nil, err
	}
	reader.IsFiltered = s.query.Counterparty != nil
	asset := v.token(s.query.Asset)
	f := &file{name: fileName(s.query.Holding, asset, c)}
	name := func(address base.Address) string { return v.names()[address] }
	return f, reader.WriteCSV(f, statement.Style{Zone: s.zone, Decimals: asset.places(), Name: name})
}

// pagesOf reads a statement up to maxFileRows.
func (v *view) pagesOf(r *http.Request, q index.StatementQuery) statement.Fetch {
	rows := 0
	return func(rest *statement.Rest) (_ *api.Statement, err error) {
		if rest != nil {
			q.From, q.To, q.MinRound, q.MaxRound = nil, nil, &rest.MinRound, rest.MaxRound
			if q.After, err = index.ParseCursor(rest.After); err != nil {
				return nil, err
			}
		}
		q.Limit = rowsPerRead
		page, err := v.readStatement(r.Context(), &q)
		if err != nil {
			return nil, err
		}
		rows += len(page.Rows)
		if rows > maxFileRows {
			return nil, tooLong(fmt.Sprint(maxFileRows, " rows"))
		}
		return page, nil
	}
}

// fileName has nothing that a stranger wrote. The choice's days are valid.
func fileName(h movement.Holding, asset *token, c choice) string {
	const addressLetters = 8
	words := []string{"statement", h.Account.String()[:addressLetters]}
	if asset != nil {
		words = append(words, "asset", fmt.Sprint(asset.ID))
	}
	if asset != nil && asset.Unknown {
		words = append(words, "in-base-units")
	}
	if c.From != "" {
		words = append(words, "from", c.From)
	}
	if c.To != "" {
		words = append(words, "to", c.To)
	}
	if c.With != "" {
		words = append(words, "one-counterparty")
	}
	return strings.Join(words, "-") + ".csv"
}
