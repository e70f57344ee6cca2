package activity

import (
	"slices"
	"time"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/block"
	"github.com/allot-ledger/allot/sortition"
)

// Bounds on one round's record. What comes after them is left out.
const (
	maxProposals = 64
	maxValues    = 8
	// maxPoints bounds a step's curve, which is thinned to stay under it.
	maxPoints = 32
)

// A round that stalls has any number of steps, and those that matter come last. So its record keeps the latest, which
// are all that agreement still counts votes for, and the heaviest of the others.
const (
	latestSteps = 42
	maxSteps    = latestSteps + 6
)

// Round is what the node saw of one round. Its spans count from Started.
type Round struct {
	Round   base.Round     `json:"round"`
	Started base.Timestamp `json:"started_ms"`
	// FinalAfter is 0 until the round's block is final.
	FinalAfter time.Duration `json:"final_after_ns"`
	Proposals  []Proposal    `json:"proposals"`
	Steps      []Step        `json:"steps"`
	// StepsLeftOut counts those of a long round that made way for later ones.
	StepsLeftOut int `json:"steps_left_out"`
}

// Proposal is a block offered by a winner of the round's first lottery.
type Proposal struct {
	Proposer base.Address     `json:"proposer"`
	Block    base.Digest      `json:"block"`
	Weight   sortition.Weight `json:"weight"`
	After    time.Duration    `json:"after_ns"`
}

// Step is the count of one step's votes.
type Step struct {
	Step  base.Step        `json:"step"`
	Votes int              `json:"votes"`
	Total sortition.Weight `json:"total"`
	// Points trace the weight of whichever value leads, which is what must reach the threshold.
	Points []Point `json:"points"`
}

// Point is the leading weight at one moment.
type Point struct {
	After  time.Duration    `json:"after_ns"`
	Weight sortition.Weight `json:"weight"`
}

type roundRecord struct {
	round              base.Round
	started, confirmed time.Time
	proposals          []Proposal
	steps              []stepRecord
	stepsLeftOut       int
}

type stepRecord struct {
	Step
	tallies []tally
	// thinned counts the halvings of the curve. One vote in 2^thinned starts a new point.
	thinned uint
}

type tally struct {
	ballot block.Ballot
	weight sortition.Weight
}

func (r *roundRecord) count(v *block.Vote, weight sortition.Weight, now time.Time) {
	after := now.Sub(r.started)
	if v.Step == base.StepPropose {
		if len(r.proposals) < maxProposals {
			r.proposals = append(r.proposals, Proposal{v.Voter, v.Value, weight, after})
		}
		return
	}
	i, found := slices.BinarySearchFunc(r.steps, v.Step, func(s stepRecord, step base.Step) int {
		return s.Step.Step.Compare(step)
	})
	if !found {
		r.steps = slices.Insert(r.steps, i, stepRecord{Step: Step{Step: v.Step}})
	}
	r.steps[i].count(v.Ballot, weight, after)
	if len(r.steps) > maxSteps {
		r.leaveOutStep()
	}
}

// leaveOutStep drops the lightest of the earlier steps, and of equals the last.
func (r *roundRecord) leaveOutStep() {
	lightest := 0
	for i := range len(r.steps) - latestSteps {
		if r.steps[i].leading() <= r.steps[lightest].leading() {
			lightest = i
		}
	}
	r.steps = slices.Delete(r.steps, lightest, lightest+1)
	r.stepsLeftOut++
}

// leading returns the weight of the value that has the most.
func (s *stepRecord) leading() (weight sortition.Weight) {
	for i := range s.tallies {
		weight = max(weight, s.tallies[i].weight)
	}
	return weight
}

func (s *stepRecord) count(ballot block.Ballot, weight sortition.Weight, after time.Duration) {
	if ballot.Bit == 1 {
		ballot.Value = base.Digest{} // Votes for the empty block add up whatever value they carry.
	}
	s.Total += weight
	if i := slices.IndexFunc(s.tallies, func(t tally) bool { return t.ballot == ballot }); i >= 0 {
		s.tallies[i].weight += weight
	} else if len(s.tallies) < maxValues {
		s.tallies = append(s.tallies, tally{ballot, weight})
	}
	point := Point{After: after, Weight: s.leading()}
	if s.Votes == maxPoints<<s.thinned {
		for i := range maxPoints / 2 {
			s.Points[i] = s.Points[2*i+1]
		}
		s.Points = s.Points[:maxPoints/2]
		s.thinned++
	}
	s.Points = append(s.Points[:s.Votes>>s.thinned], point)
	s.Votes++
}

func (r *roundRecord) view() Round {
	view := Round{
		Round: r.round, Started: base.TimestampOf(r.started), StepsLeftOut: r.stepsLeftOut,
		Proposals: append([]Proposal{}, r.proposals...), Steps: make([]Step, len(r.steps)),
	}
	if !r.confirmed.IsZero() {
		view.FinalAfter = r.confirmed.Sub(r.started)
	}
	for i := range r.steps {
		view.Steps[i] = r.steps[i].Step
		view.Steps[i].Points = slices.Clone(r.steps[i].Points)
	}
	return view
}
