package agreement

import "slices"

// follow moves the ledger along the preferred branch: it commits what is final and applied,
// names the applied head, and asks for the next certified block that is missing.
func (m *Machine) follow() {
	m.prune()
	applied, missing := m.head.lastApplied()
	if applied != m.announced {
		m.announced, m.pace.pending = applied, false
		m.round.blocked = stage{} // A host that is catching up is not late.
		m.do(Head{applied.Tip})
	}
	for m.committed.Round < min(m.final.Round, applied.Round) {
		m.committed.contest = nil
		m.committed = m.final.ancestor(m.committed.Round + 1)
		m.do(Commit{m.committed.Hash, m.committed.certified()})
	}

	m.recovery.headless = slices.DeleteFunc(m.recovery.headless, func(w headless) bool {
		l := m.links[w.hash()]
		settled := l != nil && (!w.votes.IsFinal(m.Params) || m.isFinal(l))
		return settled || w.contest.parent.Round < m.final.Round
	})
	if missing != nil {
		m.fetch(Check{Round: missing.Round, Hash: missing.Hash, Header: &missing.Header, From: Anyone})
		return
	}
	for _, w := range m.recovery.headless {
		if w.contest.parent.applied {
			m.fetch(Check{Round: w.votes[0].Round, Hash: w.hash(), From: Anyone})
			return
		}
	}
}

// fetch asks for a block, and again every 2λ.
func (m *Machine) fetch(c Check) {
	if f := &m.recovery; f.fetching != c.Hash || m.reached(f.fetchAgain) {
		f.fetching, f.fetchAgain = c.Hash, m.now+2*m.voteDelay()
		m.reached(f.fetchAgain)
		m.do(c)
	}
}

// checked takes the ledger's verdict on a block. A certified block that fails is asked for
// again: with an honest majority it is valid, so the fault is this host's and may pass.
func (m *Machine) checked(e Checked) {
	hash, parent := e.Header.Hash(), m.links[e.Header.Prev]
	if parent == nil {
		return
	}
	if c := parent.contest; c != nil {
		if p := c.candidates[hash]; p != nil && p.verdict != valid {
			p.verdict = invalid
			if e.Valid {
				p.verdict = valid
			}
		}
		awaited := slices.ContainsFunc(m.recovery.headless, func(w headless) bool { return w.hash() == hash })
		if e.Valid && awaited {
			if seat, err := verifyHeader(c.lottery, parent.Tip, &e.Header); err == nil {
				m.completeHeadless(&e.Header, hash, m.Priority(seat))
			}
		}
	}
	if l := m.links[hash]; l != nil && e.Valid && parent.applied {
		l.applied, m.held.stale = true, true
	}
}
