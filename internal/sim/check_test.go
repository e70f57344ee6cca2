package sim

import (
	"go/ast"
	"go/parser"
	"go/token"
	"go/types"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/block"
	"github.com/allot-ledger/allot/internal/consensus/agreement"
	"github.com/allot-ledger/allot/internal/sim/keys"
)

// find returns the first of some seeds whose run fails a check, so that a change of the traces needs no new seed here.
func find(t *testing.T, s Scenario, check Check, also func(*Result) bool) Scenario {
	t.Helper()
	for s.Seed = 1; s.Seed <= 40; s.Seed++ {
		if r := run(t, s); r.Violation != nil && r.Violation.Check == check && also(r) {
			return s
		}
	}
	t.Fatalf("no seed shows: %s", check)
	return s
}

func TestWithoutRule1ARoundHangs(t *testing.T) {
	s := fourNodes(0, None)
	s.RandomFaults, s.Flaws.NoRule1, s.Rounds = true, true, 40
	s.Network.MinLatency, s.Network.MaxLatency = seconds(0.3), seconds(0.6) // So that the hang takes few steps to see.
	s = find(t, s, Stall, func(r *Result) bool { return r.Stalled })
	s.Flaws.NoRule1 = false
	pass(t, s)
}

func TestFinalCertificatesReverseAPayment(t *testing.T) {
	s := fourNodes(0, Withhold)
	s.RandomFaults, s.Flaws.CertificatesAreFinal = true, true
	s = find(t, s, ConflictingFinals, func(r *Result) bool { return r.ReversedPayments > 0 })
	s.Flaws.CertificatesAreFinal = false
	pass(t, s)
}

func TestRankingByCredentialRewardsSplitStake(t *testing.T) {
	s := Default()
	s.Users, s.Hosts, s.Adversary, s.Rounds, s.Params.Committee = 5, 3, SplitStake, 200, 100
	if rate := pass(t, s).HonestLeaderRate; rate < 0.7 || rate > 0.9 {
		t.Errorf("with the fresh hash, 80%% of the stake leads %.3f of the rounds", rate)
	}
	s.Flaws.RankByCredential = true
	if rate := pass(t, s).HonestLeaderRate; rate > 0.15 {
		t.Errorf("with the credential's hash, 80%% of the stake still leads %.3f of the rounds", rate)
	}
}

func TestFinalsConflictAt45PercentMalicious(t *testing.T) {
	s := fourNodes(0, Equivocate)
	s.Users, s.Honest, s.RandomFaults = 7, 0.55, true
	s = find(t, s, ConflictingFinals, func(r *Result) bool { return r.ConflictingFinals == 1 })
	s.Honest = 0.8
	pass(t, s)
}

func TestTooFewHonestUsersStall(t *testing.T) {
	s := fourNodes(1, Silent)
	s.Honest = 0.6
	if r := run(t, s); !r.Stalled || r.Rounds != 0 {
		t.Error(r.Figures())
	}
}

// hoardingDisk never really erases.
type hoardingDisk struct {
	keys.Disk
	fresh keys.Disk
}

func (d hoardingDisk) Copy(u keys.User) keys.Copy { return d.fresh.Copy(u) }

