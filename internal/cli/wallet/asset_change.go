package wallet

import (
	"cmp"
	"crypto/rand"
	"encoding/base64"
	"encoding/hex"
	"errors"
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/cli/console"
	"github.com/allot-ledger/allot/internal/cli/session"
	"github.com/allot-ledger/allot/internal/client"
	"github.com/allot-ledger/allot/internal/client/batch"
)

// assetChange makes a command that sends the transaction which fill describes, or writes it for others to sign.
func assetChange(
	use, short, example string, args int, fill func(*session.Session, []string, *txn.Transaction) error,
) *cobra.Command {
	cmd := &cobra.Command{
		Use:     use,
		Short:   short,
		Example: "  allot asset " + example,
		Args:    console.WantArgs(args, args),
	}
	s, asJSON := session.New(cmd).WithNode().WithKeys().WithWait().WithOut(batch.SDK), console.JSONFlag(cmd)
	cmd.ValidArgsFunction = s.CompleteNames(args)
	cmd.RunE = func(_ *cobra.Command, args []string) error {
		t, params, err := newTransaction(s, txn.AssetConfig)
		if err != nil {
			return err
		}
		if err := fill(s, args, &t); err != nil {
			return err
		} else if err := t.CheckFields(); err != nil {
			return err
		}
		t.Fee = params.LeastFee(&t)
		return writeOrSend(s, &t, nil, *asJSON)
	}
	return cmd
}

// newTransaction starts one without a sender.
func newTransaction(s *session.Session, kind txn.Type) (txn.Transaction, client.Params, error) {
	validity, err := s.Validity()
	if err != nil {
		return txn.Transaction{}, client.Params{}, err
	}
	params, err := s.Params()
	t := params.New(kind, base.Address{}, validity)
	rand.Read(t.Lease[:]) // As with a payment.
	return t, params, err
}

// roleFlags holds the manager, the reserve, the freezer and the clawback account, as typed.
type roleFlags [4]string

var roleNames = [4]string{"manager", "reserve", "freeze", "clawback"}

func (f *roleFlags) add(cmd *cobra.Command, fallbacks [4]string) {
	powers := []string{
		"can change these roles and destroy the asset",
		"holds what is not yet issued",
		"can freeze holdings",
		"can take units from anybody",
	}
	for i, power := range powers {
		cmd.Flags().StringVar(&f[i], roleNames[i], "",
			fmt.Sprintf("the `ACCOUNT` that %s, or none, which is for good (default %s)", power, fallbacks[i]))
	}
}

// apply changes the roles that were given. With lasting, one that is nobody's cannot be.
func (f *roleFlags) apply(s *session.Session, roles *txn.Roles, lasting bool) (err error) {
	for i, role := range []*base.Address{&roles.Manager, &roles.Reserve, &roles.Freeze, &roles.Clawback} {
		switch {
		case !s.Cmd.Flags().Changed(roleNames[i]) || err != nil:
		case f[i] == "none":
			*role = base.Address{}
		case lasting && role.IsZero():
			err = fmt.Errorf("the asset has no %s account, and can never have one", roleNames[i])
		default:
			*role, err = s.Account(f[i])
		}
	}
	return err
}

