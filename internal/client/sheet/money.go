package sheet

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"unicode"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/textfile"
)

// Asset is what a file may be about, in place of coins.
type Asset struct {
	ID         base.AssetID
	Decimals   uint32
	Unit, Name string
}

// Unit is what an amount counts. Where a text names several, the greatest holds.
type Unit uint8

// The units. Zero leaves it to the file.
const (
	WholeUnits Unit = iota + 1
	BaseUnits
	millis
	foreign    // Another currency.
	unclear    // Another scale, or coins where an asset is paid.
	smallCoins // Parts of a coin where an asset is paid.
)

// claim is what a text says of money.
type claim struct {
	unit  Unit
	other base.AssetID // An asset that it names, and that is not the one to pay.
	rest  string       // Its other words.
}

var (
	filler = wholly(`((of|pay|paid|payable|asset|asa|tokens?|units?|id|#|\$|\d+) ?)*`)
	// These are too short to mean much, except in a heading, alone, or after "in".
	shortMicro = wholly(`micros?|[µμ]`)
	shortOther = wholly(`[\p{Sc}%kmu]|raw|atomic|milli|nano|x?1?0{3,}s?|1e\d?|.+(algo|coin)s?`)
	garbled    = wholly(`\x{FFFD}a?`) // A sign such as € or µA, in another code page.
)

func (c claim) isClear() bool { return c.unit != 0 && c.unit < foreign }

func (c claim) isAlone() bool { return c.unit != 0 && filler.MatchString(c.rest) }

// vocabularyOf lists every name of money, without its spaces. A later name replaces an earlier one.
func vocabularyOf(o Options) map[string]claim {
	vocabulary := map[string]claim{}
	add := func(c claim, prefixes string, names ...string) {
		for prefix := range strings.SplitSeq(prefixes, ",") {
			for _, name := range names {
				vocabulary[strings.ReplaceAll(spaced(prefix+name), " ", "")] = c
			}
		}
	}
	addAsset := func(c claim, a *Asset) {
		add(c, "#,asset,assetid,asa,asaid,token,tokenid", fmt.Sprint(a.ID))
		add(c, "", slices.DeleteFunc([]string{a.Unit, a.Name}, func(name string) bool { return isDigits(name) })...)
	}
	add(claim{unit: foreign}, "", strings.Fields("usd usdc usdt eur gbp chf jpy cny inr cad aud brl btc eth "+
		"dollar dollars euro euros cent cents")...)
	add(claim{unit: unclear}, "", strings.Fields("thousand thousands million millions millionths lakh lakhs crore "+
		"crores tsd mio teur")...)
	for _, a := range o.Held {
		addAsset(claim{unit: WholeUnits, other: a.ID}, a)
	}
	add(claim{unit: BaseUnits}, "micro,base,atomic,smallest,minor,raw", "unit", "units", "denomination")
	for prefixes, unit := range map[string]Unit{
		",in": WholeUnits, "micro,inmicro,mikro,микро,µ,μ,u": BaseUnits, "milli": millis,
		"m,k,nano,kilo,mega,centi,bit,\ufffd,\ufffdµ": unclear, // Other code pages garble the µ.
	} {
		if o.Asset != nil {
			unit = cmp.Or(map[Unit]Unit{BaseUnits: smallCoins, millis: smallCoins}[unit], unclear)
		}
		add(claim{unit: unit}, prefixes, "algo", "algos", "coin", "coins", "алго")
	}
	add(vocabulary["algo"], "", "native", "#0")
	add(vocabulary["microalgo"], "µ,μ,micro", "a")
	if o.Asset != nil {
		addAsset(claim{unit: WholeUnits}, o.Asset)
	}
	return vocabulary
}

func isDigits(text string) bool { return strings.Trim(text, "0123456789") == "" }

// maxNameWords is how many words are tried as one name.
const maxNameWords = 8

// firstName returns the longest name of money that some words begin with, and how many they are, or one at least.
func (t *table) firstName(words []string) (claim, int) {
	for n := min(len(words), maxNameWords); n > 0; n-- {
		if found, isName := t.vocabulary[strings.Join(words[:n], "")]; isName {
			return found, n
		}
	}
	return claim{}, 1
}

// claimOf takes the names of money out of a text.
func (t *table) claimOf(text string, isHeading bool) (c claim) {
	words := strings.Fields(strings.ReplaceAll(spaced(strings.ReplaceAll(text, "?A", "\ufffdA")), "amount", "amount "))
	isAboutAmounts := isHeading || len(words) == 1 || slices.Contains(words, "amount")
	var rest []string
	for at := 0; at < len(words); {
		found, n := t.firstName(words[at:])
		if found.other != 0 && len(words) > 1 && !strings.Contains(text, strings.ToUpper(words[at])) &&
			n == 1 && (payment.MatchString(words[at]) || holding.MatchString(words[at])) {
			found = claim{} // "Amount to pay" is not about an asset called PAY.
		}
		switch counts := isAboutAmounts || at > 0 && words[at-1] == "in"; {
		case found.unit != 0, words[at] == "in":
		case counts && shortMicro.MatchString(words[at]):
			found = t.vocabulary["microalgo"]
		case counts && (shortOther.MatchString(words[at]) || garbled.MatchString(words[at]) && !textfile.IsText(text)):
			found.unit = foreign
		default:
			rest = append(rest, words[at])
			if c.unit != 0 && at == len(words)-1 { // As in "FIG (1001)".
				found.other = t.vocabulary["#"+words[at]].other
			}
		}
		c.unit, c.other = max(c.unit, found.unit), cmp.Or(c.other, found.other)
		at += n
	}
	c.rest = strings.Join(rest, " ")
	return c
}

var letters = regexp.MustCompile(`\pL(.*\pL)?`)

// cutUnit takes the unit off an amount such as "2500 µAlgo" or "FIG 12.5".
func (t *table) cutUnit(cell string) (bare string, c claim) {
	if t.Asset != nil && !isDigits(t.Asset.Unit) && strings.HasSuffix(cell, " "+t.Asset.Unit) { // It may be like CO2.
		return strings.TrimSuffix(cell, " "+t.Asset.Unit), claim{unit: WholeUnits}
	}
	if at := letters.FindStringIndex(cell); at != nil && (at[0] == 0 || at[1] == len(cell)) {
		if c := t.claimOf(cell[at[0]:at[1]], false); c.isClear() && c.rest == "" {
			return textfile.Trim(cell[:at[0]] + cell[at[1]:]), c
		}
	}
	return cell, claim{}
}

// isNumeric is true for a faulty amount too, such as -5 or $5.
func (t *table) isNumeric(cell string) bool {
	bare, _ := t.cutUnit(cell)
	return strings.ContainsFunc(bare, unicode.IsDigit) && !strings.ContainsFunc(bare, unicode.IsLetter)
}

func (t *table) decimals(u Unit) uint32 {
	if u <= WholeUnits && t.Asset != nil {
		return t.Asset.Decimals
	}
	return [smallCoins + 1]uint32{0: base.CoinDecimals, WholeUnits: base.CoinDecimals, millis: base.CoinDecimals - 3}[u]
}

func (t *table) unitName(u Unit) string {
	if u <= WholeUnits && t.Asset != nil {
		return fmt.Sprint("whole units of asset ", t.Asset.ID)
	}
	return [smallCoins + 1]string{"coins", "coins", "base units", "thousandths of a coin"}[u]
}
