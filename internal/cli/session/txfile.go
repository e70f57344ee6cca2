package session

import (
	"fmt"
	"io/fs"
	"os"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/atomicfile"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/cli/console"
	"github.com/allot-ledger/allot/internal/cli/describe"
	"github.com/allot-ledger/allot/internal/client"
	"github.com/allot-ledger/allot/internal/client/batch"
)

// WithOut adds the flags with which a command writes its transactions unsigned, in place of sending them.
func (s *Session) WithOut(usual batch.Format) *Session {
	s.Cmd.Flags().StringVarP(&s.out, "out", "o", "",
		"send nothing, and write it unsigned to this new `FILE` for \"allot tx sign\" and \"allot tx send\"")
	s.format = usual
	console.AddChoice(s.Cmd, "format",
		"with -o: a batch is text that can name assets and methods; SDKs read the other (default "+string(usual)+")",
		&s.format, []string{"batch", "sdk"}, map[string]batch.Format{"batch": batch.Text, "sdk": batch.SDK})
	s.Cmd.Flags().BoolVar(&s.falcon, "falcon", false,
		"with -o: a Falcon key will sign it, so pay the fee for that, and write the format of SDKs")
	return s
}

// Params fetches what a new transaction needs to know, with who will sign it.
func (s *Session) Params() (client.Params, error) {
	node, err := s.Connect()
	if err != nil {
		return client.Params{}, err
	}
	params, err := node.Params(s.Cmd.Context())
	params.Falcon = s.falcon
	return params, err
}

// formatOf returns the one in which to write transactions. Those of a sheet are a batch, unless their signer cannot
// read that.
func (s *Session) formatOf(claims batch.Claims) batch.Format {
	switch {
	case s.Cmd.Flags().Changed("format"):
		return s.format
	case s.falcon:
		return batch.SDK
	case claims.Sheet:
		return batch.Text
	}
	return s.format
}

// Writes reports whether -o was given.
func (s *Session) Writes() bool { return s.out != "" }

// Out returns the file that -o names.
func (s *Session) Out() string { return s.out }

// Validity returns for how many rounds a new transaction is to be valid. One that is written gets all the time that
// the network allows, to reach its signers. It also refuses an -o that cannot be written, before anything is done.
func (s *Session) Validity() (base.Round, error) {
	for _, flag := range []string{"format", "falcon"} {
		if s.Cmd.Flags().Changed(flag) && !s.Writes() {
			return 0, fmt.Errorf("--%s needs -o", flag)
		}
	}
	if _, err := os.Lstat(s.out); s.Writes() && err == nil {
		return 0, fmt.Errorf("%s: %w, and may hold signatures: choose another name", s.out, fs.ErrExist)
	}
	node, err := s.Connect()
	if err != nil {
		return 0, err
	}
	if !s.Writes() {
		return client.UsualValidity, nil // Every network allows that.
	}
	return node.MaxValidity(s.Cmd.Context())
}

// CheckSigner says what to do if the wallet cannot sign for an account by itself.
func (s *Session) CheckSigner(account base.Address) error {
	known, err := s.authorizerOf(account)
	if err != nil || known.CanSign() {
		return err
	}
	label := s.Labeler()
	why := "the wallet has no key for " + label(known.Address)
	if known.Kind() == "multisig" {
		why = label(known.Address) + " is a multisig"
	}
	if known.Address != account {
		why = fmt.Sprintf("%s is rekeyed, and %s", label(account), why)
	}
	return s.unlessImpersonated(account, fmt.Errorf("%s: add -o FILE to write it unsigned, "+
		"then use `allot tx sign FILE` where each key is, and `allot tx send FILE`", why))
}

func (s *Session) authorizerOf(account base.Address) (NamedAccount, error) {
	state, err := s.Node.Account(s.Cmd.Context(), account)
	if err != nil {
		return NamedAccount{}, err
	}
	return s.ByAddress(state.Authorizer())
}

// Unsigned makes a file of one sender's transactions, for whoever signs for that account now.
func (s *Session) Unsigned(txns []txn.Transaction, claims batch.Claims) (*batch.File, error) {
	known, err := s.authorizerOf(txns[0].Sender)
	if err != nil {
		return nil, err
	}
	if s.falcon && known.Name != "" && known.Kind() != "address" {
		return nil, fmt.Errorf("--falcon: it is %s that signs for %s, and that is no Falcon key",
			known.Name, s.Labeler()(txns[0].Sender))
	}
	policy, err := known.Policy()
	if err != nil {
		return nil, err
	}
	f := &batch.File{Format: s.formatOf(claims), Claims: claims, Txns: make([]txn.Signed, len(txns))}
	for i := range txns {
		f.Txns[i] = txns[i].UnsignedFor(known.Address, policy)
	}
	if groups := len(f.Groups()); f.Format == batch.SDK && groups > 1 {
		return nil, fmt.Errorf("these are %d groups, and the format of SDKs, which Falcon signers read, holds one: "+
			"a payout of up to %d rows, or else one row", groups, txn.MaxGroupSize)
	}
	for _, id := range f.NamedAssets() {
		// One that is destroyed can still be opted out of.
		if asset, err := s.Node.Asset(s.Cmd.Context(), id); err == nil {
			f.Assets = append(f.Assets, batch.AssetOf(asset))
		} else if !client.IsNotFound(err) {
			return nil, err
		}
	}
	return f, nil
}

// WriteUnsigned writes one sender's transactions to the file of -o, and shows them.
func (s *Session) WriteUnsigned(txns []txn.Transaction, claims batch.Claims, asJSON bool) error {
	f, err := s.Unsigned(txns, claims)
	if err != nil {
		return err
	}
	return s.CreateTxFile(s.out, f, asJSON)
}

// CreateTxFile writes a new file and shows it.
func (s *Session) CreateTxFile(path string, f *batch.File, asJSON bool) error {
	view, err := s.View(f)
	if err != nil {
		return err
	}
	if err := SaveNew(path, f); err != nil {
		return err
	}
	return s.PrintView(view, false, asJSON)
}

// SaveNew never replaces a file, which may hold signatures that took days to gather.
func SaveNew(path string, f *batch.File) error {
	content, err := f.Encode()
	if err != nil {
		return err
	}
	return atomicfile.Create(path, content, 0o600)
}

// PrintView shows what a file holds. In JSON a batch is one object, and any other file a list of its transactions.
func (s *Session) PrintView(view *describe.View, rows, asJSON bool) error {
	if !asJSON {
		view.Print(s.Cmd.OutOrStdout(), rows)
		return nil
	}
	if view.File.IsBulk() {
		return console.PrintJSON(s.Cmd, view.Summary(rows))
	}
	var results []describe.Signed
	for _, t := range view.File.Txns {
		results = append(results, describe.SignedOf(&t))
	}
	return console.PrintJSON(s.Cmd, results)
}
