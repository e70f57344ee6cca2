package admin

import (
	"bufio"
	"context"
	"encoding/json"
	"io"
	"net/http"
	"time"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/block"
	"github.com/allot-ledger/allot/internal/ledger"
	"github.com/allot-ledger/allot/internal/serve/web"
)

// exportPatience is how long a client may take over each part of an export.
const exportPatience = time.Minute

// ExportHead is the first line of an export. Each later line is an Exported.
type ExportHead struct {
	Round      base.Round  `json:"round"`
	Hash       base.Digest `json:"hash"`
	Supply     base.Amount `json:"supply"`
	MinBalance base.Amount `json:"min_balance"`
	// NotExported is what the ledger holds besides coins.
	NotExported ledger.Inventory `json:"not_exported"`
}

// Exported is one account.
type Exported struct {
	Address base.Address `json:"address"`
	Amount  base.Amount  `json:"amount"`
	Signer  base.Address `json:"signer,omitzero"`
}

// Export writes a ledger's accounts as lines of JSON.
func Export(l *ledger.Ledger, w io.Writer) error {
	buffer := bufio.NewWriterSize(w, 64<<10)
	lines := json.NewEncoder(buffer)
	begin := func(tip *block.Tip, rest ledger.Inventory) {
		head := ExportHead{Round: tip.Round, Hash: tip.Hash, NotExported: rest}
		head.Supply, head.MinBalance = l.Final().Supply(), l.Params().MinBalance
		_ = lines.Encode(head) // The buffer keeps its error.
	}
	err := l.EachAccount(begin, func(address base.Address, a *ledger.Account) error {
		return lines.Encode(Exported{Address: address, Amount: a.Balance, Signer: a.AuthAddr})
	})
	if err != nil {
		return err
	}
	return buffer.Flush()
}

// patientWriter gives each write its own deadline, since an export may take longer than any other reply.
// It fails once the request has ended, as when its token is revoked.
type patientWriter struct {
	http.ResponseWriter
	request *http.Request
}

func (w patientWriter) Write(b []byte) (int, error) {
	if err := context.Cause(w.request.Context()); err != nil {
		return 0, err
	}
	// If that fails, the usual deadline holds.
	_ = http.NewResponseController(w.ResponseWriter).SetWriteDeadline(time.Now().Add(exportPatience))
	return w.ResponseWriter.Write(b)
}

// export cannot take back its status, so the reader finds a reply that is cut short by its sum.
func (a *service) export(w http.ResponseWriter, r *http.Request) error {
	w.Header().Set("Content-Type", "application/jsonl")
	if err := Export(a.Ledger, patientWriter{w, r}); err != nil {
		a.Log.Warn("an export was cut short", "error", err)
		return web.ErrCutShort
	}
	return nil
}

// backup is like export. Its reader finds a reply that is cut short by its checksums.
func (a *service) backup(w http.ResponseWriter, r *http.Request) error {
	w.Header().Set("Content-Type", "application/octet-stream")
	if err := a.Backup(r.Context(), patientWriter{w, r}); err != nil {
		a.Log.Warn("a backup was cut short", "error", err)
		return web.ErrCutShort
	}
	return nil
}
