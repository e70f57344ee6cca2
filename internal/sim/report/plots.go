package report

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/genesis"
	"github.com/allot-ledger/allot/internal/sim"
)

// maxBars bounds the marks across a plot. Past it, one mark stands for several rounds.
const maxBars, plotHeight = 400, 240

func groupSize(rounds []sim.Round) int { return (len(rounds) + maxBars - 1) / maxBars }

func leaderClass(r sim.Round) string {
	if r.HonestLeader {
		return "honest"
	}
	return "malicious"
}

var leaderKeys = []key{{"honest", "honest leader"}, {"malicious", "malicious leader"}}

// bars plots a value of each round, or the greatest of each group of rounds.
func bars(title, unit string, rounds []sim.Round, atLeast float64, value func(sim.Round) float64) section {
	byValue := func(a, b sim.Round) int { return cmp.Compare(value(a), value(b)) }
	size, first := groupSize(rounds), 1
	highest := max(atLeast, value(slices.MaxFunc(rounds, byValue)))
	p := newPicture(title, plotHeight, 0.5, float64(len(rounds))+0.5, 1.05*highest)
	p.xAxis("round", true)
	p.yAxis(unit, false)
	for group := range slices.Chunk(rounds, size) {
		r, from := slices.MaxFunc(group, byValue), float64(first)-0.4
		y := p.y.at(value(r))
		tip := fmt.Sprintf("round %d: %.3f %s", first, value(r), unit)
		p.span(from, from+0.8*float64(len(group)), y, tenths(p.y.at(0)-y), leaderClass(r), tip)
		first += len(group)
	}
	s := section{Title: title, Legend: slices.Clone(leaderKeys), Pictures: []*picture{p}}
	if size > 1 {
		s.Note = fmt.Sprintf("Each bar is the greatest of %d rounds.", size)
	}
	return s
}

func roundTimes(params genesis.Params, r *sim.Result) section {
	bound := (8*params.VoteDelay.Duration() + params.BlockDelay.Duration()).Seconds()
	s := bars("Round time", "seconds", r.History, bound, func(r sim.Round) float64 {
		return (r.Ended - r.Began).Seconds()
	})
	s.Pictures[0].level(bound)
	s.Legend = append(s.Legend, key{"level", "8λ+Λ, the paper's bound for an honest leader on a timely network"})
	return s
}

func traffic(result *sim.Result) section {
	return bars("Traffic", "MB sent in a round, for each host", result.History, 0, func(r sim.Round) float64 {
		return float64(r.BytesSent) / float64(result.Hosts) / 1e6
	})
}

// weights plots, for each round, the lightest and the heaviest of the committees in which anyone voted.
func weights(params genesis.Params, r *sim.Result) section {
	rounds := r.History[:min(len(r.History), int(sim.DetailedRounds))]
	p := newPicture("Committee weight", plotHeight, 0.5, float64(len(rounds))+0.5, 1.25*float64(params.Committee))
	p.xAxis("round", true)
	p.yAxis("votes", true)
	p.level(float64(params.Threshold))
	first := 1
	for group := range slices.Chunk(rounds, groupSize(rounds)) {
		var all []float64
		for _, round := range group {
			for _, step := range round.Steps {
				// Later steps are cut short by the round's end.
				if step.Step != base.StepPropose && step.Step <= round.Step {
					all = append(all, min(float64(step.Weight), p.y.high))
				}
			}
		}
		if x := p.x.at(float64(first)); len(all) > 0 {
			least, most := slices.Min(all), slices.Max(all)
			tip := fmt.Sprintf("round %d: from %.0f to %.0f votes", first, least, most)
			p.line("branch", x, p.y.at(least), x, p.y.at(most))
			p.Dots = append(p.Dots, dot{x, p.y.at(least), 2.5, "step3", tip}, dot{x, p.y.at(most), 2.5, "honest", tip})
		}
		first += len(group)
	}
	s := section{
		Title:    "Committee weight",
		Note:     "Votes cast by hosts that follow the protocol, in the steps up to the certificate's.",
		Pictures: []*picture{p},
		Legend:   []key{{"honest", "heaviest step"}, {"step3", "lightest step"}, {"level", "the threshold"}},
	}
	if len(rounds) < len(r.History) {
		s.Note += fmt.Sprintf(" The first %d rounds are shown.", len(rounds))
	}
	return s
}

// overview plots the chain's growth against time, over the faults.
func overview(r *sim.Result) section {
	last := r.History[len(r.History)-1]
	end := max(last.Ended, last.Final)
	if r.Violation != nil {
		end = r.Elapsed
	}
	p := newPicture("Progress", plotHeight, 0, end.Seconds(), 1.05*float64(len(r.History)))
	p.xAxis("seconds of virtual time", false)
	p.yAxis("rounds", true)
	shadeFaults(p, r.Faults)
	staircase := func(class string, when func(sim.Round) sim.Time) {
		points, height := []float64{left, p.y.at(0)}, p.y.at(0)
		for i := 0; i < len(r.History) && when(r.History[i]) > 0; i += groupSize(r.History) {
			x, next := p.x.at(when(r.History[i]).Seconds()), p.y.at(float64(i+1))
			points, height = append(points, x, height, x, next), next
		}
		p.line(class, append(points, width-right, height)...)
	}
	staircase("certified", func(r sim.Round) sim.Time { return r.Ended })
	staircase("finalized", func(r sim.Round) sim.Time { return r.Final })
	return section{
		Title:    "Progress",
		Pictures: []*picture{p},
		Legend:   append([]key{{"certified", "certified"}, {"finalized", "final"}}, faultKeys(r)...),
	}
}

func faultKeys(r *sim.Result) []key {
	if len(r.Faults) == 0 {
		return nil
	}
	return []key{{"partition", "partition"}, {"crash", "crash"}, {"storm", "storm"}}
}

func shadeFaults(p *picture, faults []sim.Fault) {
	for _, f := range faults {
		from, to := sim.Time(f.At).Seconds(), sim.Time(f.At+f.For).Seconds()
		if from >= p.x.high || to <= p.x.low {
			continue
		}
		class, who := string(f.Kind), "all hosts"
		if f.Kind == sim.AdversarialPartition {
			class = string(sim.Partition)
		}
		if len(f.Hosts) > 0 {
			who = fmt.Sprint("hosts ", f.Hosts)
		}
		tip := fmt.Sprintf("%s of %s, %.1f s to %.1f s", f.Kind, who, from, to)
		p.span(from, to, top, p.Height-top-bottom, class, tip)
	}
}
