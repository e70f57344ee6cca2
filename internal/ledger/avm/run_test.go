package avm_test

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/ledger/avm"
	"github.com/allot-ledger/allot/internal/ledger/books"
	"github.com/allot-ledger/allot/internal/ledger/eval"
	"github.com/allot-ledger/allot/internal/ledger/ledgertest"
	"github.com/allot-ledger/allot/internal/ledger/simulate"
)

var caller = ledgertest.NewUser(1)

// group runs a program as its second member, after a payment to its account. An application is being created,
// and its creator opts in. Either kind has the arguments "a" and "bc".
func group(c *ledgertest.Chain, program []byte, mode avm.Mode) (*txn.Group, error) {
	args, account := [][]byte{[]byte("a"), []byte("bc")}, txn.AppAddress(1002)
	if mode == avm.Signature {
		account = txn.ProgramAddress(program)
	}
	txns := []txn.Transaction{c.Payment(caller.Address, account, 10*base.Coin), c.Payment(account, caller.Address, 0)}
	if mode == avm.Application {
		room := txn.Schema{Uints: 1, Bytes: 1}
		txns[1] = c.Transaction(caller, txn.Transaction{Type: txn.AppCall, Call: &txn.Call{
			OnCompletion: txn.OptIn, Approval: program, Clear: []byte{program[0], 0x20, 1, 1, 0x22}, Args: args,
			GlobalSchema: room, LocalSchema: room, Boxes: []txn.BoxRef{{Name: args[0]}},
		}})
	}
	txn.AssignGroup(txns)
	signed := []txn.Signed{{Transaction: txns[0]}, {Transaction: txns[1]}}
	if mode == avm.Signature {
		signed[1].Logic = &txn.LogicSig{Program: program, Args: args}
	}
	return txn.NewGroup(signed)
}

// programOf reads the left side of a case. Its program ends by approving, whatever is on the stack.
func programOf(source string) ([]byte, avm.Mode) {
	mode, version := avm.Application, avm.Version(12)
	if rest, found := strings.CutPrefix(source, "sig "); found {
		source, mode = rest, avm.Signature
	}
	if _, err := fmt.Sscanf(source, "v%d ", &version); err == nil {
		_, source, _ = strings.Cut(source, " ")
	}
	source = fmt.Sprintf("#pragma version %d\n#pragma typetrack false\n%s\nint 1; return", version, source)
	return ledgertest.Program(source), mode
}

var traced = simulate.Options{
	EmptySignatures: true, ExtraBudget: 100_000,
	Trace: simulate.Tracing{Enable: true, Stack: true, Scratch: true, State: true},
}

// outcome is the right side of a case, but for the words of a failure.
func outcome(r *simulate.Result, p *simulate.Program) string {
	cost := r.Txns[1].AppCost + r.Txns[1].LogicCost
	if f, failed := errors.AsType[*avm.Failure](r.Failure); failed {
		return fmt.Sprintf("cost %d, pc %d", cost, f.PC)
	} else if r.Failure != nil {
		return "refused"
	}
	var stack []string
	for _, step := range p.Steps[:len(p.Steps)-2] {
		stack = stack[:len(stack)-step.Popped]
		for _, v := range step.Pushed {
			if v.IsBytes() {
				stack = append(stack, fmt.Sprintf("0x%x", v.Bytes))
			} else {
				stack = append(stack, fmt.Sprint(v.Uint))
			}
		}
	}
	return fmt.Sprintf("cost %d, %v", cost, stack)
}

func TestRun(t *testing.T) {
	c, ran := ledgertest.New(t, ledgertest.Genesis(3)), map[string]bool{}
	avm.Cases(t, "run.txt", func(source, want string) {
		code, mode := programOf(source)
		g, err := group(c, code, mode)
		if err != nil {
			t.Fatal(source, err)
		}
		r, err := simulate.Run(context.Background(), c.Ledger.Final(), c.Ledger.Requirements(), g, traced)
		if err != nil {
			t.Fatal(source, err)
		}
		p := r.Txns[1].Approval
		if mode == avm.Signature {
			p = r.Txns[1].Logic
		}
		want, words, _ := strings.Cut(want, ": ")
		if got := outcome(r, p); got != want || !strings.Contains(fmt.Sprint(r.Failure), words) {
			t.Errorf("%s\ngave %s: %v\nwant %s: %s", source, got, r.Failure, want, words)
		}
		for i := 0; p != nil && i < len(p.Steps); i++ {
			ran[avm.NameAt(code, p.Steps[i].PC)] = true
		}
	})
	for name := range avm.Opcodes() {
		if !ran[name] {
			t.Errorf("no case runs %s", name)
		}
	}
}

