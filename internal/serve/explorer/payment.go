package explorer

import (
	"bytes"
	"fmt"
	"net/http"
	"unicode"
	"unicode/utf8"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/ledger"
	"github.com/allot-ledger/allot/internal/serve/index"
	"github.com/allot-ledger/allot/internal/serve/web"
)

// row is a transaction in a list. Only a payment or a transfer has a receiver.
type row struct {
	ID         txn.ID         `json:"id"`
	Round      base.Round     `json:"round,omitzero"`
	Sender     party          `json:"sender"`
	Receiver   *party         `json:"receiver,omitempty"`
	Amount     coins          `json:"amount"`
	Asset      *assetPart     `json:"asset,omitempty"`
	Call       *callPart      `json:"call,omitempty"`
	Inner      bool           `json:"inner,omitempty"`
	Fee        coins          `json:"fee"`
	Time       base.Timestamp `json:"time_ms,omitzero"`
	Note       string         `json:"note,omitempty"`
	BinaryNote []byte         `json:"note_base64,omitempty"`
}

func (e *explorer) row(entry *index.Entry) row {
	t := entry.Txn
	r := row{
		ID:     t.ID,
		Round:  entry.Round,
		Sender: e.party(t.Sender),
		Amount: coins(t.Amount),
		Fee:    coins(t.Fee),
		Time:   entry.Time,
		Call:   callPartOf(entry),
	}
	r.Asset = e.assetPart(entry)
	if t.Type == txn.Pay {
		r.Receiver = new(e.party(t.Receiver))
	} else if t.Type == txn.AssetTransfer && r.Asset.Action != txn.OptsIn {
		r.Receiver = new(e.party(t.Transfer.Receiver))
	}
	unprintable := func(r rune) bool { return unicode.IsControl(r) && !unicode.IsSpace(r) }
	if utf8.Valid(t.Note) && !bytes.ContainsFunc(t.Note, unprintable) {
		r.Note = string(t.Note)
	} else {
		r.BinaryNote = t.Note
	}
	return r
}

type payment struct {
	row
	Effects    effects     `json:"effects"`
	Status     string      `json:"status"`
	Error      string      `json:"error,omitempty"`
	CloseTo    party       `json:"close_to,omitzero"`
	Closing    coins       `json:"closing"`
	RekeyTo    party       `json:"rekey_to,omitzero"`
	Signer     party       `json:"signer,omitzero"`
	Multisig   string      `json:"multisig,omitempty"`
	Online     bool        `json:"online"`
	FirstValid base.Round  `json:"first_valid,string"`
	LastValid  base.Round  `json:"last_valid,string"`
	Group      base.Digest `json:"group,omitzero"`
	Lease      base.Digest `json:"lease,omitzero"`
	BinaryNote []byte      `json:"note_base64,omitempty"`
}

// lookUp finds a transaction that is pending, dropped or confirmed. Its Txn is nil if there is none.
func (e *explorer) lookUp(id txn.ID) (entry index.Entry, dropped, err error) {
	status, found, err := e.Pool.Lookup(id)
	switch {
	case err != nil:
		return entry, nil, err
	case found && status.Round > 0:
		header, err := e.Ledger.Store().Header(status.Round)
		place := index.Place{Round: status.Round}
		return index.Entry{Place: place, Time: header.Time, Applied: status.Applied, Txn: status.Txn}, nil, err
	case e.Index != nil:
		if entry, err = e.Index.Transaction(id); !isMissing(err) {
			return entry, nil, err
		}
	}
	return index.Entry{Txn: status.Txn}, status.Dropped, nil
}

// unknown explains why something was not found.
func (e *explorer) unknown(what string, hash base.Digest) error {
	if e.Index == nil {
		return web.Errorf(http.StatusNotFound,
			"No %s %s is in the last %d blocks. This node has no index of older ones.",
			what, hash, ledger.ConfirmedRounds)
	}
	first, last := e.Index.Rounds()
	return web.Errorf(http.StatusNotFound, "No %s %s is in blocks %d to %d.", what, hash, first, last)
}

func (e *explorer) payment(r *http.Request) (payment, error) {
	id, err := web.PathValue(r, "txid", base.ParseDigest)
	if err != nil {
		return payment{}, err
	}
	entry, dropped, err := e.lookUp(id)
	t := entry.Txn
	if err != nil {
		return payment{}, err
	} else if t == nil {
		return payment{}, e.unknown("payment", id)
	}
	page := payment{
		row:        e.row(&entry),
		Effects:    e.effects(&entry),
		Status:     "pending",
		CloseTo:    e.party(t.CloseTo),
		Closing:    coins(entry.Closing),
		RekeyTo:    e.party(t.RekeyTo),
		Signer:     e.party(t.AuthAddr),
		Online:     t.Keys.Online(),
		FirstValid: t.FirstValid,
		LastValid:  t.LastValid,
		Group:      t.Group,
		Lease:      base.Digest(t.Lease),
	}
	if entry.Round > 0 {
		page.Status = "confirmed"
	} else if dropped != nil {
		page.Status, page.Error = "dropped", dropped.Error()
	}
	if m := t.Multisig; m != nil {
		page.Multisig = fmt.Sprintf("%d of %d keys signed, and %d must", m.Signatures(), len(m.Subsigs), m.Threshold)
	}
	return page, nil
}
