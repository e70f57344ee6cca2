package wallet

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/cli/console"
	"github.com/allot-ledger/allot/internal/cli/session"
	"github.com/allot-ledger/allot/internal/client/signer/command"
	"github.com/allot-ledger/allot/internal/client/signer/transit"
	"github.com/allot-ledger/allot/internal/client/wallet"
	"github.com/allot-ledger/allot/internal/crypto/mnemonic"
	"github.com/allot-ledger/allot/internal/crypto/sig"
)

// keyWork is how hard new keys are to guess at. Tests lower it.
var keyWork = wallet.DefaultWork

func newKeyCommand() *cobra.Command {
	return console.WithSubcommands(&cobra.Command{
		Use:   "key",
		Short: "Make, import, export and list named keys",
		Long: "Keys are kept encrypted in $ALLOT_HOME, or else in \"allot\" in your configuration folder.\n" +
			"A key can also stay in Vault, or behind a program such as an HSM's: see `allot key import --help`.",
		Example: "  allot key new alice\n  allot key list",
	}, newKeyNewCommand(), newKeyImportCommand(), newKeyExportCommand(), newKeyListCommand(), newKeyMultisigCommand())
}

type keyResult struct {
	Name     string           `json:"name"`
	Address  base.Address     `json:"address"`
	Kind     string           `json:"kind"`
	Mnemonic string           `json:"mnemonic,omitempty"`
	Vault    *transit.Key     `json:"vault,omitempty"`
	Signer   *command.Program `json:"signer,omitempty"`
}

func keyResultOf(e *wallet.Entry, kind string) keyResult {
	return keyResult{Name: e.Name, Address: e.Address, Kind: kind, Vault: e.Vault, Signer: e.Signer}
}

// addEntry checks a name before making its entry, saves that, and prints its address.
func addEntry(cmd *cobra.Command, name string, asJSON bool, makeEntry func() (wallet.Entry, error)) error {
	w, err := session.OpenWallet()
	if err != nil {
		return err
	}
	if err := w.CheckNew(name); err != nil {
		return err
	}
	e, err := makeEntry()
	if err != nil {
		return err
	}
	e.Name = strings.ToLower(name)
	if err := w.Add(e); err != nil {
		return err
	}
	if asJSON {
		return console.PrintJSON(cmd, keyResultOf(&e, e.Kind()))
	}
	fmt.Fprintf(cmd.ErrOrStderr(), "Saved %s in %s\n", e.Name, w.KeyPath(name))
	_, err = fmt.Fprintln(cmd.OutOrStdout(), e.Address)
	return err
}

func newKeyNewCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:               "new NAME",
		Short:             "Make a key and print its address",
		Example:           "  allot key new alice\n  allot key new treasurer --vault treasurer",
		Args:              console.WantArgs(1, 1),
		ValidArgsFunction: cobra.NoFileCompletions,
	}
	s, asJSON := session.New(cmd).WithKeys(), console.JSONFlag(cmd)
	inVault := cmd.Flags().String("vault", "", "make it as `[MOUNT/]KEY` in the transit engine at $VAULT_ADDR")
	cmd.MarkFlagsMutuallyExclusive("vault", "passphrase-file")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		name := args[0]
		if *inVault != "" {
			create := func() (wallet.Entry, error) { return vaultEntry(s, name, *inVault, 0, true) }
			return addEntry(cmd, name, *asJSON, create)
		}
		seal := func() (wallet.Entry, error) { return s.Seal(name, sig.RandomSeed(), keyWork) }
		if err := addEntry(cmd, name, *asJSON, seal); err != nil {
			return err
		}
		fmt.Fprintf(cmd.ErrOrStderr(), "Write down its 25 words: allot key export %s\n", name)
		if devnet, _ := s.FindDevnet(); devnet != nil && len(s.ChosenNodes()) == 0 {
			fmt.Fprintf(cmd.ErrOrStderr(), "Fund it from the devnet: allot pay dev0 %s 100\n", name)
		}
		return nil
	}
	return cmd
}

func newKeyImportCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "import NAME",
		Short: "Import a key from its 25 words, or name a key that is elsewhere, or someone's address",
		Long: `With --vault or --signer the secret stays where it is, and the wallet keeps only the way to it.
The key signs a trial first. A signer is run as "PROGRAM ARGUMENTS... public-key" and as
"PROGRAM ARGUMENTS... sign"; docs/guides/signers.md says what it reads and prints.`,
		Example: "  allot key import alice\n" +
			"  allot key import alice --mnemonic-file words.txt\n" +
			"  allot key import carol --vault transit/carol\n" +
			"  allot key import dave --signer allot-pkcs11 -- --module libsofthsm2.so --token bank --key dave\n" +
			"  allot key import bob --address RJTJWPSBOIK7TDALH555WOQ7FPH2MO5WENSP44DRTKDR2UXUIRPAMR47L4",
		Args: func(cmd *cobra.Command, args []string) error {
			if cmd.Flags().Changed("signer") && cmd.ArgsLenAtDash() == 1 {
				args = args[:1]
			} else if cmd.Flags().Changed("signer") && len(args) > 1 {
				return errors.New("the name comes first, and the signer's arguments after --")
			}
			if len(args) > 1 || len(args) == 1 && strings.Contains(args[0], " ") {
				return errors.New("the only argument is a name: " +
					"the words come from a prompt, --mnemonic-file or ALLOT_MNEMONIC, since arguments are not secret")
			}
			return console.WantArgs(1, 1)(cmd, args)
		},
		ValidArgsFunction: cobra.NoFileCompletions,
	}
	s, asJSON := session.New(cmd).WithKeys(), console.JSONFlag(cmd)
	file := cmd.Flags().String("mnemonic-file", "",
		"a `FILE` with the 25 words (default $ALLOT_MNEMONIC, else a prompt)")
	address := cmd.Flags().String("address", "", "give the name to this `ADDRESS`, without its key")
	outside := addOutsideFlags(cmd)
	cmd.MarkFlagsMutuallyExclusive("mnemonic-file", "address", "vault", "signer")
	cmd.MarkFlagsMutuallyExclusive("passphrase-file", "vault", "signer")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if err := outside.check(cmd); err != nil {
			return err
		}
		return addEntry(cmd, args[0], *asJSON, func() (e wallet.Entry, err error) {
			switch {
			case outside.vault != "":
				return vaultEntry(s, args[0], outside.vault, outside.version, false)
			case outside.program != "":
				return outside.signerEntry(s, args[0], args[1:])
			case cmd.Flags().Changed("address"):
				e.Address, err = s.Account(*address)
				return e, err
			}
			seed, err := console.ReadMnemonic(cmd, *file)
			if err != nil {
				return e, err
			}
			return s.Seal(args[0], seed, keyWork)
		})
	}
	return cmd
}

func newKeyExportCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "export NAME",
		Short:   "Print a key's 25 words, with which anyone can spend its money",
		Example: "  allot key export alice",
		Args:    console.WantArgs(1, 1),
	}
	s, asJSON := session.New(cmd).WithKeys(), console.JSONFlag(cmd)
	cmd.ValidArgsFunction = s.CompleteNames(1)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		a, err := s.ByName(args[0])
		if err != nil {
			return err
		}
		if !a.CanSign() {
			return fmt.Errorf("%s has no key of its own: its kind is %q", a.Name, a.Kind())
		}
		seed, err := s.Seed(a)
		if err != nil {
			return err
		}
		if *asJSON {
			result := keyResultOf(&a.Entry, a.Kind())
			result.Mnemonic = mnemonic.FromSeed(seed)
			return console.PrintJSON(cmd, result)
		}
		_, err = fmt.Fprintln(cmd.OutOrStdout(), mnemonic.FromSeed(seed))
		return err
	}
	return cmd
}

func newKeyListCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "list",
		Short:   "List the names, with those of a running devnet",
		Example: "  allot key list",
		Args:    console.WantArgs(0, 0),
	}
	s, asJSON := session.New(cmd), console.JSONFlag(cmd)
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		accounts, damage := s.Named()
		results := []keyResult{}
		for _, a := range accounts {
			results = append(results, keyResultOf(&a.Entry, a.Kind()))
		}
		if *asJSON {
			return errors.Join(console.PrintJSON(cmd, results), damage)
		}
		if len(results) == 0 && damage == nil {
			fmt.Fprintln(cmd.ErrOrStderr(), "No keys yet. Make one: allot key new alice")
		}
		table := console.Columns(cmd)
		for _, r := range results {
			fmt.Fprintf(table, "%s\t%s\t%s\n", r.Name, r.Kind, r.Address)
		}
		return errors.Join(table.Flush(), damage)
	}
	return cmd
}

func newKeyMultisigCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "multisig NAME THRESHOLD MEMBER...",
		Short:   "Name an account that takes several signatures",
		Long:    "Members are names or addresses. Their order is part of the account's address.",
		Example: "  allot key multisig treasury 2 alice bob carol",
		Args:    console.WantArgs(3, 2+txn.MaxMultisigKeys),
	}
	s, asJSON := session.New(cmd), console.JSONFlag(cmd)
	cmd.ValidArgsFunction = s.CompleteNames(-1)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		return addEntry(cmd, args[0], *asJSON, func() (e wallet.Entry, err error) {
			if e.Threshold, err = strconv.Atoi(args[1]); err != nil {
				return e, fmt.Errorf("the threshold %.20q is not a whole number", args[1])
			}
			for _, text := range args[2:] {
				member, err := s.Account(text)
				if err != nil {
					return e, err
				}
				if known, _ := s.ByAddress(member); known.Kind() == "multisig" {
					return e, fmt.Errorf("%s is a multisig, which could never sign as a member", text)
				}
				if slices.Contains(e.Members, member) {
					return e, fmt.Errorf("%s is listed twice, so its signature would count twice", text)
				}
				e.Members = append(e.Members, member)
			}
			policy, err := txn.NewMultisig(e.Threshold, e.Members)
			if err == nil {
				e.Address = policy.Address()
			}
			return e, err
		})
	}
	return cmd
}
