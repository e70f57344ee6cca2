package describe

import (
	"bytes"
	"fmt"
	"io"
	"strings"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/textfile"
	"github.com/allot-ledger/allot/internal/chain/movement"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/client/batch"
	"github.com/allot-ledger/allot/internal/client/payout"
)

// Action is what a row of a batch does.
type Action string

// The actions. A transaction that does anything else, or anything more, is Odd.
const (
	Pays    Action = "pay"
	Freezes Action = "freeze"
	Thaws   Action = "thaw"
	Cancels Action = "cancel"
	Odd     Action = "other"
)

// Row is a transaction of a batch in a few fields, which say all that it does unless it is Odd.
type Row struct {
	Number int          `json:"row"`
	ID     txn.ID       `json:"txid"`
	Action Action       `json:"action"`
	Sender base.Address `json:"sender"`
	Asset  base.AssetID `json:"asset"`
	// Account is who is paid, frozen or thawed.
	Account base.Address `json:"account,omitzero"`
	Amount  base.Units   `json:"amount"`
	Note    []byte       `json:"note,omitempty"`
}

// Total adds up the rows that one sender does alike.
type Total struct {
	Action   Action       `json:"action"`
	Sender   base.Address `json:"sender"`
	Asset    base.AssetID `json:"asset"`
	Rows     int          `json:"rows"`
	Accounts int          `json:"accounts"`
	Amount   *batch.Sum   `json:"amount"`

	sums map[base.Address]*batch.Sum
	// top is the account that gets most.
	top base.Address
}

// terms are what the rows of a batch share.
type terms struct {
	fee         base.Amount
	first, last base.Round
	network     string
}

func termsOf(t *txn.Signed) terms { return terms{t.Fee, t.FirstValid, t.LastValid, network(t)} }

// usual returns a transaction that has the commonest terms.
func (v *View) usual() *txn.Signed {
	counts, best := map[terms]int{}, &v.File.Txns[0]
	for i := range v.File.Txns {
		t := &v.File.Txns[i]
		counts[termsOf(t)]++
		if counts[termsOf(t)] > counts[termsOf(best)] {
			best = t
		}
	}
	return best
}

// Rows returns one for each transaction.
func (v *View) Rows() []Row {
	rows, usual := make([]Row, len(v.File.Txns)), v.usual()
	for i := range rows {
		rows[i] = rowOf(&v.File.Txns[i], usual)
		rows[i].Number = i + 1
	}
	return rows
}

// rowOf builds the transaction again from the row and the usual terms, and compares the bytes that are signed.
// So no field can be overlooked, not even one that a later format adds.
func rowOf(t, usual *txn.Signed) Row {
	row := Row{ID: t.ID, Action: Pays, Sender: t.Sender, Asset: t.NamedAsset(), Note: t.Note}
	plain := txn.Transaction{
		Type: t.Type, Sender: t.Sender, Note: t.Note, Group: t.Group, Lease: t.Lease,
		Fee: usual.Fee, FirstValid: usual.FirstValid, LastValid: usual.LastValid,
		GenesisID: usual.GenesisID, GenesisHash: usual.GenesisHash,
	}
	switch {
	case t.Type == txn.Pay && string(t.Note) == batch.CancelNote:
		row.Action, plain.Receiver = Cancels, t.Sender
	case t.Type == txn.Pay && !strings.HasPrefix(string(t.Note), orderPrefix):
		row.Account, row.Amount = t.Receiver, base.Units(t.Amount)
		plain.Receiver, plain.Amount = t.Receiver, t.Amount
	case t.AssetAction() == txn.Transfers && row.Asset != movement.Coins:
		row.Account, row.Amount = t.Transfer.Receiver, t.Transfer.Amount
		plain.Transfer = txn.Transfer{Asset: row.Asset, Receiver: row.Account, Amount: row.Amount}
	case t.Freeze != nil:
		row.Action, row.Account = Action(t.AssetAction()), t.Freeze.Account
		plain.Freeze = &txn.Freeze{Asset: row.Asset, Account: row.Account, Frozen: row.Action == Freezes}
	default:
		row.Action = Odd
	}
	if t.Logic != nil || !bytes.Equal(plain.Message(), t.Message()) {
		row.Action = Odd
	}
	if row.Action == Odd {
		row.Account, row.Amount = base.Address{}, 0
	}
	return row
}

// Totals adds up rows, but for the odd ones.
func Totals(rows []Row) []*Total {
	type key struct {
		action Action
		sender base.Address
		asset  base.AssetID
	}
	totals, byKey := []*Total{}, map[key]*Total{}
	for _, row := range rows {
		if row.Action == Odd {
			continue
		}
		t := byKey[key{row.Action, row.Sender, row.Asset}]
		if t == nil {
			t = &Total{Action: row.Action, Sender: row.Sender, Asset: row.Asset, Amount: new(batch.Sum)}
			t.sums, t.top = map[base.Address]*batch.Sum{}, row.Account
			totals, byKey[key{row.Action, row.Sender, row.Asset}] = append(totals, t), t
		}
		t.add(row)
	}
	return totals
}