func TestSabotagedHostsAreCaught(t *testing.T) {
	freshDisk := func(h *host) keys.Disk {
		d, _ := h.crypto.NewDisk(h.users, h.power)
		return d
	}
	// Each is done to host 0, every 20 ms from the tenth second on.
	for want, sabotage := range map[Check]func(*host){
		DoubleVote: func(h *host) {
			if h.replica.Status().Step == 4 { // It is restored from an old backup, and hears nothing for a while.
				h.stop()
				h.keys, h.journal = freshDisk(h), journal{certified: h.journal.certified}
				h.begin(Fault{Kind: Partition, For: seconds(60), Hosts: []int{0}})
				h.start()
			}
		},
		KeyNotErased: func(h *host) { h.keys = hoardingDisk{h.keys, freshDisk(h)} },
		MoneyNotConserved: func(h *host) {
			for _, n := range h.chain.nodes {
				if n.round() > h.ended() {
					n.payset.Overdraft = 1
					n.state, _ = h.book.Apply(n.parent.state, n.payset)
				}
			}
		},
		FinalBlockDropped: func(h *host) { h.Do(agreement.Head{Tip: h.ledger.last().parent.asTip()}) },
		BadCertificate: func(h *host) {
			if last := h.ledger.last(); last == h.chain.finals[len(h.chain.finals)-1] {
				empty := last.asTip().Empty()
				h.blockOf(&empty).held[h.id].applied = h.life
				h.Do(agreement.Commit{Hash: empty.Hash(), Certified: block.Certified{Header: empty, Certificate: h.ledger.blocks[1].certificate}})
			}
		},
		HonestPeerRejected: func(h *host) {
			h.hosts[1].send(h.peer(), agreement.Message{Votes: []*block.Vote{{
				Ballot: block.Ballot{Slot: base.Slot{Round: h.head.round() + 1, Step: 6}, Prev: h.head.hash}, Voter: keys.User(1).Address(),
			}}})
		},
	} {
		w, err := newWorld(t.Context(), fourNodes(1, None))
		if err != nil {
			t.Fatal(err)
		}
		var again func()
		again = func() { sabotage(w.hosts[0]); w.after(Time(seconds(0.02)), again) }
		w.at(Time(seconds(10)), again)
		if r, err := w.run(t.Context()); err != nil || r.Violation == nil || r.Violation.Check != want {
			t.Errorf("want %s, got %v, %v", want, r.Violation, err)
		}
	}
}

// TestOnlyTheSimulatorSetsFlaws reads the source: outside tests, only the machine and the simulators may name the switches.
// A node hands them on from its options, so that whole nodes can be simulated.
func TestOnlyTheSimulatorSetsFlaws(t *testing.T) {
	names := []string{"Flaws", "NoRule1", "CertificatesAreFinal", "RankByCredential", "NoGates", "NoLock"}
	mentions := func(n ast.Node) (found bool) {
		ast.Inspect(n, func(n ast.Node) bool {
			id, ok := n.(*ast.Ident)
			found = found || ok && slices.Contains(names, id.Name)
			return !found
		})
		return found
	}
	// These files hand the simulation's flaws on to the machine, each from the one place that is given.
	handedOn := map[string]string{
		"internal/node/options.go":     "",
		"internal/node/parts.go":       "n.options.Flaws",
		"internal/node/voter/voter.go": "",
		"internal/node/voter/loop.go":  "l.Flaws",
	}
	readers := 0
	err := fs.WalkDir(os.DirFS("../.."), ".", func(path string, entry fs.DirEntry, err error) error {
		if err == nil && entry.IsDir() && path != "." && (entry.Name()[0] == '.' || entry.Name() == "node_modules") {
			return fs.SkipDir
		}
		dir := filepath.ToSlash(filepath.Dir(path))
		if err != nil || !strings.HasSuffix(path, ".go") || strings.HasSuffix(path, "_test.go") || dir == "internal/sim" || dir == "internal/sim/cluster" {
			return err
		}
		file, err := parser.ParseFile(token.NewFileSet(), filepath.Join("../..", path), nil, parser.SkipObjectResolution)
		if err != nil || !mentions(file) {
			return err
		}
		from, handsOn := handedOn[path]
		readers++
		if dir != "internal/consensus/agreement" && !handsOn {
			t.Errorf("%s names a flaw", path)
		}
		ast.Inspect(file, func(n ast.Node) bool {
			assignment, assigns := n.(*ast.AssignStmt)
			pair, initializes := n.(*ast.KeyValueExpr)
			if handsOn && initializes && types.ExprString(pair.Value) == from {
				return true
			}
			if assigns && mentions(assignment.Lhs[0]) || initializes && mentions(pair.Key) {
				t.Errorf("%s sets a flaw", path)
			}
			return true
		})
		return nil
	})
	if err != nil || readers == 0 {
		t.Errorf("%d files read the flaws: %v", readers, err)
	}
	for _, text := range []string{"[flaws]\nNoRule1 = true", "[Flaws]\nNoRule1 = true", `"-" = {NoRule1 = true}`} {
		if s, err := Parse([]byte(text)); err == nil || s.Flaws != (agreement.Flaws{}) {
			t.Errorf("a scenario file may say %q", text)
		}
	}
}
