package ledger

import (
	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/block"
	"github.com/allot-ledger/allot/internal/ledger/books"
)

// EachAccount calls begin with the last final block, and then visit with every account after it, in order.
func (l *Ledger) EachAccount(begin func(*block.Tip), visit func(base.Address, *Account) error) error {
	l.commitMu.Lock()
	tip := l.Final().tip
	moment, err := l.store.Moment()
	l.commitMu.Unlock()
	if err != nil {
		return err
	}
	defer moment.Close()
	begin(tip)
	return moment.ScanAccounts(func(key, value []byte) error {
		a, err := decodeStored(l.store, value, "an account", books.ReadAccount)
		if err != nil {
			return err
		}
		return visit(base.Address(key[1:]), &a)
	})
}
