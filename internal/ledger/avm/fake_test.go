package avm_test

import (
	"bytes"
	"crypto/sha512"
	"encoding/binary"
	"errors"
	"fmt"
	"maps"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/rules"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/ledger/avm"
)

const (
	lastVersion avm.Version = 13

	self, peer, other base.AppID   = 1001, 1002, 1003
	gold, silver      base.AssetID = 2001, 2002
	firstCreated      uint64       = 3001

	// forgottenRound is the one block that the ledger does not know.
	forgottenRound base.Round = 4321
)

var (
	alice, bob, carol, dave = filled(0xa1), filled(0xb0), filled(0xca), filled(0xda)
	ward, nobody            = filled(0xee), filled(0x0b)

	network = avm.Network{
		MinFee: 1000, MinBalance: 100_003, MaxValidity: 1005, GenesisHash: base.Digest(filled(0x6e)),
		Rules: rules.Of(rules.Latest),
	}

	// cast holds the names that the tables use: @ for an address, and $ for an ID.
	cast = map[string]avm.Value{
		"@alice": valueOf(alice), "@bob": valueOf(bob), "@carol": valueOf(carol), "@dave": valueOf(dave),
		"@ward": valueOf(ward), "@nobody": valueOf(nobody), "@zero": valueOf(base.Address{}),

		"$self": avm.Uint(self), "$peer": avm.Uint(peer), "$other": avm.Uint(other), "$noapp": avm.Uint(1999),
		"@self": valueOf(accountOf(self)), "@peer": valueOf(accountOf(peer)), "@other": valueOf(accountOf(other)),

		"$gold": avm.Uint(gold), "$silver": avm.Uint(silver), "$noasset": avm.Uint(2999),

		"$new": avm.Uint(firstCreated), "@new": valueOf(accountOf(base.AppID(firstCreated))),
	}

	// balances also number the accounts, so that a result shows whose it is.
	balances = map[string]base.Amount{
		"alice": 10, "bob": 20, "carol": 30, "dave": 40, "self": 50, "peer": 60, "other": 70, "ward": 80,
	}
)

func filled(b byte) base.Address { return base.Address(bytes.Repeat([]byte{b}, 32)) }

func valueOf(a base.Address) avm.Value { return avm.Bytes(a[:]) }

func accountOf(app base.AppID) base.Address {
	return sha512.Sum512_256(binary.BigEndian.AppendUint64([]byte("appID"), uint64(app)))
}

type boxID struct {
	app  base.AppID
	name string
}

// fakeLedger is the state that testdata/README.md describes. It runs calls and creates things, and moves no money.
type fakeLedger struct {
	accounts map[base.Address]avm.Account
	assets   map[base.AssetID]avm.Asset
	apps     map[base.AppID]*avm.App
	stores   map[avm.Store]map[string]avm.Value
	boxes    map[boxID][]byte
	nextID   uint64

	writes, probes int               // Of stores.
	performed      []txn.Transaction // The inner transactions.
}

// firstState is shared by all the ledgers, so whatever changes a store or an account replaces its map.
var firstState = func() *fakeLedger {
	l := &fakeLedger{
		accounts: map[base.Address]avm.Account{},
		assets:   map[base.AssetID]avm.Asset{gold: goldAsset, silver: {AssetParams: txn.AssetParams{Total: 200}}},
		apps:     map[base.AppID]*avm.App{},
		stores:   map[avm.Store]map[string]avm.Value{},
		boxes:    map[boxID][]byte{},
	}
	for name, balance := range balances {
		l.accounts[base.Address(cast["@"+name].Bytes)] = avm.Account{Balance: balance, MinBalance: balance - 1}
	}
	l.accounts[bob] = bobAccount
	l.accounts[nobody] = avm.Account{MinBalance: 5}
	l.accounts[ward] = avm.Account{Balance: balances["ward"], AuthAddr: accountOf(self)}
	for _, app := range []string{"self", "peer", "other"} {
		id := base.AppID(cast["$"+app].Uint)
		l.apps[id] = &avm.App{Creator: dave, Approval: approves, Clear: approves}
		l.stores[avm.Store{App: id}] = map[string]avm.Value{"who": avm.Bytes([]byte(app))}
		for name := range balances {
			local := avm.Store{App: id, Local: true, Account: base.Address(cast["@"+name].Bytes)}
			l.stores[local] = map[string]avm.Value{"who": avm.Bytes([]byte(name + "/" + app))}
		}
		l.boxes[boxID{id, "box"}] = []byte("abcdef")
		l.boxes[boxID{id, "2048"}] = make([]byte, 2048)
		l.boxes[boxID{id, "2049"}] = make([]byte, 2049)
		l.boxes[boxID{id, "4097"}] = make([]byte, 4097)
	}
	l.apps[peer] = &peerApp
	return l
}()

func newFakeLedger() *fakeLedger {
	return &fakeLedger{
		accounts: firstState.accounts, assets: maps.Clone(firstState.assets), apps: maps.Clone(firstState.apps),
		stores: maps.Clone(firstState.stores), boxes: maps.Clone(firstState.boxes), nextID: firstCreated,
	}
}

// approves is "pushint 1" at version 12.
var approves = []byte{12, 0x81, 1}

