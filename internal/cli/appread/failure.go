package appread

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/textfile"
	"github.com/allot-ledger/allot/internal/chain/api"
	"github.com/allot-ledger/allot/internal/chain/arc56"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/cli/console"
	"github.com/allot-ledger/allot/internal/client"
	"github.com/allot-ledger/allot/internal/client/appcall"
)

// Failure is why a group is refused, and where.
type Failure struct {
	// Message is the contract's own, or else the innermost part of Reason, which is the node's.
	Message string `json:"message"`
	Reason  string `json:"reason"`
	Hint    string `json:"hint,omitempty"`
	// Path begins with the transaction that failed, and ends with the group's own that led to it.
	Path []Frame `json:"path"`
	Logs []Log   `json:"logs,omitempty"`

	what     string
	label    arc56.Label
	carriers int
}

// Frame is a transaction on the way to a failure.
type Frame struct {
	// Index is its place in its group, or among the inner transactions of its caller, from 0.
	Index  uint64     `json:"index"`
	Type   string     `json:"type"`
	App    base.AppID `json:"app,omitempty"`
	Name   string     `json:"name,omitempty"`
	Method string     `json:"method,omitempty"`
	Call   string     `json:"call,omitempty"`
	PC     *int       `json:"pc,omitempty"`
	arc56.Place
	// Disassembled says that the line of TEAL is not one of a source.
	Disassembled bool `json:"disassembled,omitempty"`

	tealFile string
}

var (
	// A node adds these for each program on the way out, so the innermost come first.
	failureDetails = regexp.MustCompile(`\. Details: app=\d+, pc=(\d+)`)
	failureFrames  = regexp.MustCompile(`^(?:transaction [A-Z2-7]{52}: |logic eval error: |inner tx \d+ failed: )+`)
)

func causeOf(plan *appcall.Plan) string {
	cause, _, _ := strings.Cut(failureFrames.ReplaceAllString(plan.Result.Failure, ""), ". Details: ")
	return cause
}

// ExplainRefusal takes the error of sending a group. It returns that as it is, unless the node refused the group and
// a simulation fails for the same cause.
func (l *Library) ExplainRefusal(plan *appcall.Plan, err error) error {
	isRefused := errors.Is(err, client.ErrNotPaid) && client.IsRefused(err)
	if !isRefused || strings.Contains(err.Error(), "overlapping lease") || plan.Simulate(l.cmd.Context()) != nil {
		return err
	}
	if !plan.Failed() || len(plan.Result.FailedAt) == 0 || !strings.Contains(err.Error(), causeOf(plan)) {
		return err
	}
	return l.Explain(plan, client.ErrNotPaid.Error()+": the node refused the call")
}

// Explain says why the last simulation of a plan failed. The headline begins with what.
func (l *Library) Explain(plan *appcall.Plan, what string) *Failure {
	cause := causeOf(plan)
	isRejection := strings.Contains(cause, "rejected by ApprovalProgram")
	if failed := plan.Result; isRejection && !plan.IsTraced() { // Only a trace says where the program ended.
		if plan.Trace(l.cmd.Context(), false) != nil || plan.Result.Failure != failed.Failure {
			plan.Result = failed
		}
	}
	r, result := l.readerOf(plan), plan.Result
	f := &Failure{Message: cause, Reason: result.Failure, what: what, label: r.label, carriers: plan.Carriers}
	f.Path = r.pathOf(result, isRejection)
	if len(f.Path) > 0 && f.Path[0].Message != "" && !strings.Contains(cause, "budget exceeded") {
		f.Message = f.Path[0].Message
	}
	for i := range result.Results {
		f.Logs = append(f.Logs, r.logsOf(&result.Results[i].Outcome, 0)...)
	}
	for _, on := range f.Path {
		account := txn.AppAddress(on.App).String()
		isShort := strings.Contains(cause, "below min") || strings.Contains(cause, "overspend")
		if isShort && strings.Contains(cause, account) {
			f.Hint = fmt.Sprintf("the account of application %d needs more coins: allot pay %s %s COINS",
				on.App, r.label(fieldsOf(plan.Outcome()).Sender), account)
		}
	}
	return f
}

