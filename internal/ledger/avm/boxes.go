package avm

import (
	"fmt"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/txn"
)

// boxBudget is the boxes that a client's group names, and the bytes that their references buy.
type boxBudget struct {
	boxes map[boxKey]*boxUse // Nil until the first call.
	// spare counts the references without a name, each of which opens a box of a new application.
	spare int
	// programs has the applications that the group has changed, and the large ones that it has read.
	programs               map[base.AppID]*boxUse
	allowed, read, written int
}

type boxKey struct {
	app  base.AppID
	name string
}

// boxUse is the size of a box that the group has written, or else 0.
type boxUse struct{ written int }

// eachBox yields a call's box references. An application of 0 is the one that it creates.
func eachBox(c *txn.Call, yield func(app base.AppID, name []byte)) {
	for _, ref := range c.Boxes {
		yield(nth(c.App, c.Apps, int(ref.Index)), ref.Name)
	}
	for _, r := range c.Access {
		if r.IsBox() {
			yield(c.AccessedApp(r.Box.Index), r.Box.Name)
		}
	}
}

// openBoxes comes before each call. Before the first, it reads every box that the group names.
func (g *Group) openBoxes(m *machine) error {
	if g.boxes == nil {
		g.boxes = make(map[boxKey]*boxUse, len(g.top))
		for _, t := range g.top {
			eachBox(orElse(t.Call, absent.call), func(app base.AppID, name []byte) {
				g.allowed += BoxReferenceBytes
				if len(name) == 0 {
					if t.Call.App == app {
						g.spare++
					}
				} else if app != 0 {
					g.open(m.ledger, app, name)
				}
			})
		}
		if g.network.Rules.LargePrograms {
			m.openNamedApps()
		}
		if !g.affords(g.read) {
			return fmt.Errorf("read budget exceeded (%d > %d)", g.read, g.allowed)
		}
	}
	if m.txn.Call.App == 0 {
		g.Created(0, m.app)
		eachBox(m.txn.Call, func(app base.AppID, name []byte) {
			if app == 0 && len(name) > 0 {
				g.boxes[boxKey{m.app, string(name)}] = new(boxUse)
			}
		})
	}
	return nil
}

func (p *pool) open(ledger Ledger, app base.AppID, name []byte) *boxUse {
	use := p.boxes[boxKey{app, string(name)}]
	if use == nil {
		contents, _ := ledger.Box(app, name)
		p.read += len(contents)
		use = new(boxUse)
		p.boxes[boxKey{app, string(name)}] = use
	}
	return use
}

func (p *pool) affords(bytes int) bool {
	return bytes <= p.allowed || p.Unnamed != nil && p.Unnamed.BoxBytes(bytes-p.allowed)
}

func (m *machine) availableBox(owner base.AppID, name []byte) *boxUse {
	m.scan(1024)
	if use := m.boxes[boxKey{owner, string(name)}]; use != nil {
		return use
	}
	created := m.created.apps[owner]
	if created && m.spare > 0 {
		m.spare--
	} else if m.Unnamed == nil || !m.Unnamed.Box(owner, name, created) {
		fail("invalid Box reference %#x", name)
	}
	use := m.open(m.ledger, owner, name)
	m.openApp(owner) // To name the box is to name its application.
	if !m.affords(m.read) {
		fail("invalid Box reference %#x", name)
	}
	return use
}

// dirty counts what a box or an application takes once it is written, in place of what it took before.
func (p *pool) dirty(use *boxUse, size int) error {
	p.written += size - use.written
	use.written = size
	if !p.affords(p.written) {
		return fmt.Errorf("write budget exceeded (%d > %d)", p.written, p.allowed)
	}
	return nil
}
