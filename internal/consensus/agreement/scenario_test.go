package agreement_test

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/cockroachdb/datadriven"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/block"
	"github.com/allot-ledger/allot/internal/chain/genesis"
	"github.com/allot-ledger/allot/internal/chain/rules"
	"github.com/allot-ledger/allot/internal/consensus/agreement"
	"github.com/allot-ledger/allot/sortition"
)

// TestScenarios runs the files in testdata; its README lists the commands. After a deliberate
// change, rewrite the expected traces with -rewrite and read the difference.
func TestScenarios(t *testing.T) {
	datadriven.Walk(t, "testdata", func(t *testing.T, path string) {
		if !strings.HasSuffix(path, ".txt") {
			return
		}
		s := new(script)
		datadriven.RunTest(t, path, func(t *testing.T, d *datadriven.TestData) string {
			s.T, s.TestData = t, d
			s.run()
			defer s.trace.Reset()
			return s.trace.String()
		})
	})
}

// script carries out one command of a scenario at a time.
type script struct {
	*testing.T
	*datadriven.TestData
	*host
}

func testParams(protocol genesis.Protocol) genesis.Params {
	p := genesis.LAN(protocol)
	p.VoteDelay, p.BlockDelay, p.CredentialWait, p.IdleInterval = 1000, 10_000, 2000, 60_000
	return p
}

func (s *script) run() {
	switch s.Cmd {
	case "start":
		p := testParams(genesis.Protocol(s.number("protocol", 2)))
		p.Lookback, p.BinarySteps = base.Round(s.number("k", 70)), base.Step(s.number("m", int(p.BinarySteps)))
		s.host = newHost(p, rules.Version(s.number("rules", int(rules.Latest))))
		s.shown = s.list("show")
		s.must(s.start())
	case "restart":
		if s.HasArg("uncommitted") {
			s.committed = s.tip("G")
		}
		if s.HasArg("restored") {
			s.synced = s.backup
		}
		s.must(s.start())
	case "backup":
		s.backup = s.synced
	case "show":
		s.shown = nil
		for _, arg := range s.CmdArgs {
			s.shown = append(s.shown, arg.Key)
		}
	case "wait":
		span, err := time.ParseDuration(s.subject())
		s.must(err)
		until := s.now + span
		for s.replica.Deadline() <= until {
			s.now = s.replica.Deadline()
			s.handle(agreement.Tick{})
		}
		s.now = until
	case "coin":
		for s.coin[0] = 0; strconv.Itoa(int(sortition.Rank(s.coin, s.seat().Weight).Coin())) != s.subject(); {
			s.coin[0]++
		}
	case "payment":
		s.handle(agreement.Pending{})
	case "join":
		s.handle(agreement.Joined{Peer: peer(s.subject())})
	case "block":
		s.block()
	case "proposal":
		p := &block.Proposal{Header: s.block().Header, Signature: s.signature()}
		s.receive(agreement.Message{Proposals: []*block.Proposal{p}})
	case "checked":
		s.handle(agreement.Checked{Header: s.tip(s.subject()).Header, Valid: !s.HasArg("invalid")})
	case "votes":
		for _, v := range s.votes(s.tip(s.text("on", s.names[s.replica.Status().Head.Hash]))) {
			s.handle(agreement.Received{From: peer(nameOf(v.Voter)), Message: agreement.Message{Votes: []*block.Vote{v}}})
		}
	case "certificate":
		var chain []block.Certified
		for _, name := range s.list("covers") {
			chain = append(chain, block.Certified{Header: s.tip(name).Header})
		}
		proven := s.tip(s.subject())
		s.receive(agreement.Message{Chain: append(chain, block.Certified{Header: proven.Header, Certificate: s.votes(s.tip(s.names[proven.Prev]))})})
	case "status":
		status := s.replica.Status()
		fmt.Fprintf(&s.trace, "%s on %s; round %d is final; %d votes verified\n", status.Slot, s.names[status.Head.Hash], status.Final, s.verified)
		if status.Following {
			fmt.Fprintln(&s.trace, "following")
		}
		if status.MayLackLock {
			fmt.Fprintln(&s.trace, "may lack a lock")
		}
	case "late":
		fmt.Fprintln(&s.trace, s.replica.Status().Late)
	default:
		s.T.Fatalf("%s: there is no command %q", s.Pos, s.Cmd)
	}
}

func (s *script) block() *block.Tip {
	if known := s.tips[s.subject()]; known != nil {
		return known
	}
	parent := s.tip(s.text("on", s.names[s.replica.Status().Head.Hash]))
	header := proposedHeader(s.subject(), parent, s.text("by", "bob"), byte(s.number("rank", 1)))
	header.Version = rules.Version(s.number("rules", int(parent.Version)))
	return s.name(s.subject(), parent.Extend(header))
}

// votes reads a subject that is a block, an empty block, or none for ⊥.
func (s *script) votes(parent *block.Tip) (votes []*block.Vote) {
	ballot := block.Ballot{Slot: base.Slot{Round: parent.Round + 1, Step: base.StepFinal}, Prev: parent.Hash, Bit: block.Bit(s.number("bit", 0))}
	for _, phase := range []base.Phase{base.Nominate, base.Lock, base.Finalize} {
		if s.HasArg(phase.String()) {
			ballot.Step = base.OvertimeStep(base.Overtime(s.number(phase.String(), 0)), phase)
		}
	}
	if s.text("step", "final") != "final" {
		ballot.Step = base.Step(s.number("step", 0))
	}
	if name := s.subject(); ballot.Step.IsOvertime() {
		ballot.Round, ballot.Prev, ballot.Value = s.tip(name).Round, s.tip(name).Hash, s.tip(name).Hash
	} else if name != "none" && !s.tip(name).IsEmpty() {
		ballot.Value = s.tip(name).Hash
	}
	for _, name := range s.list("by") {
		votes = append(votes, &block.Vote{Ballot: ballot, Voter: address(name), Signature: s.signature()})
	}
	return votes
}

func peer(name string) agreement.Peer { return agreement.Peer(slices.Index(users, name)) }

func (s *script) receive(m agreement.Message) {
	s.handle(agreement.Received{From: peer(s.text("by", "bob")), Message: m})
}

func (s *script) handle(e agreement.Event) { s.must(s.replica.Handle(s.now, e)) }

func (s *script) must(err error) {
	if err != nil {
		s.T.Fatalf("%s: %v", s.Pos, err)
	}
}

func (s *script) signature() []byte {
	if s.HasArg(forged) {
		return []byte(forged)
	}
	return nil
}

func (s *script) subject() string { return s.CmdArgs[0].Key }

func (s *script) list(key string) []string {
	arg, _ := s.Arg(key)
	return arg.Vals
}

func (s *script) text(key, fallback string) string { return append(s.list(key), fallback)[0] }

func (s *script) number(key string, fallback int) int {
	n, err := strconv.Atoi(s.text(key, strconv.Itoa(fallback)))
	s.must(err)
	return n
}
