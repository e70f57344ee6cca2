package avm

import (
	"slices"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/txn"
)

// Unnamed lets a simulation use what its transactions do not name. Each method says whether it may.
type Unnamed interface {
	Account(base.Address) bool
	Asset(base.AssetID) bool
	App(base.AppID) bool
	Holding(base.Address, base.AssetID) bool
	Locals(base.Address, base.AppID) bool
	// Box is told whether the group has created the application.
	Box(app base.AppID, name []byte, created bool) bool
	// BoxBytes asks for bytes beyond those that the named references buy.
	BoxBytes(beyond int) bool
}

// resources are what the programs of a client's group may touch.
type resources struct {
	created names
	shared  *names // Nil until a program looks beyond its own transaction.
	boxBudget
}

// names is a set of resources. In one of created things, the accounts are those of its applications.
type names struct {
	accounts set[base.Address]
	assets   set[base.AssetID]
	apps     set[base.AppID]
	holdings set[pair[base.AssetID]]
	locals   set[pair[base.AppID]]
}

type pair[ID comparable] struct {
	account base.Address
	id      ID
}

type set[T comparable] map[T]bool

func (s *set[T]) add(items ...T) {
	if *s == nil {
		*s = set[T]{}
	}
	for _, item := range items {
		(*s)[item] = true
	}
}

// Created makes a new asset, or a new application, available to the rest of the group.
func (g *Group) Created(asset base.AssetID, app base.AppID) {
	if asset != 0 {
		g.created.assets.add(asset)
	}
	if app != 0 {
		g.created.apps.add(app)
		g.created.accounts.add(txn.AppAddress(app))
	}
}

func (m *machine) sharedNames() *names {
	if m.shared == nil {
		n := new(names)
		for _, t := range m.top {
			n.addTxn(&t.Transaction)
		}
		m.shared = n
		m.scan(2 * scansPerWork * (len(n.accounts) + len(n.holdings) + len(n.locals)))
	}
	return m.shared
}

func (n *names) addHoldings(asset base.AssetID, accounts ...base.Address) {
	n.assets.add(asset)
	for _, a := range accounts {
		if !a.IsZero() {
			n.accounts.add(a)
			n.holdings.add(pair[base.AssetID]{a, asset})
		}
	}
}

func (n *names) addTxn(t *txn.Transaction) {
	n.accounts.add(t.Sender)
	switch t.Type {
	case txn.Pay:
		n.accounts.add(t.Receiver)
		if !t.CloseTo.IsZero() {
			n.accounts.add(t.CloseTo)
		}
	case txn.AssetConfig:
		if t.Config.Asset != 0 {
			n.assets.add(t.Config.Asset)
		}
	case txn.AssetTransfer:
		n.accounts.add(t.Transfer.Receiver)
		n.addHoldings(t.Transfer.Asset, t.Sender, t.Transfer.Receiver, t.Transfer.Sender, t.Transfer.CloseTo)
	case txn.AssetFreeze:
		n.addHoldings(t.Freeze.Asset, t.Freeze.Account)
	case txn.AppCall:
		if len(t.Call.Access) > 0 {
			n.addAccess(t)
		} else {
			n.addForeign(t)
		}
	}
}

// foreign returns the accounts and the applications whose every pair a call's lists make available.
func foreign(t *txn.Transaction) (accounts []base.Address, apps []base.AppID) {
	accounts, apps = append([]base.Address{t.Sender}, t.Call.Accounts...), t.Call.Apps
	if t.Call.App != 0 {
		apps = append(slices.Clip(apps), t.Call.App)
	}
	for _, app := range apps {
		accounts = append(accounts, txn.AppAddress(app))
	}
	return accounts, apps
}

func (n *names) addForeign(t *txn.Transaction) {
	accounts, apps := foreign(t)
	n.accounts.add(accounts...)
	n.assets.add(t.Call.Assets...)
	n.apps.add(apps...)
	for _, account := range accounts {
		for _, asset := range t.Call.Assets {
			n.holdings.add(pair[base.AssetID]{account, asset})
		}
		for _, app := range apps {
			n.locals.add(pair[base.AppID]{account, app})
		}
	}
}