func (t *Total) add(row Row) {
	if t.sums[row.Account] == nil {
		t.sums[row.Account] = new(batch.Sum)
	}
	t.Rows, t.Accounts = t.Rows+1, len(t.sums)
	t.Amount.Add(row.Amount)
	t.sums[row.Account].Add(row.Amount)
	if most, fits := t.sums[t.top].Units(); fits && t.sums[row.Account].Exceeds(most) {
		t.top = row.Account
	}
}

func (v *View) amount(asset base.AssetID, sum *batch.Sum) string {
	n, fits := sum.Units()
	switch {
	case asset == movement.Coins:
		return sum.Coins() + " coins"
	case !fits:
		return fmt.Sprintf("%s of asset %d", sum.Decimal(0), asset)
	}
	return v.Spell(asset, n)
}

// Say puts a total in a line.
func (v *View) Say(t *Total) string {
	sender, accounts := v.Label(t.Sender), Counted(t.Accounts, "account")
	switch t.Action {
	case Cancels:
		return fmt.Sprintf("CANCEL %s of transactions from %s, by taking leases", Counted(t.Rows, "group"), sender)
	case Freezes, Thaws:
		return fmt.Sprintf("%s by %s of asset %d as held by %s",
			strings.ToUpper(string(t.Action)), sender, t.Asset, accounts)
	}
	return fmt.Sprintf("%s, %s from %s to %s", Counted(t.Rows, "row"), v.amount(t.Asset, t.Amount), sender, accounts)
}

// SayRow puts a row in a line, without its sender.
func (v *View) SayRow(row Row) string {
	var text string
	switch row.Action {
	case Odd:
		return "NO PLAIN ROW: see transaction " + row.ID.String()
	case Cancels:
		return "cancel by the lease " + base.Digest(v.File.Txns[row.Number-1].Lease).String()
	case Freezes, Thaws:
		text = fmt.Sprintf("%s %s for asset %d", row.Action, v.Label(row.Account), row.Asset)
	case Pays:
		text = fmt.Sprintf("%s to %s", Speller(v.Spell).OrCoins(row.Asset, row.Amount), v.Label(row.Account))
	}
	if len(row.Note) > 0 {
		text += `, note "` + textfile.Printable(Note(row.Note)) + `"`
	}
	return text
}

// printBulk puts what matters most last, where it stays on the screen.
func (v *View) printBulk(out io.Writer, listsRows bool) {
	rows, odd := v.Rows(), []string(nil)
	for i, row := range rows {
		if listsRows {
			fmt.Fprintf(out, "%6d  %s: %s\n", row.Number, v.Label(row.Sender), v.SayRow(row))
		}
		if row.Action == Odd {
			fmt.Fprintf(out, "Transaction %d is no plain row:\n", row.Number)
			v.inFull(out, &v.File.Txns[i])
			odd = append(odd, fmt.Sprint(row.Number))
		}
	}
	fmt.Fprintf(out, "Batch %s, of %s\n", v.File.Fingerprint(), Counted(len(rows), "transaction"))
	for _, t := range Totals(rows) {
		if t.Action != Pays {
			fmt.Fprintln(out, v.Say(t))
			continue
		}
		fmt.Fprintln(out, "Pay", v.Say(t))
		detail(out, t.Accounts > 1, "Most", v.amount(t.Asset, t.sums[t.top])+" to "+v.Label(t.top))
	}
	v.printLabel(out)
	detail(out, true, "Fees", v.fees().Coins()+" in all")
	detail(out, true, "Network", network(v.usual()))
	detail(out, true, "Valid in", validity(v.usual()))
	v.printSignatures(out)
	detail(out, !listsRows, "Rows", "are listed by `allot tx show FILE --rows`")
	v.printSources(out)
	if odd != nil {
		fmt.Fprintf(out, "WARNING: these totals LEAVE OUT %s, shown in full above, for doing more than a plain row "+
			"or having other terms: number %s.\n", Counted(len(odd), "transaction"), textfile.List(odd))
	}
}

// printLabel shows the file's label only if the leases bear it out, since they are what pays a row once.
func (v *View) printLabel(out io.Writer) {
	pays, marked, check := 0, 0, payout.NewLabelCheck(v.File.Label)
	for _, members := range v.File.Groups() {
		g, err := txn.NewGroup(members)
		for i := range members {
			t := &members[i]
			if t.Amount != 0 || t.Transfer.Amount != 0 {
				pays++
			}
			if err == nil && g.IsPayoutRow(&g.Entries[i]) && check.Holds(&t.Transaction) {
				marked++
			}
		}
	}
	detail(out, pays > 0 && marked == pays, "Label", fmt.Sprintf("%q", textfile.Printable(v.File.Label)))
	detail(out, marked < pays, "NO LABEL",
		"is known for "+Counted(pays-marked, "payment")+", so another payout may pay the same again")
}

func (v *View) printSignatures(out io.Writer) {
	var states []string
	counts := map[string]int{}
	for i := range v.File.Txns {
		state := v.signed(&v.File.Txns[i])
		if counts[state] == 0 {
			states = append(states, state)
		}
		counts[state]++
	}
	for _, state := range states {
		if len(states) > 1 {
			state += ", on " + Counted(counts[state], "transaction")
		}
		detail(out, true, "Signed", state)
	}
}
