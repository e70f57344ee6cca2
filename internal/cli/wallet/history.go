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
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/cli/console"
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
			if query.Asset, err = session.ParseAssetID(*assetID); err != nil {
				return err
			}
			if view.asset, err = index.Asset(cmd.Context(), query.Asset); err != nil {
				return err
			}
		}
		history := index.Statement(cmd.Context(), account, query, func(first base.Round) {
			fmt.Fprintf(cmd.ErrOrStderr(), "WARNING: the index is complete only from round %d on.\n", first)
		})
		if *asCSV {
			return writeHistoryCSV(cmd, view, history)
		}
		txns := []client.Transaction{}
		for p, err := range history {
			if err != nil {
				return err
			}
			txns = append(txns, p)
		}
		switch {
		case *asJSON:
			return console.PrintJSON(cmd, txns)
		case len(txns) == 0:
			fmt.Fprintln(cmd.ErrOrStderr(), "No payments.")
			return nil
		case cut && len(txns) > historyTableRows:
			txns = txns[:historyTableRows]
			defer fmt.Fprintln(cmd.ErrOrStderr(), "There are older payments: --limit 0 lists all.")
		}
		return printHistory(s, view, txns)
	}
	return cmd
}

// historyView tells transactions as they concern one account's coins or, if asset is set, its holding of that.
type historyView struct {
	account base.Address
	asset   *client.Asset
}

func (v historyView) change(p *client.Transaction) string {
	if v.asset != nil && p.Asset != nil {
		return p.UnitsChange(v.account, v.asset)
	}
	return p.Change(v.account)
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

// assetParty names the other side of a transaction about an asset.
func (v historyView) assetParty(p *client.Transaction, label func(base.Address) string) string {
	a := p.Asset
	from := cmp.Or(a.Holder, p.Sender)
	with := string(a.Action)
	if moves := a.Action == txn.Transfers || a.Action == txn.ClawsBack; moves && from == v.account {
		with += " to " + label(a.Receiver)
	} else if moves {
		with += " from " + label(from)
	}
	if v.asset == nil {
		return fmt.Sprintf("asset %d: %s", a.ID, with)
	}
	return with
}

func printHistory(s *session.Session, view historyView, txns []client.Transaction) error {
	account := view.account
	table, label := console.Columns(s.Cmd), s.Labeler()
	fmt.Fprintln(table, "ROUND\tTIME (UTC)\tCHANGE\tWITH\tID\tNOTE")
	for _, p := range txns {
		with := "from " + label(p.Sender)
		if p.Type == client.FeeIncome {
			with = "fees of the block"
		} else if p.Asset != nil {
			with = view.assetParty(&p, label)
		} else if p.Call != nil {
			with = p.Call.String()
		} else if p.Sender == account && p.Receiver.IsZero() {
			with = p.Type
		} else if p.Sender == account {
			with = "to " + label(p.Receiver)
		}
		fmt.Fprintf(table, "%d\t%s\t%s\t%s\t%s\t%.60s\n", p.Round, p.Time.Format(time.DateTime), view.change(&p), with,
			optional(p.ID), client.Printable(session.NoteText(p.Note)))
	}
	return table.Flush()
}

func writeHistoryCSV(cmd *cobra.Command, view historyView, history iter.Seq2[client.Transaction, error]) error {
	out := csv.NewWriter(cmd.OutOrStdout())
	const headings = "round,time,txid,type,sender,receiver,amount,fee,close_to,close_amount,change,note"
	failure := out.Write(strings.Split(headings, ","))
	for p, err := range history {
		if failure = errors.Join(failure, err); failure != nil {
			break
		}
		failure = out.Write(slices.Concat(
			[]string{fmt.Sprint(p.Round), p.Time.Format(time.RFC3339), optional(p.ID), textfile.Cell(p.Type)},
			view.moved(&p),
			[]string{view.change(&p), textfile.Cell(client.Printable(session.NoteText(p.Note)))},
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
