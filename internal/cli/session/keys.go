package session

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
	"github.com/allot-ledger/allot/internal/cli/console"
	"github.com/allot-ledger/allot/internal/client/devnetfile"
	"github.com/allot-ledger/allot/internal/client/signer"
	"github.com/allot-ledger/allot/internal/client/wallet"
	"github.com/allot-ledger/allot/internal/crypto/mnemonic"
	"github.com/allot-ledger/allot/internal/crypto/sig"
)

// maxNameLetters tells a name from an address: no name is longer, and no address nearly so short.
const maxNameLetters = 32

// WithKeys adds the flag that unlocks keys.
func (s *Session) WithKeys() *Session {
	s.Cmd.Flags().StringVar(&s.passphraseFile, "passphrase-file", "",
		"a `FILE` with the key's passphrase (default $ALLOT_PASSPHRASE, else a prompt)")
	return s
}

// OpenWallet returns the user's wallet.
func OpenWallet() (wallet.Wallet, error) {
	home, err := devnetfile.Home()
	return wallet.Wallet{Dir: home}, err
}

// NamedAccount is an entry of the wallet, or an account of the devnet.
type NamedAccount struct {
	wallet.Entry
	devnetWords string
}

// Kind is the entry's kind, or "devnet".
func (a *NamedAccount) Kind() string {
	if a.devnetWords != "" {
		return "devnet"
	}
	return a.Entry.Kind()
}

// CanSign reports whether the account's own key is at hand.
func (a *NamedAccount) CanSign() bool { return a.Secret != "" || a.IsOutside() || a.devnetWords != "" }

// Named returns every account that has a name. With an error, it is those that could be read.
func (s *Session) Named() (accounts []NamedAccount, err error) {
	var entries []wallet.Entry
	w, err := OpenWallet()
	if err == nil {
		entries, err = w.List()
	}
	for _, e := range entries {
		accounts = append(accounts, NamedAccount{Entry: e})
	}
	devnet, devnetErr := s.FindDevnet()
	if devnet != nil {
		for i, a := range devnet.Accounts {
			entry := wallet.Entry{Name: devnetfile.AccountName(i), Address: a.Address}
			accounts = append(accounts, NamedAccount{entry, a.Mnemonic})
		}
	}
	return accounts, errors.Join(err, devnetErr)
}

// Names maps each name to its address.
func (s *Session) Names() map[string]base.Address {
	accounts, _ := s.Named() // A damaged file is reported to whoever asks for its name.
	names := map[string]base.Address{}
	for _, a := range accounts {
		names[a.Name] = a.Address
	}
	return names
}

