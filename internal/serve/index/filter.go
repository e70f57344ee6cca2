package index

import (
	"bytes"
	"errors"
	"math"
	"slices"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/serve/web"
)

// search is a Query as a request puts it.
type search struct {
	Query
	id     *txn.ID
	period period
	// hasStart says that it names a round or a time to go back to.
	hasStart bool
}

// search reads the parameters that narrow what is read.
func (p *parser) search() search {
	s := search{
		Query: Query{
			Account: p.account("address"),
			Asset:   p.asset(),
			App:     p.app(),
			// Releases took 0 for no bound, so it cannot come to mean round 0 without a word.
			MaxRound: param(p, "max-round", math.MaxUint64, web.ParsePositive[base.Round]),
			After:    param(p, "next", nil, ParsePlace),
			Limit:    p.limit(),
		},
		id:     optional(p, "txid", base.ParseDigest),
		period: p.period(),
	}
	s.hasStart = s.period.after != nil
	if first := optional(p, "min-round", web.ParseNumber[base.Round]); first != nil {
		s.MinRound, s.hasStart = *first, true
	}
	if only := optional(p, "round", web.ParseNumber[base.Round]); only != nil {
		s.MinRound, s.MaxRound, s.hasStart = max(s.MinRound, *only), min(s.MaxRound, *only), true
	}
	if s.Account != nil && s.Account.IsZero() {
		p.fail(web.BadParameter("address", errors.New("the index keeps no history of the zero address")))
	}
	return s
}

var (
	parseType    = web.OneOf("pay", "keyreg", "acfg", "axfer", "afrz", "appl", "stpf", "hb")
	parseSigType = web.OneOf("sig", "msig", "lsig", "pqsig")
	parseRole    = web.OneOf("sender", "receiver", "freeze-target")
)

// filter returns the test that all the parameters of a search make of each transaction.
func (p *parser) filter(s *search) func(*Entry) bool {
	s.Group = param(p, "group-id", base.Digest{}, parseGroup)
	s.NotePrefix = param(p, "note-prefix", nil, parsePrefix)
	kind := param(p, "tx-type", "", parseType)
	s.Type = typeNamed(kind)
	signature := param(p, "sig-type", "", parseSigType)
	isRekeying := param(p, "rekey-to", false, web.ParseBool)
	s.traits = traitsOf(signature, isRekeying)
	isParty := p.party(s.Account)
	moves := p.amount(s.Asset != 0 || kind == txn.AssetTransfer.String())
	matches := func(e *Entry) bool {
		t := e.Txn
		return (s.Asset == 0 || e.AssetID() == s.Asset) &&
			(s.App == 0 || e.AppID() == s.App) &&
			(s.Group.IsZero() || t.Group == s.Group) &&
			(kind == "" || t.Type.String() == kind) &&
			(signature == "" || signatureKind(t) == signature) &&
			(!isRekeying || !t.RekeyTo.IsZero()) &&
			bytes.HasPrefix(t.Note, s.NotePrefix) && isParty(t) && moves(t)
	}
	// A transaction is found by any of its inner ones too.
	return func(outer *Entry) bool { return s.period.has(outer.Time) && outer.Has(matches) }
}

// noType has an empty list. It stands for the types of Algorand's that this ledger lacks.
const noType txn.Type = math.MaxUint8

// typeNamed returns 0 for no name.
func typeNamed(name string) txn.Type {
	if name == "" {
		return 0
	}
	for t := txn.Pay; t <= txn.AppCall; t++ {
		if t.String() == name {
			return t
		}
	}
	return noType
}

func traitsOf(signature string, isRekeying bool) (all []trait) {
	if isRekeying {
		all = append(all, rekeys)
	}
	switch signature {
	case "msig":
		all = append(all, byMultisig)
	case "lsig":
		all = append(all, byProgram)
	case "pqsig":
		all = append(all, byPQ)
	}
	return all
}

func anyTransaction(*txn.Signed) bool { return true }

// party returns the test for an account's role.
func (p *parser) party(account *base.Address) func(*txn.Signed) bool {
	role := param(p, "address-role", "", parseRole)
	noCloseTo := param(p, "exclude-close-to", false, web.ParseBool)
	switch needsAddress := errors.New("it needs an address"); {
	case account != nil:
		return func(t *txn.Signed) bool { return hasRole(t, *account, role, noCloseTo) }
	case role != "":
		p.fail(web.BadParameter("address-role", needsAddress))
	case noCloseTo:
		p.fail(web.BadParameter("exclude-close-to", needsAddress))
	}
	return anyTransaction
}

// amount returns the test for the bounds on currency, which count units of assets or else base units of coins.
func (p *parser) amount(ofAssets bool) func(*txn.Signed) bool {
	wanted, query := within[uint64](p), p.r.URL.Query()
	switch {
	case !query.Has("currency-greater-than") && !query.Has("currency-less-than"):
		return anyTransaction
	case ofAssets:
		return func(t *txn.Signed) bool { return t.Type == txn.AssetTransfer && wanted(uint64(t.Transfer.Amount)) }
	}
	return func(t *txn.Signed) bool { return t.Type == txn.Pay && wanted(uint64(t.Amount)) }
}

// hasRole reports whether an account has a role in t, or any if role is empty.
func hasRole(t *txn.Signed, account base.Address, role string, noCloseTo bool) bool {
	is := func(name string) bool { return role == "" || role == name }
	return is("sender") && (t.Sender == account || t.Transfer.Sender == account) ||
		is("receiver") && (t.Receiver == account || t.Transfer.Receiver == account) ||
		is("receiver") && !noCloseTo && (t.CloseTo == account || t.Transfer.CloseTo == account) ||
		is("freeze-target") && t.Freeze != nil && t.Freeze.Account == account ||
		role == "" && t.Call != nil && slices.Contains(t.Call.Accounts, account)
}

// signatureKind is empty for an inner transaction.
func signatureKind(t *txn.Signed) string {
	switch {
	case t.Logic != nil:
		return "lsig"
	case t.Multisig != nil:
		return "msig"
	case t.PQ != nil:
		return "pqsig"
	case t.IsUnsigned():
		return ""
	}
	return "sig"
}