func (r *reader) pathOf(result *api.SimulatedGroup, isRejection bool) []Frame {
	details := failureDetails.FindAllStringSubmatch(result.Failure, -1)
	slices.Reverse(details)
	outcomes := api.Each(result.Results, func(t api.SimulatedTransaction) api.Outcome { return t.Outcome })
	traces := api.Each(result.Results, func(t api.SimulatedTransaction) api.Trace { return t.Trace })
	path := []Frame{}
	for depth, place := range result.FailedAt {
		if place >= uint64(len(outcomes)) {
			break
		}
		o, trace := &outcomes[place], api.Trace{}
		if place < uint64(len(traces)) {
			trace = traces[place]
		}
		var pc *int
		if depth < len(details) {
			n, _ := strconv.Atoi(details[depth][1])
			pc = &n
		} else if isRejection && len(trace.Approval) > 0 {
			pc = new(int(trace.Approval[len(trace.Approval)-1].PC))
		}
		path = append(path, r.frameOf(place, o, trace.ApprovalHash, pc))
		outcomes, traces = o.Inner, trace.Inner
	}
	slices.Reverse(path)
	return path
}

func (r *reader) frameOf(index uint64, o *api.Outcome, hash []byte, pc *int) Frame {
	f := Frame{Index: index, Type: textfile.Printable(fieldsOf(o).Type)}
	if !isCall(o) {
		return f
	}
	p := r.programOf(o, hash)
	f.App, f.Name, f.PC = p.app, NameOf(p.spec), pc
	f.Method, f.Call = r.callText(o, p)
	if pc != nil {
		m := r.mapOf(p)
		f.Place, f.Disassembled = m.At(*pc), m.Disassembled
	}
	if p.spec != nil && !f.Disassembled {
		f.tealFile = textfile.Printable(p.spec.TEALFile)
	}
	return f
}

func (f *Failure) headline() string { return f.what + ": " + f.Message }

// Report prints as JSON why a command has failed, with the steps up to there if it has any, and returns that cause.
func Report(cmd *cobra.Command, cause error, steps []Step) error {
	report := struct {
		Error   string   `json:"error"`
		Failure *Failure `json:"failure,omitempty"`
		Trace   []Step   `json:"trace,omitempty"`
	}{Error: cause.Error(), Trace: steps}
	if f, isExplained := errors.AsType[*Failure](cause); isExplained {
		report.Error, report.Failure = f.headline(), f
	}
	return errors.Join(cause, console.PrintJSON(cmd, report))
}

func (f *Failure) Error() string {
	var out strings.Builder
	fmt.Fprintln(&out, f.headline())
	for i, on := range f.Path {
		heading := "In"
		if i > 0 {
			heading = "From"
		}
		console.Row(&out, heading, on.title(i < len(f.Path)-1))
		if on.Source != "" {
			console.Row(&out, "  Source", strings.TrimSpace(on.Source+"  "+on.SourceText))
		}
		console.Row(&out, "  TEAL", on.line())
	}
	for _, entry := range f.Logs {
		entry.print(&out, f.label)
	}
	console.Row(&out, "Added", CarriersText(f.carriers))
	console.Row(&out, "Hint", f.Hint)
	if f.Reason != f.Message {
		console.Row(&out, "Node", f.Reason)
	}
	return strings.TrimSuffix(out.String(), "\n")
}

func (f *Frame) title(isInner bool) string {
	switch {
	case f.Call != "":
		return Titled(f.App, f.Name) + ": " + f.Call
	case f.Type == txn.AppCall.String():
		return Titled(f.App, f.Name)
	case isInner:
		return fmt.Sprintf("inner transaction %d (%s)", f.Index+1, f.Type)
	}
	return fmt.Sprintf("transaction %d of the group (%s)", f.Index+1, f.Type)
}

func (f *Frame) line() string {
	switch {
	case f.PC == nil:
		return ""
	case f.TEAL == "":
		return fmt.Sprint("pc ", *f.PC)
	case f.Disassembled:
		return fmt.Sprintf("pc %d, line %d of its disassembly  %s", *f.PC, f.Line, f.TEAL)
	case f.tealFile != "":
		return fmt.Sprintf("%s:%d  %s", f.tealFile, f.Line, f.TEAL)
	}
	return fmt.Sprintf("line %d  %s", f.Line, f.TEAL)
}
