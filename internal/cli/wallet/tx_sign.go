package wallet

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/atomicfile"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/cli/console"
	"github.com/allot-ledger/allot/internal/cli/session"
	"github.com/allot-ledger/allot/internal/client"
	"github.com/allot-ledger/allot/internal/crypto/sig"
)

func newTxSignCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "sign FILE",
		Aliases: []string{"cosign"},
		Short:   "Sign or co-sign a file; it needs no node",
		Long: `Signs each transaction in the file that the key is for, and writes the file back.
--key is needed only if the wallet holds more than one key that the file lacks.`,
		Example: "  allot tx sign pay.tx\n  allot tx sign rent.tx --key alice -o rent-alice.tx",
		Args:    console.WantArgs(1, 1),
	}
	s, asJSON := session.New(cmd).WithKeys(), console.JSONFlag(cmd)
	name := cmd.Flags().String("key", "", "the `NAME` of the key to sign with")
	out := cmd.Flags().StringP("out", "o", "", "write a new `FILE` and leave the old one")
	yes := cmd.Flags().BoolP("yes", "y", false, "do not ask before signing")
	_ = cmd.RegisterFlagCompletionFunc("key", s.CompleteNames(-1))
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		txns, err := client.ReadTxFile(args[0])
		if err != nil {
			return err
		}
		signer, err := chooseSigner(s, txns, *name)
		if err != nil {
			return fmt.Errorf("%s: %w", args[0], err)
		}
		if _, typed := console.TerminalOf(cmd.InOrStdin()); typed && !*yes {
			s.DescribeTxns(cmd.ErrOrStderr(), txns)
			if err := console.Confirm(cmd, "Sign as "+s.Labeler()(signer)+"?"); err != nil {
				return err
			}
		}
		key, err := s.Key(signer)
		if err != nil {
			return err
		}
		defer key.Wipe()
		for i := range txns {
			if t := &txns[i]; !slices.Contains(t.MissingSigners(), signer) {
				continue
			} else if t.Multisig == nil {
				*t = t.Sign(key)
			} else if *t, err = t.Cosign(key); err != nil {
				return err
			}
		}
		if *out != "" {
			return s.CreateTxFile(*out, txns, *asJSON)
		}
		if err := atomicfile.Write(args[0], txn.EncodeFile(txns), 0o600); err != nil {
			return err
		}
		return s.PrintTxns(txns, *asJSON)
	}
	return cmd
}

// chooseSigner returns the named key, or else the only one in the wallet that txns lack.
// An unsigned transaction of a multisig that the wallet knows gets its policy on the way.
func chooseSigner(s *session.Session, txns []txn.Signed, name string) (base.Address, error) {
	var missing, held []base.Address
	for i := range txns {
		if known, _ := s.ByAddress(txns[i].Authorizer()); txns[i].Multisig == nil && txns[i].Sig == (sig.Signature{}) {
			policy, err := known.Policy()
			if err != nil {
				return base.Address{}, err
			}
			txns[i] = txns[i].UnsignedFor(known.Address, policy)
		}
		for _, address := range txns[i].MissingSigners() {
			if !slices.Contains(missing, address) {
				missing = append(missing, address)
			}
		}
	}
	if len(missing) == 0 {
		return base.Address{}, errors.New("it lacks no signature")
	}
	label := s.Labeler()
	var labels []string
	for _, address := range missing {
		if known, _ := s.ByAddress(address); known.CanSign() {
			held = append(held, address)
		}
		labels = append(labels, label(address))
	}
	wanted := strings.Join(labels, ", ")
	switch {
	case name != "":
		chosen, err := s.Account(name)
		if err == nil && !slices.Contains(missing, chosen) {
			err = fmt.Errorf("it lacks no signature of %s, but those of %s", name, wanted)
		}
		return chosen, err
	case len(held) == 0:
		return base.Address{}, fmt.Errorf("the wallet holds none of the keys that it lacks: %s", wanted)
	case len(held) > 1:
		return base.Address{}, fmt.Errorf("choose with --key who signs: %s", wanted)
	}
	return held[0], nil
}

func newTxMergeCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "merge FILE... -o FILE",
		Short:   "Combine the signatures in copies of one file",
		Example: "  allot tx merge rent-alice.tx rent-carol.tx -o rent-signed.tx",
		Args:    console.WantArgs(2, txn.MaxMultisigKeys),
	}
	s, out, asJSON := session.New(cmd), requiredOutFlag(cmd), console.JSONFlag(cmd)
	cmd.RunE = func(_ *cobra.Command, args []string) error {
		merged, err := client.ReadTxFile(args[0])
		if err != nil {
			return err
		}
		for _, path := range args[1:] {
			other, err := client.ReadTxFile(path)
			if err != nil {
				return err
			}
			if len(other) != len(merged) {
				return fmt.Errorf("%s has %d transactions, but %s has %d", path, len(other), args[0], len(merged))
			}
			for i := range merged {
				if merged[i], err = merged[i].Merge(&other[i]); err != nil {
					return fmt.Errorf("%s: %w", path, err)
				}
			}
		}
		return s.CreateTxFile(*out, merged, *asJSON)
	}
	return cmd
}
