package wallet

import (
	"cmp"
	"encoding/csv"
	"errors"
	"fmt"
	"iter"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/textfile"
	"github.com/allot-ledger/allot/internal/chain/movement"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/cli/console"
	"github.com/allot-ledger/allot/internal/cli/describe"
	"github.com/allot-ledger/allot/internal/cli/session"
	"github.com/allot-ledger/allot/internal/client"
)

// historyTableRows is how many transactions a table shows unless --limit says otherwise.
const historyTableRows = 50

func newHistoryCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "history ACCOUNT",
		Short:   "List an account's payments and the fees that it earned, newest first",
		Example: "  allot history alice\n  allot history alice --csv > alice.csv",
		Args:    console.WantArgs(1, 1),
	}
	s, asJSON := session.New(cmd).WithNode().WithIndexer(), console.JSONFlag(cmd)
	asCSV := cmd.Flags().Bool("csv", false, "print the result as CSV")
	var query client.Query
	cmd.Flags().Uint64Var(&query.Limit, "limit", 0, "list at most `N`; 0 is all (default 50 in a table, else all)")
	cmd.Flags().Uint64Var((*uint64)(&query.MinRound), "min-round", 0, "list none before this `ROUND`")
	cmd.Flags().Uint64Var((*uint64)(&query.MaxRound), "max-round", 0, "list none after this `ROUND`")
	assetID := cmd.Flags().String("asset", "", "list only the asset with this `ID`, and the changes of its holding")
	cmd.MarkFlagsMutuallyExclusive("json", "csv")
	cmd.ValidArgsFunction = s.CompleteNames(1)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		account, err := s.Account(args[0])
		if err != nil {
			return err
		}
		index, err := s.ConnectIndexer()
		if err != nil {
			return err
		}
		cut := !*asCSV && !*asJSON && !cmd.Flags().Changed("limit")
		if cut {
			query.Limit = historyTableRows + 1
		}
		view := historyView{account: account}
		if cmd.Flags().Changed("asset") {
			if view.asset, err = s.IndexedAsset(index, *assetID); err != nil {
				return err
			}
			query.Asset = view.asset.ID
		}
		history := warnOfGap(cmd, index.History(cmd.Context(), account, query))
		switch {
		case *asCSV:
			return writeHistoryCSV(cmd, view, history)
		case *asJSON:
			return console.StreamJSON(cmd, history)
		}
		return printHistory(s, view, history, cut)
	}
	return cmd
}

type historyRows = iter.Seq2[*client.HistoryRow, error]

// warnOfGap turns the end of a history that the node lacks into a warning.
func warnOfGap(cmd *cobra.Command, history historyRows) historyRows {
	return func(yield func(*client.HistoryRow, error) bool) {
		for row, err := range history {
			if first, isGap := client.HistoryStart(err); isGap {
				fmt.Fprintf(cmd.ErrOrStderr(), "WARNING: the index is complete only from round %d on.\n", first)
			} else if !yield(row, err) {
				return
			}
		}
	}
}

// historyView tells transactions as they concern one account's coins or, if asset is set, its holding of that.
type historyView struct {
	account base.Address
	asset   *client.Asset
}

func (v historyView) decimals() uint32 {
	if v.asset != nil {
		return v.asset.Decimals
	}
	return base.CoinDecimals
}

// moved returns the cells from the sender to the amount that closing moved.
func (v historyView) moved(p *client.Transaction) []string {
	if a := p.Asset; v.asset != nil && a != nil {
		from, decimals := p.Sender, v.asset.Decimals
		if a.Action == txn.ClawsBack {
			from = a.Holder
		}
		return []string{
			optional(from), optional(a.Receiver), a.Amount.Decimal(decimals), p.Fee.Coins(),
			optional(a.CloseTo), a.CloseAmount.Decimal(decimals),
		}
	}
	return []string{
		optional(p.Sender), optional(p.Receiver), p.Amount.Coins(), p.Fee.Coins(),
		optional(p.CloseTo), p.CloseAmount.Coins(),
	}
}

