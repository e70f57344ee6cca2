package describe

import (
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/allot-ledger/allot/internal/base/textfile"
	"github.com/allot-ledger/allot/internal/chain/arc56"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/client/appcall"
	"github.com/allot-ledger/allot/internal/ledger/avm"
)

var consequences = map[txn.OnCompletion][2]string{
	txn.OptIn:             {"Opts in", "which raises the sender's minimum balance"},
	txn.CloseOut:          {"OPTS OUT", "the sender's state in the application is deleted"},
	txn.ClearState:        {"CLEARS", "the sender's state in the application, whatever that holds for them"},
	txn.UpdateApplication: {"REPLACES", "the application's programs"},
	txn.DeleteApplication: {"DELETES", "the application, for good"},
}

// call shows what a signer of one agrees to beyond its application.
func (v *View) call(out io.Writer, t *txn.Signed) {
	c := t.Call
	if appcall.IsCarrier(c) {
		detail(out, true, "Empty", "and deleted at once: it only brings references and a budget to its group")
	} else {
		changes(out, c)
	}
	room := fmt.Sprintf("for %d integers and %d byte strings", c.GlobalSchema.Uints, c.GlobalSchema.Bytes)
	if c.Resizes() {
		detail(out, true, "RESIZES", fmt.Sprintf("the application, to room %s, and %d extra pages: "+
			"the sender takes over the deposit for all of it", room, c.ExtraPages))
	} else if c.GlobalSchema != (txn.Schema{}) || c.LocalSchema != (txn.Schema{}) || c.ExtraPages != 0 {
		detail(out, true, "Room", fmt.Sprintf("%s, %d and %d in each account, and %d extra pages",
			room, c.LocalSchema.Uints, c.LocalSchema.Bytes, c.ExtraPages))
	}
	if !v.method(out, t) {
		for _, arg := range c.Args {
			detail(out, true, "Argument", rawArgument(arg))
		}
	}
	uses := v.resources(c)
	detail(out, uses != nil, "May use", strings.Join(uses, ", "))
}

func changes(out io.Writer, c *txn.Call) {
	if said, isSpecial := consequences[c.OnCompletion]; isSpecial {
		detail(out, true, said[0], said[1])
	}
	detail(out, len(c.Approval) > 0, "INSTALLS", fmt.Sprintf("the programs with the hashes %s and %s",
		txn.ProgramAddress(c.Approval), txn.ProgramAddress(c.Clear)))
}

func rawArgument(arg []byte) string { return textfile.Printable(avm.Bytes(arg).Readable()) }

func (v *View) resources(c *txn.Call) (uses []string) {
	all := slices.Clone(c.Access)
	for _, account := range c.Accounts {
		all = append(all, txn.Resource{Address: account})
	}
	for _, id := range c.Assets {
		all = append(all, txn.Resource{Asset: id})
	}
	for _, id := range c.Apps {
		all = append(all, txn.Resource{App: id})
	}
	for _, box := range c.Boxes {
		all = append(all, txn.Resource{Box: box})
	}
	for _, r := range all {
		switch {
		case !r.Address.IsZero():
			uses = append(uses, "account "+v.Label(r.Address))
		case r.Asset != 0:
			uses = append(uses, fmt.Sprint("asset ", r.Asset))
		case r.App != 0:
			uses = append(uses, fmt.Sprint("application ", r.App))
		case len(r.Box.Name) > 0:
			uses = append(uses, "box "+rawArgument(r.Box.Name))
		}
	}
	return uses
}

// MethodOf returns the one among some signatures whose selector a call has, or nil.
func MethodOf(c *txn.Call, signatures []string) *arc56.Method {
	var named arc56.Contract
	for _, signature := range signatures {
		if m, err := arc56.ParseSignature(signature); err == nil {
			named.Methods = append(named.Methods, m)
		}
	}
	return named.MethodOf(c)
}

// method shows a call as one of a method that the file names, if that accounts for every byte of its arguments.
func (v *View) method(out io.Writer, t *txn.Signed) bool {
	m := MethodOf(t.Call, v.File.Methods)
	if m == nil {
		return false
	}
	args, err := m.Arguments(&t.Transaction)
	if err != nil {
		return false
	}
	// Four bytes are few enough for a forger to find another name that has them.
	detail(out, true, "Method", fmt.Sprintf("%s, as the file names the selector %x",
		textfile.Printable(m.Signature), m.Selector))
	for _, arg := range args {
		text := "an earlier transaction of its group"
		if arg.Value.Type.Kind != arc56.Transaction {
			text = arg.Value.Text(v.Label)
		}
		detail(out, true, "Argument", fmt.Sprintf("%s (%s)", text, arg.Value.Type))
	}
	return true
}
