package avm

import (
	"fmt"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/txn"
)

// What an application's programs have beyond txn.BasicAppBytes is read and written as if it were a box.

func excessBytes(approval, clear []byte) int {
	return max(0, len(approval)+len(clear)-txn.BasicAppBytes)
}

// openNamedApps reads those that the client's group calls or names, whether or not it comes to use them.
func (m *machine) openNamedApps() {
	for _, t := range m.top {
		if t.Call == nil {
			continue
		}
		m.openApp(t.Call.App)
		for _, id := range t.Call.Apps {
			m.openApp(id)
		}
		for _, r := range t.Call.Access {
			m.openApp(r.App)
		}
	}
}

// openApp counts an application as read, unless the group has counted it or made it.
func (m *machine) openApp(id base.AppID) {
	if id == 0 || !m.network.Rules.LargePrograms || m.programs[id] != nil || m.created.apps[id] {
		return
	}
	app := m.ledger.App(id)
	if app == nil {
		return
	}
	if excess := excessBytes(app.Approval, app.Clear); excess > 0 {
		m.read += excess
		m.programUse(id)
	}
}

func (p *pool) programUse(id base.AppID) *boxUse {
	if p.programs == nil {
		p.programs = map[base.AppID]*boxUse{}
	}
	if p.programs[id] == nil {
		p.programs[id] = new(boxUse)
	}
	return p.programs[id]
}

// unnamedApp asks a simulation for an application, and for the references that its size takes.
func (m *machine) unnamedApp(id base.AppID) bool {
	if id < firstID || m.Unnamed == nil || !m.Unnamed.App(id) {
		return false
	}
	m.openApp(id)
	return m.affords(m.read)
}

// writePrograms comes after a call is approved, and counts the programs that it sets or deletes.
func (m *machine) writePrograms() error {
	c := m.txn.Call
	deletes := c.OnCompletion == txn.DeleteApplication
	if !deletes && !c.SetsPrograms() {
		return nil
	}
	size, doing := excessBytes(c.Approval, c.Clear), "updating"
	if deletes {
		size = 0
	}
	if c.App == 0 {
		doing = "creating"
	}
	if err := m.dirty(m.programUse(m.app), size); err != nil {
		return fmt.Errorf("%w while %s app %d", err, doing, m.app)
	}
	return nil
}