func newAssetCreateCommand() *cobra.Command {
	var p txn.AssetParams
	var roles roleFlags
	var note, hash string
	var yes bool
	cmd := assetChange("create CREATOR TOTAL", "Create an asset, all of which its creator holds",
		`create alice 1000000 --name "Pear credit" --unit PEAR --decimals 2`, 2,
		func(s *session.Session, args []string, t *txn.Transaction) (err error) {
			if t.Sender, err = s.Account(args[0]); err != nil {
				return err
			}
			if err := p.Check(); err != nil {
				return err
			}
			if p.Total, err = base.ParseUnits(args[1], p.Decimals); err != nil {
				return err
			}
			unset := func(role string) bool { return role == "" || role == "none" }
			if p.DefaultFrozen && unset(roles[2]) && unset(roles[3]) {
				return errors.New("--frozen needs --freeze or --clawback, or no unit could ever leave its creator")
			}
			if p.MetadataHash, err = parseMetadataHash(hash); err != nil {
				return err
			}
			if t.Note, err = noteBytes(note, txn.MaxLongNoteBytes); err != nil {
				return err
			}
			p.Manager = t.Sender
			t.Config = &txn.Config{Params: p}
			if err := roles.apply(s, &t.Config.Params.Roles, false); err != nil {
				return err
			}
			if unset(roles[2]) || s.Cmd.Flags().Changed("frozen") || yes {
				return nil
			}
			return confirmSheddable(s.Cmd)
		})
	flags := cmd.Flags()
	flags.StringVar(&p.Name, "name", "", "its `NAME`, of at most 32 bytes")
	flags.StringVar(&p.UnitName, "unit", "", "the `NAME` of its unit, of at most 8 bytes")
	flags.StringVar(&p.URL, "url", "", "a `URL` that tells more, of at most 96 bytes")
	flags.StringVar(&note, "note", "", "public `TEXT` to put on the ledger with its creation")
	flags.StringVar(&hash, "metadata-hash", "", "a `HASH` of 32 bytes, in hex or base64, such as that of its terms")
	flags.BoolVarP(&yes, "yes", "y", false, "do not ask whether --freeze is meant without --frozen")
	console.AllowEmpty(cmd, "name", "unit", "url", "note")
	flags.Uint32Var(&p.Decimals, "decimals", 0, "how many `DIGITS` an amount can have after the point")
	flags.BoolVar(&p.DefaultFrozen, "frozen", false, "each new holding starts frozen")
	roles.add(cmd, [4]string{"the creator", "none", "none", "none"})
	return cmd
}

// confirmSheddable asks at a terminal, and only warns a script.
func confirmSheddable(cmd *cobra.Command) error {
	fmt.Fprintln(cmd.ErrOrStderr(), "WARNING: without --frozen a new holding starts free, so a frozen holder can shed "+
		"the freeze: they hand their units to the creator, opt out, and opt in again. This can never be changed. "+
		"Give --frozen to have each holder thawed first, or --frozen=false if it is meant.")
	return console.Confirm(cmd, "Create it so?")
}

// parseMetadataHash takes the spellings that tools print. Their lengths tell them apart.
func parseMetadataHash(text string) (hash [32]byte, err error) {
	text = strings.TrimSpace(text)
	if text == "" {
		return hash, nil
	}
	decoded, err := hex.DecodeString(strings.TrimPrefix(text, "0x"))
	if err != nil {
		decoded, err = base64.RawStdEncoding.Strict().DecodeString(strings.TrimSuffix(text, "="))
	}
	if err != nil || len(decoded) != len(hash) {
		return hash, fmt.Errorf("--metadata-hash: %.80q is not %d bytes in hex or base64, as `sha256sum` prints them",
			text, len(hash))
	}
	return [32]byte(decoded), nil
}

// asRole fetches an asset, and makes the account with one of its roles the sender.
func asRole(s *session.Session, id, name string, t *txn.Transaction) (*client.Asset, error) {
	a, err := s.Asset(id)
	if err != nil {
		return nil, err
	}
	t.Sender = map[string]base.Address{"manager": a.Manager, "freeze": a.Freeze, "clawback": a.Clawback}[name]
	if t.Sender.IsZero() {
		return nil, fmt.Errorf("asset %d has no %s account, so nobody can do that", a.ID, name)
	}
	return a, nil
}

