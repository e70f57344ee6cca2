package wallet

import (
	"errors"
	"fmt"
	"slices"

	"github.com/spf13/cobra"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/cli/console"
	"github.com/allot-ledger/allot/internal/cli/session"
	"github.com/allot-ledger/allot/internal/client/batch"
)

func newTxCancelCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "cancel FILE",
		Short: "Have the ledger refuse a file for good, whoever has signed it or has a copy",
		Long: `For each of the file's groups that is not final yet, its sender takes a lease that keeps that group out.
This takes the same signatures as any payment of theirs. The file can still be sent until the cancellation
is final, and what is confirmed by then stays so: see "allot tx status FILE".`,
		Example: "  allot tx cancel rent.tx\n  allot tx cancel payroll.batch -o cancel.batch",
		Args:    console.WantArgs(1, 1),
	}
	s, asJSON := session.New(cmd).WithNode().WithKeys().WithWait().WithOut(batch.Text), console.JSONFlag(cmd)
	as := cmd.Flags().String("as", "", "the `ACCOUNT` that cancels, if the file has several senders")
	_ = cmd.RegisterFlagCompletionFunc("as", s.CompleteNames(-1))
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		f, err := batch.Read(args[0])
		if err != nil {
			return err
		}
		by, err := canceller(s, f, *as)
		if err != nil {
			return err
		}
		if _, err := s.Validity(); err != nil {
			return err
		}
		// A file that misdescribes an asset is to be cancelled all the more.
		f.Assets = nil
		b, err := follow(s, f)
		if err != nil {
			return fmt.Errorf("%s: %w", args[0], err)
		}
		txns, err := cancellation(s, b, by)
		if err != nil {
			return fmt.Errorf("%s: %w", args[0], err)
		}
		switch {
		case len(txns) == 0 && s.Writes():
			err := fmt.Errorf("nothing was written, since nothing in %s can be confirmed any more", args[0])
			return errors.Join(b.report(s, false, *asJSON), err)
		case s.Writes():
			fmt.Fprintf(cmd.ErrOrStderr(), "%s is not cancelled until %s is signed, sent and final.\n",
				args[0], s.Out())
			return s.WriteUnsigned(txns, batch.Claims{Sheet: true}, *asJSON)
		}
		return cancelNow(s, f, txns, *asJSON)
	}
	return cmd
}

func canceller(s *session.Session, f *batch.File, chosen string) (base.Address, error) {
	if chosen != "" {
		return s.Account(chosen)
	}
	first := f.Txns[0].Sender
	if slices.ContainsFunc(f.Txns, func(t txn.Signed) bool { return t.Sender != first }) {
		return first, errors.New("the file has several senders: say with --as which of them cancels it")
	}
	return first, nil
}

func cancellation(s *session.Session, b followed, by base.Address) ([]txn.Transaction, error) {
	if b.view.File.HasPayout() {
		if err := s.CheckPayoutRules(); err != nil {
			return nil, err
		}
	}
	longest, err := s.Node.MaxValidity(s.Cmd.Context())
	if err != nil {
		return nil, err
	}
	params, err := s.Params()
	if err != nil {
		return nil, err
	}
	return b.Cancellation(params, by, longest)
}

// cancelNow reports on the file and not on its cancellation, and fails unless all of the file is kept out.
func cancelNow(s *session.Session, f *batch.File, txns []txn.Transaction, asJSON bool) error {
	var sendErr error
	if len(txns) > 0 {
		if err := s.CheckSigner(txns[0].Sender); err != nil {
			return err
		}
		_, sendErr = signAndSendAll(s, txns)
	}
	b, err := follow(s, f)
	if err != nil {
		return errors.Join(sendErr, err)
	}
	if err := b.report(s, false, asJSON); err != nil {
		return errors.Join(sendErr, err)
	}
	if len(b.Live()) > 0 {
		return errors.Join(sendErr, errors.New("some of it is NOT cancelled: run the same command again"))
	}
	if confirmed := b.result().Counts[batch.Confirmed]; confirmed > 0 {
		return fmt.Errorf("%d of its %d transactions were confirmed before they could be cancelled, and stay so",
			confirmed, len(f.Txns))
	}
	return nil
}
