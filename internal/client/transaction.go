package client

import (
	"context"
	"fmt"
	"time"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/textfile"
	"github.com/allot-ledger/allot/internal/chain/api"
	"github.com/allot-ledger/allot/internal/chain/txn"
)

// Transaction is a transaction as people want to see it, whichever API described it.
type Transaction struct {
	ID          txn.ID       `json:"txid,omitzero"`
	Round       base.Round   `json:"round,omitzero"` // Zero until it is confirmed.
	Time        time.Time    `json:"time,omitzero"`
	Type        string       `json:"type"`
	Sender      base.Address `json:"sender,omitzero"`
	Receiver    base.Address `json:"receiver,omitzero"`
	Amount      base.Amount  `json:"amount"`
	Fee         base.Amount  `json:"fee"`
	CloseTo     base.Address `json:"close_to,omitzero"`
	CloseAmount base.Amount  `json:"close_amount,omitzero"`
	RekeyTo     base.Address `json:"rekey_to,omitzero"`
	Note        []byte       `json:"note,omitempty"`
	// Asset is nil unless it is about one. The fields above are then only of coins.
	Asset *AssetPart `json:"asset,omitempty"`
	// Call is nil unless it calls an application.
	Call *CallPart `json:"call,omitempty"`
	// Inner is set if a program made it. Its ID is then that of the call that ran the program.
	Inner bool `json:"inner,omitempty"`
	// Movements is what it did to balances, with its inner ones. It is nil unless that is known.
	Movements []Movement `json:"movements,omitzero"`
	// PoolError says why a node dropped it.
	PoolError string `json:"pool_error,omitempty"`
}

// TransactionOf describes a transaction that is at hand.
func TransactionOf(s *txn.Signed) Transaction {
	p := Transaction{
		ID:       s.ID,
		Type:     s.Type.String(),
		Sender:   s.Sender,
		Receiver: s.Receiver,
		Amount:   s.Amount,
		Fee:      s.Fee,
		CloseTo:  s.CloseTo,
		RekeyTo:  s.RekeyTo,
		Note:     s.Note,
		Asset:    assetPartOf(&s.Transaction),
	}
	if s.Call != nil {
		p.Call = callPartOf(s.Call.App, 0, s.Call.OnCompletion.String())
	}
	return p
}

// fromAlgod reads a transaction as the algod API tells it.
func fromAlgod(reply api.Verbatim, id txn.ID, r base.Round) Transaction {
	s := orZero(reply.Signed)
	t := &s.Txn
	p := Transaction{
		ID:          id,
		Round:       r,
		Type:        textfile.Printable(t.Type),
		Sender:      t.Sender,
		Receiver:    t.Receiver,
		Amount:      t.Amount,
		Fee:         t.Fee,
		CloseTo:     t.CloseTo,
		CloseAmount: s.Closing,
		RekeyTo:     t.RekeyTo,
		Note:        t.Note,
	}
	p.setAsset(
		txn.Config{Asset: t.ConfigAsset, Params: t.AssetParams.Params()},
		txn.Transfer{
			Asset:    t.TransferAsset,
			Amount:   t.Units,
			Sender:   t.AssetSender,
			Receiver: t.AssetReceiver,
			CloseTo:  t.AssetCloseTo,
		},
		txn.Freeze{Asset: t.FreezeAsset, Account: t.FreezeAccount, Frozen: t.Frozen},
	)
	p.Asset.Applied(s.CreatedAsset, s.AssetClosing)
	if t.Type == txn.AppCall.String() {
		p.Call = callPartOf(t.App, s.CreatedApp, t.OnCompletion.String())
	}
	return p
}

// setAsset takes the fields of p's own type.
func (p *Transaction) setAsset(config txn.Config, transfer txn.Transfer, freeze txn.Freeze) {
	t := txn.Transaction{Type: txn.ParseType(p.Type), Sender: p.Sender, Transfer: transfer}
	if t.Type == txn.AssetConfig {
		t.Config = &config
	}
	if t.Type == txn.AssetFreeze {
		t.Freeze = &freeze
	}
	p.Asset = assetPartOf(&t)
}

// Block is a final block.
type Block struct {
	Round        base.Round    `json:"round"`
	Hash         base.Digest   `json:"hash"`
	Prev         base.Digest   `json:"prev"`
	Time         time.Time     `json:"time"`
	Proposer     base.Address  `json:"proposer,omitzero"`
	Transactions []Transaction `json:"payments"`
}

// Block fetches a block with its hash and its transactions' IDs.
func (n *Node) Block(ctx context.Context, r base.Round) (*Block, error) {
	ids, err := n.BlockTxIDs(ctx, r)
	if err != nil {
		return nil, err
	}
	path := fmt.Sprintf("/v2/blocks/%d", r)
	hash, err := Get[api.BlockHash](ctx, n, path+"/hash")
	if err != nil {
		return nil, err
	}
	reply, err := Get[api.BlockReply](ctx, n, path)
	if err != nil {
		return nil, err
	}
	raw := &reply.Block
	if len(raw.Txns) != len(ids) {
		return nil, fmt.Errorf("block %d: the node lists %d transactions but %d IDs", r, len(raw.Txns), len(ids))
	}
	b := &Block{
		Round:        r,
		Hash:         hash.Hash,
		Prev:         base.Digest(raw.Prev),
		Time:         time.Unix(raw.Seconds, 0).UTC(),
		Proposer:     raw.Proposer,
		Transactions: []Transaction{},
	}
	for i := range ids {
		id, err := base.ParseDigest(ids[i])
		if err != nil {
			return nil, fmt.Errorf("block %d: %w", r, err)
		}
		p := fromAlgod(raw.Txns[i], id, r)
		p.Time = b.Time
		b.Transactions = append(b.Transactions, p)
	}
	return b, nil
}
