package batch

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/api"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/client"
	"github.com/allot-ledger/allot/internal/client/payout"
)

// requests is how many run at once.
const requests = 8

// Node is the part of the algod API that following a batch takes.
type Node interface {
	Params(context.Context) (client.Params, error)
	Account(context.Context, base.Address) (api.Account, error)
	Asset(context.Context, base.AssetID) (*client.Asset, error)
	Holding(context.Context, base.Address, base.AssetID) (client.Holding, error)
	WaitAfter(context.Context, base.Round) (base.Round, error)
	BlockTxIDs(context.Context, base.Round) ([]string, error)
	Payouts(ctx context.Context, payer base.Address, series txn.Series, first, last base.Round) (api.Payouts, error)
	Simulate(context.Context, []txn.Transaction) (*api.SimulatedGroup, error)
	Offer(ctx context.Context, group []byte) error
}

// Status is what has become of a transaction.
type Status string

// The statuses. A transaction that is Open or Held can still be confirmed, and no other can.
const (
	Open      Status = "open"
	Confirmed Status = "confirmed"
	// PaidOtherwise is a row that another payout under the same label has paid.
	PaidOtherwise Status = "paid-otherwise"
	// Blocked shares its group with a row that was paid otherwise.
	Blocked Status = "blocked"
	// Held is not sent, since its group has a row that only looks like one that was paid otherwise.
	Held      Status = "held"
	Cancelled Status = "cancelled"
	Expired   Status = "expired"
)

// Fate is a transaction's status, with the evidence for it.
type Fate struct {
	Status Status `json:"status"`
	// Round and By name the final transaction that did what this one is for.
	Round base.Round `json:"round,omitzero"`
	By    txn.ID     `json:"by,omitzero"`
	// Refusal is why the node would not take one that is open.
	Refusal string `json:"refusal,omitempty"`
}

// IsDone reports whether the ledger holds the transaction, or another for the same row.
func (f Fate) IsDone() bool { return f.Round != 0 }

type group struct {
	*txn.Group
	at          int // The place of its first member in the file.
	first, last base.Round
	isPayout    bool

	status    Status
	confirmed base.Round
	refusal   string
	// due is the round from which it is offered, or offered again.
	due base.Round
	// metRival is set once the node has refused it for the lease of a row.
	metRival bool
}

// canBeConfirmed is false once a rule of the ledger keeps the group out for good, or it is in.
func (g *group) canBeConfirmed() bool { return g.status == Open || g.status == Held }

// series is the groups of one payer under one label.
type series struct {
	payer  base.Address
	id     txn.Series
	groups []*group
	// searched is the round up to which the ledger was asked.
	searched base.Round
	payments []api.PayoutPayment
}

// Tracker knows what a node's final blocks hold of a file.
type Tracker struct {
	node   Node
	file   *File
	groups []*group
	series []*series
	// others holds, by their place in the file, the rows that other payouts have paid.
	others map[int]api.PayoutPayment
	// doubt is why nothing more is sent: another payout has paid what looks like these rows before a change.
	doubt error
	// tip is the round as of which all this is known.
	tip base.Round
	// scanned is the round up to which the blocks are known for the groups that are no payouts.
	scanned base.Round
}

// Track finds out what has become of a file, signed or not. It sends nothing.
func Track(ctx context.Context, node Node, f *File) (*Tracker, error) {
	params, err := node.Params(ctx)
	if err != nil {
		return nil, err
	}
	t := &Tracker{node: node, file: f, others: map[int]api.PayoutPayment{}, scanned: params.LastRound}
	at := 0
	for _, members := range f.Groups() {
		if members[0].GenesisHash != params.GenesisHash {
			return nil, fmt.Errorf("it is for another network: its genesis hash is %s, and the node's is %s",
				members[0].GenesisHash, params.GenesisHash)
		}
		if err := t.add(members, at); err != nil {
			return nil, err
		}
		at += len(members)
	}
	return t, t.examine(ctx, params)
}

func (t *Tracker) add(members []txn.Signed, at int) error {
	decoded, err := txn.NewGroup(members)
	if err != nil {
		return err
	}
	g := &group{Group: decoded, at: at, last: members[0].LastValid, status: Open}
	id, _ := g.Series(&g.Entries[0])
	g.isPayout = true
	for i := range g.Entries {
		e := &g.Entries[i]
		own, _ := g.Series(e)
		g.first, g.last = max(g.first, e.FirstValid), min(g.last, e.LastValid)
		g.isPayout = g.isPayout && g.IsPayoutRow(e) && own == id && e.Sender == members[0].Sender
	}
	t.groups = append(t.groups, g)
	if !g.isPayout {
		return nil
	}
	i := slices.IndexFunc(t.series, func(s *series) bool { return s.payer == members[0].Sender && s.id == id })
	if i < 0 {
		i = len(t.series)
		t.series = append(t.series, &series{payer: members[0].Sender, id: id, searched: g.first.Back(1)})
	}
	s := t.series[i]
	s.groups, s.searched = append(s.groups, g), min(s.searched, g.first.Back(1))
	return nil
}

