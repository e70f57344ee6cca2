package health

import (
	"fmt"
	"slices"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/genesis"
	"github.com/allot-ledger/allot/internal/chain/rules"
)

// Rules are the rules version in force, and the change that this node's operator has approved.
type Rules struct {
	Version  rules.Version  `json:"rules_version"`
	Approved *rules.Upgrade `json:"approved_upgrade,omitempty"`
	// Stranded is set when rules without overtime leave the node no safe way to go on.
	Stranded bool `json:"stranded,omitempty"`
	// Changes are open on the ledger, the best supported first.
	Changes []Change `json:"changes"`
}

// MaxChanges bounds the changes that a status lists.
const MaxChanges = 32

// Change is one that some voters have approved.
type Change struct {
	Change    genesis.Change `json:"change"`
	Version   rules.Version  `json:"version,omitempty"`
	Share     float64        `json:"share"`
	Round     base.Round     `json:"round"` // The first under it, or 0 until it has a quorum.
	Approvers []string       `json:"approvers"`
}

// Describe returns a sentence about c.
func (c Change) Describe(needed float64) string {
	if c.Round != 0 {
		return fmt.Sprintf("%s is approved by %s of the stake, and in force from round %d.", c.Change, Percent(c.Share), c.Round)
	}
	return fmt.Sprintf("%s is approved by %s of the stake, and needs %s.", c.Change, Percent(c.Share), Percent(needed))
}

// Warnings returns what the operator should do about the rules, given the last final round.
func (r Rules) Warnings(final base.Round) []string {
	if i := slices.IndexFunc(r.Changes, func(c Change) bool { return c.Version > rules.Latest }); i >= 0 {
		c, when := r.Changes[i], "if that carries"
		if c.Round != 0 {
			when = fmt.Sprint("before round ", c.Round)
		}
		return []string{fmt.Sprintf("%s of the stake has approved rules version %d, which this release does not know. "+
			"Install one that does: this node will stop %s.", Percent(c.Share), c.Version, when)}
	}
	switch {
	case r.Approved != nil && final >= r.Approved.Round:
		return []string{fmt.Sprintf("The network passed round %d without switching to rules version %d, so this node no longer votes with it. "+
			"Agree on a later round with the other operators, and approve that.", r.Approved.Round, r.Approved.Version)}
	case r.Approved == nil && rules.Of(r.Version).GateSpacing == 0:
		return []string{fmt.Sprintf("This network is on rules version %d, which cannot recover by itself from a long run of blocks that are not final. "+
			"Agree on a round R with the other operators, and each run `allot upgrade approve --version %d --round R`.", r.Version, r.Version+1)}
	}
	return nil
}

func (s *Status) explainStranded() string {
	return fmt.Sprintf("Stopped before round %d, whose voters would come from a block that is not final: none has been since round %d. "+
		"Rules version %d cannot go on safely from here. Once the nodes hear each other and all name this round, "+
		"each operator runs `allot upgrade approve --version %d --round %[1]d`.", s.Round, s.Final, s.Version, s.Version+1)
}

func (s *Status) explainSwitch(turnout string) string {
	return fmt.Sprintf("Waiting in round %d to switch to rules version %d, which goes ahead once enough operators have approved round %d. %s%s",
		s.Round, s.Approved.Version, s.Approved.Round, turnout, s.silent())
}
