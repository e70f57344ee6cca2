package node

import (
	"bufio"
	"encoding/json"
	"io"
	"net/http"
	"os"
	"time"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/block"
	"github.com/allot-ledger/allot/internal/chain/genesis"
	"github.com/allot-ledger/allot/internal/ledger"
	"github.com/allot-ledger/allot/internal/node/config"
)

// exportPatience is how long a client may take over each part of an export.
const exportPatience = time.Minute

// ExportHead is the first line of an export. Each later line is an Exported.
type ExportHead struct {
	Round      base.Round  `json:"round"`
	Hash       base.Digest `json:"hash"`
	Supply     base.Amount `json:"supply"`
	MinBalance base.Amount `json:"min_balance"`
}

// Exported is one account.
type Exported struct {
	Address base.Address `json:"address"`
	Amount  base.Amount  `json:"amount"`
	Signer  base.Address `json:"signer,omitzero"`
}

func export(l *ledger.Ledger, w io.Writer) error {
	buffer := bufio.NewWriterSize(w, 64<<10)
	lines := json.NewEncoder(buffer)
	err := l.EachAccount(
		func(tip *block.Tip) {
			_ = lines.Encode(ExportHead{tip.Round, tip.Hash, l.Final().Supply(), l.Params().MinBalance})
		}, // The buffer keeps its error.
		func(address base.Address, a *ledger.Account) error {
			return lines.Encode(Exported{address, a.Balance, a.AuthAddr})
		},
	)
	if err != nil {
		return err
	}
	return buffer.Flush()
}

// Export writes the accounts of a stopped node as lines of JSON.
func Export(dir config.Dir, w io.Writer) error {
	g, err := genesis.Load(dir.GenesisFile())
	if err != nil {
		return err
	}
	if _, err := os.Stat(dir.Chain()); err != nil {
		return err
	}
	l, closeChain, err := openChain(dir.Chain(), g)
	if err != nil {
		return err
	}
	defer closeChain()
	return export(l, w)
}

// patientWriter gives each write its own deadline, since an export may take longer than any other reply.
type patientWriter struct{ http.ResponseWriter }

func (w patientWriter) Write(b []byte) (int, error) {
	_ = http.NewResponseController(w.ResponseWriter).SetWriteDeadline(time.Now().Add(exportPatience)) // Without it the usual one holds.
	return w.ResponseWriter.Write(b)
}

// serveExport cannot take back its status, so the reader finds a reply that is cut short by its sum.
func (n *Node) serveExport(w http.ResponseWriter, _ *http.Request) error {
	w.Header().Set("Content-Type", "application/jsonl")
	if err := export(n.ledger, patientWriter{w}); err != nil {
		n.log.Warn("an export was cut short", "error", err)
	}
	return nil
}
