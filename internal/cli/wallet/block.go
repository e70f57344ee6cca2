package wallet

import (
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/movement"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/cli/console"
	"github.com/allot-ledger/allot/internal/cli/describe"
	"github.com/allot-ledger/allot/internal/cli/session"
	"github.com/allot-ledger/allot/internal/client"
)

// blockTableRows is how many transactions are listed without --json.
const blockTableRows = 50

func newBlockCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:               "block [ROUND]",
		Short:             "Show a final block, by default the latest",
		Example:           "  allot block\n  allot block 42 --json",
		Args:              console.WantArgs(0, 1),
		ValidArgsFunction: cobra.NoFileCompletions,
	}
	s, asJSON := session.New(cmd).WithNode(), console.JSONFlag(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		node, err := s.Connect()
		if err != nil {
			return err
		}
		round, err := node.LastRound(cmd.Context())
		if err != nil {
			return err
		}
		if len(args) == 1 && args[0] != "latest" {
			n, err := strconv.ParseUint(args[0], 10, 64)
			if err != nil {
				return fmt.Errorf("%.60q is not the number of a round", args[0])
			}
			if base.Round(n) > round {
				return fmt.Errorf("round %d is not final yet: the latest is %d", n, round)
			}
			round = base.Round(n)
		}
		b, err := node.Block(cmd.Context(), round)
		if err != nil {
			return err
		}
		shown := len(b.Transactions)
		if !*asJSON {
			shown = min(shown, blockTableRows)
		}
		if err := node.AddBlockMovements(cmd.Context(), b, shown); client.IsNotFound(err) {
			fmt.Fprintf(cmd.ErrOrStderr(), "WARNING: the node does not tell what the block moved: %v\n", err)
		} else if err != nil {
			return err
		}
		if *asJSON {
			return console.PrintJSON(cmd, b)
		}
		return printBlock(s, b)
	}
	return cmd
}

func printBlock(s *session.Session, b *client.Block) error {
	table, label := console.Columns(s.Cmd), s.Labeler()
	proposer := "none"
	if !b.Proposer.IsZero() {
		proposer = label(b.Proposer)
	}
	fmt.Fprintf(table, "Round\t%d\nHash\t%s\nPrevious\t%s\nTime\t%s\nProposer\t%s\nPayments\t%d\n",
		b.Round, b.Hash, b.Prev, b.Time.Format(time.RFC3339), proposer, len(b.Transactions))
	spell := s.Speller()
	for i, p := range b.Transactions {
		if i == 0 {
			fmt.Fprintln(table, "\nID\tAMOUNT\tFROM\tTO\tKIND")
		}
		if i == blockTableRows {
			fmt.Fprintf(table, "and %d more, which --json lists\n", len(b.Transactions)-i)
			break
		}
		id, hasLine := p.ID.String(), false
		for _, m := range p.Movements {
			if m.Kind == movement.Fee {
				continue
			}
			from, to := "(created)", "(destroyed)"
			if m.Kind.HasFrom() {
				from = label(m.From.Account)
			}
			if m.Kind.HasTo() {
				to = label(m.To.Account)
			}
			fmt.Fprintf(table, "%s\t%s\t%s\t%s\t%s\n", id, spell.OrCoins(m.Asset, m.Amount), from, to, kindText(&m))
			id, hasLine = "", true
		}
		if !hasLine {
			fmt.Fprintf(table, "%s\t%s\n", id, signedCells(&p, label, spell))
		}
	}
	return table.Flush()
}

func kindText(m *client.Movement) string {
	if m.Inner != 0 {
		return "inner " + m.Kind.String()
	}
	return m.Kind.String()
}

// signedCells are those of a transaction that moved only its fee, or whose movements the node does not tell.
func signedCells(p *client.Transaction, label func(base.Address) string, spell describe.Speller) string {
	from, to, amount, kind := p.Sender, p.Receiver, p.Amount.Coins(), p.Type
	if a := p.Asset; a != nil {
		from, to, amount, kind = p.Sender, a.Receiver, spell(a.ID, a.Amount), string(a.Action)
		if a.Action == txn.ClawsBack {
			from = a.Holder
		}
	}
	if to.IsZero() {
		amount = ""
	}
	if !p.CloseTo.IsZero() || p.Asset != nil && !p.Asset.CloseTo.IsZero() {
		kind += " and close"
	}
	receiver := ""
	if !to.IsZero() {
		receiver = label(to)
	}
	return strings.Join([]string{amount, label(from), receiver, kind}, "\t")
}
