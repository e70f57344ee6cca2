package simulate

import (
	"slices"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/ledger/avm"
)

// maxPairs bounds the holdings and local states that a group could name: each member's accounts times the rest.
const maxPairs = txn.MaxGroupSize * txn.MaxReferences * (txn.MaxReferences + 2)

// Resources are those that programs used and no transaction named.
type Resources struct {
	Accounts []base.Address
	Assets   []base.AssetID
	Apps     []base.AppID
	Holdings []Holding
	Locals   []avm.Store
	Boxes    []Box
	// EmptyBoxes counts the references without a name that are needed too.
	EmptyBoxes int
}

// Holding names an account's share of an asset.
type Holding struct {
	Account base.Address
	Asset   base.AssetID
}

// Box names a box.
type Box struct {
	App  base.AppID
	Name string
}

func (r *Resources) references() int {
	return len(r.Accounts) + len(r.Assets) + len(r.Apps) + len(r.Boxes) + r.EmptyBoxes
}

// IsEmpty reports whether nothing is listed.
func (r *Resources) IsEmpty() bool { return r.references()+len(r.Holdings)+len(r.Locals) == 0 }

// unnamed is an avm.Unnamed that grants as much as a full group could still name.
type unnamed struct {
	group *Resources
	txns  []*Txn
	room  int // References.
	// own is the running member, if its program is too old to use what others name.
	own     *Txn
	version avm.Version
	beyond  int                         // The most box bytes that were asked for.
	escrows map[base.Address]base.AppID // The accounts of the granted applications.
}

func newUnnamed(r *Result) *unnamed {
	u := &unnamed{
		group:   &r.Unnamed,
		txns:    r.Txns,
		room:    (txn.MaxGroupSize - len(r.Txns)) * txn.MaxReferences,
		escrows: map[base.Address]base.AppID{},
	}
	for _, t := range r.Txns {
		if t.Call != nil {
			u.room += txn.MaxReferences - t.Call.References()
		}
	}
	return u
}

func (u *unnamed) begin(t *Txn, program []byte) {
	u.own = nil
	if u.version, _, _ = avm.VersionOf(program); !u.version.Shares() {
		u.own = t
	}
}

// list returns where the running program's accounts, assets and applications go.
func (u *unnamed) list() *Resources {
	if u.own != nil {
		return &u.own.Unnamed
	}
	return u.group
}

// boxRefs returns how many references beyond those that the boxes take are needed for their bytes.
func (u *unnamed) boxRefs(bytes int) int {
	return max(0, (bytes+avm.BoxReferenceBytes-1)/avm.BoxReferenceBytes-len(u.group.Boxes)-u.group.EmptyBoxes)
}

func (u *unnamed) finish() { u.group.EmptyBoxes += u.boxRefs(u.beyond) }

func accountsIn(r *Resources) *[]base.Address { return &r.Accounts }
func assetsIn(r *Resources) *[]base.AssetID   { return &r.Assets }
func appsIn(r *Resources) *[]base.AppID       { return &r.Apps }

// granted reports whether the running program has a resource already. What a member must name itself, it shares too.
func granted[T comparable](u *unnamed, of func(*Resources) *[]T, item T) bool {
	return slices.Contains(*of(u.list()), item) ||
		u.own == nil && slices.ContainsFunc(u.txns, func(t *Txn) bool { return slices.Contains(*of(&t.Unnamed), item) })
}

// release takes a resource off a list, for another reference will serve for it.
func release[T comparable](u *unnamed, list *[]T, item T) {
	if i := slices.Index(*list, item); i >= 0 {
		*list, u.room = slices.Delete(*list, i, i+1), u.room+1
	}
}

// grant lists a resource if there is a reference to spare.
func grant[T comparable](u *unnamed, of func(*Resources) *[]T, item T) bool {
	if granted(u, of, item) {
		return true
	}
	if u.own != nil && u.own.Call.References()+u.own.Unnamed.references() >= txn.MaxReferences {
		return false
	}
	release(u, of(u.group), item)
	if u.room <= u.boxRefs(u.beyond) {
		return false
	}
	*of(u.list()), u.room = append(*of(u.list()), item), u.room-1
	return true
}

func grantPair[T comparable](u *unnamed, list *[]T, item T) bool {
	if slices.Contains(*list, item) {
		return true
	}
	if len(u.group.Holdings)+len(u.group.Locals) >= maxPairs {
		return false
	}
	*list = append(*list, item)
	return true
}

// The methods below implement avm.Unnamed.

func (u *unnamed) Account(a base.Address) bool {
	return u.version.SeesAppAccounts() && granted(u, appsIn, u.escrows[a]) || grant(u, accountsIn, a)
}

func (u *unnamed) Asset(id base.AssetID) bool { return grant(u, assetsIn, id) }

func (u *unnamed) App(id base.AppID) bool {
	if granted(u, appsIn, id) {
		return true
	}
	escrow := txn.AppAddress(id)
	if u.version.SeesAppAccounts() {
		release(u, &u.list().Accounts, escrow)
		release(u, &u.group.Accounts, escrow)
	}
	if !grant(u, appsIn, id) {
		return false
	}
	u.escrows[escrow] = id
	return true
}

func (u *unnamed) Holding(a base.Address, id base.AssetID) bool {
	return grantPair(u, &u.group.Holdings, Holding{a, id})
}

func (u *unnamed) Locals(a base.Address, id base.AppID) bool {
	return u.escrows[a] == id || grantPair(u, &u.group.Locals, avm.Store{App: id, Local: true, Account: a})
}

// Box asks for a reference without a name if the application is new, since its ID cannot be known beforehand.
func (u *unnamed) Box(app base.AppID, name []byte, created bool) bool {
	if u.room == 0 {
		return false
	}
	u.room--
	if created {
		u.group.EmptyBoxes++
	} else {
		u.group.Boxes = append(u.group.Boxes, Box{app, string(name)})
	}
	return true
}

func (u *unnamed) BoxBytes(beyond int) bool {
	if u.boxRefs(beyond) > u.room {
		return false
	}
	u.beyond = max(u.beyond, beyond)
	return true
}
