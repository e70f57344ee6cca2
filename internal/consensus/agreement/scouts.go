package agreement

import (
	"maps"
	"math/bits"
	"slices"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/block"
	"github.com/allot-ledger/allot/internal/chain/genesis"
	"github.com/allot-ledger/allot/sortition"
)

// scouts tracks the voters who are two or more steps ahead, on any branch (rule 3).
// It keeps only each one's furthest step, so votes for far steps cannot fill memory.
type scouts struct {
	furthest map[base.Address]scout
	steps    map[base.Step]party
}

type scout struct {
	step base.Step
	party
}

type party struct {
	weight sortition.Weight
	stake  sortition.Stake
}

func (s *scouts) news(v *block.Vote) bool { return v.Step > s.furthest[v.Voter].step }

func (s *scouts) note(current base.Step, votes []*block.Vote, seats []Seat) {
	if votes[0].Step < current+2 {
		return
	}
	if s.furthest == nil {
		s.furthest, s.steps = map[base.Address]scout{}, map[base.Step]party{}
	}
	for i, v := range votes {
		if !s.news(v) {
			continue
		}
		if old, ok := s.furthest[v.Voter]; ok {
			if rest := s.steps[old.step]; rest == old.party {
				delete(s.steps, old.step)
			} else {
				s.steps[old.step] = party{rest.weight - old.weight, rest.stake - old.stake}
			}
		}
		one, all := party{seats[i].Weight, seats[i].Stake}, s.steps[v.Step]
		s.furthest[v.Voter], s.steps[v.Step] = scout{v.Step, one}, party{all.weight + one.weight, all.stake + one.stake}
	}
}

// position returns the furthest step that some honest user must have reached, or 0: one in which
// half the threshold voted, or one that the same share of all stake has reached or passed.
// The second test gathers a few large holders who were each alone in a different step.
func (s *scouts) position(p genesis.Params, total sortition.Stake) base.Step {
	if len(s.steps) == 0 {
		return 0
	}
	hi, lo := bits.Mul64(uint64(total), uint64(p.Half()))
	share, _ := bits.Div64(hi, lo, uint64(p.Committee))
	var passed sortition.Stake
	for _, step := range slices.Backward(slices.Sorted(maps.Keys(s.steps))) {
		passed += s.steps[step].stake
		if s.steps[step].weight >= p.Half() || passed > sortition.Stake(share) {
			return step
		}
	}
	return 0
}
