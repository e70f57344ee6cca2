package statement

import (
	"bytes"
	"encoding/json"
	"fmt"
	"strings"
	"unicode/utf8"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/api"
)

// Row is a movement as one of its accounts sees it.
type Row struct {
	// ID is the cursor after an M, without which a spreadsheet would take 12.1.1 for a date.
	ID string `json:"id"`
	api.Movement
	// Counterparty is nil where money begins or ends, as with a fee.
	Counterparty *base.Address `json:"counterparty,omitempty"`
	Change       Change        `json:"change"`
	// Balance is the account's, just after the movement.
	Balance base.Units `json:"balance"`

	before base.Units
}

// RowOf fails unless the movement is whole and concerns the account.
func RowOf(m *api.Movement, account base.Address) (*Row, error) {
	record, err := m.Record()
	switch {
	case err != nil:
		return nil, err
	case m.Cursor == "" || strings.Trim(m.Cursor, "0123456789.") != "":
		return nil, fmt.Errorf("%.100q is not the cursor of a block's movement", m.Cursor)
	case !record.Concerns(account):
		return nil, fmt.Errorf("movement %s does not concern %s", m.Cursor, account)
	}
	row := &Row{
		ID:           "M" + m.Cursor,
		Movement:     *m,
		Counterparty: m.From,
		Balance:      record.After(account),
		before:       record.Before(account),
	}
	row.Change = Between(row.before, row.Balance)
	if record.Leaves(account) {
		row.Counterparty = m.To
	}
	return row, nil
}

// Change is a difference of two balances. No signed integer holds every one.
type Change struct {
	Units  base.Units
	IsLoss bool
}

// Between returns the change from one balance to another.
func Between(before, after base.Units) Change {
	if after < before {
		return Change{Units: before - after, IsLoss: true}
	}
	return Change{Units: after - before}
}

// Decimal writes c exactly, with a minus if it is a loss.
func (c Change) Decimal(decimals uint32) string {
	if c.IsLoss {
		return "-" + c.Units.Decimal(decimals)
	}
	return c.Units.Decimal(decimals)
}

// MarshalJSON writes a number of base units.
func (c Change) MarshalJSON() ([]byte, error) { return []byte(c.Decimal(0)), nil }

// UnmarshalJSON reads what MarshalJSON wrote.
func (c *Change) UnmarshalJSON(text []byte) error {
	text, c.IsLoss = bytes.CutPrefix(text, []byte("-"))
	return json.Unmarshal(text, &c.Units)
}

// NoteText returns a note that is text as it is, and any other in hexadecimal.
func NoteText(note []byte) string {
	if !utf8.Valid(note) || bytes.IndexByte(note, 0) >= 0 {
		return fmt.Sprintf("0x%x", note)
	}
	return string(note)
}