// with names the other side of each of a row's movements but its fee, or else says what the row is.
func (v historyView) with(p *client.Transaction, label func(base.Address) string) string {
	var parties []string
	for i := range p.Movements {
		if m := &p.Movements[i]; m.Kind != movement.Fee && m.Concerns(v.account) {
			parties = append(parties, v.party(m, label))
		}
	}
	with := strings.Join(parties, ", ")
	switch {
	case p.Asset != nil && v.asset == nil:
		return fmt.Sprintf("asset %d: %s", p.Asset.ID, cmp.Or(with, assetAction(p.Asset)))
	case p.Asset != nil:
		return cmp.Or(with, assetAction(p.Asset))
	case with != "":
		return with
	case p.Call != nil:
		return p.Call.String()
	case p.Sender != v.account:
		return "from " + label(p.Sender)
	case p.Receiver.IsZero():
		return p.Type
	}
	return "to " + label(p.Receiver)
}

func assetAction(a *client.AssetPart) string {
	if !a.CloseTo.IsZero() {
		return "opt-out"
	}
	return string(a.Action)
}

func (v historyView) party(m *client.Movement, label func(base.Address) string) string {
	side := "from " + label(m.From.Account)
	if m.Leaves(v.account) {
		side = "to " + label(m.To.Account)
	}
	switch {
	case m.Kind == movement.Reward:
		return "fees of the block"
	case m.Kind == movement.Opening:
		return "balance before this node's history"
	case !m.Kind.HasFrom() || !m.Kind.HasTo():
		return m.Kind.String()
	case m.Kind != movement.Payment:
		return m.Kind.String() + " " + side
	case m.Asset != movement.Coins:
		return "transfer " + side
	}
	return side
}

// printHistory shows only the latest if it is to cut.
func printHistory(s *session.Session, view historyView, history historyRows, cut bool) error {
	table, label, count := console.NewTable(s.Cmd), s.Labeler(), 0
	for p, err := range history {
		if err != nil {
			return errors.Join(err, table.Flush())
		}
		if count == 0 {
			table.Row("ROUND", "TIME (UTC)", "CHANGE", "BALANCE", "WITH", "ID", "NOTE")
		}
		if cut && count == historyTableRows {
			defer fmt.Fprintln(s.Cmd.ErrOrStderr(), "There are older payments: --limit 0 lists all.")
			break
		}
		count++
		balance := ""
		if p.Balance != nil {
			balance = p.Balance.Decimal(view.decimals())
		}
		table.Row(fmt.Sprint(p.Round), p.Time.Format(time.DateTime), p.Change.Decimal(view.decimals()), balance,
			view.with(&p.Transaction, label), optional(p.ID), shortNote(p.Note))
	}
	if count == 0 {
		fmt.Fprintln(s.Cmd.ErrOrStderr(), "No payments.")
	}
	return table.Flush()
}

// shortNote is a note's cell in a table.
func shortNote(note []byte) string {
	const most = 60
	letters := []rune(textfile.Printable(describe.Note(note)))
	if len(letters) > most {
		return string(letters[:most]) + "…"
	}
	return string(letters)
}

func writeHistoryCSV(cmd *cobra.Command, view historyView, history historyRows) error {
	out := csv.NewWriter(cmd.OutOrStdout())
	const headings = "round,time,txid,type,sender,receiver,amount,fee,close_to,close_amount,change,note"
	failure := out.Write(strings.Split(headings, ","))
	for p, err := range history {
		if failure = errors.Join(failure, err); failure != nil {
			break
		}
		failure = out.Write(slices.Concat(
			[]string{fmt.Sprint(p.Round), p.Time.Format(time.RFC3339), optional(p.ID), textfile.Cell(p.Type)},
			view.moved(&p.Transaction),
			[]string{p.Change.Decimal(view.decimals()), textfile.Cell(textfile.Printable(describe.Note(p.Note)))},
		))
	}
	out.Flush()
	return errors.Join(failure, out.Error())
}

// optional spells an address or an ID, or nothing if it is zero.
func optional[T interface {
	~[32]byte
	String() string
}](value T) string {
	if value == (T{}) {
		return ""
	}
	return value.String()
}
