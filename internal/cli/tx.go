package cli

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"

	"github.com/spf13/cobra"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/atomicfile"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/client"
)

func init() { register(newTxCommand) }

// maxBuildValidity is over two hours at the fastest pace: time to carry a file to its signers.
const maxBuildValidity base.Round = 100_000

func newTxCommand() *cobra.Command {
	return withSubcommands(&cobra.Command{
		Use:   "tx",
		Short: "Build, sign offline, co-sign and send a payment in separate steps",
		Long:  "The files are in the format of Algorand's SDKs. Only build, send and status need a node.",
		Example: `  allot tx build treasury bob 500 -o rent.tx
  allot tx sign rent.tx --key alice
  allot tx sign rent.tx --key carol
  allot tx send rent.tx`,
	}, newTxBuildCommand(), newTxShowCommand(), newTxSignCommand(), newTxMergeCommand(), newTxGroupCommand(), newTxSendCommand(), newTxStatusCommand())
}

func readTxFile(path string) ([]txn.Signed, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	// A longer file fails to decode, as it has too many transactions or one too large.
	raw, err := io.ReadAll(io.LimitReader(file, txn.MaxGroupBytes+1))
	if err != nil {
		return nil, err
	}
	txns, err := txn.DecodeFile(raw)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return txns, nil
}

// createTxFile never replaces a file, which may hold signatures that took days to gather.
func createTxFile(s *session, path string, txns []txn.Signed, asJSON bool) error {
	if err := atomicfile.Create(path, txn.EncodeFile(txns), 0o600); err != nil {
		return err
	}
	return printTxns(s, txns, asJSON)
}

func requiredOutFlag(cmd *cobra.Command) *string {
	out := cmd.Flags().StringP("out", "o", "", "the new `FILE` to write")
	_ = cmd.MarkFlagRequired("out")
	return out
}

type txResult struct {
	client.Payment
	GenesisID   string       `json:"genesis_id"`
	GenesisHash base.Digest  `json:"genesis_hash"`
	FirstValid  base.Round   `json:"first_valid"`
	LastValid   base.Round   `json:"last_valid"`
	Group       base.Digest  `json:"group,omitzero"`
	Signer      base.Address `json:"signer"`
	Signatures  int          `json:"signatures"`
	Needed      int          `json:"signatures_needed"`
}

func txResultOf(t *txn.Signed) txResult {
	r := txResult{client.PaymentOf(t), t.GenesisID, t.GenesisHash, t.FirstValid, t.LastValid, t.Group, t.Authorizer(), 0, 1}
	if t.Multisig != nil {
		r.Signatures, r.Needed = t.Multisig.Signatures(), int(t.Multisig.Threshold)
	} else if t.CheckSigners() == nil {
		r.Signatures = 1
	}
	return r
}

func printTxns(s *session, txns []txn.Signed, asJSON bool) error {
	if !asJSON {
		describeTxns(s, s.cmd.OutOrStdout(), txns)
		return nil
	}
	results := make([]txResult, len(txns))
	for i := range txns {
		results[i] = txResultOf(&txns[i])
	}
	return printJSON(s.cmd, results)
}

func describeTxns(s *session, out io.Writer, txns []txn.Signed) {
	label := s.labeler()
	for i := range txns {
		r := txResultOf(&txns[i])
		describePayment(out, "Pay", &r.Payment, label)
		if keys := txns[i].Keys; keys.Online() {
			fmt.Fprintf(out, "  Online    for rounds %d to %d, with vote key %x\n", keys.First, keys.Last, keys.VoteKey)
		} else if txns[i].Type == txn.KeyReg {
			fmt.Fprintln(out, "  Offline   from then on")
		}
		fmt.Fprintf(out, "  Network   %s %s\n", client.Printable(r.GenesisID), r.GenesisHash)
		fmt.Fprintf(out, "  Valid in  rounds %d to %d\n", r.FirstValid, r.LastValid)
		if !r.Group.IsZero() {
			fmt.Fprintf(out, "  Group     %s\n", r.Group)
		}
		fmt.Fprintf(out, "  Signed    %d of %d, for %s\n", r.Signatures, r.Needed, label(r.Signer))
	}
}

func newTxBuildCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "build FROM TO AMOUNT -o FILE",
		Short:   "Write an unsigned payment; it needs no key",
		Example: "  allot tx build alice bob 12.5 -o pay.tx",
		Args:    wantArgs(3, 3),
	}
	s, flags, out, asJSON := newSession(cmd).withNode(), addPaymentFlags(cmd), requiredOutFlag(cmd), jsonFlag(cmd)
	cmd.ValidArgsFunction = s.completeNames(2)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		t, opening, err := flags.build(s, args, maxBuildValidity)
		if err != nil {
			return err
		}
		account, err := s.node.Account(cmd.Context(), t.Sender)
		if err != nil {
			return err
		}
		signer, err := s.byAddress(account.Authorizer())
		if err != nil {
			return err
		}
		policy, err := signer.Policy()
		if err := errors.Join(err, keepOpening(opening, &t)); err != nil {
			return err
		}
		return createTxFile(s, *out, []txn.Signed{t.UnsignedFor(signer.Address, policy)}, *asJSON)
	}
	return cmd
}

func newTxShowCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "show FILE",
		Short:   "Show what a file pays, and how many signatures it bears",
		Example: "  allot tx show pay.tx",
		Args:    wantArgs(1, 1),
	}
	s, asJSON := newSession(cmd), jsonFlag(cmd)
	cmd.RunE = func(_ *cobra.Command, args []string) error {
		txns, err := readTxFile(args[0])
		if err != nil {
			return err
		}
		return printTxns(s, txns, *asJSON)
	}
	return cmd
}

func newTxGroupCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "group FILE... -o FILE",
		Short:   "Bind unsigned payments so that all are confirmed or none",
		Example: "  allot tx group price.tx deposit.tx -o deal.tx",
		Args:    wantArgs(1, txn.MaxGroupSize),
	}
	s, out, asJSON := newSession(cmd), requiredOutFlag(cmd), jsonFlag(cmd)
	cmd.RunE = func(_ *cobra.Command, args []string) error {
		var members []txn.Signed
		var plain []txn.Transaction
		for _, path := range args {
			txns, err := readTxFile(path)
			if err != nil {
				return err
			}
			for i := range txns {
				if txResultOf(&txns[i]).Signatures > 0 {
					return fmt.Errorf("%s is signed, so it could still be sent on its own: group first, then sign", path)
				}
				members, plain = append(members, txns[i]), append(plain, txns[i].Transaction)
			}
		}
		if len(plain) > txn.MaxGroupSize {
			return fmt.Errorf("a group has at most %d transactions, not %d", txn.MaxGroupSize, len(plain))
		}
		txn.AssignGroup(plain)
		for i, old := range members {
			if err := carryOpening(old.ID, &plain[i]); err != nil {
				return err
			}
			members[i] = plain[i].UnsignedFor(old.Authorizer(), old.Multisig)
		}
		return createTxFile(s, *out, members, *asJSON)
	}
	return cmd
}

// carryOpening keeps a private memo's opening, if there is one, under its payment's new ID too.
func carryOpening(old txn.ID, t *txn.Transaction) error {
	w, err := openWallet()
	if err != nil {
		return err
	}
	opening, err := w.Opening(old)
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	} else if err != nil {
		return err
	}
	return w.Keep(opening, t)
}

func newTxSendCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "send FILE",
		Short:   "Send a signed file and wait until it is final",
		Example: "  allot tx send pay.tx",
		Args:    wantArgs(1, 1),
	}
	s, asJSON := newSession(cmd).withNode().withWait(), jsonFlag(cmd)
	cmd.RunE = func(_ *cobra.Command, args []string) error {
		txns, err := readTxFile(args[0])
		if err != nil {
			return err
		}
		for i := range txns {
			if err := txns[i].CheckSigners(); err != nil {
				return fmt.Errorf("%s: transaction %d: %w; see `allot tx sign`", args[0], i+1, err)
			}
		}
		g, err := txn.NewGroup(txns)
		if err != nil {
			return fmt.Errorf("%s: %w", args[0], err)
		}
		return sendAndPrint(s, g, *asJSON)
	}
	return cmd
}

func newTxStatusCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:               "status TXID",
		Short:             "Show whether a transaction is final",
		Example:           "  allot tx status AG7DKL4BKHBQVGTV3EDG3NRSECFXFIBKETKFWQDH7COOLRTDGMXQ",
		Args:              wantArgs(1, 1),
		ValidArgsFunction: cobra.NoFileCompletions,
	}
	s, asJSON := newSession(cmd).withNode().withIndexer(), jsonFlag(cmd)
	cmd.RunE = func(_ *cobra.Command, args []string) error {
		id, err := base.ParseDigest(args[0])
		if err != nil {
			return err
		}
		p, err := s.findPayment(id, 0, 0)
		switch {
		case err != nil:
			return err
		case p.Round != 0:
			return printPayments(s, "Paid", *asJSON, p)
		case p.PoolError != "":
			return fmt.Errorf("the node dropped transaction %s: %s", id, p.PoolError)
		}
		return printPayments(s, "Pending, not final:", *asJSON, p)
	}
	return cmd
}