func (n *names) addAccess(t *txn.Transaction) {
	c := t.Call
	if c.App != 0 {
		n.apps.add(c.App)
		n.locals.add(pair[base.AppID]{t.Sender, c.App})
	}
	for _, r := range c.Access {
		switch {
		case !r.Address.IsZero():
			n.accounts.add(r.Address)
		case r.Asset != 0:
			n.assets.add(r.Asset)
		case r.App != 0:
			n.apps.add(r.App)
		case r.Holding != txn.HoldingRef{}:
			n.holdings.add(pair[base.AssetID]{t.AccessedAccount(r.Holding.Address), c.Access[r.Holding.Asset-1].Asset})
		case r.Locals != txn.LocalsRef{}:
			n.locals.add(pair[base.AppID]{t.AccessedAccount(r.Locals.Address), c.AccessedApp(r.Locals.App)})
		}
	}
}

// listsAccount reports whether the transaction itself names an account. As on Algorand, an item of an
// access list that is no account names the zero address, and likewise asset 0 and application 0.
func (m *machine) listsAccount(a base.Address) bool {
	c := m.txn.Call
	return a == m.txn.Sender || slices.Contains(c.Accounts, a) ||
		slices.ContainsFunc(c.Access, func(r txn.Resource) bool { return r.Address == a })
}

func (m *machine) hasAccount(a base.Address) bool {
	return m.listsAccount(a) || a == m.appAddress() ||
		m.version >= sinceInnerCalls && m.created.accounts[a] ||
		m.version >= sinceSharing && m.sharedNames().accounts[a] ||
		m.version >= sinceAppAddress && slices.ContainsFunc(m.txn.Call.Apps, func(app base.AppID) bool {
			m.scan(4 * scansPerWork)
			return txn.AppAddress(app) == a
		}) ||
		m.Unnamed != nil && m.Unnamed.Account(a)
}

func (m *machine) hasAsset(id base.AssetID) bool {
	c := m.txn.Call
	return slices.Contains(c.Assets, id) ||
		slices.ContainsFunc(c.Access, func(r txn.Resource) bool { return r.Asset == id }) ||
		m.version >= sinceInnerCalls && m.created.assets[id] ||
		m.version >= sinceSharing && m.sharedNames().assets[id] ||
		id >= firstID && m.Unnamed != nil && m.Unnamed.Asset(id)
}

func (m *machine) hasApp(id base.AppID) bool {
	c := m.txn.Call
	return id == m.app || slices.Contains(c.Apps, id) ||
		slices.ContainsFunc(c.Access, func(r txn.Resource) bool { return r.App == id }) ||
		m.version >= sinceInnerCalls && m.created.apps[id] ||
		m.version >= sinceSharing && m.sharedNames().apps[id] ||
		m.unnamedApp(id)
}

// With sharing, an account and an asset must be named by one transaction, unless one of them is new.
func (m *machine) hasHolding(a base.Address, id base.AssetID) bool {
	switch {
	case m.sharedNames().holdings[pair[base.AssetID]{a, id}]:
		return true
	case m.created.assets[id]:
		return m.hasAccount(a)
	case m.created.accounts[a]:
		return m.hasAsset(id)
	}
	return m.Unnamed != nil && m.hasAccount(a) && m.hasAsset(id) && m.Unnamed.Holding(a, id)
}

func (m *machine) hasLocals(a base.Address, id base.AppID) bool {
	switch {
	case m.caller == nil && a == m.txn.Sender && id == m.app, m.sharedNames().locals[pair[base.AppID]{a, id}]:
		return true
	case m.created.apps[id]:
		return m.hasAccount(a)
	case m.created.accounts[a]:
		return m.hasApp(id)
	}
	return m.Unnamed != nil && m.hasAccount(a) && m.hasApp(id) && m.Unnamed.Locals(a, id)
}
