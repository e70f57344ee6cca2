package wallet

import (
	"errors"
	"fmt"
	"time"

	"github.com/spf13/cobra"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/statement"
	"github.com/allot-ledger/allot/internal/cli/console"
	"github.com/allot-ledger/allot/internal/cli/describe"
	"github.com/allot-ledger/allot/internal/cli/session"
	"github.com/allot-ledger/allot/internal/client"
)

// statementResult is all of a statement but its rows.
type statementResult struct {
	Account  base.Address `json:"account"`
	Asset    base.AssetID `json:"asset"`
	Unit     string       `json:"unit,omitempty"`
	Decimals uint32       `json:"decimals"`
	Zone     string       `json:"zone"`
	From     string       `json:"from,omitempty"`
	To       string       `json:"to,omitempty"`
	// Both rounds are nil for a period that ends before the network began.
	FirstRound *base.Round `json:"first_round,omitempty"`
	LastRound  *base.Round `json:"last_round,omitempty"`
	HasEnded   bool        `json:"ended"`
	// HistoryFrom is set if the statement was to go back to the beginning, and the node lacks what came before this.
	HistoryFrom base.Round `json:"history_from,omitempty"`
	Opening     base.Units `json:"opening"`
	Closing     base.Units `json:"closing"`
}

type statementRow struct {
	*statement.Row
	NoteText string `json:"note_text,omitempty"`
}

// statementCommand is one run of the command.
type statementCommand struct {
	*session.Session
	assetID, from, to, zoneName string
	minRound, maxRound          *console.OptionalRound

	zone   *time.Location
	reader *statement.Reader
	result statementResult
}

func newStatementCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "statement ACCOUNT",
		Short: "List all that changed a balance in a period, from its opening to its closing balance",
		Long: `Both days are included, and so are both rounds. Without a start it begins with the network, and
without an end it goes to the latest round. A period has ended once a later block is final.
Until then the statement says that it has not.`,
		Example: `  allot statement alice --from 2027-01-01 --to 2027-01-31 --zone Europe/Berlin
  allot statement alice --asset 1001 --min-round 500 --max-round 900 --csv > pears.csv`,
		Args: console.WantArgs(1, 1),
	}
	c, flags := &statementCommand{Session: session.New(cmd).WithNode().WithIndexer()}, cmd.Flags()
	asJSON, asCSV := console.JSONFlag(cmd), flags.Bool("csv", false, "print the result as CSV")
	flags.StringVar(&c.assetID, "asset", "", "state the holding of the asset with this `ID`, and not coins")
	flags.StringVar(&c.from, "from", "", "the first day, a `DATE` such as 2027-01-01")
	flags.StringVar(&c.to, "to", "", "the last day, a `DATE` such as 2027-01-31")
	flags.StringVar(&c.zoneName, "zone", "UTC", "the time zone of days and times, by a `NAME` such as Europe/Berlin")
	c.minRound = console.RoundFlag(cmd, "min-round", "list nothing before this `ROUND`")
	c.maxRound = console.RoundFlag(cmd, "max-round", "list nothing after this `ROUND`")
	cmd.MarkFlagsMutuallyExclusive("json", "csv")
	cmd.ValidArgsFunction = c.CompleteNames(1)
	cmd.RunE = func(_ *cobra.Command, args []string) error {
		if err := c.open(args[0]); err != nil {
			return err
		}
		defer c.warn() // Last, where a long table does not hide it.
		switch {
		case *asCSV:
			style := statement.Style{Zone: c.zone, Decimals: c.result.Decimals, Name: namer(c.Session)}
			return c.reader.WriteCSV(cmd.OutOrStdout(), style)
		case *asJSON:
			return console.StreamJSONIn(cmd, c.result, "rows", c.rows)
		}
		return c.printTable()
	}
	return cmd
}

// namer is Session.Labeler that gives "" for an account without a name.
func namer(s *session.Session) func(base.Address) string {
	label := s.Labeler()
	return func(a base.Address) string {
		if name := label(a); name != a.String() {
			return name
		}
		return ""
	}
}

func (c *statementCommand) query(account string) (q client.StatementQuery, err error) {
	q.MinRound, q.MaxRound = c.minRound.Value, c.maxRound.Value
	if q.MinRound != nil && q.MaxRound != nil && *q.MinRound > *q.MaxRound {
		return q, errors.New("--min-round is after --max-round")
	}
	if c.zone, err = statement.LoadZone(c.zoneName); err != nil {
		return q, fmt.Errorf("--zone: %w", err)
	}
	if q.Period, err = statement.Days(c.from, c.to, c.zone); err != nil {
		return q, err
	}
	q.Account, err = c.Account(account)
	return q, err
}

