package avm

import "github.com/allot-ledger/allot/internal/base"

// An application's family is all those that have its creator.

// Sharing says who else may use an application's boxes.
type Sharing uint8

// An application may have either or both.
const (
	// ForeignReads lets any application read them.
	ForeignReads Sharing = 1 << iota
	// FamilyAccess lets its family read and write them.
	FamilyAccess
)

// Has reports whether s includes a way of sharing.
func (s Sharing) Has(way Sharing) bool { return s&way != 0 }

// sharingFields are what app_params_set can set, by their names in app_params_get.
var sharingFields = map[string]Sharing{"AppForeignBoxReads": ForeignReads, "AppFamilyBoxAccess": FamilyAccess}

var appSettable = func() *fieldSet {
	set := &fieldSet{name: "app_params_set", fields: make([]field, len(appFields.fields))}
	for name := range sharingFields {
		n, f := appFields.find(name)
		set.fields[n] = *f
	}
	return set
}()

func opAppParamsSet(m *machine) {
	way := sharingFields[appSettable.fields[m.field(appSettable, 0)].name]
	sharing := m.existingApp(m.app).Sharing &^ way
	if m.popUint() != 0 {
		sharing |= way
	}
	m.ledger.Share(m.app, sharing)
}

func (m *machine) creator() base.Address { return m.existingApp(m.app).Creator }

// permit fails unless the running application may open a box of owner's.
func (m *machine) permit(owner base.AppID, to intent) {
	app := m.existingApp(owner)
	related := owner == m.app || app.Creator == m.creator()
	switch {
	case related && app.Sharing.Has(FamilyAccess):
		if to == toWrite {
			m.checkReentry(app.Creator)
		}
		m.reliant = true
	case owner == m.app, to == toRead && app.Sharing.Has(ForeignReads):
	case related:
		fail("family app %d may not %s box of %d", m.app, to, owner)
	default:
		fail("foreign app %d may not %s box of %d", m.app, to, owner)
	}
}

// checkReentry keeps a stranger from having a family's boxes changed under a member that waits for it.
func (m *machine) checkReentry(creator base.Address) {
	pastStranger := false
	for caller := m.caller; caller != nil; caller = caller.caller {
		switch {
		case caller.creator() != creator:
			pastStranger = true
		case caller.reliant && pastStranger:
			fail("app %d may not write family-shared box: app %d is relying on family state across a foreign call",
				m.app, caller.app)
		}
	}
}

// passOnReliance comes at a call's end. A member of the family that called may act on what it was told.
func (m *machine) passOnReliance() {
	if m.reliant && m.caller != nil && m.caller.creator() == m.creator() {
		m.caller.reliant = true
	}
}