// Each field of these has a value of its own.
var (
	bobAccount = avm.Account{
		Balance: 20, MinBalance: 19, AuthAddr: dave, Schema: txn.Schema{Uints: 101, Bytes: 102}, ExtraPages: 103,
		AppsCreated: 104, AppsOptedIn: 105, AssetsCreated: 106, AssetsOptedIn: 107, Boxes: 108, BoxesSize: 109,
		Online: true, Seen: 110,
	}
	goldAsset = avm.Asset{Creator: ward, AssetParams: txn.AssetParams{
		Total: 100, Decimals: 6, DefaultFrozen: true, UnitName: "oz", Name: "Gold", URL: "gold.example",
		MetadataHash: filled(0x4d), Roles: txn.Roles{Manager: alice, Reserve: bob, Freeze: carol, Clawback: dave},
	}}
	peerApp = avm.App{
		Creator: carol, Approval: approves, Clear: []byte{12, 0x81, 2}, ExtraPages: 3, Updates: 15,
		Sponsor: bob, Sharing: avm.ForeignReads,
		GlobalSchema: txn.Schema{Uints: 11, Bytes: 12}, LocalSchema: txn.Schema{Uints: 13, Bytes: 14},
	}
)

func (l *fakeLedger) Round() base.Round                  { return 5050 }
func (l *fakeLedger) Time() uint64                       { return 1_700_000_000 }
func (l *fakeLedger) Account(a base.Address) avm.Account { return l.accounts[a] }
func (l *fakeLedger) TotalStake() base.Amount            { return 9000 }
func (l *fakeLedger) App(id base.AppID) *avm.App         { return l.apps[id] }

func (l *fakeLedger) LastProposed(a base.Address) base.Round {
	return 1000 + base.Round(l.accounts[a].Balance)
}

func (l *fakeLedger) Share(id base.AppID, sharing avm.Sharing) {
	app := *l.apps[id]
	app.Sharing = sharing
	l.apps[id] = &app
}

func (l *fakeLedger) Has(s avm.Store) bool {
	l.probes++
	return l.stores[s] != nil
}

func (l *fakeLedger) Block(r base.Round) (avm.Block, bool) {
	return avm.Block{
		Seed: base.Digest(filled(0x5e)), Parent: base.Digest(filled(0xbc)), Time: 10 * uint64(r),
		Proposer: carol, Fees: 7000, Counter: 8000, Protocol: "fake", PaysetRoot: base.Digest(filled(0x7c)),
	}, r != forgottenRound
}

func (l *fakeLedger) Stake(a base.Address) base.Amount {
	return map[base.Address]base.Amount{bob: 2222}[a]
}

func (l *fakeLedger) Holding(a base.Address, id base.AssetID) (avm.Holding, bool) {
	balance := l.accounts[a].Balance
	holding := avm.Holding{Amount: base.Units(balance) + base.Units(id-gold+1), Frozen: id == gold}
	return holding, balance > 0 && (id == gold || id == silver)
}

func (l *fakeLedger) Asset(id base.AssetID) (avm.Asset, bool) {
	a, found := l.assets[id]
	return a, found
}

func (l *fakeLedger) Get(s avm.Store, key []byte) (avm.Value, bool) {
	v, found := l.stores[s][string(key)]
	return v, found
}

func (l *fakeLedger) Put(s avm.Store, key []byte, v avm.Value) error {
	if string(key) == "full" {
		return errors.New("the schema has no room")
	}
	l.writes++
	l.stores[s] = maps.Clone(l.stores[s])
	l.stores[s][string(key)] = v
	return nil
}

func (l *fakeLedger) Delete(s avm.Store, key []byte) {
	l.writes++
	l.stores[s] = maps.Clone(l.stores[s])
	delete(l.stores[s], string(key))
}

func (l *fakeLedger) Box(app base.AppID, name []byte) ([]byte, bool) {
	if string(name) == "panic" {
		panic("a fault of the ledger")
	}
	contents, found := l.boxes[boxID{app, string(name)}]
	return contents, found
}

func (l *fakeLedger) SetBox(app base.AppID, name, contents []byte) {
	if contents == nil {
		delete(l.boxes, boxID{app, string(name)})
	} else {
		l.boxes[boxID{app, string(name)}] = contents
	}
}

func (l *fakeLedger) Perform(g *avm.Group, i int) error {
	t := &g.Txns[i]
	if g.IsInner() {
		l.performed = append(l.performed, t.Transaction)
	}
	if !t.RekeyTo.IsZero() {
		account := l.accounts[t.Sender]
		account.AuthAddr = t.RekeyTo
		l.accounts = maps.Clone(l.accounts)
		l.accounts[t.Sender] = account
	}
	switch {
	case t.Amount > l.accounts[t.Sender].Balance:
		return fmt.Errorf("overspend of %d", t.Amount)
	case t.Type == txn.AssetConfig && t.Config.Asset == 0:
		t.Asset = base.AssetID(l.newID())
		l.assets[t.Asset] = avm.Asset{AssetParams: t.Config.Params, Creator: t.Sender}
		g.Created(t.Asset, 0)
	case t.Type == txn.AppCall:
		return l.call(g, i)
	}
	return nil
}

func (l *fakeLedger) newID() uint64 {
	l.nextID++
	return l.nextID - 1
}

func (l *fakeLedger) call(g *avm.Group, i int) error {
	t := &g.Txns[i]
	if t.Call.App == 0 {
		err := g.Check(t.Call, t.Call.Approval)
		if err != nil {
			return err
		}
		t.App = base.AppID(l.newID())
		l.apps[t.App] = &avm.App{Creator: t.Sender, Approval: t.Call.Approval, Clear: t.Call.Clear}
		l.stores[avm.Store{App: t.App}] = map[string]avm.Value{}
	}
	app := l.apps[t.AppID()]
	if t.Call.OnCompletion == txn.ClearState {
		return g.Call(i, t.AppID(), app.Clear, l)
	}
	return g.Call(i, t.AppID(), app.Approval, l)
}
