package algod

import (
	"cmp"
	"crypto/sha512"
	"errors"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/tinylib/msgp/msgp"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/ledger/avm"
	"github.com/allot-ledger/allot/internal/ledger/simulate"
	"github.com/allot-ledger/allot/internal/serve"
)

// simulateVersion is that of the reply's form.
const simulateVersion = 2

func packSimulation(r *simulate.Result, round base.Round, o *simulate.Options) []byte {
	f := beginFields(nil)
	f.optional("eval-overrides", func(f *fields) {
		f.flag("allow-empty-signatures", o.EmptySignatures)
		f.flag("allow-unnamed-resources", o.UnnamedResources)
		f.number("extra-opcode-budget", uint64(o.ExtraBudget))
		if f.flag("fix-signers", o.FixSigners); o.MoreLogs {
			f.number("max-log-calls", avm.MaxMoreLogs)
			f.number("max-log-size", avm.MaxMoreLogBytes)
		}
	})
	f.optional("exec-trace-config", func(f *fields) {
		f.flag("enable", o.Trace.Enable)
		f.flag("scratch-change", o.Trace.Scratch)
		f.flag("stack-change", o.Trace.Stack)
		f.flag("state-change", o.Trace.State)
	})
	if o.Trace.State {
		f.object("initial-states", func(f *fields) {
			objects(f, "app-initial-states", slices.Sorted(maps.Keys(r.Initial)), func(f *fields, id base.AppID) { packInitial(f, id, r.Initial[id]) })
		})
	}
	f.always("last-round", uint64(round))
	objects(f, "txn-groups", []*simulate.Result{r}, func(f *fields, r *simulate.Result) {
		f.number("app-budget-added", uint64(r.BudgetAdded))
		f.number("app-budget-consumed", uint64(r.BudgetSpent))
		if r.Failure != nil {
			array(f, "failed-at", r.FailedAt, msgp.AppendInt)
			f.text("failure-message", strings.ToValidUTF8(r.Failure.Error(), "\ufffd"))
		}
		paid, usage := feesOf(r.Txns...)
		f.number("group-fees-paid", uint64(paid))
		f.number("group-usage", uint64(usage))
		objects(f, "txn-results", r.Txns, func(f *fields, t *simulate.Txn) {
			if f.number("app-budget-consumed", uint64(t.AppCost)); o.Trace.Enable {
				f.optional("exec-trace", func(f *fields) { packTrace(f, t) })
			}
			paid, _ := feesOf(t)
			f.number("fees-paid", uint64(paid))
			if !t.FixedSigner.IsZero() {
				f.text("fixed-signer", t.FixedSigner.String())
			}
			f.number("logic-sig-budget-consumed", uint64(t.LogicCost))
			f.object("txn-result", func(f *fields) { packOutcome(f, attempted(t), 0, "") })
			packUnnamed(f, &t.Unnamed)
		})
		packUnnamed(f, &r.Unnamed)
	})
	f.number("version", simulateVersion)
	return f.b
}

// feesOf sums what some transactions pay and what they use, with all the inner ones that they submitted.
func feesOf(txns ...*simulate.Txn) (paid base.Amount, usage txn.Usage) {
	for _, t := range txns {
		for each := range attempted(t).All() {
			sum, fits := paid.Add(each.Fee)
			if !fits { // A group that fails may offer any fees.
				sum = math.MaxUint64
			}
			paid, usage = sum, usage+each.Usage()
		}
	}
	return paid, usage
}

// attempted returns a transaction with all the inner ones that it submitted, also those of a group that failed.
func attempted(t *simulate.Txn) avm.Txn {
	whole := *t.Txn
	whole.Inner = nil
	for _, inner := range t.Spawned {
		whole.Inner = append(whole.Inner, attempted(inner))
	}
	return whole
}

func appendAddress(b []byte, a base.Address) []byte { return msgp.AppendString(b, a.String()) }

func appendNumber[N ~uint64](b []byte, n N) []byte { return msgp.AppendUint64(b, uint64(n)) }

