package ledger

import (
	"cmp"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/block"
	"github.com/allot-ledger/allot/internal/ledger/books"
	"github.com/allot-ledger/allot/internal/ledger/store"
)

// maxInventoryIDs bounds the assets that an Inventory names.
const maxInventoryIDs = 20

// Inventory counts what a ledger holds besides accounts.
type Inventory struct {
	Assets int `json:"assets"`
	// AssetIDs are the first few.
	AssetIDs []base.AssetID `json:"asset_ids,omitempty"`
	Holdings int            `json:"holdings"`
	Apps     int            `json:"applications"`
}

func inventoryAt(moment *store.Moment) (n Inventory, err error) {
	counts := map[books.Kind]*int{books.KindAsset: &n.Assets, books.KindHolding: &n.Holdings, books.KindApp: &n.Apps}
	for kind, count := range counts {
		err = cmp.Or(err, moment.ScanKeys(store.Records.Prefixed([]byte(kind.Key())), func(key []byte) error {
			*count++
			if kind == books.KindAsset && *count <= maxInventoryIDs {
				n.AssetIDs = append(n.AssetIDs, lastAsset(books.Key(key[1:])))
			}
			return nil
		}))
	}
	return n, err
}

// EachAccount calls begin with the last final block, and then visit with every account after it, in order.
func (l *Ledger) EachAccount(begin func(*block.Tip, Inventory), visit func(base.Address, *Account) error) error {
	l.commitMu.Lock()
	tip := l.Final().tip
	moment, err := l.store.Moment()
	l.commitMu.Unlock()
	if err != nil {
		return err
	}
	defer moment.Close()
	inventory, err := inventoryAt(moment)
	if err != nil {
		return err
	}
	begin(tip, inventory)
	return moment.ScanAccounts(func(key, value []byte) error {
		a, err := decodeStored(l.store, value, "an account", books.ReadAccount)
		if err != nil {
			return err
		}
		return visit(base.Address(key[1:]), &a)
	})
}
