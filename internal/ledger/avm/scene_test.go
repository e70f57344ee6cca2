package avm_test

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/rules"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/ledger/avm"
)

// scene is all that surrounds the program under test.
type scene struct {
	group string
	// apps gives applications their programs, as in "$peer {approval} {clear}".
	apps []string
	// kin gives them a creator and their sharing, as in "$peer @dave 2".
	kin     []string
	options avm.Options
	rules   rules.Version // Zero for the latest.
}

// result is what came of the program under test.
type result struct {
	watcher
	// err is the program's verdict or, if it never started, the reason.
	err     error
	ledger  *fakeLedger
	members []avm.Txn
}

// run plays a group up to the end of the program, which is its logic signature if it has one. Otherwise it belongs
// to $self, or to a member that creates an application and names no program.
func (s scene) run(n notation, program []byte) *result {
	r := &result{ledger: newFakeLedger(), members: n.group(s.group)}
	r.program = program
	r.ledger.apps[self] = &avm.App{Creator: dave, Approval: program, Clear: approves}
	if strings.Contains(s.group, "OnCompletion=3") { // Only then, since the two together may be large.
		r.ledger.apps[self].Clear = program
	}
	for _, text := range s.apps {
		values := n.values(text)
		id := base.AppID(values[0].Uint)
		r.ledger.apps[id] = &avm.App{Approval: values[1].Bytes, Clear: values[len(values)-1].Bytes}
	}
	for _, text := range s.kin {
		values := n.values(text)
		id := base.AppID(values[0].Uint)
		r.ledger.Share(id, avm.Sharing(values[2].Uint))
		r.ledger.apps[id].Creator = base.Address(values[1].Bytes)
	}
	var paid avm.Payment
	for _, t := range r.members {
		paid.Credit += t.Fee - network.MinFee
		paid.Usage += t.Usage()
		if t.Call != nil && t.Call.App == 0 && t.Call.Approval == nil && t.Logic == nil {
			t.Call.Approval = program
		}
	}
	setting := network
	setting.Rules = rules.Of(cmp.Or(s.rules, rules.Latest))
	options := s.options
	options.MaxWork = cmp.Or(options.MaxWork, 1_000_000)
	if options.Tracer == nil {
		options.Tracer = &r.watcher
	}
	r.group = avm.NewGroup(r.members, &setting, paid, options)
	r.err = r.play()
	if r.started {
		r.err = r.verdict
	}
	return r
}

func (r *result) play() error {
	signer := slices.IndexFunc(r.members, func(t avm.Txn) bool { return t.Logic != nil })
	if signer >= 0 {
		r.members[signer].Logic.Program = r.program
		return r.group.Authorize(signer, r.ledger)
	}
	err := r.group.Check(new(txn.Call), r.program)
	for i := 0; err == nil && !r.started && i < len(r.members); i++ {
		err = r.ledger.Perform(r.group, i)
	}
	return err
}

// watcher is a tracer that follows the first run of one program, and rebuilds its stack.
type watcher struct {
	silent
	program []byte
	group   *avm.Group

	started bool
	depth   int // 1 while the program itself runs, and more within its inner calls.
	verdict error
	spent   avm.Cost

	stack     []avm.Value
	steps     int
	midStep   bool
	pc        int
	replaced  int
	completed []string // Opcodes.
	// workBefore and workAfter enclose the last step.
	workBefore, workAfter avm.Work
}

func (w *watcher) BeginProgram(run avm.Run) {
	if w.depth > 0 || !w.started && &run.Program[0] == &w.program[0] {
		w.started = true
		w.depth++
	}
}

func (w *watcher) EndProgram(spent avm.Cost, err error) {
	if w.depth == 1 {
		w.spent, w.verdict, w.workAfter = spent, err, w.group.Work()
	}
	w.depth = max(0, w.depth-1)
}

func (w *watcher) BeginStep(pc, replaced int) {
	if w.depth == 1 {
		w.steps++
		w.midStep, w.pc, w.replaced = true, pc, replaced
		w.workBefore = w.group.RoundWork()
	}
}

func (w *watcher) EndStep(added []avm.Value) {
	if w.depth == 1 {
		w.midStep = false
		w.stack = append(w.stack[:len(w.stack)-w.replaced], added...)
		w.completed = append(w.completed, avm.NameAt(w.program, w.pc))
	}
}

// silent is a tracer that notes nothing.
type silent struct{}

func (silent) BeginProgram(avm.Run)             {}
func (silent) EndProgram(avm.Cost, error)       {}
func (silent) BeginStep(int, int)               {}
func (silent) EndStep([]avm.Value)              {}
func (silent) Stored(uint8, avm.Value)          {}
func (silent) Touching(avm.Store, bool, []byte) {}
func (silent) Changed(avm.Change, bool)         {}
func (silent) BeginGroup(*avm.Group)            {}
func (silent) BeginTxn(*avm.Txn)                {}
func (silent) EndTxn(error)                     {}

// finished reports whether the program reached its end, whatever it left on the stack.
func (r *result) finished() bool { return r.started && !r.midStep }

func (r *result) says(words string) bool {
	return r.err != nil && strings.Contains(r.err.Error(), words)
}

// meets reports whether the right side of a row holds.
func (r *result) meets(n notation, want string) bool {
	_, failed := errors.AsType[*avm.Failure](r.err)
	switch kind, rest, _ := strings.Cut(want, " "); kind {
	case "approves":
		return r.started && r.err == nil
	case "rejects":
		return r.finished() && !failed && errors.Is(r.err, avm.ErrRejected)
	case "fails:":
		return r.started && failed && r.says(rest)
	case "refused:":
		return !r.started && r.says(rest)
	case "works":
		return r.finished() && r.workAfter-r.workBefore == avm.Work(n.value(rest).Uint)
	case "ok":
		return r.finished()
	case "nothing":
		want = ""
	}
	return r.finished() && show(r.stack...) == show(n.values(want)...)
}

func (r *result) String() string {
	switch {
	case !r.started:
		return fmt.Sprint("refused: ", r.err)
	case !r.finished():
		return fmt.Sprint("fails: ", r.err)
	}
	return fmt.Sprintf("%.300s (its last step works %d; %v)", show(r.stack...), r.workAfter-r.workBefore, r.err)
}

// expect runs a source, and reports it unless the right side of a row holds.
func (s scene) expect(n notation, source, want string) *result {
	n.Helper()
	r := s.run(n, n.program(source))
	if !r.meets(n, want) {
		n.Errorf("v%d %.400s\nin   %s\ngave %s\nwant %.400s", n.version, source, s.group, r, want)
	}
	return r
}

// The scenes that several tests use.
var (
	// asSignature has the greatest budget of a logic signature.
	asSignature = scene{group: "sig pay | [pay]*15"}
	asCall      = scene{group: "appl"}
	// namingAll is a call that names most of the cast.
	namingAll = scene{group: "appl Accounts=@bob,@carol,@dave,@ward Assets=$gold,$silver Applications=$peer,$other"}
)
