package wallet

import (
	"cmp"
	"fmt"
	"strconv"
	"time"

	"github.com/spf13/cobra"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/cli/console"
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
			fmt.Fprintln(table, "\nID\tAMOUNT\tFROM\tTO")
		}
		if i == blockTableRows {
			fmt.Fprintf(table, "and %d more, which --json lists\n", len(b.Transactions)-i)
			break
		}
		to, amount := "("+p.Type+")", p.Amount.Coins()
		if p.Type == txn.AssetTransfer.String() {
			p.Receiver, amount = p.Asset.Receiver, spell(p.Asset.ID, p.Asset.Amount)
			p.Sender = cmp.Or(p.Asset.Holder, p.Sender)
		}
		if !p.Receiver.IsZero() {
			to = label(p.Receiver)
		}
		fmt.Fprintf(table, "%s\t%s\t%s\t%s\n", p.ID, amount, label(p.Sender), to)
	}
	return table.Flush()
}
