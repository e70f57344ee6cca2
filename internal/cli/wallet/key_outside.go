package wallet

import (
	"fmt"
	"time"

	"github.com/spf13/cobra"

	"github.com/allot-ledger/allot/internal/cli/session"
	"github.com/allot-ledger/allot/internal/client/signer/command"
	"github.com/allot-ledger/allot/internal/client/signer/transit"
	"github.com/allot-ledger/allot/internal/client/wallet"
)

// outsideFlags are those of `key import` for a key that stays where it is.
type outsideFlags struct {
	vault, program string
	version        uint32
	timeout        time.Duration
}

func addOutsideFlags(cmd *cobra.Command) *outsideFlags {
	f, flags := new(outsideFlags), cmd.Flags()
	flags.StringVar(&f.vault, "vault", "", "sign with the key `[MOUNT/]KEY` in the transit engine at $VAULT_ADDR")
	flags.Uint32Var(&f.version, "vault-version", 0, "the `VERSION` of that key (default its latest)")
	flags.StringVar(&f.program, "signer", "", "sign through this `PROGRAM`, with the arguments that follow --")
	flags.DurationVar(&f.timeout, "signer-timeout", command.DefaultTimeout, "how long one run of it may take")
	return f
}

func (f *outsideFlags) check(cmd *cobra.Command) error {
	if f.vault == "" {
		if err := refuseFlags(cmd, "needs --vault", "vault-version"); err != nil {
			return err
		}
	} else if f.version == 0 {
		if err := refuseFlags(cmd, "counts from 1", "vault-version"); err != nil {
			return err
		}
	}
	if f.program == "" {
		return refuseFlags(cmd, "needs --signer", "signer-timeout")
	}
	return nil
}

// vaultEntry returns the entry for a version of a key in Vault, which it makes first if isNew. Version 0 is the latest.
func vaultEntry(s *session.Session, name, path string, version uint32, isNew bool) (e wallet.Entry, err error) {
	key, err := transit.ParsePath(path)
	if err != nil {
		return e, err
	}
	key.Version = version
	keeper, err := transit.Open(key)
	if err != nil {
		return e, err
	}
	defer keeper.Close()
	if isNew {
		if err := keeper.Create(s.Cmd.Context()); err != nil {
			return e, err
		}
	}
	e = wallet.Entry{Name: name, Vault: &keeper.Key}
	if e.Address, err = keeper.Pin(s.Cmd.Context()); err == nil {
		err = try(s, &e)
	}
	if err != nil && isNew {
		err = fmt.Errorf("%w\nThe key was made. Go on with `allot key import %s --vault %s`", err, name, path)
	}
	return e, err
}

func (f *outsideFlags) signerEntry(s *session.Session, name string, args []string) (e wallet.Entry, err error) {
	program, err := command.Find(f.program, args, f.timeout)
	if err != nil {
		return e, err
	}
	e = wallet.Entry{Name: name, Signer: &program}
	keeper := command.Keeper{Program: program, Remarks: s.Cmd.ErrOrStderr()}
	if e.Address, err = keeper.Address(s.Cmd.Context()); err != nil {
		return e, err
	}
	return e, try(s, &e)
}

func try(s *session.Session, e *wallet.Entry) error {
	key, err := s.Outside(e)
	if err != nil {
		return err
	}
	defer key.Close()
	return key.Try(s.Cmd.Context())
}
