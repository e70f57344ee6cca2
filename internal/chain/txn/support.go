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
	assets, calls, logic bool
	// longNotes sums the bytes by which notes exceed MaxNoteBytes.
	longNotes  uint16
	logicBytes uint32
}

func (n *needs) add(s *Signed) {
	n.assets = n.assets || s.Type >= AssetConfig && s.Type <= AssetFreeze
	n.calls, n.logic = n.calls || s.Type == AppCall, n.logic || s.Logic != nil
	if s.Logic != nil {
		n.logicBytes += uint32(s.Logic.size())
	}
	n.longNotes += uint16(s.LongNoteBytes())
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
	case g.needs.longNotes > 0 && !r.LongNotes:
		what = fmt.Sprintf("notes of over %d bytes", MaxNoteBytes)
	default:
		return nil
	}
	return fmt.Errorf("transaction %s: %s are %w on rules version %d", g.ID(), what, ErrUnsupported, v)
}

// HasPrograms reports whether the group has an application call or a logic signature.
func (g *Group) HasPrograms() bool { return g.needs.calls || g.needs.logic }
