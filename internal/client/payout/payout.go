// Package payout pays a list of rows exactly once, however often it is killed and run again, and on whatever machine.
//
// The rows are sorted and cut into groups. A group's transactions follow from the rows and
// its terms, chiefly the rounds in which it is valid, and those reach the journal before the
// group reaches a node. A later run therefore rebuilds the same transactions, which the
// ledger takes only once. A group gets new terms only when every final block of its old ones
// has been read and it is in none of them. A node's answer to a send never decides that.
//
// Other machines have no journal, so each payment's lease names its label and its row. The rounds are cut into
// periods. Every attempt is valid until the end of its period, and is made only once the ledger has been asked
// about all earlier ones. Two attempts at a row thus either meet in one period, where the lease admits only one,
// or the later knows the fate of the earlier. A batch is valid for many periods: see Unsigned.
package payout

import (
	"cmp"
	"crypto/sha256"
	"errors"
	"fmt"
	"slices"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/codec"
	"github.com/allot-ledger/allot/internal/base/textfile"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/client"
	"github.com/allot-ledger/allot/internal/client/sheet"
)

const (
	accountTag base.Tag = "payout-account"
	assetTag   base.Tag = "payout-asset"
	rowsTag    base.Tag = "payout-rows"
	notesTag   base.Tag = "payout-notes"
	leaseTag   base.Tag = "payout-lease"
	rowTag     base.Tag = "payout-row"
)

// Spec says what to pay. Two with the same network, sender, label, asset and rows, in any order,
// are the same payout.
type Spec struct {
	Network client.Params
	Sender  base.Address
	Label   string
	// Asset is nil for coins. Otherwise all amounts but the fees count its smallest units.
	Asset *client.Asset
	Rows  []sheet.Row
	// Note goes on every payment whose row has none. A payout that has begun keeps the note that it began with.
	Note []byte
	// File is where the rows came from, for messages.
	File string
	// SkipPaid says that a row with the payee and amount of an earlier payment under the label is that payment.
	SkipPaid bool
	// HasStatuses says that the file marks paid rows, and so vouches that these are not.
	HasStatuses bool
	// AllowGap begins a payout although the node cannot show all earlier ones.
	AllowGap bool
	// SkipUnready leaves out the payees who have not opted in to the asset or are frozen, and pays the others.
	SkipUnready bool
}

// Spell writes an amount with what it counts.
func (s *Spec) Spell(n base.Amount) string {
	if s.Asset != nil {
		return s.Asset.Spell(base.Units(n))
	}
	return n.Coins() + " coins"
}

func (s *Spec) assetID() base.AssetID {
	if s.Asset == nil {
		return 0
	}
	return s.Asset.ID
}

func (s *Spec) decimal(n base.Amount) string {
	if s.Asset != nil {
		return base.Units(n).Decimal(s.Asset.Decimals)
	}
	return n.Coins()
}

// Payout is a Spec with what its journal knows. Only one of a sender and label is open at a time.
type Payout struct {
	spec    Spec
	rows    []sheet.Row // Those with an amount, sorted.
	notes   base.Digest // Of the rows' notes, or zero if they have none.
	groups  []group
	journal *journal
	// searched is the round up to which every block was read for the open groups.
	searched base.Round
	// open holds the groups that have terms and are not known to be paid, by their first ID.
	open map[string]int

	series  txn.Series
	leases  []txn.Lease // By row.
	byLease map[txn.Lease]int
	// earlier holds the rows that other payouts have paid, which their groups leave out.
	earlier    map[int]earlier
	earlierIDs map[txn.ID]bool
	// unrecorded is what was found before there was a journal to write it to.
	unrecorded *record
	// alike are the lines that differ from an earlier payment, but only in the note or only in the payee.
	alike []int
	// leftOut holds the rows whose payees cannot receive, each with the reason. This run makes no attempt at them.
	leftOut map[int]error
	// ownEarlier counts the rows in earlier that this run has paid itself.
	ownEarlier int
	// The ledger was asked about the rounds up to learned, and showed those from shownFrom on.
	learned, shownFrom base.Round
}

// terms is what one attempt to pay a group adds to its rows.
type terms struct {
	First base.Round  `json:"first"`
	Last  base.Round  `json:"last"`
	Fee   base.Amount `json:"fee"`
	// Marked is false for the attempts of versions 1 and 2, whose leases come from the journal's salt.
	Marked bool `json:"marked,omitempty"`
	// Without lists the rows that the attempt leaves out of its groups, in order.
	Without []int `json:"without,omitempty"`
}