// survey reads the ledger up to a final round. Only that decides a group's fate, and never the answer to an offer.
func (t *Tracker) survey(ctx context.Context, tip base.Round) error {
	for _, s := range t.series {
		if err := t.surveySeries(ctx, s, tip); err != nil {
			return err
		}
	}
	if err := t.scan(ctx, tip); err != nil {
		return err
	}
	t.tip = max(t.tip, tip)
	for _, g := range t.groups {
		if g.canBeConfirmed() && g.last <= t.tip {
			g.status, g.refusal = Expired, ""
		}
	}
	return nil
}

func (t *Tracker) surveySeries(ctx context.Context, s *series, tip base.Round) error {
	shown, err := t.node.Payouts(ctx, s.payer, s.id, s.searched+1, tip)
	if client.IsNotFound(err) || err == nil && shown.FirstRound > s.searched+1 {
		return fmt.Errorf("the node cannot show who was paid from round %d on: use an Allot node that has those blocks",
			s.searched+1)
	} else if err != nil {
		return fmt.Errorf("looking for its payments: %w", err)
	}
	s.searched = max(s.searched, tip)
	if len(shown.Payments) == 0 {
		return nil
	}
	rounds := make(map[txn.ID]base.Round, len(shown.Payments))
	for _, p := range shown.Payments {
		rounds[p.ID] = p.Round
	}
	for _, g := range s.groups {
		if round := rounds[g.ID()]; round != 0 {
			g.status, g.confirmed, g.refusal = Confirmed, round, ""
			for i := range g.Entries {
				delete(rounds, g.Entries[i].ID)
				delete(t.others, g.at+i)
			}
		}
	}
	before := len(s.payments)
	for _, p := range shown.Payments {
		// Its writer has compared the batch with those up to its first round.
		if _, isOthers := rounds[p.ID]; isOthers && p.Round > s.groups[0].first {
			s.payments = append(s.payments, p)
		}
	}
	if len(s.payments) == before {
		return nil
	}
	return t.compare(ctx, s)
}

// compare finds the rows that other payouts have paid since the batch was written, as a direct payout would.
func (t *Tracker) compare(ctx context.Context, s *series) (err error) {
	var rows []payout.Written
	for _, g := range s.groups {
		for i := g.at; i < g.at+g.Len(); i++ {
			rows = append(rows, payout.Written{Signed: &t.file.Txns[i], Number: i + 1, IsPaid: g.status == Confirmed})
		}
	}
	var asset *client.Asset
	if id := rows[0].Transfer.Asset; id != 0 {
		if asset, err = t.node.Asset(ctx, id); client.IsNotFound(err) {
			asset = &client.Asset{ID: id}
		} else if err != nil {
			return err
		}
	}
	paid, doubt := payout.PaidOtherwise(rows, asset, s.payments)
	t.doubt = cmp.Or(t.doubt, doubt)
	for _, g := range s.groups {
		for i := g.at; i < g.at+g.Len(); i++ {
			payment, isPaid := paid[i+1]
			if !isPaid {
				continue
			}
			t.others[i] = payment
			if g.canBeConfirmed() {
				g.status, g.refusal = Held, ""
				if string(payment.Lease) == string(t.file.Txns[i].Lease[:]) {
					g.status = Blocked
				}
			}
		}
	}
	return nil
}

// scan reads the blocks that may hold a group which is no payout.
func (t *Tracker) scan(ctx context.Context, tip base.Round) error {
	sought, last := map[string]*group{}, base.Round(0)
	for _, g := range t.groups {
		if !g.isPayout && g.canBeConfirmed() {
			sought[g.ID().String()], last = g, max(last, g.last)
		}
	}
	for ; t.scanned < min(tip, last) && len(sought) > 0; t.scanned++ {
		ids, err := t.node.BlockTxIDs(ctx, t.scanned+1)
		if client.IsNotFound(err) {
			return fmt.Errorf("%w: only a node that keeps this block can show what is confirmed", err)
		} else if err != nil {
			return err
		}
		for _, id := range ids {
			if g, found := sought[id]; found {
				g.status, g.confirmed, g.refusal = Confirmed, t.scanned+1, ""
				delete(sought, id)
			}
		}
	}
	return nil
}

// Round returns the final round as of which the fates are known.
func (t *Tracker) Round() base.Round { return t.tip }

// Fates returns that of each transaction, in the file's order.
func (t *Tracker) Fates() []Fate {
	fates := make([]Fate, 0, len(t.file.Txns))
	for _, g := range t.groups {
		for i := range g.Entries {
			fate := Fate{Status: g.status, Refusal: g.refusal}
			if other, isPaid := t.others[g.at+i]; isPaid {
				fate = Fate{Status: PaidOtherwise, Round: other.Round, By: other.ID}
			} else if g.status == Confirmed {
				fate.Round, fate.By = g.confirmed, g.Entries[i].ID
			}
			fates = append(fates, fate)
		}
	}
	return fates
}

// Live returns the transactions that can still be confirmed.
func (t *Tracker) Live() (txns []txn.Transaction) {
	for _, g := range t.groups {
		for i := 0; g.canBeConfirmed() && i < g.Len(); i++ {
			txns = append(txns, t.file.Txns[g.at+i].Transaction)
		}
	}
	return txns
}
