package wallet

import (
	"cmp"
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
	"github.com/allot-ledger/allot/internal/client/batch"
	"github.com/allot-ledger/allot/internal/client/signer"
)

func newTxSignCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "sign FILE",
		Aliases: []string{"cosign"},
		Short:   "Sign or co-sign a file; it needs no node",
		Long: `Signs each transaction in the file that the key is for, and writes the file back.
At a terminal it first shows what the file does, as "allot tx show" would, and asks.
--key is needed only if the wallet holds more than one key that the file lacks, or if an SDK wrote
the file for an account that is rekeyed. If such a file has several senders, --for names the rekeyed one.`,
		Example: "  allot tx sign pay.tx\n  allot tx sign rent.tx --key alice -o rent-alice.tx",
		Args:    console.WantArgs(1, 1),
	}
	s, asJSON := session.New(cmd).WithNode().WithKeys(), console.JSONFlag(cmd)
	rows := rowsFlag(cmd)
	name := cmd.Flags().String("key", "", "the `NAME` of the key to sign with")
	out := cmd.Flags().StringP("out", "o", "", "write a new `FILE` and leave the old one")
	rekeyed := cmd.Flags().String("for", "",
		"sign for this `ACCOUNT`, which is rekeyed, in place of any signature that it has")
	via := cmd.Flags().String("multisig", "",
		"the `NAME` of the multisig to which that account is rekeyed, and of which --key is a member")
	yes := cmd.Flags().BoolP("yes", "y", false, "do not ask before signing")
	_ = cmd.RegisterFlagCompletionFunc("key", s.CompleteNames(-1))
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		f, err := batch.Read(args[0])
		if err != nil {
			return err
		}
		view, err := s.View(f)
		if err != nil {
			return fmt.Errorf("%s: %w", args[0], err)
		}
		txns := f.Txns
		if err := redirect(s, txns, *name, *rekeyed, *via); err != nil {
			return fmt.Errorf("%s: %w", args[0], err)
		}
		chosen, err := chooseSigner(s, txns, *name)
		if err != nil {
			return fmt.Errorf("%s: %w", args[0], err)
		}
		if _, typed := console.TerminalOf(cmd.InOrStdin()); typed && !*yes {
			view.Print(cmd.ErrOrStderr(), *rows)
			if err := console.Confirm(cmd, "Sign as "+s.Labeler()(chosen)+"?"); err != nil {
				return err
			}
		}
		key, err := s.Key(chosen)
		if err != nil {
			return err
		}
		defer key.Close()
		if err := signer.SignMissing(cmd.Context(), key, txns); err != nil {
			return err
		}
		if err := saveSigned(f, args[0], *out); err != nil {
			return err
		}
		return s.PrintView(view, *rows, *asJSON)
	}
	return cmd
}

// saveSigned writes the file back, unless a new one is named.
func saveSigned(f *batch.File, old, out string) error {
	if out != "" {
		return session.SaveNew(out, f)
	}
	content, err := f.Encode()
	if err != nil {
		return err
	}
	return atomicfile.Write(old, content, 0o600)
}

// rememberingAccounts returns a ByAddress that reads the wallet once for each address.
func rememberingAccounts(s *session.Session) func(base.Address) session.NamedAccount {
	seen := map[base.Address]session.NamedAccount{}
	return func(address base.Address) session.NamedAccount {
		if _, isSeen := seen[address]; !isSeen {
			seen[address], _ = s.ByAddress(address)
		}
		return seen[address]
	}
}

// redirect notes in txns that an account is rekeyed to the named key or multisig,
// which an SDK's unsigned file does not say.
func redirect(s *session.Session, txns []txn.Signed, key, account, multisig string) error {
	if key == "" && account == "" && multisig == "" {
		return nil
	} else if key == "" {
		return errors.New("--for and --multisig need --key")
	}
	address, err := s.Account(cmp.Or(multisig, key))
	if err != nil {
		return err
	}
	known, _ := s.ByAddress(address)
	policy, err := known.Policy()
	if err != nil {
		return err
	}
	var sender base.Address
	if account != "" {
		if sender, err = s.Account(account); err != nil {
			return err
		}
	} else if sender = soleUnsignedSender(s, txns, address); sender.IsZero() {
		return nil
	}
	if !slices.ContainsFunc(txns, func(t txn.Signed) bool { return t.Sender == sender }) {
		return fmt.Errorf("it has no transaction from %s", account)
	}
	for i := range txns {
		if txns[i].Sender == sender && txns[i].Authorizer() != address {
			txns[i] = txns[i].UnsignedFor(address, policy)
		}
	}
	if label := s.Labeler(); sender != address {
		fmt.Fprintf(s.Cmd.ErrOrStderr(),
			"Signing for %s, which must be rekeyed to %s. If it is not, sign again with --for and the right key.\n",
			label(sender), label(address))
	}
	return nil
}

// soleUnsignedSender returns the one sender for whom signer can be meant,
// or zero if the file names signer itself or leaves a doubt.
func soleUnsignedSender(s *session.Session, txns []txn.Signed, signer base.Address) (sender base.Address) {
	byAddress := rememberingAccounts(s)
	for i := range txns {
		t := &txns[i]
		known, bare := byAddress(t.Sender), t.IsUnsigned() && t.AuthAddr.IsZero()
		if t.Authorizer() == signer || slices.Contains(t.MissingSigners(), signer) ||
			slices.Contains(known.Members, signer) || bare && !sender.IsZero() && sender != t.Sender {
			return base.Address{}
		} else if bare {
			sender = t.Sender
		}
	}
	return sender
}

// chooseSigner returns the named key, or else the only one in the wallet that txns lack.
// An unsigned transaction of a multisig that the wallet knows gets its policy on the way.
func chooseSigner(s *session.Session, txns []txn.Signed, name string) (base.Address, error) {
	var missing, held []base.Address
	byAddress := rememberingAccounts(s)
	for i := range txns {
		if txns[i].Logic != nil {
			continue // A program signs for it.
		}
		if known := byAddress(txns[i].Authorizer()); txns[i].IsUnsigned() {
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
		if known := byAddress(address); known.CanSign() {
			held = append(held, address)
		}
		labels = append(labels, label(address))
	}
	wanted := strings.Join(labels, ", ")
	switch {
	case name != "":
		chosen, err := s.Account(name)
		if err == nil && !slices.Contains(missing, chosen) {
			err = fmt.Errorf("it lacks no signature of %s, but those of %s; "+
				"if one of them is rekeyed to it, name that one with --for", name, wanted)
		}
		return chosen, err
	case len(held) == 0:
		return base.Address{}, fmt.Errorf("the wallet holds none of the keys that it lacks: %s; "+
			"for an account that is rekeyed, name its new key with --key", wanted)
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
		merged, err := batch.Read(args[0])
		if err != nil {
			return err
		}
		for _, path := range args[1:] {
			other, err := batch.Read(path)
			if err != nil {
				return err
			}
			if err := merged.Merge(other); err != nil {
				return fmt.Errorf("%s: %w", path, err)
			}
		}
		return s.CreateTxFile(*out, merged, *asJSON)
	}
	return cmd
}