func (t *terms) leavesOut(row int) bool {
	_, found := slices.BinarySearch(t.Without, row)
	return found
}

type group struct {
	terms *terms     // Nil until the first attempt, and again once an attempt has expired.
	paid  base.Round // The final round that holds it, or zero.
	// due is the round from which this run offers it, or offers it again.
	due     base.Round
	refusal error
}

// Open locks and reads the payout's journal under dir. It writes none until Run.
func Open(dir string, spec Spec) (*Payout, error) {
	p := &Payout{spec: spec, open: map[string]int{}, earlier: map[int]earlier{}, earlierIDs: map[txn.ID]bool{}}
	p.rows = slices.DeleteFunc(slices.Clone(spec.Rows), func(row sheet.Row) bool { return row.Amount == 0 })
	if len(p.rows) == 0 {
		return nil, errors.New("every amount is zero")
	}
	var problems textfile.Problems
	for _, row := range p.rows {
		if len(row.Note) > txn.MaxNoteBytes {
			problems.Add(row.Line, fmt.Errorf("the note has %d bytes where the limit is %d",
				len(row.Note), txn.MaxNoteBytes))
		}
	}
	if err := problems.Err(); err != nil {
		return nil, err
	}
	slices.SortFunc(p.rows, func(a, b sheet.Row) int {
		return cmp.Or(a.Address.Compare(b.Address), cmp.Compare(a.Amount, b.Amount),
			cmp.Compare(a.Note, b.Note), a.Line-b.Line)
	})
	p.groups = make([]group, (len(p.rows)+txn.MaxGroupSize-1)/txn.MaxGroupSize)
	rows := sha256.New()
	rows.Write(rowsTag.Begin(nil))
	for _, row := range p.rows {
		rows.Write(codec.Append64(row.Address[:], row.Amount))
	}
	account := accountOf(spec.Network.GenesisHash, spec.Sender, spec.Label, spec.assetID())
	p.series = txn.NewSeries(account[:])
	var err error
	if p.journal, err = openJournal(dir, account, base.Digest(rows.Sum(nil)), p.replay); err != nil {
		return nil, err
	}
	// Notes are no part of a payout's identity, so that correcting one pays nobody twice.
	p.notes = notesDigest(p.rows)
	if head := p.journal.header; head != nil && head.RowNotes != (base.Digest{}) && head.RowNotes != p.notes {
		return nil, errors.Join(fmt.Errorf("these rows were paid, or begun, with other notes, from %s: "+
			"run it with the notes as they were, or pay every row once more under a new --label", head.File), p.Close())
	}
	p.markRows()
	for i, g := range p.groups {
		if g.terms != nil && g.paid == 0 {
			p.watch(i)
		}
	}
	return p, nil
}

// accountOf names all that one sender pays under one label, in one asset or in coins.
func accountOf(network base.Digest, sender base.Address, label string, asset base.AssetID) base.Digest {
	account := base.Hash(accountTag, network[:], sender[:], []byte(label))
	if asset == 0 {
		return account
	}
	return base.Hash(assetTag, codec.Append64(account[:], asset))
}

func notesDigest(rows []sheet.Row) base.Digest {
	if !slices.ContainsFunc(rows, func(row sheet.Row) bool { return row.Note != "" }) {
		return base.Digest{}
	}
	notes := sha256.New()
	notes.Write(notesTag.Begin(nil))
	for _, row := range rows {
		notes.Write(codec.AppendBlob(nil, []byte(row.Note)))
	}
	return base.Digest(notes.Sum(nil))
}

// DropsNotes is true if the rows have notes, but the payout began without them and so goes on.
func (p *Payout) DropsNotes() bool {
	return p.journal.header != nil && p.journal.header.RowNotes != p.notes
}

// HasBegun is true once there is a journal.
func (p *Payout) HasBegun() bool { return p.journal.header != nil }

// Close releases the journal.
func (p *Payout) Close() error { return p.journal.close() }

