package cli

import (
	"errors"
	"fmt"
	"io/fs"
	"strings"

	"github.com/spf13/cobra"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/textfile"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/client"
	"github.com/allot-ledger/allot/internal/node/config"
	"github.com/allot-ledger/allot/internal/serve/health"
)

const maxCertificateBytes = 1 << 20

// withNodeDir is withNode for an operator, who can also name a node on this machine by its folder.
func (s *session) withNodeDir() *session {
	dir := s.withNode().cmd.Flags().String("dir", "", "the `FOLDER` of a node that runs on this machine, in place of --node and --token-file")
	s.cmd.MarkFlagsMutuallyExclusive("dir", "node")
	s.cmd.MarkFlagsMutuallyExclusive("dir", "token-file")
	s.cmd.PreRunE = func(cmd *cobra.Command, _ []string) error {
		if !cmd.Flags().Changed("dir") {
			return nil
		}
		return s.useDir(config.Dir(*dir))
	}
	return s
}

func (s *session) useDir(dir config.Dir) error {
	settings, err := loadSettings(dir, nil)
	if err != nil {
		return err
	}
	url, err := textfile.Read(dir.URLFile(), maxSecretBytes)
	if errors.Is(err, fs.ErrNotExist) {
		return fmt.Errorf("the node has never run: start it with `allot node --dir %s`", dir)
	} else if err != nil {
		return err
	}
	s.nodeURL, s.tokenFile = strings.TrimSpace(string(url)), dir.AdminTokenFile()
	node, err := s.connect()
	if err != nil || settings.API.TLSCert == "" {
		return err
	}
	chain, err := textfile.Read(dir.Path(settings.API.TLSCert), maxCertificateBytes)
	if err == nil {
		err = node.Pin(chain)
	}
	if err != nil {
		return fmt.Errorf("api.tls_cert: %w", err)
	}
	return nil
}

func (s *session) nodeStatus() (health.Status, error) {
	node, err := s.connect()
	if err != nil {
		return health.Status{}, err
	}
	return client.Get[health.Status](s.cmd.Context(), node, "/allot/v1/status")
}

// order is a transaction of an operator's, which is either signed and sent at once or written for signing elsewhere.
type order struct {
	*session
	out    *string
	asJSON *bool
}

func newOrder(cmd *cobra.Command) order {
	out := cmd.Flags().StringP("out", "o", "", "write the unsigned transaction to this new `FILE`, for \"allot tx sign\" and \"allot tx send\"")
	return order{newSession(cmd).withNodeDir().withKeys().withWait(), out, jsonFlag(cmd)}
}

type orderResult struct {
	ID        txn.ID     `json:"txid"`
	Round     base.Round `json:"round"`
	Effective base.Round `json:"effective_round"`
}

// place carries out the order. It calls fill once it knows that the sender can sign, and outcome
// says what holds once the order has effect.
func (o order) place(kind txn.Type, sender base.Address, horizon base.Round, outcome string, fill func(*txn.Transaction) error) error {
	ctx := o.cmd.Context()
	account, err := o.node.Account(ctx, sender)
	if err != nil {
		return err
	}
	params, err := o.node.Params(ctx)
	if err != nil {
		return err
	}
	if account.Amount < account.MinBalance+params.MinFee {
		return fmt.Errorf("%s holds %s coins, and needs %s for its minimum balance and the fee: have it paid first",
			o.labeler()(sender), account.Amount.Coins(), (account.MinBalance + params.MinFee).Coins())
	}
	if *o.out != "" {
		validity, err := o.node.MaxValidity(ctx)
		if err != nil {
			return err
		}
		return o.write(params.New(kind, sender, min(validity, maxBuildValidity)), account.Authorizer(), fill)
	}
	if signer, _ := o.byAddress(account.Authorizer()); !signer.canSign() {
		return fmt.Errorf("no single key in the wallet signs for %s: add -o FILE, then use `allot tx sign` where the keys are, and `allot tx send`", o.labeler()(sender))
	}
	key, err := o.signerOf(sender)
	if err != nil {
		return err
	}
	defer key.Wipe()
	if params, err = o.node.Params(ctx); err != nil { // Rounds have passed while the passphrase was typed.
		return err
	}
	t := params.New(kind, sender, client.UsualValidity)
	if err := fill(&t); err != nil {
		return err
	}
	g, err := txn.NewGroup([]txn.Signed{t.Sign(key)})
	if err != nil {
		return err
	}
	round, err := o.sendAndWait(g)
	if err != nil {
		return err
	}
	if *o.asJSON {
		return printJSON(o.cmd, orderResult{g.ID(), round, round + horizon})
	}
	_, err = fmt.Fprintf(o.cmd.OutOrStdout(), "Final in round %d. %s from round %d.\n", round, outcome, round+horizon)
	return err
}

func (o order) write(t txn.Transaction, authorizer base.Address, fill func(*txn.Transaction) error) error {
	signer, err := o.byAddress(authorizer)
	if err != nil {
		return err
	}
	policy, err := signer.Policy()
	if err != nil {
		return err
	}
	if err := fill(&t); err != nil {
		return err
	}
	return createTxFile(o.session, *o.out, []txn.Signed{t.UnsignedFor(authorizer, policy)}, *o.asJSON)
}
