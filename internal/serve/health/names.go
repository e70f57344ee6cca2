package health

import (
	"cmp"
	"strings"
	"sync"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/refuse"
	"github.com/allot-ledger/allot/internal/chain/genesis"
)

// Names are those that a genesis gives to accounts, or a permissioned network's authority to members.
type Names struct {
	// All is made on first use, since a genesis can be large.
	All func() map[base.Address]string
}

// NamesOf returns the names in a genesis.
func NamesOf(g *genesis.Genesis) Names {
	return Names{All: sync.OnceValue(func() map[base.Address]string {
		names := map[base.Address]string{}
		for _, a := range g.Alloc {
			if a.Name != "" {
				names[a.Address] = a.Name
			}
		}
		return names
	})}
}

// Of returns an account's name, or "".
func (n Names) Of(address base.Address) string { return n.All()[address] }

// Labels returns each account's name, or else its address.
func (n Names) Labels(accounts []base.Address) []string {
	labels := []string{}
	for _, address := range accounts {
		labels = append(labels, cmp.Or(n.Of(address), address.String()))
	}
	return labels
}

// Find returns the account that an operator means by a name or an address.
func (n Names) Find(name string) (base.Address, error) {
	name = strings.TrimSpace(name)
	if address, err := base.ParseAddress(name); err == nil {
		return address, nil
	}
	var found []base.Address
	for address, known := range n.All() {
		if known == name {
			found = append(found, address)
		}
	}
	if len(found) != 1 {
		return base.Address{}, refuse.Wrong.Errorf(
			"%.70q is no address, and %d accounts have that name", name, len(found))
	}
	return found[0], nil
}
