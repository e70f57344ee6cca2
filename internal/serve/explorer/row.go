package explorer

import (
	"cmp"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/movement"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/ledger/money"
	"github.com/allot-ledger/allot/internal/serve/index"
)

// listedMoves is how many of a transaction's movements a list has.
const listedMoves = 3

// move is a movement as a page shows it. Its Asset is nil for coins.
type move struct {
	Kind   movement.Kind `json:"kind"`
	From   *side         `json:"from,omitempty"`
	To     *side         `json:"to,omitempty"`
	Amount string        `json:"amount"`
	Asset  *token        `json:"asset,omitempty"`
	// Inner is which inner transaction made it, and Route is that one's page. Only a transaction's page has them.
	Inner uint32 `json:"inner,omitempty"`
	Route string `json:"route,omitempty"`
}

type side struct {
	party
	Balance string `json:"balance"`
}

func (v *view) move(m *movement.Movement) move {
	asset := v.token(m.Asset)
	out := move{Kind: m.Kind, Amount: asset.decimal(m.Amount), Asset: asset}
	if m.Kind.HasFrom() {
		out.From = &side{party: v.party(m.From.Account), Balance: asset.decimal(m.From.Balance)}
	}
	if m.Kind.HasTo() {
		out.To = &side{party: v.party(m.To.Account), Balance: asset.decimal(m.To.Balance)}
	}
	return out
}

// action is what a transaction is for. Those of assets are txn.AssetAction's, and those of calls begin with "call-".
type action string

const (
	pays       action = "pay"
	closes     action = "close"
	optsOut    action = "opt-out"
	rekeys     action = "rekey"
	notifies   action = "notice"
	goesOnline action = "online"
	goesAway   action = "offline"
	retires    action = "retire"
	standsBy   action = "standby"
	standsDown action = "no-standby"
	createsApp action = "call-create"
)

func actionOf(p *part) action {
	switch t := p.Txn; {
	case t.Call != nil && t.Call.App == 0:
		return createsApp
	case t.Call != nil:
		return action("call-" + t.Call.OnCompletion.String())
	case !t.Transfer.CloseTo.IsZero():
		return optsOut
	case t.AssetAction() != "":
		return action(t.AssetAction())
	case t.IsAboutStandby() && t.Keys.Online():
		return standsBy
	case t.IsAboutStandby():
		return standsDown
	case t.Type != txn.Pay && t.Keys.Online():
		return goesOnline
	case t.Type != txn.Pay && t.Keys != nil && t.Keys.NonParticipating:
		return retires
	case t.Type != txn.Pay:
		return goesAway
	case !t.CloseTo.IsZero():
		return closes
	case t.Amount == 0 && !t.RekeyTo.IsZero():
		return rekeys
	case p.number == 0 && isNotice(t):
		return notifies
	}
	return pays
}

func isNotice(t *txn.Signed) bool {
	if t.Fee != 0 {
		return false
	}
	g, err := txn.NewGroup([]txn.Signed{*t})
	if err != nil {
		return false // It is one of a larger group.
	}
	_, is := g.Notice()
	return is
}

// terms are what a transaction's own fields ask for. What came of them is in its movements.
type terms struct {
	Sender party `json:"sender"`
	// Holder is the account that is frozen, thawed or clawed back from.
	Holder   party   `json:"holder,omitzero"`
	Receiver *party  `json:"receiver,omitempty"`
	Amount   string  `json:"amount,omitempty"`
	CloseTo  party   `json:"close_to,omitzero"`
	RekeyTo  party   `json:"rekey_to,omitzero"`
	Asset    *token  `json:"asset,omitempty"`
	App      *appRef `json:"app,omitempty"`
}

func (v *view) terms(p *part, does action) terms {
	t := p.Txn
	out := terms{
		Sender:  v.party(t.Sender),
		Holder:  v.party(t.Transfer.Sender),
		CloseTo: v.party(cmp.Or(t.CloseTo, t.Transfer.CloseTo)),
		RekeyTo: v.party(t.RekeyTo),
		Asset:   v.assetNamedBy(p, does),
	}
	if t.Freeze != nil {
		out.Holder = v.party(t.Freeze.Account)
	}
	if t.Call != nil {
		out.App = v.appRef(p.AppID())
	}
	// A closing or an opt-in must name a receiver, who gets nothing.
	amount := cmp.Or(base.Units(t.Amount), t.Transfer.Amount)
	if amount > 0 || does == pays || does == action(txn.Transfers) || does == action(txn.ClawsBack) {
		out.Receiver = new(v.party(cmp.Or(t.Receiver, t.Transfer.Receiver)))
		out.Amount = out.Asset.decimal(amount)
	}
	return out
}

// assetNamedBy returns nil for a transaction that is not about an asset.
func (v *view) assetNamedBy(p *part, does action) *token {
	t, asset := p.Txn, v.token(p.AssetID())
	switch {
	case asset == nil && does == action(txn.Creates):
		return tokenOf(0, &money.Asset{Creator: t.Sender, AssetParams: t.Config.Params})
	case asset == nil && t.AssetAction() != "":
		return &token{Unknown: true}
	case asset != nil && asset.Unknown && does == action(txn.Transfers) && t.Transfer.Amount == 0:
		// The ledger lets anybody send nothing of an asset that never was.
		return &token{ID: asset.ID, Unknown: true}
	}
	return asset
}

// row is a transaction in a list.
type row struct {
	terms
	// ID is that of the outermost transaction.
	ID      txn.ID         `json:"id"`
	Inner   uint32         `json:"inner,omitempty"`
	Depth   int            `json:"depth,omitempty"`
	Route   string         `json:"route"`
	Round   base.Round     `json:"round,omitzero"`
	Time    base.Timestamp `json:"time_ms,omitzero"`
	Action  action         `json:"action"`
	Note    string         `json:"note,omitempty"`
	Reading *reading       `json:"reading,omitempty"`
	// Moves leaves out fees. It is nil while the transaction is pending, and if the node lacks its movements.
	Moves     []move `json:"moves,omitzero"`
	MoreMoves int    `json:"more_moves,omitempty"`
}

// rowOf describes a client's transaction.
func (v *view) rowOf(outer *index.Entry) row { return v.row(&v.partsOf(outer)[0]) }

// row describes a part, with what it and those under it moved.
func (v *view) row(p *part) row { return v.rowWith(p, p.movements(p.last)) }

func (v *view) rowWith(p *part, movements []*movement.Movement) row {
	r := row{
		ID:     p.outer.Txn.ID,
		Inner:  p.number,
		Route:  v.route(p),
		Round:  p.Round,
		Time:   p.Time,
		Action: actionOf(p),
		Note:   briefNote(p.Txn.Note),
	}
	r.terms, r.Reading = v.terms(p, r.Action), v.reading(p)
	if v.isSettled(p) {
		r.Moves = []move{}
	}
	for _, m := range movements {
		switch {
		case m.Kind == movement.Fee:
		case len(r.Moves) < listedMoves:
			r.Moves = append(r.Moves, v.move(m))
		default:
			r.MoreMoves++
		}
	}
	return r
}
