package activity

import (
	"encoding/binary"
	"reflect"
	"testing"
	"time"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/bubble"
	"github.com/allot-ledger/allot/internal/chain/block"
)

const ms = time.Millisecond

func vote(r base.Round, step base.Step, voter int, value byte) *block.Vote {
	v := &block.Vote{Ballot: block.Ballot{Slot: base.Slot{Round: r, Step: step}, Value: base.Digest{value}}}
	binary.BigEndian.PutUint32(v.Voter[:], uint32(voter))
	return v
}

func TestRoundView(t *testing.T) {
	bubble.Test(t, func(t *testing.T) {
		a, start := New(), base.TimestampOf(time.Now())
		a.Started(7)
		for _, v := range []*block.Vote{vote(7, 1, 1, 9), vote(7, base.StepFinal, 1, 9), vote(7, 2, 1, 9), vote(7, 2, 2, 8), vote(7, 2, 3, 9)} {
			time.Sleep(ms)
			a.Counted(v, 10)
		}
		a.Confirmed(7, 3)
		want := Round{7, start, 5 * ms, []Proposal{{vote(7, 1, 1, 9).Voter, base.Digest{9}, 10, ms}}, []Step{
			{2, 3, 30, []Point{{3 * ms, 10}, {4 * ms, 10}, {5 * ms, 20}}},
			{base.StepFinal, 1, 10, []Point{{2 * ms, 10}}},
		}, 0}
		if got, _ := a.Round(7); !reflect.DeepEqual(got, want) {
			t.Errorf("got  %+v\nwant %+v", got, want)
		}
		a.Started(7 + KeptRounds)
		a.Counted(vote(7, 3, 1, 9), 1)
		if _, ok := a.Round(7); ok {
			t.Error("a late vote brought back a forgotten round")
		}
	})
}

func TestEverythingIsBounded(t *testing.T) {
	const votes = 3 * generationVoters
	a := New()
	for i := range votes {
		a.Counted(vote(1, 1, i, 1), 1)
		a.Counted(vote(1, 2, i, 1), 1)
		a.Counted(vote(1, base.Step(3+i), i, 1), 1)
	}
	a.Counted(vote(1, base.StepFinal, 0, 1), 1)
	view, _ := a.Round(1)
	points := view.Steps[0].Points
	voters := len(a.voters) + len(a.olderVoters)
	if len(view.Proposals) != maxProposals || len(view.Steps) != maxSteps || voters > 2*generationVoters {
		t.Errorf("%d proposals, %d steps, %d voters", len(view.Proposals), len(view.Steps), voters)
	}
	if n := len(points); n > maxPoints || n < maxPoints/2 || points[n-1].Weight != votes || points[0].Weight > votes/8 {
		t.Errorf("the thinned curve is %v", points)
	}
	if _, ok := a.LastHeard(vote(1, 2, votes-100, 1).Voter); !ok {
		t.Error("a recent voter is forgotten")
	}
}

func TestSeries(t *testing.T) {
	bubble.Test(t, func(t *testing.T) {
		a, start := New(), base.TimestampOf(time.Now())
		a.Confirmed(1, 5)
		a.Confirmed(2, 6)
		a.Latency(30 * ms)
		a.Latency(10 * ms)
		time.Sleep(time.Second)
		if got, want := a.Series(2), []Second{{start, 2, 11, 2, 40 * ms, 30 * ms}, {Time: start + 1000}}; !reflect.DeepEqual(got, want) {
			t.Errorf("got %+v, want %+v", got, want)
		}
		time.Sleep((KeptSeconds - 1) * time.Second)
		for _, second := range a.Series(2 * KeptSeconds) {
			if second.Payments != 0 {
				t.Errorf("an old second came round again: %+v", second)
			}
		}
	})
}

func TestALongRoundKeepsTheStepsThatEndedIt(t *testing.T) {
	const stalled, reached, deciding = 50, 70, base.Step(500)
	a := New()
	for step := base.Step(2); step < deciding; step++ {
		a.Counted(vote(1, step, 1, 9), stalled)
	}
	a.Counted(vote(1, deciding, 1, 9), stalled)
	a.Counted(vote(1, deciding+1, 1, 9), stalled)
	a.Counted(vote(1, deciding, 2, 9), reached-stalled)
	for step := range base.Step(200) {
		a.Counted(vote(1, base.StepOvertime+step, 1, 9), stalled)
	}
	a.Counted(vote(1, base.StepOvertime+200, 1, 9), reached)
	view, _ := a.Round(1)
	weights := map[base.Step]int{}
	for _, s := range view.Steps {
		weights[s.Step] = int(s.Points[len(s.Points)-1].Weight)
	}
	if weights[2] != stalled || weights[deciding] != reached || weights[base.StepOvertime+200] != reached {
		t.Errorf("the steps' weights are %v", weights)
	}
	if all := int(deciding) + 201; len(view.Steps)+view.StepsLeftOut != all {
		t.Errorf("%d steps and %d left out, of %d", len(view.Steps), view.StepsLeftOut, all)
	}
}
