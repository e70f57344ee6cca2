// Package claims measures, in the simulator, what the paper proves or asserts.
//
// The main theorem is stated for Protocol 1. The paper says that its analysis carries over to
// Protocol 2, so both are held to the same bounds. All runs wait the paper's full 2λ for credentials.
package claims

import (
	"context"
	"fmt"
	"runtime"
	"sync"

	"golang.org/x/sync/errgroup"

	"github.com/allot-ledger/allot/internal/chain/genesis"
	"github.com/allot-ledger/allot/internal/sim"
)

// honest is the paper's running example of h.
const honest = 0.8

// Claim is one of the paper's claims beside what was measured.
type Claim struct {
	Protocol genesis.Protocol `json:"protocol"`
	Name     string           `json:"name"`
	Paper    string           `json:"paper"`
	Measured string           `json:"measured"`
	Sample   string           `json:"sample"`
	Holds    bool             `json:"holds"`
}

// Options choose what to measure.
type Options struct {
	Protocols []genesis.Protocol
	Seed      uint64
	// Quick takes a twentieth of the samples, and populations of 1,000 to 100,000 with smaller committees.
	Quick bool
	// Progress, if set, hears what share of the rounds is done.
	Progress func(percent int)
}

// experiment is some runs and the claims that they bear on.
type experiment struct {
	runs  []sim.Scenario
	judge func([]*sim.Result) []Claim
}

// design is what the experiments on one protocol share.
type design struct {
	Options
	protocol genesis.Protocol
}

func (d design) scenario() sim.Scenario {
	s := sim.Default()
	s.Seed, s.Protocol, s.Honest, s.Params.FullCredentialWait = d.Seed, d.protocol, honest, true
	return s
}

func (d design) samples(n int) int {
	if d.Quick {
		return n / 20
	}
	return n
}

// Measure runs the experiments, on all cores. A run that fails one of the simulator's checks is an error.
func Measure(ctx context.Context, o Options) ([]Claim, error) {
	var all []experiment
	var protocols []genesis.Protocol
	total := 0
	for i, p := range o.Protocols {
		d := design{o, p}
		experiments := []experiment{d.theorem(), d.grinding("Honest leaders under grinding", sim.Grind, 500)}
		if i == len(o.Protocols)-1 { // It needs a large sample, and both protocols choose leaders alike.
			experiments = append(experiments, d.grinding("The same, if it may also step aside", sim.StepAside, 6000))
		}
		experiments = append(experiments, d.scale())
		if p == genesis.Protocol2 {
			experiments = append(experiments, d.partitions())
		}
		for _, e := range experiments {
			all, protocols = append(all, e), append(protocols, p)
			for _, s := range e.runs {
				total += int(s.Rounds)
			}
		}
	}

	group, running := errgroup.WithContext(ctx)
	group.SetLimit(runtime.GOMAXPROCS(0))
	results := make([][]*sim.Result, len(all))
	var mu sync.Mutex
	done := 0
	for i, e := range all {
		results[i] = make([]*sim.Result, len(e.runs))
		for j, s := range e.runs {
			group.Go(func() (err error) {
				if results[i][j], err = sim.Run(running, s, nil); err != nil {
					return err
				}
				if v := results[i][j].Violation; v != nil {
					return fmt.Errorf("%s: %w", s.Summary(), v)
				}
				mu.Lock()
				defer mu.Unlock()
				done += int(s.Rounds)
				if o.Progress != nil {
					o.Progress(100 * done / total)
				}
				return nil
			})
		}
	}
	if err := group.Wait(); err != nil {
		return nil, err
	}

	var claims []Claim
	for i, e := range all {
		for _, c := range e.judge(results[i]) {
			c.Protocol = protocols[i]
			claims = append(claims, c)
		}
	}
	return claims, nil
}
