package contract

import (
	"crypto/rand"
	"errors"
	"fmt"
	"strings"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/textfile"
	"github.com/allot-ledger/allot/internal/chain/arc56"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/cli/session"
	"github.com/allot-ledger/allot/internal/client"
	"github.com/allot-ledger/allot/internal/client/batch"
	"github.com/allot-ledger/allot/internal/client/wallet"
)

// useDefault is typed for an argument that has a default.
const useDefault = "_"

// address also takes the address of zeros, which for a contract often means nobody.
func (c *caller) address(text string) (base.Address, error) {
	if text == (base.Address{}).String() {
		return base.Address{}, nil
	}
	return c.Account(text)
}

// start returns a transaction of the caller's.
func (c *caller) start(kind txn.Type) txn.Transaction {
	t := c.library.params.New(kind, c.sender, c.validity)
	rand.Read(t.Lease[:]) // Without it, the same command twice in one round would be one call.
	return t
}

// group returns a call of a method, which may be nil, after the transactions that are its arguments.
func (c *caller) group(call *txn.Call, m *arc56.Method, texts []string) (txns []txn.Transaction, err error) {
	t := c.start(txn.AppCall)
	t.Call = call
	if m == nil {
		return []txn.Transaction{t}, nil
	}
	if !takes(m, len(texts)) {
		return nil, fmt.Errorf("%s takes %d arguments, and %d are given", m.Usage(), len(m.Args), len(texts))
	}
	encoded := make([][]byte, len(m.Args))
	for i, a := range m.Args {
		which := fmt.Sprint("argument ", i+1)
		if a.Name != "" {
			which += " (" + textfile.Printable(a.Name) + ")"
		}
		switch {
		case a.Default != nil && (i >= len(texts) || texts[i] == useDefault):
			encoded[i], err = c.defaultOf(call.App, a)
			if err != nil {
				return nil, fmt.Errorf("the default of %s: %w", which, err)
			}
		case a.Type.Kind == arc56.Transaction:
			var before []txn.Transaction
			before, err = c.transactions(call.App, a.Type, texts[i], len(txns) == 0)
			txns = append(txns, before...)
		case a.Type.Kind == arc56.AssetReference:
			encoded[i], err = a.Type.Encode(strings.TrimPrefix(texts[i], "#"), nil)
		default:
			encoded[i], err = a.Type.Encode(texts[i], c.address)
		}
		if err != nil {
			return nil, fmt.Errorf("%s, %.80q, is no %s: %w", which, texts[i], a.Type.Name(), err)
		}
	}
	if len(txns) >= txn.MaxGroupSize {
		return nil, fmt.Errorf("a group holds %d transactions, and this would have %d", txn.MaxGroupSize, len(txns)+1)
	}
	err = m.SetArguments(&t, encoded)
	return append(txns, t), err
}

// kindOf says which transaction an argument spells out.
func kindOf(text string) txn.Type {
	if strings.Contains(text, ":") {
		return txn.AssetTransfer
	}
	return txn.Pay
}

// transactions returns the one that is an argument, after any that it needs itself.
func (c *caller) transactions(app base.AppID, kind *arc56.Type, text string, isFirst bool) ([]txn.Transaction, error) {
	if path, isFile := strings.CutPrefix(text, "@"); isFile {
		return c.fromFile(path, kind, isFirst)
	}
	t := c.start(kindOf(text))
	var err error
	switch {
	case !kind.Takes(t.Type) && kind.Takes(txn.AssetTransfer):
		return nil, errors.New("write AMOUNT:ASSET, such as 2.5:1002")
	case !kind.Takes(t.Type) && kind.Takes(txn.Pay):
		return nil, errors.New("write the coins to pay, such as 2.5")
	case !kind.Takes(t.Type):
		return nil, errors.New("write the transaction to a file with its own command and -o FILE, and give @FILE here")
	case app == 0:
		return nil, errors.New("an application cannot be paid before it exists")
	case t.Type == txn.Pay:
		t.Receiver = txn.AppAddress(app)
		t.Amount, err = base.ParseCoins(text)
	default:
		amount, id, _ := strings.Cut(text, ":")
		var asset *client.Asset
		asset, err = c.Asset(id)
		if err != nil {
			return nil, err
		}
		t.Transfer = txn.Transfer{Asset: asset.ID, Receiver: txn.AppAddress(app)}
		t.Transfer.Amount, err = base.ParseUnits(amount, asset.Decimals)
	}
	return []txn.Transaction{t}, err
}

// fromFile takes transactions that are the sender's own and give nothing away beyond their amounts,
// since they are signed with the call, unseen.
func (c *caller) fromFile(path string, kind *arc56.Type, isFirst bool) (txns []txn.Transaction, _ error) {
	f, err := batch.Read(path)
	switch {
	case err != nil:
		return nil, err
	case len(f.Groups()) != 1 || len(f.Txns) > 1 && !isFirst:
		return nil, errors.New("the file must hold one transaction, or for the first such argument one group")
	case f.HasPayout():
		return nil, errors.New("the file is a payout, whose rows would not be known as paid")
	case !kind.Takes(f.Txns[len(f.Txns)-1].Type):
		return nil, fmt.Errorf("the file ends with a transaction of the type %s", f.Txns[len(f.Txns)-1].Type)
	}
	for i := range f.Txns {
		t := f.Txns[i].Transaction
		switch {
		case client.Signatures(&f.Txns[i]) > 0:
			return nil, errors.New("the file is signed, so it could be sent on its own as well: give an unsigned one")
		case t.GenesisHash != c.library.params.GenesisHash:
			return nil, errors.New("the file is for another network")
		case t.Sender != c.sender:
			return nil, fmt.Errorf("its sender is %s, and not the call's", c.Labeler()(t.Sender))
		case !t.RekeyTo.IsZero() || !t.CloseTo.IsZero() || !t.Transfer.CloseTo.IsZero():
			return nil, errors.New("it rekeys or closes an account, which this command does not sign")
		}
		if wallet.IsPrivateMemo(t.Note) {
			c.memos[string(t.Note)] = f.Txns[i].ID
		}
		fresh := c.start(t.Type)
		t.Fee, t.FirstValid, t.LastValid, t.Group = fresh.Fee, fresh.FirstValid, fresh.LastValid, base.Digest{}
		t.Lease = fresh.Lease
		txns = append(txns, t)
	}
	return txns, nil
}

// carryMemos keeps the private memos of files under the IDs that their payments have in a group.
func (c *caller) carryMemos(txns []txn.Transaction) error {
	for i := range txns {
		old, isFromFile := c.memos[string(txns[i].Note)]
		if !isFromFile {
			continue
		}
		w, err := session.OpenWallet()
		if err == nil {
			err = w.Carry(old, &txns[i])
		}
		if err != nil {
			return err
		}
	}
	return nil
}