// replay applies a record, whether it was just written or is read back.
func (p *Payout) replay(r *record) error {
	for _, e := range r.Earlier {
		if e.Row < 0 || e.Row >= len(p.rows) || p.groups[e.Row/txn.MaxGroupSize].paid != 0 {
			return errors.New("it names a row that does not exist or is paid")
		}
		// An attempt with that row can no longer be confirmed, since its lease is taken.
		p.earlier[e.Row], p.groups[e.Row/txn.MaxGroupSize] = e, group{}
		p.earlierIDs[e.ID] = true
	}
	for _, i := range r.Groups {
		switch {
		case i < 0 || i >= len(p.groups) || p.groups[i].paid != 0 || len(p.rowsOf(i)) == 0:
			return errors.New("it names a group that does not exist or is paid")
		case r.Attempt != nil && len(p.membersOf(i, r.Attempt)) == 0:
			return errors.New("it leaves every row out of a group")
		case r.Attempt != nil:
			p.groups[i] = group{terms: r.Attempt}
			p.searched = max(p.searched, r.Attempt.First)
		case r.Paid != 0 && p.groups[i].terms != nil && p.isWhole(i):
			p.groups[i].paid, p.groups[i].refusal = r.Paid, nil
			p.searched = max(p.searched, r.Paid)
		default:
			return errors.New("it is neither an attempt nor the confirmation of one")
		}
	}
	return nil
}

func (p *Payout) commit(r *record) error {
	if err := p.journal.append(r); err != nil {
		return err
	}
	return p.replay(r)
}

func (p *Payout) watch(i int) { p.open[p.firstID(i)] = i }

func (p *Payout) firstID(i int) string { return p.build(i)[0].ID().String() }

// rowsOf returns the numbers of the rows in group i that no other payout has paid.
func (p *Payout) rowsOf(i int) (rows []int) {
	for n := i * txn.MaxGroupSize; n < min(len(p.rows), (i+1)*txn.MaxGroupSize); n++ {
		if _, isEarlier := p.earlier[n]; !isEarlier {
			rows = append(rows, n)
		}
	}
	return rows
}

// membersOf returns those that group i pays under some terms.
func (p *Payout) membersOf(i int, under *terms) []int {
	return slices.DeleteFunc(p.rowsOf(i), under.leavesOut)
}

// isWhole reports whether group i's attempt leaves out none of its rows.
func (p *Payout) isWhole(i int) bool {
	return len(p.membersOf(i, p.groups[i].terms)) == len(p.rowsOf(i))
}

// isDue is true for a row that this run is to pay.
func (p *Payout) isDue(n int) bool { return !p.isPaid(n) && p.leftOut[n] == nil }

func (p *Payout) isPaid(n int) bool {
	_, isEarlier := p.earlier[n]
	return isEarlier || p.groups[n/txn.MaxGroupSize].paid != 0
}

// inFileOrder returns the numbers of all rows, sorted by their lines.
func (p *Payout) inFileOrder() []int {
	numbers := make([]int, len(p.rows))
	for n := range numbers {
		numbers[n] = n
	}
	slices.SortFunc(numbers, func(a, b int) int { return p.rows[a].Line - p.rows[b].Line })
	return numbers
}

// build returns group i's transactions under its terms. The journal's version covers every
// byte of them: were one to change, a resumed payout would not know its own payments.
func (p *Payout) build(i int) []txn.Transaction {
	terms := p.groups[i].terms
	txns := make([]txn.Transaction, 0, txn.MaxGroupSize)
	for _, n := range p.membersOf(i, terms) {
		txns = append(txns, p.payment(n, terms, p.journal.header.Note))
	}
	txn.AssignGroup(txns)
	return txns
}

// payment returns row n's transaction, without a group. It gets the note unless the row has its own.
func (p *Payout) payment(n int, terms *terms, note []byte) txn.Transaction {
	row := p.content(n)
	t := txn.Transaction{
		Type: txn.Pay, Sender: p.spec.Sender, Receiver: row.payee, Amount: row.amount,
		Fee: terms.Fee, FirstValid: terms.First, LastValid: terms.Last, Note: note,
		GenesisHash: p.spec.Network.GenesisHash, Lease: p.leases[n],
	}
	if row.note != "" {
		t.Note = []byte(row.note)
	}
	if !terms.Marked {
		t.Lease = p.journal.header.saltedLease(n)
	}
	if p.spec.Asset != nil {
		t.Transfer = txn.Transfer{Asset: p.spec.Asset.ID, Receiver: t.Receiver, Amount: base.Units(t.Amount)}
		t.Type, t.Receiver, t.Amount = txn.AssetTransfer, base.Address{}, 0
	}
	return t
}
