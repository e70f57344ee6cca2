package sheet

import (
	"regexp"
	"slices"
	"strings"
	"unicode"
)

// Headings, as normal writes them. Those of an earlier list win over those of a later one.
var (
	addressHeadings = [][]string{
		{
			"address", "addr", "walletaddress", "accountaddress", "recipientaddress", "receiveraddress",
			"payeeaddress", "toaddress", "adresse", "dirección", "indirizzo", "endereço",
		},
		{"wallet", "account", "recipient", "receiver", "payee", "to", "empfänger", "konto"},
	}
	amountHeadings = [][]string{
		{"amount", "amt", "betrag", "montant", "importe", "importo", "valor"},
		{"", "value", "payout", "balance", "stake"}, // "" is a unit alone, such as "Coins".
		{"topay", "amounttopay", "amountdue", "paymentamount", "payoutamount"},
	}
	// Notes are public, so these are only the headings of what is meant for the payee.
	noteHeadings = [][]string{
		{
			"memo", "memos", "mémo", "note", "notes", "memotag", "paymentmemo", "paymentnote",
			"transactionnote", "transactionmemo", "txnote", "txnnote", "txmemo", "publicnote",
			"notefield", "notiz", "nota", "notas", "verwendungszweck", "concepto", "causale", "libellé",
		},
		{
			"message", "reference", "ref", "paymentreference", "paymentref",
			"nachricht", "mensaje", "référence", "referencia", "referenz",
		},
	}
)

// anyWord matches a text from spaced that has one of the words.
func anyWord(words string) *regexp.Regexp {
	return regexp.MustCompile(`(?:^| )(?:` + words + `)(?: |$)`)
}

var (
	labelWords = anyWord(`id|no|nr|num|number|nummer|#|line|row|index|rank|date|datum|day|year|month|week|period|` +
		`time|round|ref|reference|code|phone|zip|employee|invoice|order|dept|department|batch`)
	quantityWords = anyWord(`hours|days|rate|price|fees?|age|shares?|percent|%|qty|quantity|count|` +
		`weight|points|score|tax`)
	holdingWords = anyWord(`balance|stake|value|gross|bonus|salary|saldo|brutto`)
	paymentWords = anyWord(`amount|amt|pay|topay|payout|payment|payable|due|owed|owing|net|netto|send|transfer|` +
		`outstanding|remaining|total|final|adjusted|corrected|revised|approved|rewards?|betrag|zahlen|auszahlung|` +
		`montant|payer|importe|pagar|importo|pagare`)
	senderWords = anyWord(`from|sender|payer|source|referrer|referred|by|von|absender|old|previous`)
	proseWords  = anyWord(`name|comments?|remarks?|description|details|purpose|reason|text|label|email|bemerkung|` +
		`kommentar|commentaire|comentario`)
	unitWords     = anyWord(`units?|denom|denomination|uom|einheit|unité|unidad|unidade|unità`)
	currencyWords = regexp.MustCompile(`^(?:(?:pay|payment|payout|amount) )?(?:currency|ccy|asset|asa|token|coin|` +
		`symbol|ticker|währung|devise|moneda|valuta|moeda)(?: id| code| name| symbol)?$`)
	scaleWords = anyWord(`decimals|scale|multiplier|exponent`)
	totalWords = anyWord(`(?:sub|grand|sous)?(?:totals?|totale|totaal)|sum|suma|soma|somme|` +
		`(?:zwischen|gesamt|teil)?(?:summe|ergebnis)|gesamt|итого|всего|合計|小計|合计|小计|总计`)
	grandTotals = []string{"total", "totals", "grandtotal", "sum", "summe", "gesamt", "totale"}
)

// column is what a heading tells of the cells below it.
type column struct {
	heading string
	// A label or a quantity is a number that is not the money to pay. A holding or a payment may be.
	label, quantity, holding, payment bool
	sender, prose                     bool
	unit, currency, scale             bool
	status                            statusKind
}

func columnOf(heading string) column {
	text := spaced(heading)
	stem, unit := splitUnit(heading)
	c := column{
		heading:  heading,
		label:    labelWords.MatchString(text),
		quantity: quantityWords.MatchString(text) || unit == doubtful,
		holding:  holdingWords.MatchString(text),
		payment:  paymentWords.MatchString(text),
		sender:   senderWords.MatchString(text),
		currency: currencyWords.MatchString(text),
		scale:    scaleWords.MatchString(text),
		status:   statusKindOf(text),
	}
	c.payment = c.payment || stem == "" && unit != 0
	// A "business unit" is none.
	c.unit = unit == 0 && unitWords.MatchString(text) &&
		(!strings.Contains(text, " ") || c.payment ||
			strings.Contains(text, "currency") || strings.Contains(text, "measure"))
	c.prose = proseWords.MatchString(text) || slices.Contains(slices.Concat(noteHeadings...), stem) || c.unit ||
		c.currency || c.status == statusText
	return c
}

// normal keeps a heading's letters, digits and currency signs, in lower case.
func normal(heading string) string {
	return strings.Map(func(r rune) rune {
		if unicode.In(r, unicode.Letter, unicode.Digit, unicode.Sc) || r == '%' {
			return unicode.ToLower(r)
		}
		return -1
	}, heading)
}

var microSpellings = strings.NewReplacer(
	"mikro", "micro", "микро", "micro ", "алго", "algo", "µ", " micro ", "μ", " micro ",
)

// spaced returns a text's words in lower case with one space between, so that "amount_µAlgo"
// and "AmountMicroAlgo" come out the same.
func spaced(text string) string {
	var out strings.Builder
	var last rune
	var greek bool
	for _, r := range text {
		greek = greek || unicode.Is(unicode.Greek, r) && unicode.ToLower(r) != 'μ'
		switch {
		case unicode.IsUpper(r) && unicode.IsLower(last):
			out.WriteString(" " + string(unicode.ToLower(r)))
		case r == 'A' && (last == '?' || last == unicode.ReplacementChar): // A lost µ.
			out.WriteString("? a")
		case unicode.In(r, unicode.Letter, unicode.Digit):
			out.WriteRune(unicode.ToLower(r))
		case unicode.In(r, unicode.Symbol) || r == '%' || r == '#':
			out.WriteString(" " + string(r) + " ")
		default:
			out.WriteByte(' ')
		}
		last = r
	}
	text = out.String()
	if !greek {
		text = microSpellings.Replace(text)
	}
	return strings.Join(strings.Fields(text), " ")
}