// Labeler returns a function that gives an address's name, or else the address.
func (s *Session) Labeler() func(base.Address) string {
	labels, names := map[base.Address]string{}, s.Names()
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

// Account resolves a name or an address.
func (s *Session) Account(text string) (base.Address, error) {
	if text = strings.TrimSpace(text); utf8.RuneCountInString(text) > maxNameLetters {
		address, err := base.ParseAddress(strings.ToUpper(text))
		if err == nil && address.IsZero() {
			err = errors.New("the address is all zeros, which nobody can spend from")
		}
		return address, err
	}
	found, err := s.ByName(text)
	return found.Address, err
}

// ByName returns the account that has a name.
func (s *Session) ByName(name string) (NamedAccount, error) {
	accounts, _ := s.Named()
	if i := slices.IndexFunc(accounts, func(a NamedAccount) bool { return a.Name == strings.ToLower(name) }); i >= 0 {
		if accounts[i].CanSign() && !slices.Contains(s.named, accounts[i].Name) {
			s.named = append(s.named, accounts[i].Name)
		}
		return accounts[i], nil
	}
	w, err := OpenWallet()
	if err != nil {
		return NamedAccount{}, err
	}
	if _, err := w.Get(name); err != nil && !errors.Is(err, fs.ErrNotExist) {
		return NamedAccount{}, err
	}
	devnet, err := s.FindDevnet()
	if err != nil {
		return NamedAccount{}, err
	}
	if devnet == nil && wallet.IsDevnetName(name) {
		return NamedAccount{}, fmt.Errorf("%s is an account of the devnet, but no devnet is in use: "+
			"start one with `allot devnet`", name)
	}
	return NamedAccount{}, fmt.Errorf("%.40q is neither an address nor a known name: "+
		"see `allot key list`, or make a key with `allot key new`", name)
}

// ByAddress returns the named account that can do most with an address. It has no name if there is none.
func (s *Session) ByAddress(address base.Address) (best NamedAccount, err error) {
	accounts, err := s.Named()
	for _, a := range accounts {
		if a.Address == address && a.CanSign() && slices.Contains(s.named, a.Name) {
			return a, nil // One key may be both in the wallet and outside it, and the user has said which.
		}
		if a.Address == address && (best.Name == "" || a.Kind() != "address" || a.CanSign()) {
			best, err = a, nil
		}
	}
	best.Address = address
	return best, err
}

// Seed unlocks a named account's key.
func (s *Session) Seed(a NamedAccount) (sig.Seed, error) {
	switch {
	case a.devnetWords != "":
		return mnemonic.ToSeed(a.devnetWords)
	case a.IsOutside():
		return sig.Seed{}, fmt.Errorf("%s is %s, and the wallet never has its secret: back it up there",
			a.Name, a.Place())
	case a.Kind() == "multisig":
		return sig.Seed{}, fmt.Errorf("%s is a multisig: use `allot tx build`, then `allot tx sign` with each key, "+
			"then `allot tx send`", a.Name)
	case !a.CanSign():
		return sig.Seed{}, fmt.Errorf("the wallet has no key for %s: "+
			"import it with `allot key import`, or use `allot tx build` and sign where the key is", a.Address)
	}
	source := console.PassphraseSource(s.passphraseFile)
	passphrase, _, err := console.ReadSecret(s.Cmd, source, "Passphrase for "+a.Name)
	if err != nil {
		return sig.Seed{}, err
	}
	return a.Open(passphrase)
}

// Key unlocks the key whose own address is given.
func (s *Session) Key(address base.Address) (signer.Signer, error) {
	a, err := s.ByAddress(address)
	if err != nil {
		return nil, err
	}
	if a.IsOutside() {
		return s.Outside(&a.Entry)
	}
	seed, err := s.Seed(a)
	if err != nil {
		return nil, err
	}
	return signer.Local{Key: sig.NewKey(seed)}, nil
}

// SignerOf unlocks the key that signs for an account now, which differs after a rekeying.
func (s *Session) SignerOf(account base.Address) (signer.Signer, error) {
	node, err := s.Connect()
	if err != nil {
		return nil, err
	}
	// On a fork, a real key is not to be unlocked for nothing.
	if devnet, _ := s.FindDevnet(); devnet != nil && devnet.Dev {
		if is, _ := node.Impersonates(s.Cmd.Context(), account); is {
			return impostor(account), nil
		}
	}
	state, err := node.Account(s.Cmd.Context(), account)
	if err != nil {
		return nil, err
	}
	key, err := s.Key(state.Authorizer())
	if err == nil {
		return key, nil
	} else if state.Authorizer() != account {
		err = fmt.Errorf("the account is rekeyed: %w", err)
	}
	if err := s.unlessImpersonated(account, err); err != nil {
		return nil, err
	}
	return impostor(account), nil
}

// CompleteNames offers names for a command's first n arguments, or for a flag if n is negative.
func (s *Session) CompleteNames(n int) cobra.CompletionFunc {
	return func(_ *cobra.Command, args []string, typed string) (offers []string, _ cobra.ShellCompDirective) {
		accounts, _ := s.Named()
		for _, a := range accounts {
			if (n < 0 || len(args) < n) && strings.HasPrefix(a.Name, typed) {
				offers = append(offers, cobra.CompletionWithDesc(a.Name, a.Address.String()))
			}
		}
		return offers, cobra.ShellCompDirectiveNoFileComp
	}
}

// Seal encrypts a key under a new passphrase, which is asked for twice if it is typed.
func (s *Session) Seal(name string, seed sig.Seed, work wallet.Work) (wallet.Entry, error) {
	source := console.PassphraseSource(s.passphraseFile)
	passphrase, typed, err := console.ReadSecret(s.Cmd, source, "New passphrase for "+name)
	if err == nil && typed && passphrase != "" {
		var again string
		if again, _, err = console.ReadSecret(s.Cmd, source, "The same again"); err == nil && again != passphrase {
			err = errors.New("the two passphrases differ")
		}
	}
	if err != nil {
		return wallet.Entry{}, err
	}
	return wallet.Seal(name, seed, passphrase, work)
}

// RealAccount resolves a name or an address for a real network, where a devnet's names,
// whose keys are no secret, have no place.
func (s *Session) RealAccount(text string) (base.Address, error) {
	s.devnet, s.searched = nil, true
	return s.Account(text)
}
