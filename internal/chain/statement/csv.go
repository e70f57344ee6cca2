package statement

import (
	"bufio"
	"cmp"
	"fmt"
	"io"
	"strings"
	"time"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/textfile"
)

// Style says how a statement is written.
type Style struct {
	Zone *time.Location
	// Decimals are the asset's, or base.CoinDecimals.
	Decimals uint32
	// Name returns what an account is called, or "". It may be nil.
	Name func(base.Address) string
}

const headings = "id,time,zone,round,kind,account,asset,counterparty,name,change,balance,txid,inner,note\n"

// line has the cells that differ between the lines of a file.
type line struct {
	id, time, round, kind, counterparty, name, change, balance, txid, inner, note string
}

// WriteCSV writes the headings, the opening balance, the rows and the closing balance.
// A file that an error has cut short lacks the last.
func (r *Reader) WriteCSV(w io.Writer, style Style) error {
	out, head := bufio.NewWriter(w), &r.Head
	account, asset, zone := head.Account.String(), fmt.Sprint(head.Asset), style.Zone.String()
	write := func(l line) error {
		cells := []string{
			l.id, l.time, zone, l.round, l.kind, account, asset, l.counterparty, textCell(l.name),
			l.change, l.balance, l.txid, l.inner, textCell(l.note),
		}
		_, err := out.WriteString(strings.Join(cells, ",") + "\n")
		return err
	}
	// A bufio.Writer keeps its first error, for the next write and for Flush.
	_, _ = out.WriteString(headings)
	_ = write(style.balanceLine("opening", head.Opening, r.OpeningText()))
	for row, err := range r.Rows() {
		if err == nil {
			err = write(style.rowLine(row))
		}
		if err != nil {
			return cmp.Or(out.Flush(), err)
		}
	}
	closing := style.balanceLine("closing", head.Closing, r.ClosingText())
	if !head.IsBeforeGenesis {
		closing.round = fmt.Sprint(head.MaxRound)
	}
	_ = write(closing)
	return out.Flush()
}

func (s Style) balanceLine(kind string, balance base.Units, when string) line {
	return line{id: kind, kind: kind, balance: balance.Decimal(s.Decimals), note: "The balance " + when}
}

func (s Style) rowLine(row *Row) line {
	l := line{
		id:      row.ID,
		time:    row.Time.In(s.Zone).Format(time.RFC3339),
		round:   fmt.Sprint(row.Round),
		kind:    row.Kind.String(),
		change:  row.Change.Decimal(s.Decimals),
		balance: row.Balance.Decimal(s.Decimals),
		note:    NoteText(row.Note),
	}
	if row.Counterparty != nil {
		l.counterparty = row.Counterparty.String()
	}
	if row.Counterparty != nil && s.Name != nil {
		l.name = s.Name(*row.Counterparty)
	}
	if !row.TxID.IsZero() {
		l.txid = row.TxID.String()
	}
	if row.Inner != 0 {
		l.inner = fmt.Sprint(row.Inner)
	}
	return l
}

// textCell always quotes, which encoding/csv cannot: a spreadsheet that also splits at semicolons would
// otherwise find a formula in "a;=1+1".
func textCell(text string) string {
	if text == "" {
		return ""
	}
	return `"` + strings.ReplaceAll(textfile.Cell(textfile.Printable(text)), `"`, `""`) + `"`
}
