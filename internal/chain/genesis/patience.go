package genesis

import (
	"cmp"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/codec"
)

// Patience is how long a network waits before it acts on its own voters. Zero stands for the
// default, and is all that version 1 of the genesis can say.
type Patience struct {
	AbsenceRounds base.Round `json:"absence_rounds,omitzero"`
	UpgradeRounds base.Round `json:"upgrade_rounds,omitzero"`
}

// Absence returns how long a large voter can go unseen before they are suspended.
func (p Patience) Absence() base.Round { return cmp.Or(p.AbsenceRounds, 400) }

// UpgradeNotice returns the rounds from a change's majority to its effect.
func (p Patience) UpgradeNotice() base.Round { return cmp.Or(p.UpgradeRounds, 1000) }

func (p Patience) append(b []byte) []byte {
	return codec.Append64(codec.Append64(b, p.AbsenceRounds), p.UpgradeRounds)
}