func newAssetConfigCommand() *cobra.Command {
	var roles roleFlags
	cmd := assetChange("config ID", "Hand over or give up an asset's roles, as its manager",
		"config 1001 --manager treasury --clawback none", 1,
		func(s *session.Session, args []string, t *txn.Transaction) error {
			a, err := asRole(s, args[0], "manager", t)
			if err != nil {
				return err
			}
			// The total has no effect here, but with all roles given up and no other field
			// the asset would be destroyed.
			t.Config = &txn.Config{Asset: a.ID, Params: txn.AssetParams{Total: max(a.Total, 1)}}
			t.Config.Params.Roles = txn.Roles{
				Manager:  a.Manager,
				Reserve:  a.Reserve,
				Freeze:   a.Freeze,
				Clawback: a.Clawback,
			}
			return roles.apply(s, &t.Config.Params.Roles, true)
		})
	roles.add(cmd, [4]string{"as it is", "as it is", "as it is", "as it is"})
	cmd.MarkFlagsOneRequired(roleNames[:]...)
	return cmd
}

func newAssetDestroyCommand() *cobra.Command {
	return assetChange("destroy ID", "Destroy an asset that is all back with its creator, as its manager",
		"destroy 1001", 1,
		func(s *session.Session, args []string, t *txn.Transaction) error {
			a, err := asRole(s, args[0], "manager", t)
			if err == nil {
				t.Config = &txn.Config{Asset: a.ID}
			}
			return err
		})
}

func newOptInCommand() *cobra.Command {
	return assetChange("opt-in ACCOUNT ID", "Let an account receive an asset, which raises its minimum balance",
		"opt-in bob 1001", 2,
		func(s *session.Session, args []string, t *txn.Transaction) (err error) {
			var idErr error
			t.Sender, err = s.Account(args[0])
			t.Type, t.Transfer.Receiver = txn.AssetTransfer, t.Sender
			t.Transfer.Asset, idErr = session.ParseAssetID(args[1])
			return cmp.Or(err, idErr)
		})
}

func newOptOutCommand() *cobra.Command {
	var heir string
	cmd := assetChange("opt-out ACCOUNT ID", "Close an account's holding, which lowers its minimum balance",
		"opt-out bob 1001 --to alice", 2,
		func(s *session.Session, args []string, t *txn.Transaction) error {
			holder, holderErr := s.Account(args[0])
			id, err := session.ParseAssetID(args[1])
			if err := cmp.Or(holderErr, err); err != nil {
				return err
			}
			// Closing to oneself passes only if nothing is left, even of units that arrive meanwhile.
			t.Type, t.Sender = txn.AssetTransfer, holder
			t.Transfer = txn.Transfer{Asset: id, Receiver: holder, CloseTo: holder}
			h, err := s.Node.Holding(s.Cmd.Context(), holder, id)
			switch {
			case err != nil:
			case h.Round == 0:
				err = fmt.Errorf("%s %w", args[0], h.Usable(id))
			case s.Cmd.Flags().Changed("to"):
				t.Transfer.CloseTo, err = s.Account(heir)
			case h.Amount > 0:
				err = fmt.Errorf("%s still holds %s: say with --to who gets it", args[0], s.Speller()(id, h.Amount))
			}
			return err
		})
	cmd.Flags().StringVar(&heir, "to", "", "the `ACCOUNT` that gets all that is left")
	return cmd
}

func newClawbackCommand() *cobra.Command {
	return assetChange("clawback FROM TO AMOUNT ID",
		"Move units out of anybody's holding, as the asset's clawback account", "clawback bob alice 12.5 1001", 4,
		func(s *session.Session, args []string, t *txn.Transaction) error {
			from, fromErr := s.Account(args[0])
			to, toErr := s.Account(args[1])
			if err := cmp.Or(fromErr, toErr); err != nil {
				return err
			}
			a, err := asRole(s, args[3], "clawback", t)
			if err != nil {
				return err
			}
			t.Type, t.Transfer = txn.AssetTransfer, txn.Transfer{Asset: a.ID, Sender: from, Receiver: to}
			t.Transfer.Amount, err = base.ParseUnits(args[2], a.Decimals)
			return err
		})
}
