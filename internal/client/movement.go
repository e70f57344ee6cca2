package client

import (
	"context"
	"encoding/json"
	"fmt"
	"net/url"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/api"
	"github.com/allot-ledger/allot/internal/chain/movement"
	"github.com/allot-ledger/allot/internal/chain/txn"
)

// Movement is one of a Transaction's.
type Movement struct{ movement.Movement }

// movementJSON leaves out the side that a kind lacks.
type movementJSON struct {
	Kind        movement.Kind `json:"kind"`
	Inner       uint32        `json:"inner,omitempty"`
	Asset       base.AssetID  `json:"asset"`
	Amount      base.Units    `json:"amount"`
	From        *base.Address `json:"from,omitempty"`
	FromBalance *base.Units   `json:"from_balance,omitempty"`
	To          *base.Address `json:"to,omitempty"`
	ToBalance   *base.Units   `json:"to_balance,omitempty"`
}

// fields points into m.
func (m *Movement) fields() movementJSON {
	return movementJSON{
		Kind: m.Kind, Inner: m.Inner, Asset: m.Asset, Amount: m.Amount,
		From: &m.From.Account, FromBalance: &m.From.Balance, To: &m.To.Account, ToBalance: &m.To.Balance,
	}
}

// MarshalJSON implements json.Marshaler.
func (m *Movement) MarshalJSON() ([]byte, error) {
	fields := m.fields()
	if !m.Kind.HasFrom() {
		fields.From, fields.FromBalance = nil, nil
	}
	if !m.Kind.HasTo() {
		fields.To, fields.ToBalance = nil, nil
	}
	return json.Marshal(fields)
}

// UnmarshalJSON implements json.Unmarshaler.
func (m *Movement) UnmarshalJSON(text []byte) error {
	fields := m.fields()
	err := json.Unmarshal(text, &fields)
	m.Kind, m.Inner, m.Asset, m.Amount = fields.Kind, fields.Inner, fields.Asset, fields.Amount
	return err
}

// SetMovements gives p all that it moved, and takes from that what a closing handed over and which asset it created.
func (p *Transaction) SetMovements(all []movement.Movement) {
	p.Movements = make([]Movement, len(all))
	for i, m := range all {
		p.Movements[i] = Movement{Movement: m}
		switch {
		case m.Inner != 0:
		case m.Kind == movement.Close && m.Asset == movement.Coins:
			p.CloseAmount = base.Amount(m.Amount)
		case m.Kind == movement.Close:
			p.Asset.Applied(m.Asset, m.Amount)
		case m.Kind == movement.Create:
			p.Asset.Applied(m.Asset, 0)
		}
	}
}

func recordsOf(list []api.Movement) (records []movement.Movement, err error) {
	records = make([]movement.Movement, len(list))
	for i := range list {
		if records[i], err = list[i].Record(); err != nil {
			return nil, err
		}
	}
	return records, nil
}

// AddMovements fetches those of a final transaction.
func (n *Node) AddMovements(ctx context.Context, p *Transaction) error {
	path := fmt.Sprintf("/allot/v1/transactions/%s/movements?round=%d", p.ID, p.Round)
	reply, err := Get[api.Movements](ctx, n, path)
	if err != nil {
		return err
	} else if reply.Round != p.Round {
		return fmt.Errorf("the node gave no movements of round %d", p.Round)
	}
	records, err := recordsOf(reply.Movements)
	if err == nil {
		p.SetMovements(records)
	}
	return err
}

// AddBlockMovements fetches those of a block's first count transactions.
func (n *Node) AddBlockMovements(ctx context.Context, b *Block, count int) error {
	path, of := fmt.Sprintf("/allot/v1/blocks/%d/movements", b.Round), map[txn.ID][]movement.Movement{}
	for next := 0; next < count; {
		page, err := getPage[api.Movements](ctx, &n.server, path, url.Values{"next": {fmt.Sprint(next)}})
		if err != nil {
			return err
		}
		records, err := recordsOf(page.Movements)
		if err != nil {
			return err
		}
		for i, m := range page.Movements {
			of[m.TxID] = append(of[m.TxID], records[i])
		}
		if page.Next == 0 {
			break
		} else if int(page.Next) <= next {
			return fmt.Errorf("%s lists the movements of block %d out of order", n.url, b.Round)
		}
		next = int(page.Next)
	}
	for i := range count {
		b.Transactions[i].SetMovements(of[b.Transactions[i].ID])
	}
	return nil
}
