package contract

import (
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/textfile"
	"github.com/allot-ledger/allot/internal/chain/api"
	"github.com/allot-ledger/allot/internal/chain/arc56"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/client/appcall"
)

// failure is why a group is refused, and where.
type failure struct {
	// Message is the contract's own, or else the innermost part of Reason, which is the node's.
	Message string `json:"message"`
	Reason  string `json:"reason"`
	Hint    string `json:"hint,omitempty"`
	// Path begins with the transaction that failed, and ends with the group's own that led to it.
	Path []frame    `json:"path"`
	Logs []logEntry `json:"logs,omitempty"`

	what     string
	label    arc56.Label
	carriers int
}

// frame is a transaction on the way to a failure.
type frame struct {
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

// explain says why the last simulation of a plan failed.
func (c *caller) explain(plan *appcall.Plan, what string) *failure {
	cause, _, _ := strings.Cut(failureFrames.ReplaceAllString(plan.Result.Failure, ""), ". Details: ")
	isRejection := strings.Contains(cause, "rejected by ApprovalProgram")
	if failed := plan.Result; isRejection && !*c.trace { // Only a trace says where the program ended.
		if plan.Trace(c.Cmd.Context(), false) != nil || plan.Result.Failure != failed.Failure {
			plan.Result = failed
		}
	}
	r, result := c.readerOf(plan), plan.Result
	f := &failure{Message: cause, Reason: result.Failure, what: what, label: r.label, carriers: plan.Carriers}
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
				on.App, r.label(c.sender), account)
		}
	}
	return f
}

func (r *reader) pathOf(result *api.SimulatedGroup, isRejection bool) []frame {
	details := failureDetails.FindAllStringSubmatch(result.Failure, -1)
	slices.Reverse(details)
	outcomes := api.Each(result.Results, func(t api.SimulatedTransaction) api.Outcome { return t.Outcome })
	traces := api.Each(result.Results, func(t api.SimulatedTransaction) api.Trace { return t.Trace })
	path := []frame{}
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

func (r *reader) frameOf(index uint64, o *api.Outcome, hash []byte, pc *int) frame {
	f := frame{Index: index, Type: textfile.Printable(fieldsOf(o).Type)}
	if !isCall(o) {
		return f
	}
	p := r.programOf(o, hash)
	f.App, f.Name, f.PC = p.app, nameOf(p.spec), pc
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

func (f *failure) headline() string { return f.what + ": " + f.Message }

func (f *failure) Error() string {
	var out strings.Builder
	fmt.Fprintln(&out, f.headline())
	for i, on := range f.Path {
		heading := "In"
		if i > 0 {
			heading = "From"
		}
		row(&out, heading, on.title(i < len(f.Path)-1))
		if on.Source != "" {
			row(&out, "  Source", strings.TrimSpace(on.Source+"  "+on.SourceText))
		}
		row(&out, "  TEAL", on.line())
	}
	for _, entry := range f.Logs {
		entry.print(&out, f.label)
	}
	row(&out, "Added", carriersText(f.carriers))
	row(&out, "Hint", f.Hint)
	if f.Reason != f.Message {
		row(&out, "Node", f.Reason)
	}
	return strings.TrimSuffix(out.String(), "\n")
}

func (f *frame) title(isInner bool) string {
	switch {
	case f.Call != "":
		return titled(f.App, f.Name) + ": " + f.Call
	case f.Type == txn.AppCall.String():
		return titled(f.App, f.Name)
	case isInner:
		return fmt.Sprintf("inner transaction %d (%s)", f.Index+1, f.Type)
	}
	return fmt.Sprintf("transaction %d of the group (%s)", f.Index+1, f.Type)
}

func (f *frame) line() string {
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
