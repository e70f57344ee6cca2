// Package model holds the real agreement code to the Promela model beside it.
package model

import (
	"embed"
	"flag"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"testing"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/consensus/agreement"
)

//go:embed rules.pml replay.pml
var sources embed.FS

const runsPerBatch = 4

var batches = flag.Uint64("batches", 1, "batches of runs for each look-back")

func TestTheModelAllowsWhatTheCodeDoes(t *testing.T) {
	for _, lookback := range []base.Round{1, 2, 3} {
		t.Run(fmt.Sprint("k = ", lookback), func(t *testing.T) {
			t.Parallel()
			counts := map[event]int{}
			for batch := range *batches {
				r := record(t, setting{lookback: lookback}, batch)
				if refusal := r.replay(t); refusal != "" {
					t.Fatalf("in batch %d, %s", batch, refusal)
				}
				for _, e := range r.entries {
					counts[e.event]++
				}
			}
			t.Log(counts)
			for _, e := range []event{"Vote", "VoteFinal", "Final", "Hear", "Lock", "Finalize", "Crash"} {
				if counts[e] == 0 {
					t.Errorf("no run has an entry %s", e)
				}
			}
		})
	}
}

// A flaw in the code must be refused, and for that reason: the model with the same flaw accepts the runs.
func TestTheModelRefusesFlawedCode(t *testing.T) {
	for define, flaws := range map[string]agreement.Flaws{
		"NO_GATES":               {NoGates: true},
		"NO_LOCK":                {NoLock: true},
		"CERTIFICATES_ARE_FINAL": {CertificatesAreFinal: true},
	} {
		t.Run(define, func(t *testing.T) {
			t.Parallel()
			for batch := range uint64(20) {
				r := record(t, setting{lookback: 2, flaws: flaws}, batch)
				if r.replay(t) == "" {
					continue // The flaw did not show.
				}
				if refusal := r.replay(t, define); refusal != "" {
					t.Errorf("with the same flaw, %s", refusal)
				}
				return
			}
			t.Error("the model accepts all the flawed runs")
		})
	}
}

// recording is several runs, and the settings of a model that is large enough for them.
type recording struct {
	entries []entry
	defines []string
}

func record(t *testing.T, s setting, batch uint64) (r recording) {
	if _, err := exec.LookPath("spin"); err != nil && os.Getenv("CI") == "true" {
		t.Fatal(err)
	} else if err != nil {
		t.Skip("the model needs spin; on Debian or Ubuntu: apt-get install spin gcc")
	}
	blocks, step, overtime := 2, 6, 1
	for i := range uint64(runsPerBatch) {
		w := newWorld(t, s, batch*runsPerBatch+i)
		w.run()
		r.entries = append(r.entries, w.trace.entries()...)
		step, overtime = max(step, int(w.trace.step)), max(overtime, int(w.trace.overtime))
		for _, round := range w.trace.rounds {
			blocks = max(blocks, len(round.blocks))
		}
	}
	r.defines = strings.Fields(fmt.Sprintf("K=%d BLOCKS=%d LAST=%d OVERTIMES=%d", s.lookback, blocks, step, overtime))
	return r
}

// replay returns why the model refuses the recording, or "" if it takes every entry.
func (r recording) replay(t *testing.T, defines ...string) string {
	dir, lines := t.TempDir(), make([]string, len(r.entries))
	for i, e := range r.entries {
		lines[i] = fmt.Sprintf("entries!%s, %d, %d, %d;\n", e.event, e.h, e.b, e.x)
	}
	if err := os.CopyFS(dir, sources); err != nil {
		t.Fatal(err)
	}
	if err := os.WriteFile(filepath.Join(dir, "trace.pml"), []byte(strings.Join(lines, "")), 0o600); err != nil {
		t.Fatal(err)
	}
	spin := exec.CommandContext(t.Context(), "spin", "-n1")
	for _, d := range append(defines, r.defines...) {
		spin.Args = append(spin.Args, "-D"+d)
	}
	spin.Dir, spin.Args = dir, append(spin.Args, "replay.pml")
	out, err := spin.CombinedOutput()
	if refused := regexp.MustCompile(`refused: entry (\d+)`).FindSubmatch(out); refused != nil {
		i, _ := strconv.Atoi(string(refused[1]))
		return fmt.Sprintf("the model refuses the last of these entries:\n%s", strings.Join(lines[max(0, i-60):i+1], ""))
	}
	if text := string(out); err != nil || strings.Contains(text, "rror") || !strings.Contains(text, fmt.Sprintf("accepted: %d entries", len(lines))) {
		t.Fatalf("spin did not finish: %v\n%.500s", err, out)
	}
	return ""
}
