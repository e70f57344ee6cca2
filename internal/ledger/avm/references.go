package avm

import (
	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/txn"
)

// firstID is the least asset or application that a program may touch. A lower number is a place in a list.
const firstID = 256

func (m *machine) availableAccount(a base.Address) base.Address {
	if !m.hasAccount(a) {
		fail("unavailable Account %s", a)
	}
	return a
}

func (m *machine) availableAsset(v Value) base.AssetID {
	id := base.AssetID(v.atMost(unlimited))
	if !m.hasAsset(id) {
		fail("unavailable Asset %d", id)
	}
	return id
}

func (m *machine) availableApp(v Value) base.AppID {
	id := base.AppID(v.atMost(unlimited))
	if !m.hasApp(id) {
		fail("unavailable App %d", id)
	}
	return id
}

// accessed returns the item of the access list at a place from 1, or an empty one.
func (m *machine) accessed(place uint64) (r txn.Resource) {
	if access := m.txn.Call.Access; place-1 < uint64(len(access)) {
		r = access[place-1]
	}
	return r
}

// addressOf reads an address, or a place among the transaction's accounts.
func (m *machine) addressOf(ref Value) base.Address {
	switch accounts := m.txn.Call.Accounts; {
	case ref.IsBytes():
		return ref.address()
	case ref.Uint <= uint64(len(accounts)):
		return nth(m.txn.Sender, accounts, int(ref.Uint))
	case m.accessed(ref.Uint).Address.IsZero():
		fail("invalid Account reference %d exceeds length of tx.Accounts %d", ref.Uint, len(accounts))
	}
	return m.accessed(ref.Uint).Address
}

func (m *machine) account(ref Value) base.Address { return m.availableAccount(m.addressOf(ref)) }

// asset reads an asset's ID or its place. Before version 4 the opcode decides which: byPlace.
func (m *machine) asset(ref uint64, byPlace bool) base.AssetID {
	id, assets := base.AssetID(ref), m.txn.Call.Assets
	switch old := m.version < sinceLoops; {
	case old && !byPlace, !old && m.hasAsset(id):
	case ref < uint64(len(assets)):
		id = assets[ref]
	case m.accessed(ref).Asset != 0:
		id = m.accessed(ref).Asset
	default:
		fail("unavailable Asset %d", ref)
	}
	if id < firstID {
		fail("low Asset lookup %d", id)
	}
	return id
}

// application is like asset, and takes 0 for the running one.
func (m *machine) application(ref uint64, byPlace bool) base.AppID {
	id, apps := base.AppID(ref), m.txn.Call.Apps
	switch old := m.version < sinceLoops; {
	case ref == 0:
		id = m.app
	case old && !byPlace, !old && m.hasApp(id):
	case ref <= uint64(len(apps)):
		id = apps[ref-1]
	case m.accessed(ref).App != 0:
		id = m.accessed(ref).App
	default:
		fail("unavailable App %d", ref)
	}
	if id < firstID {
		fail("low App lookup %d", id)
	}
	return id
}

func (m *machine) holding(account Value, asset uint64) (base.Address, base.AssetID) {
	a := m.account(account)
	id := m.asset(asset, false)
	if m.version >= sinceSharing && !m.hasHolding(a, id) {
		fail("unavailable Holding %d+%s", id, a)
	}
	return a, id
}

func (m *machine) locals(account Value, app uint64) Store {
	a := m.account(account)
	id := m.application(app, false)
	if m.version >= sinceSharing && !m.hasLocals(a, id) {
		fail("unavailable Local State %d+%s", id, a)
	}
	return Store{id, true, a}
}

// writableLocals is stricter than locals before sharing, when changes went by places among the accounts.
func (m *machine) writableLocals(account Value) Store {
	s := m.locals(account, 0)
	if m.version < sinceSharing && !m.listsAccount(s.Account) {
		fail("invalid Account reference for mutation %s", s.Account)
	}
	return s
}

// checkPassedOn refuses an inner transaction that would reach a holding or a local state which its
// program could not. Before sharing, a program had every pair of what it could name.
func (m *machine) checkPassedOn(t *txn.Transaction, callee Version) {
	if m.version < sinceSharing {
		return
	}
	var accounts []base.Address
	var assets []base.AssetID
	var apps []base.AppID
	switch t.Type {
	case txn.AssetTransfer:
		accounts = []base.Address{t.Transfer.Receiver, t.Transfer.Sender, t.Transfer.CloseTo}
		assets = []base.AssetID{t.Transfer.Asset}
		if t.Transfer.Sender.IsZero() {
			accounts = append([]base.Address{t.Sender}, accounts...)
		}
	case txn.AssetFreeze:
		accounts, assets = []base.Address{t.Freeze.Account}, []base.AssetID{t.Freeze.Asset}
	case txn.AppCall:
		if callee < sinceSharing {
			accounts, apps = foreign(t)
			assets = t.Call.Assets
		}
	}
	for _, a := range accounts {
		m.scan(scansPerWork * (len(assets) + len(apps)))
		for _, id := range assets {
			if id != 0 && !a.IsZero() && !m.hasHolding(a, id) {
				fail("unavailable Holding %d+%s would be accessible", id, a)
			}
		}
		for _, id := range apps {
			if !m.hasLocals(a, id) {
				fail("unavailable Local State %d+%s would be accessible", id, a)
			}
		}
	}
}
