package avm

import (
	"cmp"
	"iter"
	"slices"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/rules"
	"github.com/allot-ledger/allot/internal/chain/txn"
)

// Network is what a program can learn of its network's rules.
type Network struct {
	MinFee, MinBalance base.Amount
	MaxValidity        base.Round
	GenesisHash        base.Digest
	Rules              rules.Rules
}

// History is all of the state that a logic signature sees.
type History interface {
	// Block returns one of the BlockWindow blocks before this round, or false if it is not known.
	Block(base.Round) (Block, bool)
}

// Ledger is the state as an application sees it, with the changes of its group so far.
// One that fails to read answers as for something that does not exist, and then its owner
// must discard whatever the program did or said.
type Ledger interface {
	History
	// Round is the one whose block is being made, and Time the last block's, in seconds.
	Round() base.Round
	Time() uint64

	Account(base.Address) Account
	// Stake is an account's money if it is online in this round's lotteries, and TotalStake the sum of it.
	Stake(base.Address) base.Amount
	TotalStake() base.Amount
	// LastProposed is the last round that an account led under rules with Incentives, or 0.
	LastProposed(base.Address) base.Round
	Holding(base.Address, base.AssetID) (Holding, bool)
	Asset(base.AssetID) (Asset, bool)
	// App returns nil if there is none. What it points to never changes.
	App(base.AppID) *App
	// Share changes the Sharing of an application that exists.
	Share(base.AppID, Sharing)

	// Has reports whether a store exists: whether the application does, or the account has opted in.
	Has(Store) bool
	Get(s Store, key []byte) (Value, bool)
	// Put refuses a value for which the store's schema has no room.
	Put(s Store, key []byte, v Value) error
	Delete(s Store, key []byte)

	// Box returns contents that never change. SetBox keeps its own, and deletes the box if they are nil.
	Box(app base.AppID, name []byte) ([]byte, bool)
	SetBox(app base.AppID, name, contents []byte)

	// Perform carries out a member of an inner group, whose authority and fee are checked already.
	Perform(g *Group, i int) error
}

// Store names an application's global state or, if Local is set, its state in an account.
type Store struct {
	App     base.AppID
	Local   bool
	Account base.Address
}

// Account is what a program can learn of an account.
type Account struct {
	Balance, MinBalance                            base.Amount
	AuthAddr                                       base.Address
	Schema                                         txn.Schema
	ExtraPages, AppsCreated, AppsOptedIn           uint64
	AssetsCreated, AssetsOptedIn, Boxes, BoxesSize uint64
	// Online is set if it has voting keys, and Seen is when its node last showed itself.
	Online bool
	Seen   base.Round
}

// Holding is an account's share of an asset.
type Holding struct {
	Amount base.Units
	Frozen bool
}

// Asset is an asset's description.
type Asset struct {
	txn.AssetParams
	Creator base.Address
}

// App is an application, without its state.
type App struct {
	Creator                   base.Address
	Approval, Clear           []byte
	GlobalSchema, LocalSchema txn.Schema
	ExtraPages                uint32
	// Updates counts the times that its programs were replaced.
	Updates uint64
	// Sponsor is who last changed its size, or zero if that is its creator.
	Sponsor base.Address
	Sharing Sharing
}

// Depositor returns whose minimum balance the application's global schema and extra pages raise.
func (a *App) Depositor() base.Address { return cmp.Or(a.Sponsor, a.Creator) }

// Block is what a program can learn of an earlier block.
type Block struct {
	Seed, Parent base.Digest
	PaysetRoot   base.Digest // Zero for a block from before Machine13.
	Time         uint64      // In seconds.
	Proposer     base.Address
	Fees         base.Amount
	Counter      uint64 // Of transactions.
	Protocol     string
}

// Txn is a member of a group, and what it has done so far.
type Txn struct {
	*txn.Signed
	Effects
}

// Effects are what a transaction did that its fields do not say.
type Effects struct {
	// Closing and AssetClosing are the rest of a balance or of a holding, as moved by closing it.
	Closing      base.Amount
	AssetClosing base.Units
	// Asset and App are what it created.
	Asset base.AssetID
	App   base.AppID

	Changes []Change // One for each key, in the order in which they first changed.
	Logs    [][]byte
	Inner   []Txn
	// Boxes is only on a client's transaction, and has those that its inner ones changed too.
	Boxes []BoxChange
}

// BoxChange is a box as a call left it.
type BoxChange struct {
	App              base.AppID
	Name             []byte
	Created, Deleted bool
	Size             uint32
	// Start is the first bytes of its contents.
	Start []byte
}

// Change is what a call did to a key of its application's state.
type Change struct {
	Store
	Key     []byte
	Value   Value
	Deleted bool
}

// All yields t, and then each of its inner transactions with those under it.
func (t Txn) All() iter.Seq[Txn] { return func(yield func(Txn) bool) { t.walk(yield) } }

func (t Txn) walk(yield func(Txn) bool) bool {
	return yield(t) && !slices.ContainsFunc(t.Inner, func(inner Txn) bool { return !inner.walk(yield) })
}

// AppID returns the application that t calls or created, or 0.
func (t Txn) AppID() base.AppID { return cmp.Or(t.App, orElse(t.Call, absent.call).App) }

// InnerFees returns what all the transactions under one have paid.
func (e *Effects) InnerFees() (fees base.Amount) {
	for i := range e.Inner {
		fees += e.Inner[i].Fee + e.Inner[i].InnerFees()
	}
	return fees
}
