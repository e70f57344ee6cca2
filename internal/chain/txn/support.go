package txn

import (
	"errors"
	"fmt"

	"github.com/allot-ledger/allot/internal/chain/rules"
)

// ErrUnsupported marks a part of Algorand that this ledger, or the rules in force, leave out.
var ErrUnsupported = errors.New("not supported")

// needs is what a group uses beyond payments and key registrations.
type needs struct {
	assets, calls, logic, pq bool
	// longNotes is set by one of over MaxNoteBytes, and largeCalls by a Call.IsLarge.
	longNotes, largeCalls bool
	// surcharge sums what the members cost beyond TxnUsage each.
	surcharge Usage
	// The sizes of all logic signatures' programs, and of their arguments.
	logicBytes, logicArgBytes int
}

func (n *needs) add(s *Signed) {
	n.assets = n.assets || s.Type >= AssetConfig && s.Type <= AssetFreeze
	n.calls, n.logic = n.calls || s.Type == AppCall, n.logic || s.Logic != nil
	n.longNotes = n.longNotes || len(s.Note) > MaxNoteBytes
	n.largeCalls = n.largeCalls || s.Call != nil && s.Call.IsLarge()
	n.surcharge += s.Usage() - TxnUsage
	if s.AnyPQ() != nil {
		n.pq = true
		n.surcharge += FalconUsage
	}
	if s.Logic != nil {
		n.logicBytes += len(s.Logic.Program)
		n.logicArgBytes += totalBytes(s.Logic.Args)
	}
}

// CheckSupported refuses a group that uses what a rules version lacks.
func (g *Group) CheckSupported(v rules.Version) error {
	if g.needs == (needs{}) {
		return nil
	}
	var what string
	switch r := rules.Nearest(v); {
	case g.needs.logic && !r.Programs:
		what = "logic signatures"
	case g.needs.calls && !r.Programs:
		what = "applications"
	case g.needs.assets && !r.Assets:
		what = "assets"
	case g.needs.longNotes && !r.LongNotes:
		what = fmt.Sprintf("notes of over %d bytes", MaxNoteBytes)
	case g.needs.pq && !r.Falcon:
		what = "post-quantum signatures"
	case g.needs.largeCalls && !r.LargePrograms:
		what = LargeCalls
	case g.needs.logicBytes+g.needs.logicArgBytes > LogicBytes*g.Len() && !r.LargePrograms:
		what = fmt.Sprintf("logic signatures of over %d bytes for each member, with their arguments,", LogicBytes)
	default:
		return nil
	}
	return fmt.Errorf("transaction %s: %s are %w on rules version %d", g.ID(), what, ErrUnsupported, v)
}

// HasPrograms reports whether the group has an application call or a logic signature.
func (g *Group) HasPrograms() bool { return g.needs.calls || g.needs.logic }

// HasLogic reports whether the group has a logic signature.
func (g *Group) HasLogic() bool { return g.needs.logic }

// HasPQ reports whether the group has a post-quantum signature.
func (g *Group) HasPQ() bool { return g.needs.pq }
