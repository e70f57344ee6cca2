package sheet

import (
	"regexp"
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"
)

// The usual headings, as joined writes them. An earlier pattern wins over a later one.
var (
	addressHeadings = []*regexp.Regexp{
		wholly(`(wallet|account|recipient|receiver|payee|to)?address|addr|adresse|dirección|indirizzo|endereço`),
		wholly(`wallet|account|recipient|receiver|payee|to|empfänger|konto`),
	}
	amountHeadings = []*regexp.Regexp{
		wholly(`amount|amt|betrag|montant|importe|importo|valor`),
		wholly(`|value|payout|balance|stake`), // A unit alone, such as "Coins", leaves nothing.
		wholly(`(amount)?topay|amountdue|(payment|payout)amount`),
	}
	// Notes are public, so these are only the headings of what is meant for the payee.
	noteHeadings = []*regexp.Regexp{
		wholly(`(payment|transaction|tx)?(memo|note)|memos|notes|mémo|memotag|(txn|public)note|notefield|notiz|` +
			`notas?|verwendungszweck|concepto|causale|libellé`),
		wholly(`message|(payment)?ref(erence)?|nachricht|mensaje|référence|referencia|referenz`),
	}
)

const (
	paymentWords = `amount|amt|pay|topay|payout|payment|payable|due|owed|owing|net|netto|send|transfer|total|` +
		`outstanding|remaining|final|adjusted|corrected|revised|approved|rewards?|betrag|zahlen|auszahlung|` +
		`montant|payer|importe|pagar|importo|pagare`
	ofPayment = `((` + paymentWords + `|transaction|tx|txn|row|currency) ?)?`
)

// What other headings tell of the cells below them. These match what spaced returns.
var (
	// These three are numbers that are not money to pay. A counter does not say what it numbers.
	counter = anyWord(`id|no|nr|num|number|nummer|#|index|code`)
	subject = anyWord(`line|row|rank|date|datum|day|year|month|week|period|time|round|ref|reference|phone|zip|` +
		`employee|invoice|order|dept|department|batch|staff|member|customer|(personal|rechnungs|kunden)(nummer|nr)`)
	quantity = anyWord(`hours|days|rate|price|fees?|age|shares?|percent|%|qty|quantity|count|weight|points|score|tax`)
	holding  = anyWord(`balance|stake|value|gross|bonus|salary|saldo|brutto`)
	payment  = anyWord(paymentWords)
	sender   = anyWord(`from|sender|payer|source|referrer|referred|by|von|absender|old|previous`)
	prose    = anyWord(`name|comments?|remarks?|description|details|purpose|reason|text|label|email|bemerkung|` +
		`kommentar|commentaire|comentario`)
	scale      = anyWord(`decimals?|precision|scale|multiplier|exponent`)
	ofDecimals = anyWord(`decimals?`)
	ofAssets   = anyWord(`assets?|asa|tokens?|currency`)
	ofUnits    = wholly(ofPayment + `(units?|denom|denomination|uom|einheit|unité|unidade?|unità)( of \S+)?`)
	ofCurrency = wholly(ofPayment + `(currency|ccy|asset|asa|token|coin|symbol|ticker|währung|devise|moneda|valuta|` +
		`moeda) ?(id|index|address|code|name|symbol)?`)
)

func wholly(words string) *regexp.Regexp {
	return regexp.MustCompile(`^(?:` + strings.Map(blur, words) + `)$`)
}

func anyWord(words string) *regexp.Regexp { return wholly(`(.* )?(` + words + `)( .*)?`) }

// blur makes every accented letter like a byte that is not text, so that "payé" stops a payment in any code page.
func blur(r rune) rune {
	if r > unicode.MaxASCII && unicode.Is(unicode.Latin, r) {
		return unicode.ReplacementChar
	}
	return r
}

// spaced returns a text's words and symbols in lower case, so that "amount_µAlgo" and "Amount (µ Algo)" are alike.
func spaced(text string) string {
	words, last := make([]rune, 0, len(text)), ' '
	for _, r := range norm.NFKC.String(text) {
		switch {
		case unicode.IsUpper(r) && unicode.IsLower(last):
			words = append(words, ' ', blur(unicode.ToLower(r)))
		case unicode.IsLetter(r), unicode.IsDigit(r), r == unicode.ReplacementChar:
			words = append(words, blur(unicode.ToLower(r)))
		case unicode.IsSymbol(r), r == '%', r == '#':
			words = append(words, ' ', r, ' ')
		default:
			words = append(words, ' ')
		}
		last = r
	}
	return strings.Join(strings.Fields(string(words)), " ")
}

var notInHeading = regexp.MustCompile(`[^\pL\pN\p{Sc}%\x{FFFD}]`)

func joined(text string) string { return notInHeading.ReplaceAllString(spaced(text), "") }
