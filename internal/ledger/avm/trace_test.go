package avm_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/allot-ledger/allot/internal/ledger/avm"
)

// recorder notes all but the steps, which every row of the tables follows to rebuild its stack.
type recorder struct {
	silent
	events []string
}

func (r *recorder) note(format string, args ...any) {
	r.events = append(r.events, fmt.Sprintf(format, args...))
}

var kindOfKey = map[bool]string{false: "key", true: "box"}

func (r *recorder) EndProgram(spent avm.Cost, err error) { r.note("spent %d %t", spent, err == nil) }
func (r *recorder) Stored(slot uint8, v avm.Value)       { r.note("slot %d=%s", slot, show(v)) }
func (r *recorder) Changed(c avm.Change, box bool)       { r.note("%s %s", kindOfKey[box], showChange(c)) }
func (r *recorder) BeginGroup(g *avm.Group)              { r.note("group of %d %t", len(g.Txns), g.IsInner()) }
func (r *recorder) BeginTxn(t *avm.Txn)                  { r.note("begin %s", t.Type) }
func (r *recorder) EndTxn(err error)                     { r.note("end %t", err == nil) }

func (r *recorder) BeginProgram(run avm.Run) {
	mode := map[avm.Mode]string{avm.Signature: "sig", avm.Application: "app"}[run.Mode]
	r.note("%s %d %t", mode, run.App, run.Clearing)
}

func (r *recorder) Touching(s avm.Store, box bool, key []byte) {
	r.note("touch %s %s %s", kindOfKey[box], showStore(s), key)
}

func TestATracerIsToldWhatHappens(t *testing.T) {
	const boxes = `appl Boxes=0:"box",0:"a"`
	for _, c := range []struct{ group, source, want string }{
		{"sig pay", `7; store 3; 4 "a"; stores; 0`, "sig 0 false, slot 3=7, slot 4=0x61, spent 6 false"},
		{"appl OnCompletion=3", "1", "app 1001 true, spent 1 true"},
		{"appl", `"a"; app_global_get`, "touch key 1001 a, spent"},
		{"appl", `0 "a" 7; app_local_put`, "touch key 1001/a1 a, key 1001/a1 a=7, spent"},
		{"appl", `"a"; app_global_del`, "touch key 1001 a, key 1001 a deleted, spent"},
		{boxes, `"box"; box_len`, "touch box 1001 box, spent"},
		{boxes, `"a" 0; box_create`, "touch box 1001 a, box 1001 a=0x, spent"},
		{boxes, `"box" 6; box_create`, "touch box 1001 box, box 1001 box=0x616263646566, spent"},
		{boxes, `"box"; box_del`, "touch box 1001 box, box 1001 box deleted, spent"},
		{boxes, `"a"; box_del`, "touch box 1001 a, box 1001 a deleted, spent"},
		{
			"appl Applications=$peer", "begin appl ApplicationID=$peer; next pay Amount=51; next acfg; itxn_submit",
			"group of 3 true, begin appl, app 1002 false, spent 1 true, end true, begin pay, end false, spent",
		},
	} {
		n, r := notation{t, lastVersion}, new(recorder)
		scene{group: c.group, options: avm.Options{Tracer: r}}.run(n, n.program(c.source))
		if got := strings.Join(r.events, ", "); !strings.Contains(got, c.want) {
			t.Errorf("%s\ngave %s\nwant %s", c.source, got, c.want)
		}
	}
}

// A trace grows with what a step replaces, so that must be no more than the step moves.
func TestAStepReplacesOnlyWhatItMoves(t *testing.T) {
	for last, want := range map[string]int{
		"+": 2, "dig 2": 0, "dup": 1, "bury 2": 3, "cover 1": 2, "uncover 2": 3, "popn 2": 2, "match end; end:": 2,
		"return": 4,
		"callsub f; f: proto 2 0; 5; frame_bury -1":  2,
		"b x; f: proto 2 0; 5; retsub; x: callsub f": 3,
		"b x; f: 5; retsub; x: callsub f":            0,
	} {
		r := asCall.expect(notation{t, lastVersion}, "1 2 3 4;"+last, "ok")
		if r.replaced != want {
			t.Errorf("%s replaces %d instead of %d", last, r.replaced, want)
		}
	}
}