func addPrograms(f *testing.F) {
	avm.Cases(f, "run.txt", func(source, _ string) {
		code, mode := programOf(source)
		f.Add(code, mode == avm.Signature)
	})
}

func modeOf(signature bool) avm.Mode {
	if signature {
		return avm.Signature
	}
	return avm.Application
}

// A program that passes has a text, so that the explorer can show any application.
func FuzzCheck(f *testing.F) {
	addPrograms(f)
	f.Fuzz(func(t *testing.T, program []byte, signature bool) {
		passes := avm.CheckAs(program, modeOf(signature)) == nil && len(program) <= avm.MaxDisassembleBytes
		_, err := avm.Disassemble(program)
		if passes && err != nil && !strings.Contains(err.Error(), "invalid") {
			t.Fatal(err)
		}
	})
}

// No program panics, a trace changes no verdict, and a group that fails changes nothing.
func FuzzRun(f *testing.F) {
	addPrograms(f)
	c := ledgertest.New(f, ledgertest.Genesis(3))
	f.Fuzz(func(t *testing.T, program []byte, signature bool) {
		if len(program) == 0 {
			return
		}
		g, err := group(c, program, modeOf(signature))
		if err != nil || g.CheckForm(c.Ledger.Requirements()) != nil {
			return
		}
		options := traced
		options.ExtraBudget = 0
		r, err := simulate.Run(context.Background(), c.Ledger.Final(), c.Ledger.Requirements(), g, options)
		if errors.Is(err, simulate.ErrRequest) {
			return
		} else if err != nil || errors.Is(r.Failure, avm.ErrPanic) {
			t.Fatal(err, r)
		}
		e, _ := c.Ledger.Final().Evaluator(0)
		if err = e.Add(g); fmt.Sprint(err) != fmt.Sprint(r.Failure) {
			t.Fatalf("in a block %v, but simulated %v", err, r.Failure)
		}
		if d, _ := e.Finish(caller.Address); err != nil && len(d.Records())+len(d.Outcomes) > 0 {
			t.Fatalf("after %v there remain %v", err, d.Records())
		}
	})
}

// faulty is a state whose boxes cannot be read without a panic.
type faulty struct{ eval.Source }

func (s faulty) Record(key books.Key) ([]byte, error) {
	if books.Kind(key[0]) == books.KindBox {
		panic("a fault")
	}
	return s.Source.Record(key)
}

func TestAPanicFailsOnlyItsGroup(t *testing.T) {
	c := ledgertest.New(t, ledgertest.Genesis(3))
	old := c.Deploy(caller, "")
	e, err := eval.NewEvaluator(books.ConstantsOf(c.Ledger.Genesis()), faulty{c.Ledger.Final()})
	if err != nil {
		t.Fatal(err)
	}
	program, boxes := ledgertest.Program(`byte "a"; box_len; pop; !`), []txn.BoxRef{{Name: []byte("a")}}
	for where, call := range map[string]txn.Call{
		"before": {App: old, Boxes: boxes},
		"within": {Approval: program, Clear: program, Boxes: boxes},
	} {
		if err := e.Add(c.CallApps(caller, call)); !errors.Is(err, avm.ErrPanic) || !errors.Is(err, books.ErrRefused) {
			t.Errorf("%s a program: %v", where, err)
		}
	}
	if err := e.Add(c.CallApps(caller, txn.Call{App: old})); err != nil {
		t.Fatal(err)
	}
	d, err := e.Finish(base.Address{9})
	paid, _ := d.Account(caller.Address)
	if err != nil || paid.Before.Balance-paid.After.Balance != 1000 || paid.After.Weight != paid.Before.Weight {
		t.Errorf("the caller went from %+v to %+v: %v", paid.Before, paid.After, err)
	}
}
