package sheet

import (
	"fmt"
	"regexp"

	"github.com/allot-ledger/allot/internal/base"
)

// statusKind is how a column tells whether a row is still to be paid.
type statusKind uint8

const (
	statusText    statusKind = iota + 1 // In words, such as "paid".
	statusDone                          // A yes, or a date, means that it is not.
	statusWanted                        // A no means that it is not.
	statusReceipt                       // Anything at all means that it is not.
)

// These match what spaced returns.
const (
	paidWords = `paid|sent|bezahlt|gezahlt|ausgezahlt|überwiesen|payée?|pagad[oa]|pagat[oa]|pago|betaald|оплачено|` +
		`settled|disbursed|transferred`
	doneWords    = `done|completed?|processed|confirmed|success|successful|succeeded|executed|erledigt`
	stoppedWords = `cancell?ed|void|voided|rejected|declined|denied|refunded|duplicate|skip|skipped|excluded?|hold|` +
		`on hold|blocked|storniert|annulée?|cancelado|do not pay|don t pay`
)

func wholly(words string) *regexp.Regexp { return regexp.MustCompile(`^(?:` + words + `)$`) }

var (
	statusHeading = wholly(`(?:(?:pay|payment|payout|transfer|transaction|tx|txn|row) ?)?` +
		`(?:status|statut|estado|stato|zahlungsstatus|статус)|(?:payment|payout) (?:state|result)`)
	doneHeading = wholly(`(?:(?:is|was|already|date|payment|amount) )?(?:` + paidWords + `|` + doneWords + `|` +
		stoppedWords + `)(?: (?:on|at|out|date|am|le|amount|y n|yes no))?`)
	wantedHeading  = wholly(`pay|send|include|approved|unpaid`)
	receiptHeading = wholly(`(?:(?:paid|payment|payout) )?(?:(?:tx|txn|transaction) ?(?:id|hash)|tx|txn)`)

	// settledAnywhere is what marks a row under any heading.
	settledAnywhere = wholly(`(?:already )?(?:` + paidWords + `)(?: already| out| in full|(?: on)? [\d ]+)?|` +
		stoppedWords)
	settledStatus = wholly(doneWords)
	dueStatus     = wholly(`unpaid|not (?:yet )?(?:paid|sent)(?: yet)?|unsent|due|overdue|owed|open|outstanding|` +
		`new|to ?do|to pay|pay|ready|approved|active|eligible|verified|pending|queued|scheduled|offen|unbezahlt|` +
		`à payer|impayée?|pendiente|pendente|da pagare`)
	yes  = wholly(`y|yes|true|1|x|✓|✔|✅|☑|ja|wahr|oui|vrai|sí|si|sim`)
	no   = wholly(`n|no|false|0|0 0+|☐|nein|falsch|non|faux|não|n a`)
	date = wholly(`\d{1,4} \d{1,2} \d{1,4}.*`)
)

func statusKindOf(heading string) statusKind {
	switch {
	case statusHeading.MatchString(heading):
		return statusText
	case doneHeading.MatchString(heading):
		return statusDone
	case wantedHeading.MatchString(heading):
		return statusWanted
	case receiptHeading.MatchString(heading):
		return statusReceipt
	}
	return 0
}

// read tells whether a cell leaves its row to be paid, and whether it is clear.
func (k statusKind) read(cell string) (due, known bool) {
	text := spaced(cell)
	switch {
	case text == "":
		return true, k != statusWanted
	case k == statusReceipt:
		return no.MatchString(text), true
	case dueStatus.MatchString(text):
		return true, true
	case settledAnywhere.MatchString(text), settledStatus.MatchString(text), k == statusDone && date.MatchString(text):
		return false, true
	case k == statusDone, k == statusWanted:
		said := yes.MatchString(text)
		return said == (k == statusWanted), said || no.MatchString(text)
	}
	return false, false
}

// maxMarkBytes is the longest cell that is looked at for a word such as "paid".
const maxMarkBytes = 32

var idLength = len(base.Digest{}.String())

// isSettled is true for a row that the chosen column marks as not to be paid. With no column
// chosen, any such mark is an error: the file may be last month's, or meant to be paid again.
func (p *parser) isSettled(rec record) (bool, error) {
	if !p.options.Payout || p.options.StatusColumn == NoColumn {
		return false, nil
	}
	if p.status >= 0 {
		due, known := p.column(p.status).status.read(rec.cell(p.status))
		if !known {
			return false, fmt.Errorf(`%s has %.40q, which does not say whether to pay: write "paid" or "unpaid"`,
				p.describe(p.status), rec.cell(p.status))
		} else if !due {
			return true, nil
		}
	}
	for i := range max(len(rec.cells), len(p.columns)) {
		cell, c := rec.cell(i), p.column(i)
		if i == p.address || i == p.amount || i == p.name || i == p.status ||
			i == p.note && p.options.NoteColumn != "" {
			continue
		}
		var marked bool
		switch {
		case c.status == statusWanted && isNumeric(cell) && cell != "0":
			// It is a column of money.
		case c.status != 0:
			due, known := c.status.read(cell)
			marked = !due || !known
		case len(cell) == idLength && i != p.note: // A transaction's ID, as in a history.
			_, err := base.ParseDigest(cell)
			marked = err == nil
		case cell != "" && len(cell) <= maxMarkBytes:
			text := spaced(cell)
			marked = settledAnywhere.MatchString(text) || !c.prose && settledStatus.MatchString(text)
		}
		switch {
		case marked && p.status >= 0:
			return false, fmt.Errorf("%s has %.60q, so the row may be paid already or on its way: "+
				"mark it as paid, or clear that cell", p.describe(i), cell)
		case marked:
			return false, fmt.Errorf("%s has %.60q, so the row may be paid already, or not to be paid: "+
				"give --status-column %s to skip such rows, or --status-column none to pay every row",
				p.describe(i), cell, p.flagValue(i))
		}
	}
	return false, nil
}
