package report

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/sim"
)

const (
	timelineRounds, rowHeight = 24, 16
	// The fork tree has up to treeRows rows of treeRounds rounds.
	treeRounds, treeRows, laneHeight = 50, 8, 20
)

// focus returns the index of the round most worth a look: where a check failed, the first fork, or else the slowest.
func focus(r *sim.Result, rounds []sim.Round) int {
	if r.Violation != nil && len(rounds) == len(r.History) {
		return len(rounds) - 1
	}
	if i := slices.IndexFunc(rounds, forked); i >= 0 {
		return i
	}
	slowest := slices.MaxFunc(rounds, func(a, b sim.Round) int { return cmp.Compare(a.Ended-a.Began, b.Ended-b.Began) })
	return slices.IndexFunc(rounds, func(r sim.Round) bool { return r.Began == slowest.Began })
}

func forked(r sim.Round) bool { return len(r.Blocks) > 1 }

func stepClass(s base.Step) string {
	if s > 4 {
		return fmt.Sprint("coin", (s-2)%3)
	}
	return fmt.Sprint("step", s)
}

// timeline gives each of some rounds a row, with a bar for each step that ends at its first vote.
func timeline(r *sim.Result) section {
	detailed := r.History[:min(len(r.History), int(sim.DetailedRounds))]
	first := max(0, min(focus(r, detailed)-timelineRounds/2, len(detailed)-timelineRounds))
	rounds := detailed[first:min(first+timelineRounds, len(detailed))]
	last := rounds[len(rounds)-1]
	end := max(last.AllEnded, last.Ended, last.Final).Seconds()
	p := newPicture("Rounds and steps", float64(top+bottom+rowHeight*len(rounds)), rounds[0].Began.Seconds(), end, 1)
	p.xAxis("seconds of virtual time", false)
	p.Labels = append(p.Labels, label{4, 12, "start", "round"})
	shadeFaults(p, r.Faults)
	for i, round := range rounds {
		number, y, from := first+i+1, float64(top+rowHeight*i+2), round.Began
		p.Labels = append(p.Labels, label{left - 8, y + 10, "end", fmt.Sprint(number)})
		byStep := func(a, b sim.Step) int { return cmp.Compare(a.Step, b.Step) }
		for _, s := range slices.SortedFunc(slices.Values(round.Steps), byStep) {
			if s.Step != base.StepFinal && s.First >= from && s.First <= round.Ended {
				tip := fmt.Sprintf("round %d step %s: %d votes from %.3f s to %.3f s",
					number, s.Step, s.Weight, s.First.Seconds(), s.Last.Seconds())
				p.span(from.Seconds(), s.First.Seconds(), y, rowHeight-4, stepClass(s.Step), tip)
				from = s.First
			}
		}
		tip := fmt.Sprintf("round %d ends on step %s at %.3f s", number, round.Step, round.Ended.Seconds())
		p.span(from.Seconds(), round.Ended.Seconds(), y, rowHeight-4, "ending", tip)
		if round.Final > 0 {
			p.Dots = append(p.Dots, dot{
				X:     p.x.at(min(round.Final.Seconds(), p.x.high)),
				Y:     y + 6,
				R:     2.5,
				Class: "finalized",
				Tip:   fmt.Sprintf("round %d is final at %.3f s", number, round.Final.Seconds()),
			})
		}
	}
	s := section{
		Title:    "Rounds and steps",
		Note:     "A step's bar ends at its first vote. Hover for times and weights.",
		Pictures: []*picture{p},
	}
	if len(rounds) < len(r.History) {
		s.Note += " Shown are the rounds around a failed check, or else the first fork, or else the slowest round."
	}
	s.Legend = append([]key{
		{"step1", "1 propose"}, {"step2", "2 pick the leader"}, {"step3", "3 confirm"}, {"step4", "4 grade"},
		{"coin0", "coin fixed to 0"}, {"coin1", "coin fixed to 1"},
		{"coin2", "coin flipped"}, {"ending", "to the certificate"}, {"finalized", "final"},
	}, faultKeys(r)...)
	return s
}

// forkTree draws the certified blocks in rows. A long chain shows only rows with a fork, or its start.
func forkTree(r *sim.Result) section {
	s := section{
		Title: "Fork tree",
		Note:  "Every block that an honest host held a certificate for. The final chain is the top line.",
		Legend: []key{
			{"honest", "honest proposer"}, {"malicious", "malicious proposer"},
			{"empty", "empty block"}, {"dropped", "faded: not final"},
		},
	}
	all := len(r.History) <= treeRounds*treeRows
	for first := 0; first < len(r.History) && len(s.Pictures) < treeRows; first += treeRounds {
		rounds := r.History[first:min(first+treeRounds, len(r.History))]
		if all || slices.ContainsFunc(rounds, forked) || r.Forks == 0 {
			s.Pictures = append(s.Pictures, treeRow(first+1, rounds))
		}
	}
	if !all {
		s.Note += fmt.Sprintf(" At most %d stretches are shown, with forks if there are any.", treeRows)
	}
	return s
}

func treeRow(first int, rounds []sim.Round) *picture {
	lanes := len(slices.MaxFunc(rounds, func(a, b sim.Round) int { return len(a.Blocks) - len(b.Blocks) }).Blocks)
	p := newPicture(fmt.Sprint("Blocks from round ", first), float64(8+laneHeight*lanes),
		float64(first)-0.5, float64(first+treeRounds)-0.5, 1)
	p.Labels = append(p.Labels, label{left - 8, 18, "end", fmt.Sprint(first)})
	placed := map[base.Digest]dot{}
	for i, round := range rounds {
		blocks := slices.Clone(round.Blocks)
		if final := slices.IndexFunc(blocks, func(b sim.Block) bool { return b.Final }); final > 0 {
			blocks[0], blocks[final] = blocks[final], blocks[0]
		}
		for lane, b := range blocks {
			d := dot{
				X:     p.x.at(float64(first + i)),
				Y:     float64(14 + laneHeight*lane),
				R:     5.5,
				Class: "honest",
				Tip:   fmt.Sprintf("round %d: %.8s, %d payments", first+i, b.Hash, b.Payments),
			}
			if b.Empty {
				d.Class = "empty"
			} else if b.Malicious {
				d.Class = "malicious"
			}
			if !b.Final {
				d.Class += " dropped"
			}
			if parent, ok := placed[b.Prev]; ok {
				p.line("branch", parent.X, parent.Y, d.X, d.Y)
			}
			placed[b.Hash], p.Dots = d, append(p.Dots, d)
		}
	}
	return p
}
