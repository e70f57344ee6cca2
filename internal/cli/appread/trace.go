package appread

import (
	"bufio"
	"cmp"
	"fmt"
	"io"
	"strings"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/textfile"
	"github.com/allot-ledger/allot/internal/chain/api"
	"github.com/allot-ledger/allot/internal/chain/arc56"
	"github.com/allot-ledger/allot/internal/client/appcall"
)

// How much of the stack, and of each value, a line of a trace shows.
const (
	shownValues  = 4
	valueLetters = 24
)

// Step is an instruction that ran, or without a pc the beginning of a transaction.
type Step struct {
	Depth int        `json:"depth"`
	App   base.AppID `json:"app,omitempty"`
	// Begins is the transaction, as a person reads it.
	Begins string `json:"begins,omitempty"`

	PC          *uint64 `json:"pc,omitempty"`
	Instruction string  `json:"instruction,omitempty"`
	Line        int     `json:"teal_line,omitempty"`
	Source      string  `json:"source,omitempty"`
	SourceText  string  `json:"source_text,omitempty"`
	// Popped and Pushed are what it did to the stack, and Changes what it did to scratch space and state.
	Popped  uint64        `json:"popped,omitempty"`
	Pushed  []arc56.Value `json:"pushed,omitempty"`
	Changes []string      `json:"changes,omitempty"`

	stack string // Its top, afterwards.
}

type tracer struct {
	*reader
	steps []Step
}

// Steps lists those of a plan's last simulation, in the order in which they ran.
func (l *Library) Steps(plan *appcall.Plan) []Step {
	t, last := tracer{reader: l.readerOf(plan)}, uint64(plan.Call)
	if len(plan.Result.FailedAt) > 0 {
		last = min(last, plan.Result.FailedAt[0])
	}
	for i := range last + 1 {
		t.add(&plan.Result.Results[i].Outcome, &plan.Result.Results[i].Trace, 0)
	}
	return t.steps
}

func (t *tracer) add(o *api.Outcome, trace *api.Trace, depth int) {
	if !isCall(o) {
		t.steps = append(t.steps, Step{Depth: depth, Begins: t.transferText(fieldsOf(o))})
		return
	}
	p := t.programOf(o, trace.ApprovalHash)
	begins := Titled(p.app, NameOf(p.spec))
	if _, call := t.callText(o, p); call != "" {
		begins += ": " + call
	}
	t.steps = append(t.steps, Step{Depth: depth, App: p.app, Begins: begins})
	ran, m := trace.Approval, t.mapOf(p)
	if p.isClear {
		ran = trace.Clear
	}
	var stack []string
	for i := range ran {
		place := m.At(int(ran[i].PC))
		s := Step{
			Depth: depth, App: p.app, PC: &ran[i].PC, Instruction: m.Instruction(int(ran[i].PC)),
			Line: place.Line, Source: place.Source, SourceText: place.SourceText,
			Popped: ran[i].Popped, Pushed: api.Each(ran[i].Pushed, tracedValue), Changes: t.changes(&ran[i], p),
		}
		stack = stack[:uint64(len(stack))-min(s.Popped, uint64(len(stack)))]
		for _, v := range s.Pushed {
			stack = append(stack, textfile.Shortened(v.Text(t.label), valueLetters))
		}
		s.stack = strings.Join(stack[max(0, len(stack)-shownValues):], " ")
		if len(stack) > shownValues {
			s.stack = "… " + s.stack
		}
		t.steps = append(t.steps, s)
		for _, inner := range ran[i].Spawned {
			if inner < uint64(min(len(o.Inner), len(trace.Inner))) {
				t.add(&o.Inner[inner], &trace.Inner[inner], depth+1)
			}
		}
	}
}

func (t *tracer) transferText(f *api.Transaction) string {
	from := t.label(f.Sender)
	switch f.Type {
	case "pay":
		return fmt.Sprintf("pay %s from %s to %s", f.Amount.Coins(), from, t.label(f.Receiver))
	case "axfer":
		return fmt.Sprintf("axfer of %d base units of asset %d, sent by %s, to %s",
			f.Units, f.TransferAsset, from, t.label(f.AssetReceiver))
	}
	return textfile.Printable(f.Type) + " by " + from
}

// ValueOf returns a value of state or of the stack.
func ValueOf(kind api.ValueType, b []byte, n uint64) arc56.Value {
	if kind == api.TypeBytes {
		return arc56.Bytes(b)
	}
	return arc56.Number(n)
}

func tracedValue(v api.TraceValue) arc56.Value { return ValueOf(v.Type, v.Bytes, v.Uint) }

var tracedScopes = map[string]arc56.Scope{"g": arc56.Global, "l": arc56.Local, "b": arc56.Box}

func (t *tracer) changes(s *api.TraceStep, p program) (texts []string) {
	for _, stored := range s.Scratch {
		value := textfile.Shortened(tracedValue(stored.Value).Text(t.label), MaxText)
		texts = append(texts, fmt.Sprintf("scratch %d = %s", stored.Slot, value))
	}
	for _, change := range s.State {
		scope, key := tracedScopes[change.Store], arc56.Bytes(change.Key).Text(t.label)
		value := tracedValue(*cmp.Or(change.Value, &api.TraceValue{Type: api.TypeBytes}))
		if entry, ok := p.spec.Described().ReadEntry(scope, change.Key, value); ok {
			key, value = entry.KeyText(t.label), entry.Value
		}
		text := fmt.Sprintf("%s %s = %s", scope, key, textfile.Shortened(value.Text(t.label), MaxText))
		if change.Value == nil {
			text = fmt.Sprintf("%s %s is deleted", scope, key)
		}
		if change.Account != nil {
			text += ", for " + t.label(*change.Account)
		}
		texts = append(texts, text)
	}
	return texts
}

// PrintSteps prints for each instruction its pc, its line of TEAL and the top of the stack after it.
func PrintSteps(to io.Writer, steps []Step) {
	out := bufio.NewWriter(to)
	defer out.Flush()
	source := ""
	for _, s := range steps {
		margin := strings.Repeat("│ ", s.Depth)
		if s.PC == nil {
			fmt.Fprintf(out, "%s%s\n", margin, s.Begins)
			continue
		}
		if s.Source != source && s.Source != "" {
			fmt.Fprintf(out, "%s  %s  %s\n", margin, s.Source, s.SourceText)
		}
		source = s.Source
		line := ""
		if s.Line != 0 {
			line = fmt.Sprint("line ", s.Line)
		}
		instruction := textfile.Shortened(s.Instruction, 40)
		text := fmt.Sprintf("%s  pc %-5d %-10s %-41s %s", margin, *s.PC, line, instruction, s.stack)
		fmt.Fprintln(out, strings.TrimRight(text, " "))
		for _, change := range s.Changes {
			fmt.Fprintf(out, "%s  %19s → %s\n", margin, "", change)
		}
	}
}
