package health

import (
	"fmt"
	"slices"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/genesis"
	"github.com/allot-ledger/allot/internal/chain/rules"
)

// Governance is the rules version in force, and the changes that voters have approved.
type Governance struct {
	Version rules.Version `json:"rules_version"`
	// Changes are open on the ledger, the best supported first.
	Changes []Change `json:"changes"`
}

// MaxChanges bounds the changes, and the evictions, that a status lists.
const MaxChanges = 32

// MoveOn is how a network leaves rules without gates.
const MoveOn = "install this release on every node, and have every voter run `allot restart`, with nobody left out"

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
		return fmt.Sprintf("%s is approved by %s of the stake, and in force from round %d.",
			c.Change, Percent(c.Share), c.Round)
	}
	return fmt.Sprintf("%s is approved by %s of the stake, and needs %s.", c.Change, Percent(c.Share), Percent(needed))
}

// Warnings returns what the operator should do about the rules.
func (r Governance) Warnings() []string {
	if i := slices.IndexFunc(r.Changes, func(c Change) bool { return c.Version > rules.Latest }); i >= 0 {
		c, when := r.Changes[i], "if that carries"
		if c.Round != 0 {
			when = fmt.Sprint("before round ", c.Round)
		}
		return []string{fmt.Sprintf("%s of the stake has approved rules version %d, which this release does not know. "+
			"Install one that does: this node will stop %s.", Percent(c.Share), c.Version, when)}
	}
	switch {
	case !r.Version.HasGates():
		return []string{fmt.Sprintf("This network is on rules version %d, on which this node does not vote. "+
			"To move it to version %d, %s.", r.Version, rules.Latest, MoveOn)}
	case !rules.Nearest(r.Version).Evictions:
		return []string{fmt.Sprintf("This network is on rules version %d, "+
			"under which whoever controls its links can in time reverse a final block. "+
			"Install this release on every node. Each approves version %d by itself; "+
			"an operator who has withdrawn runs `allot upgrade approve --version %[2]d`.", r.Version, r.Version+1)}
	}
	return nil
}
