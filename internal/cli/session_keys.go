package cli

import (
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/spf13/cobra"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/client/devnetfile"
	"github.com/allot-ledger/allot/internal/client/wallet"
	"github.com/allot-ledger/allot/internal/crypto/mnemonic"
	"github.com/allot-ledger/allot/internal/crypto/sig"
)

// maxNameLetters tells a name from an address: no name is longer, and no address nearly so short.
const maxNameLetters = 32

// withKeys adds the flag that unlocks keys.
func (s *session) withKeys() *session {
	s.cmd.Flags().StringVar(&s.passphraseFile, "passphrase-file", "", "a `FILE` with the key's passphrase (default $ALLOT_PASSPHRASE, else a prompt)")
	return s
}

func openWallet() (wallet.Wallet, error) {
	home, err := devnetfile.Home()
	return wallet.Wallet{Dir: home}, err
}

// namedAccount is an entry of the wallet, or an account of the devnet.
type namedAccount struct {
	wallet.Entry
	devnetWords string
}

func (a *namedAccount) kind() string {
	if a.devnetWords != "" {
		return "devnet"
	}
	return a.Kind()
}

func (a *namedAccount) canSign() bool { return a.Secret != "" || a.devnetWords != "" }

// named returns every account that has a name. With an error, it is those that could be read.
func (s *session) named() (accounts []namedAccount, err error) {
	var entries []wallet.Entry
	w, err := openWallet()
	if err == nil {
		entries, err = w.List()
	}
	for _, e := range entries {
		accounts = append(accounts, namedAccount{Entry: e})
	}
	devnet, devnetErr := s.findDevnet()
	if devnet != nil {
		for i, a := range devnet.Accounts {
			accounts = append(accounts, namedAccount{wallet.Entry{Name: devnetfile.AccountName(i), Address: a.Address}, a.Mnemonic})
		}
	}
	return accounts, errors.Join(err, devnetErr)
}

// names maps each name to its address.
func (s *session) names() map[string]base.Address {
	accounts, _ := s.named() // A damaged file is reported to whoever asks for its name.
	names := map[string]base.Address{}
	for _, a := range accounts {
		names[a.Name] = a.Address
	}
	return names
}

// labeler returns a function that gives an address's name, or else the address.
func (s *session) labeler() func(base.Address) string {
	labels, names := map[base.Address]string{}, s.names()
	for _, name := range slices.Backward(slices.Sorted(maps.Keys(names))) {
		labels[names[name]] = name
	}
	return func(a base.Address) string {
		if name, ok := labels[a]; ok {
			return name
		}
		return a.String()
	}
}

// account resolves a name or an address.
func (s *session) account(text string) (base.Address, error) {
	if text = strings.TrimSpace(text); utf8.RuneCountInString(text) > maxNameLetters {
		address, err := base.ParseAddress(strings.ToUpper(text))
		if err == nil && address.IsZero() {
			err = errors.New("the address is all zeros, which nobody can spend from")
		}
		return address, err
	}
	found, err := s.byName(text)
	return found.Address, err
}

func (s *session) byName(name string) (namedAccount, error) {
	accounts, _ := s.named()
	if i := slices.IndexFunc(accounts, func(a namedAccount) bool { return a.Name == strings.ToLower(name) }); i >= 0 {
		return accounts[i], nil
	}
	w, err := openWallet()
	if err != nil {
		return namedAccount{}, err
	}
	if _, err := w.Get(name); err != nil && !errors.Is(err, fs.ErrNotExist) {
		return namedAccount{}, err
	}
	devnet, err := s.findDevnet()
	if err != nil {
		return namedAccount{}, err
	}
	if devnet == nil && wallet.IsDevnetName(name) {
		return namedAccount{}, fmt.Errorf("%s is an account of the devnet, but no devnet is in use: start one with `allot devnet`", name)
	}
	return namedAccount{}, fmt.Errorf("%.40q is neither an address nor a known name: see `allot key list`, or make a key with `allot key new`", name)
}

// byAddress returns the named account that can do most with an address. It has no name if there is none.
func (s *session) byAddress(address base.Address) (best namedAccount, err error) {
	accounts, err := s.named()
	for _, a := range accounts {
		if a.Address == address && (best.Name == "" || a.Kind() != "address" || a.canSign()) {
			best, err = a, nil
		}
	}
	best.Address = address
	return best, err
}

// seed unlocks a named account's key.
func (s *session) seed(a namedAccount) (sig.Seed, error) {
	switch {
	case a.devnetWords != "":
		return mnemonic.ToSeed(a.devnetWords)
	case a.Kind() == "multisig":
		return sig.Seed{}, fmt.Errorf("%s is a multisig: use `allot tx build`, then `allot tx sign` with each key, then `allot tx send`", a.Name)
	case !a.canSign():
		return sig.Seed{}, fmt.Errorf("the wallet has no key for %s: import it with `allot key import`, or use `allot tx build` and sign where the key is", a.Address)
	}
	passphrase, _, err := readSecret(s.cmd, passphraseSource(s.passphraseFile), "Passphrase for "+a.Name)
	if err != nil {
		return sig.Seed{}, err
	}
	return a.Open(passphrase)
}

// key unlocks the key whose own address is given.
func (s *session) key(address base.Address) (*sig.Key, error) {
	a, err := s.byAddress(address)
	if err != nil {
		return nil, err
	}
	seed, err := s.seed(a)
	if err != nil {
		return nil, err
	}
	return sig.NewKey(seed), nil
}

// signerOf unlocks the key that signs for an account now, which differs after a rekeying.
func (s *session) signerOf(account base.Address) (*sig.Key, error) {
	node, err := s.connect()
	if err != nil {
		return nil, err
	}
	state, err := node.Account(s.cmd.Context(), account)
	if err != nil {
		return nil, err
	}
	key, err := s.key(state.Authorizer())
	if err != nil && state.Authorizer() != account {
		err = fmt.Errorf("the account is rekeyed: %w", err)
	}
	return key, err
}

// completeNames offers names for a command's first n arguments, or for a flag if n is negative.
func (s *session) completeNames(n int) cobra.CompletionFunc {
	return func(_ *cobra.Command, args []string, typed string) (offers []string, _ cobra.ShellCompDirective) {
		accounts, _ := s.named()
		for _, a := range accounts {
			if (n < 0 || len(args) < n) && strings.HasPrefix(a.Name, typed) {
				offers = append(offers, cobra.CompletionWithDesc(a.Name, a.Address.String()))
			}
		}
		return offers, cobra.ShellCompDirectiveNoFileComp
	}
}
