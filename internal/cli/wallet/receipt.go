package wallet

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net/url"
	"strings"

	"github.com/spf13/cobra"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/atomicfile"
	"github.com/allot-ledger/allot/internal/chain/api"
	"github.com/allot-ledger/allot/internal/chain/receipt"
	"github.com/allot-ledger/allot/internal/cli/console"
	"github.com/allot-ledger/allot/internal/cli/describe"
	"github.com/allot-ledger/allot/internal/cli/session"
	"github.com/allot-ledger/allot/internal/client"
)

// receiptResult is what a receipt says.
type receiptResult struct {
	File        string             `json:"file"`
	Transaction client.Transaction `json:"payment"`
	GenesisHash base.Digest        `json:"genesis_hash"`
	AnchorRound base.Round         `json:"anchor_round"`
	AnchorHash  base.Digest        `json:"anchor_hash"`
	Version     int                `json:"version"`
	// Inner is the number of the inner transaction whose ID was asked for, as the node tells it.
	Inner uint32 `json:"inner,omitempty"`
}

func receiptResultOf(path string, r *receipt.Receipt) receiptResult {
	t := client.TransactionOf(r.Payment)
	t.Round, t.Time = r.Block.Round, r.Block.Time.Time()
	if r.Effect != nil {
		t.SetMovements(r.Effect.Movements)
	}
	return receiptResult{
		Version:     int(r.Version()),
		File:        path,
		Transaction: t,
		GenesisHash: r.Payment.GenesisHash,
		AnchorRound: r.Anchor().Round,
		AnchorHash:  r.Anchor().Hash(),
	}
}

const provesNoMovements = "Its block does not commit to movements, so the receipt proves only what was signed:\n" +
	"no balance, and not what a closing or a contract moved."

// describeBalances shows the movements that a receipt proves, which are nil for one of version 1.
func describeBalances(out io.Writer, movements []client.Movement) {
	if movements == nil {
		fmt.Fprintln(out, provesNoMovements)
	}
	spell := describe.Speller(describe.InBaseUnits)
	for _, m := range movements {
		fmt.Fprintf(out, "After the %s of %s:\n", kindText(&m), spell.OrCoins(m.Asset, m.Amount))
		for side := range m.Sides {
			fmt.Fprintf(out, "  %s had %s\n", side.Account, spell.OrCoins(m.Asset, side.Balance))
		}
	}
}

func newReceiptCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "receipt TXID",
		Short: "Write a small file that proves a payment, offline",
		Long: "Write a small file that proves a payment to anyone who trusts the hash of one block:\n" +
			"the payment's own, or any later one. Ask the checker which block that is, and give it as --against.\n" +
			"It shows all that the transaction moved, also through contracts, and each account's balance after that.",
		Example: "  allot receipt TXID --out rent.receipt\n  allot receipt TXID --against 5000\n" +
			"  allot receipt verify rent.receipt --trust BLOCK_HASH",
		Args:              console.WantArgs(1, 1),
		ValidArgsFunction: cobra.NoFileCompletions,
	}
	cmd.AddCommand(newReceiptVerifyCommand())
	s, asJSON := session.New(cmd).WithNode(), console.JSONFlag(cmd)
	out := cmd.Flags().StringP("out", "o", "", "the `FILE` to write (default TXID.receipt)")
	against := cmd.Flags().Uint64("against", 0, "the `ROUND` of the block that the checker trusts (default the latest)")
	round := cmd.Flags().Uint64("round", 0,
		"the payment's `ROUND`, which a node without an index needs for an old or an inner one")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		id, err := base.ParseDigest(args[0])
		if err != nil {
			return fmt.Errorf("the payment's ID: %w", err)
		}
		node, err := s.Connect()
		if err != nil {
			return err
		}
		query := url.Values{"round": {fmt.Sprint(*round)}}
		if cmd.Flags().Changed("against") {
			query.Set("against", fmt.Sprint(*against))
		}
		reply, err := client.Get[api.Receipt](cmd.Context(), node, receipt.Path+id.String()+"?"+query.Encode())
		if err != nil {
			return err
		}
		r, err := receipt.Decode(reply.Receipt)
		if err == nil {
			err = r.Verify(r.Anchor().Hash())
		}
		if err == nil && r.Payment.ID != id && (reply.Inner == 0 || r.Payment.Call == nil) {
			err = errors.New("it is for another payment")
		}
		if err != nil {
			return fmt.Errorf("%s sent a bad receipt: %w", node.URL(), err)
		}
		result := receiptResultOf(cmp.Or(*out, id.String()+".receipt"), r)
		result.Inner = reply.Inner
		// An earlier receipt may be the only one that leads to some checker's block.
		if err := atomicfile.Create(result.File, reply.Receipt, 0o644); errors.Is(err, fs.ErrExist) {
			return fmt.Errorf("%s exists already: name another file with --out", result.File)
		} else if err != nil {
			return err
		}
		if *asJSON {
			return console.PrintJSON(cmd, result)
		}
		if result.Inner != 0 {
			fmt.Fprintf(cmd.OutOrStdout(), "That is inner transaction %d of the call %s, which the receipt is for.\n",
				result.Inner, r.Payment.ID)
		}
		if r.Effect == nil {
			fmt.Fprintln(cmd.OutOrStdout(), provesNoMovements)
		}
		_, err = fmt.Fprintf(cmd.OutOrStdout(),
			"Wrote %s, %d bytes.\nWhoever trusts block %d can check it with:\n"+
				"  allot receipt verify %[1]s --trust %[4]s\n",
			result.File, len(reply.Receipt), result.AnchorRound, result.AnchorHash)
		return err
	}
	return cmd
}

func newReceiptVerifyCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "verify FILE --trust BLOCK_HASH",
		Short: "Check a receipt against a block hash that you trust, without a network",
		Long: "Check a receipt against a block hash that you trust, without a network.\n" +
			"Take the hash from your own node (allot block ROUND), not from whoever gave you the receipt.",
		Example: "  allot receipt verify rent.receipt --trust WKJN7HEIDRVN7UDO6P3VONPAWK7WAS6MFJCC2HXKV7K55TLNMQFA",
		Args:    console.WantArgs(1, 1),
	}
	asJSON := console.JSONFlag(cmd)
	trust := cmd.Flags().String("trust", "", "the `HASH` of the block against which the receipt was made")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		r, err := receipt.Load(args[0])
		if err != nil {
			return err
		}
		if *trust == "" {
			return fmt.Errorf(
				"give --trust the hash of block %d, as a node that you trust reports it: allot block %[1]d",
				r.Anchor().Round)
		}
		trusted, err := base.ParseDigest(strings.TrimPrefix(strings.TrimSpace(*trust), "blk-"))
		if err != nil {
			return fmt.Errorf("--trust: %w", err)
		}
		if err := r.Verify(trusted); err != nil {
			return fmt.Errorf("%s: %w", args[0], err)
		}
		result := receiptResultOf(args[0], r)
		if *asJSON {
			return console.PrintJSON(cmd, result)
		}
		describe.Transaction(cmd.OutOrStdout(), "Paid", &result.Transaction,
			base.Address.String, describe.InBaseUnits)
		describeBalances(cmd.OutOrStdout(), result.Transaction.Movements)
		_, err = fmt.Fprintf(cmd.OutOrStdout(),
			"The receipt is valid against block %d of the network with the genesis hash %s.\n",
			result.AnchorRound, result.GenesisHash)
		return err
	}
	return cmd
}
