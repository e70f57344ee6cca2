package agreement

import (
	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/rules"
)

// relent leaves a head that waits for overtime, for a rival under the old rules, if the operator has put the switch off.
// Hosts that went on with the rival have given up that round's keys, so overtime may never end. This host will play none
// in that round either, so it cannot go back on a lock. If others do settle the head, that is not sure while a rival exists.
func (m *Machine) relent() {
	if !m.waitsAt(m.head) || !hasGates(m.head.Version) || m.Upgrade.Round <= m.head.Round+1 || !m.isAnchored(m.head) {
		return
	}
	var rival *link
	for _, l := range m.links {
		if l.Round == m.head.Round && !hasGates(l.Version) && l.follows(m.sure) && (rival == nil || l.beats(rival)) {
			rival = l
		}
	}
	if rival != nil {
		m.lead(rival)
	}
}

// steer enters the round after the preferred block.
func (m *Machine) steer() {
	if !hasGates(m.sure.Version) && m.Upgrade != (rules.Upgrade{}) {
		m.lead(m.sure.best()) // The reason to relent may have gone.
		m.relent()
	}
	if m.head != m.round.parent {
		m.enter()
	}
}

// isStranded reports whether only a late final certificate, or a change of rules, can move this host on.
func (m *Machine) isStranded() bool { return m.waitsAt(m.head) && !m.settles(m.head) }

// switchesAfter reports whether the operator wants the block after l to have a later rules version.
func (m *Machine) switchesAfter(l *link) bool {
	return m.Upgrade.Version > l.Version && m.Upgrade.Round <= l.Round+1
}

// earliestSwitch is the round after the head, unless the head may need overtime for which the keys are gone.
func (m *Machine) earliestSwitch() base.Round {
	if m.head == m.final && m.next.Round <= m.round.number {
		return m.round.number
	}
	return max(m.round.number, m.next.Round+1)
}
