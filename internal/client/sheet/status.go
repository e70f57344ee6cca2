package sheet

import (
	"fmt"
	"slices"

	"github.com/allot-ledger/allot/internal/base"
)

const (
	paidWords = `paid|sent|bezahlt|gezahlt|ausgezahlt|überwiesen|payée?|pagad[oa]|pagat[oa]|pago|betaald|оплачено|` +
		`settled|disbursed|transferred|cancell?ed|void|voided|rejected|declined|denied|refunded|duplicate|skip|` +
		`skipped|excluded?|hold|on hold|blocked|storniert|annulée?|cancelado|do not pay|don t pay`
	doneWords = `done|completed?|processed|confirmed|success|successful|succeeded|executed|erledigt`
)

var (
	// These headings mark a row as not to be paid: in words, by a yes or a date, by a no, and by anything at all.
	inWords = wholly(ofPayment + `(status|statut|estado|stato|zahlungsstatus|статус)|(payment|payout) (state|result)`)
	ifDone  = wholly(`((is|was|already|date|payment|amount) )?(` + paidWords + `|` + doneWords + `)` +
		`( (on|at|out|date|am|le|amount|y n|yes no))?`)
	ifWanted  = wholly(`pay|send|include|approved|unpaid`)
	ifReceipt = wholly(`((paid|payment|payout) )?((tx|txn|transaction) ?(id|hash)|tx|txn)`)

	paidMark = wholly(`(already )?(` + paidWords + `)( already| out| in full|( on)? [\d ]+)?`)
	doneMark = wholly(doneWords)
	dueMark  = wholly(`unpaid|not (yet )?(paid|sent)( yet)?|unsent|due|overdue|owed|open|outstanding|new|to ?do|` +
		`(to )?pay|ready|approved|active|eligible|verified|pending|queued|scheduled|offen|unbezahlt|à payer|` +
		`impayée?|pendiente|pendente|da pagare`)
	yes  = wholly(`y|yes|true|1|x|✓|✔|✅|☑|ja|wahr|oui|vrai|sí|si|sim`)
	no   = wholly(`n|no|false|0|0 0+|☐|nein|falsch|non|faux|não|n a`)
	date = wholly(`\d{1,4} \d{1,2} \d{1,4}.*`)
)

// isDue tells whether a cell leaves its row to be paid, and whether it is clear.
func (c *column) isDue(cell string) (due, known bool) {
	switch text := spaced(cell); {
	case text == "":
		return true, !c.is(ifWanted)
	case c.is(ifReceipt):
		return no.MatchString(text), true
	case dueMark.MatchString(text):
		return true, true
	case paidMark.MatchString(text), doneMark.MatchString(text), c.is(ifDone) && date.MatchString(text):
		return false, true
	case c.is(ifDone, ifWanted) && (yes.MatchString(text) || no.MatchString(text)):
		return yes.MatchString(text) == c.is(ifWanted), true
	}
	return false, false
}

// mayMark is true for a cell that could mean that its row is paid, such as a transaction's ID in a history.
func (t *table) mayMark(c *column, cell string) bool {
	due, known := c.isDue(cell)
	_, err := base.ParseDigest(cell)
	switch {
	case c.is(ifWanted) && t.isNumeric(cell) && cell != "0": // It is a column of money.
		return false
	case c.is(inWords, ifDone, ifWanted, ifReceipt):
		return !due || !known
	case c.isProse():
		return paidMark.MatchString(spaced(cell)) || err == nil && c.role != noteRole
	}
	return known && !due || err == nil
}

// readStatus notes whether the chosen column marks a row as not to be paid. Such a mark in any other is
// an error: the file may be last month's, or meant to be paid again.
func (t *table) readStatus(p *payee) error {
	if !t.Payout || t.StatusColumn == NoColumn || slices.Contains(p.number.Readings(), 0) {
		return nil
	}
	advice := "give --status-column %s to skip such rows, or --status-column none to pay every row"
	if at := t.columnFor(statusRole); at >= 0 {
		due, known := t.columns[at].isDue(p.Cell(at))
		if !known {
			return fmt.Errorf(`the status %.40q does not say whether to pay: write "paid" or "unpaid"`, p.Cell(at))
		}
		p.settled, advice = !due, "it may be on its way, so mark it as paid, or clear that cell of column %s"
	}
	for i, c := range t.columns {
		if !p.settled && (c.role == "" || c.role == noteRole && t.NoteColumn == "") && t.mayMark(c, p.Cell(i)) {
			return fmt.Errorf("%s has %.60q, so the row may be paid already, or not to be paid: "+advice,
				c, p.Cell(i), c.flag)
		}
	}
	return nil
}