func packUnnamed(f *fields, r *simulate.Resources) {
	f.optional("unnamed-resources-accessed", func(f *fields) {
		array(f, "accounts", r.Accounts, appendAddress)
		objects(f, "app-locals", r.Locals, func(f *fields, s avm.Store) {
			f.text("account", s.Account.String())
			f.always("app", uint64(s.App))
		})
		array(f, "apps", r.Apps, appendNumber)
		objects(f, "asset-holdings", r.Holdings, func(f *fields, h simulate.Holding) {
			f.text("account", h.Account.String())
			f.always("asset", uint64(h.Asset))
		})
		array(f, "assets", r.Assets, appendNumber)
		objects(f, "boxes", r.Boxes, func(f *fields, b simulate.Box) {
			f.always("app", uint64(b.App))
			f.bytes("name", []byte(b.Name))
		})
		f.number("extra-box-refs", uint64(r.EmptyBoxes))
	})
}

func packValue(f *fields, v avm.Value) {
	if len(v.Bytes) > 0 {
		f.bytes("bytes", v.Bytes)
	}
	f.number("type", uint64(serve.TypeOf(v)))
	f.number("uint", v.Uint)
}

func packTrace(f *fields, t *simulate.Txn) {
	program := func(name string, p *simulate.Program) {
		if p != nil {
			f.hash(name+"-hash", sha512.Sum512_256(p.Code))
			objects(f, name+"-trace", p.Steps, packStep)
		}
	}
	program("approval-program", t.Approval)
	program("clear-state-program", t.Clear)
	f.flag("clear-state-rollback", t.Rollback != nil)
	if failure, ok := errors.AsType[*avm.Failure](t.Rollback); ok {
		f.text("clear-state-rollback-error", strings.ToValidUTF8(failure.Err.Error(), "\ufffd"))
	}
	objects(f, "inner-trace", t.Spawned[:t.Reached], packTrace)
	program("logic-sig", t.Logic)
}

func packStep(f *fields, s simulate.Step) {
	f.always("pc", uint64(s.PC))
	e := cmp.Or(s.Effects, new(simulate.Effects))
	if e.Stored != nil {
		objects(f, "scratch-changes", []avm.Value{*e.Stored}, func(f *fields, v avm.Value) {
			f.object("new-value", func(f *fields) { packValue(f, v) })
			f.always("slot", uint64(e.Slot))
		})
	}
	array(f, "spawned-inners", e.Spawned, msgp.AppendInt)
	objects(f, "stack-additions", s.Pushed, packValue)
	if f.number("stack-pop-count", uint64(s.Popped)); e.Change != nil {
		objects(f, "state-changes", []*simulate.Initial{e.Change}, packStateChange)
	}
}

func packStateChange(f *fields, c *simulate.Initial) {
	kind, operation := "g", "d"
	if c.Box {
		kind = "b"
	} else if c.Local {
		kind = "l"
		f.text("account", c.Account.String())
	}
	f.text("app-state-type", kind)
	if f.bytes("key", c.Key); !c.Deleted {
		operation = "w"
		f.object("new-value", func(f *fields) { packValue(f, c.Value) })
	}
	f.text("operation", operation)
}

func packInitial(f *fields, id base.AppID, keys []simulate.Initial) {
	var accounts []base.Address
	var boxes, globals []simulate.Initial
	locals := map[base.Address][]simulate.Initial{}
	for _, k := range keys {
		switch {
		case k.Box:
			boxes = append(boxes, k)
		case k.Local:
			if locals[k.Account] == nil {
				accounts = append(accounts, k.Account)
			}
			locals[k.Account] = append(locals[k.Account], k)
		default:
			globals = append(globals, k)
		}
	}
	pack := func(f *fields, keys []simulate.Initial) {
		objects(f, "kvs", keys, func(f *fields, k simulate.Initial) {
			f.bytes("key", k.Key)
			f.object("value", func(f *fields) { packValue(f, k.Value) })
		})
	}
	f.optional("app-boxes", func(f *fields) { pack(f, boxes) })
	f.optional("app-globals", func(f *fields) { pack(f, globals) })
	objects(f, "app-locals", accounts, func(f *fields, a base.Address) {
		f.text("account", a.String())
		pack(f, locals[a])
	})
	f.always("id", uint64(id))
}
