package restart

import (
	"slices"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/block"
	"github.com/allot-ledger/allot/internal/ledger"
	"github.com/allot-ledger/allot/internal/ledger/governance"
	"github.com/allot-ledger/allot/internal/serve/health"
)

// Open describes the weightiest restart after a final round, or returns nil.
func (s *Restarter) Open(final base.Round) *health.Restart {
	if open := s.Known(); len(open) > 0 && open[0].Round > final {
		return new(s.Describe(open[0]))
	}
	return nil
}

// Describe says who stays in a restart, who has signed it, and what it may drop.
func (s *Restarter) Describe(r *block.Restart) health.Restart {
	r = s.withKnownSignatures(r)
	risk, _ := s.riskOf(r) // It has none once the chain has passed it.
	d := health.Restart{
		Round:       r.Round,
		Hash:        r.Hash(),
		Version:     r.Version,
		Consent:     s.Record.On(r).Consents(),
		Remembering: risk.remembering,
		MayDrop:     risk.reason,
		Staying:     []health.Signer{},
		Without:     []health.Signer{},
	}
	var stakes ledger.Stakes
	if parent := s.Ledger.State(r.Prev); parent != nil {
		stakes = parent.Stakes()
	}
	signer := func(a base.Address) health.Signer {
		v, _ := stakes.Voter(a)
		return health.Signer{
			Address: a,
			Name:    s.Names.Of(a),
			Share:   stakes.Share(v.Stake),
			Signed:  r.Signed(a),
			NewKey:  r.Registration(a) != nil,
			Forgets: risk.memory[a] == block.Forgets,
		}
	}
	for _, address := range r.Stay {
		d.Staying = append(d.Staying, signer(address))
	}
	for v := range stakes.All() {
		if v.Stake >= governance.LargeStake(stakes.Total()) && !slices.Contains(r.Stay, v.Address) {
			d.Without = append(d.Without, signer(v.Address))
		}
	}
	return d
}