// open fetches the first page.
func (c *statementCommand) open(account string) error {
	q, err := c.query(account)
	if err != nil {
		return err
	}
	index, err := c.ConnectIndexer()
	if err != nil {
		return err
	}
	r := &c.result
	*r = statementResult{Account: q.Account, Decimals: base.CoinDecimals, Zone: c.zone.String(), From: c.from, To: c.to}
	if c.assetID != "" && c.assetID != "0" { // Movements call coins 0.
		asset, err := c.IndexedAsset(index, c.assetID)
		if err != nil {
			return err
		}
		q.Asset, r.Asset, r.Unit, r.Decimals = asset.ID, asset.ID, asset.Unit, asset.Decimals
	}
	c.reader, err = index.Statement(c.Cmd.Context(), q)
	if first, isGap := client.HistoryStart(err); isGap {
		return fmt.Errorf("the node lacks the start of that period, as its history begins with round %d: "+
			"ask a node that keeps all history, or state only the rest with --min-round %[1]d", first)
	} else if err != nil {
		return err
	}
	head := &c.reader.Head
	r.HasEnded, r.Opening, r.Closing = head.HasEnded, head.Opening, head.Closing
	if !head.IsBeforeGenesis {
		r.FirstRound, r.LastRound = &head.MinRound, &head.MaxRound
	}
	if q.From == nil && q.MinRound == nil {
		r.HistoryFrom = head.First
	}
	return nil
}

// warn tells a person whose output goes to a file or a program what the statement lacks.
func (c *statementCommand) warn() {
	if first := c.result.HistoryFrom; first > 0 {
		fmt.Fprintf(c.Cmd.ErrOrStderr(),
			"WARNING: the statement begins with round %d, since the node lacks the earlier ones.\n", first)
	}
	if !c.result.HasEnded && (c.to != "" || c.maxRound.Value != nil) {
		fmt.Fprintf(c.Cmd.ErrOrStderr(),
			"WARNING: the period has not ended. The statement goes up to round %d, and later ones may add to it.\n",
			c.reader.Head.MaxRound)
	}
}

func (c *statementCommand) rows(yield func(statementRow, error) bool) {
	for row, err := range c.reader.Rows() {
		if err != nil {
			yield(statementRow{}, err)
			return
		}
		row.Time = row.Time.In(c.zone)
		if !yield(statementRow{Row: row, NoteText: describe.Note(row.Note)}, nil) {
			return
		}
	}
}

func (c *statementCommand) printTable() error {
	r, out, label := &c.result, c.Cmd.OutOrStdout(), c.Labeler()
	in := "coins"
	if r.Asset != 0 && r.Unit != "" {
		in = fmt.Sprintf("%q (asset %d)", r.Unit, r.Asset)
	} else if r.Asset != 0 {
		in = fmt.Sprint("asset ", r.Asset)
	}
	days := ""
	if r.From != "" {
		days = ", from " + r.From
	}
	if r.To != "" {
		days += ", through " + r.To
	}
	fmt.Fprintf(out, "Statement of %s in %s%s, in the time zone %s\n", label(r.Account), in, days, r.Zone)
	fmt.Fprintf(out, "Opening balance  %s  %s\n\n", r.Opening.Decimal(r.Decimals), c.reader.OpeningText())
	table := console.NewTable(c.Cmd)
	table.Row("ID", "TIME", "KIND", "CHANGE", "BALANCE", "WITH", "TXID", "NOTE")
	for row, err := range c.rows {
		if err != nil {
			return errors.Join(err, table.Flush())
		}
		with := ""
		if row.Counterparty != nil {
			with = label(*row.Counterparty)
		}
		table.Row(row.ID, row.Time.Format(time.DateTime), row.Kind.String(), row.Change.Decimal(r.Decimals),
			row.Balance.Decimal(r.Decimals), with, optional(row.TxID), shortNote(row.Note))
	}
	if err := table.Flush(); err != nil {
		return err
	}
	_, err := fmt.Fprintf(out, "\nClosing balance  %s  %s\n", r.Closing.Decimal(r.Decimals), c.reader.ClosingText())
	return err
}
