package edit

import (
	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/refuse"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/ledger/apps"
	"github.com/allot-ledger/allot/internal/ledger/avm"
	"github.com/allot-ledger/allot/internal/ledger/books"
	"github.com/allot-ledger/allot/internal/ledger/eval"
)

// Key sets one of an application's global state, or of its state in an account, which it opts in if it must.
type Key struct {
	Store avm.Store
	Key   []byte
	// Value is nil to delete the key.
	Value *avm.Value
}

func (e editor) app(id base.AppID) (*avm.App, error) {
	app, err := apps.AppOf(&e.Draft.Records, id)
	if app == nil && err == nil {
		err = refuse.Missing.Errorf("application %d does not exist", id)
	}
	return app, err
}

func (k Key) check() error {
	switch {
	case len(k.Key) > avm.MaxKeyBytes:
		return books.Refuse("a key has at most %d bytes, not %d", avm.MaxKeyBytes, len(k.Key))
	case k.Value != nil && len(k.Key)+len(k.Value.Bytes) > avm.MaxKeyValueBytes:
		return books.Refuse("a key and its value have at most %d bytes together, not %d",
			avm.MaxKeyValueBytes, len(k.Key)+len(k.Value.Bytes))
	case k.Store.Local:
		return checkAccount(k.Store.Account)
	}
	return nil
}

func (k Key) issue(e editor) error {
	if err := k.check(); err != nil {
		return err
	}
	app, err := e.app(k.Store.App)
	if err != nil {
		return err
	}
	values, err := apps.ValuesOf(&e.Draft.Records, k.Store)
	if err != nil {
		return err
	}
	change := avm.Change{Store: k.Store, Key: k.Key, Deleted: k.Value == nil}
	if !change.Deleted {
		change.Value = *k.Value
	} else if _, exists := values.Get(k.Key); !exists {
		return refuse.Missing.Errorf("that state of application %d has no key %q", k.Store.App, k.Key)
	}
	t := txn.Transaction{Type: txn.AppCall, Sender: Mint, Call: &txn.Call{App: k.Store.App}}
	if k.Store.Local {
		t.Sender = k.Store.Account
	}
	if len(values) == 0 {
		values, t.Call.OnCompletion = apps.NewValues(app.LocalSchema), txn.OptIn
	}
	if values, err = values.With(k.Key, k.Value); err != nil {
		return books.Refuse("application %d: %w", k.Store.App, err)
	}
	err = e.issue(t, func(applied *eval.Applied) error {
		applied.Changes = []avm.Change{change}
		if t.Call.OnCompletion == txn.OptIn {
			return e.optIn(k.Store, values)
		}
		return e.Draft.Records.Set(apps.StoreKey(k.Store), values)
	})
	if err != nil || !k.Store.Local {
		return err
	}
	return e.topUp(k.Store.Account)
}

func (e editor) optIn(s avm.Store, values apps.Values) error {
	if err := e.write(apps.LocalRecords(s.Account, s.App, values)); err != nil {
		return err
	}
	return e.Draft.ChangeUsage(s.Account, func(u *books.Usage) {
		u.Apps++
		u.SchemaUints += values.Schema().Uints
		u.SchemaBytes += values.Schema().Bytes
	})
}

// Box makes, replaces or deletes one.
type Box struct {
	App  base.AppID
	Name []byte
	// Contents are nil to delete the box.
	Contents []byte
}

func (b Box) issue(e editor) error {
	switch {
	case len(b.Name) < 1 || len(b.Name) > avm.MaxKeyBytes:
		return books.Refuse("a box's name has 1 to %d bytes, not %d", avm.MaxKeyBytes, len(b.Name))
	case len(b.Contents) > avm.MaxBoxBytes:
		return books.Refuse("a box has at most %d bytes, not %d", avm.MaxBoxBytes, len(b.Contents))
	}
	if _, err := e.app(b.App); err != nil {
		return err
	}
	old, existed, err := apps.BoxOf(&e.Draft.Records, b.App, b.Name)
	if err != nil {
		return err
	} else if !existed && b.Contents == nil {
		return refuse.Missing.Errorf("application %d has no box %q", b.App, b.Name)
	}
	call := &txn.Call{App: b.App, Boxes: []txn.BoxRef{{Name: b.Name}}}
	err = e.issue(txn.Transaction{Type: txn.AppCall, Sender: Mint, Call: call}, func(*eval.Applied) error {
		if err := e.Draft.Records.Set(apps.BoxKey(b.App, b.Name), apps.BoxRecord(b.Contents)); err != nil {
			return err
		}
		return e.Draft.ChangeUsage(txn.AppAddress(b.App), func(u *books.Usage) {
			if existed {
				u.Boxes--
				u.BoxBytes -= uint64(len(b.Name) + len(old))
			}
			if b.Contents != nil {
				u.Boxes++
				u.BoxBytes += uint64(len(b.Name) + len(b.Contents))
			}
		})
	})
	if err != nil {
		return err
	}
	return e.topUp(txn.AppAddress(b.App))
}
