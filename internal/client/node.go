package client

import (
	"context"
	"encoding/json"
	"fmt"
	"io"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/textfile"
	"github.com/allot-ledger/allot/internal/chain/api"
	"github.com/allot-ledger/allot/internal/chain/txn"
)

// UsualValidity is the span of rounds that SDKs sign for, and that every network allows by default.
const UsualValidity base.Round = 1000

// Node is a client of the algod API. Any number of goroutines may use it at once.
type Node struct{ server }

// NewNode returns a client of the node at an address such as http://127.0.0.1:4001.
func NewNode(address, token string) (*Node, error) {
	s, err := newServer(address, "X-Algo-API-Token", token)
	return &Node{s}, err
}

// Get reads the JSON of a route that has no method here.
func Get[T any](ctx context.Context, n *Node, path string) (T, error) {
	return get[T](ctx, &n.server, path)
}

// LastRound returns the latest final round.
func (n *Node) LastRound(ctx context.Context) (base.Round, error) {
	s, err := Get[api.Status](ctx, n, "/v2/status")
	return s.LastRound, err
}

// WaitAfter returns the latest final round once it is past r, or when the node tires of waiting.
func (n *Node) WaitAfter(ctx context.Context, r base.Round) (base.Round, error) {
	s, err := Get[api.Status](ctx, n, fmt.Sprintf("/v2/status/wait-for-block-after/%d", r))
	return s.LastRound, err
}

// Params is what a new transaction needs to know.
type Params struct {
	GenesisID   string
	GenesisHash base.Digest
	LastRound   base.Round
	MinFee      base.Amount
	// Falcon says that such a key will sign, which costs more. No node knows that of an address.
	Falcon bool
}

// Usage returns what a transaction will cost once it is signed.
func (p Params) Usage(t *txn.Transaction) txn.Usage {
	if p.Falcon {
		return t.Usage() + txn.FalconUsage
	}
	return t.Usage()
}

// LeastFee returns that of a transaction on its own.
func (p Params) LeastFee(t *txn.Transaction) base.Amount {
	fee, fits := p.Usage(t).Fee(p.MinFee)
	if !fits {
		return p.MinFee // Nobody could pay it, and the node says so.
	}
	return fee
}

// PlainFee returns the least fee of a transaction that is of no unusual size.
func (p Params) PlainFee() base.Amount { return p.LeastFee(new(txn.Transaction)) }

// Params fetches the network's name, round and fee.
func (n *Node) Params(ctx context.Context) (Params, error) {
	p, err := Get[api.TransactionParams](ctx, n, "/v2/transactions/params")
	if err != nil {
		return Params{}, err
	}
	if len(p.GenesisHash) != len(base.Digest{}) {
		return Params{}, fmt.Errorf("%s gave no genesis hash: is it a node?", n.url)
	}
	return Params{
		GenesisID:   p.GenesisID,
		GenesisHash: base.Digest(p.GenesisHash),
		LastRound:   p.LastRound,
		MinFee:      p.MinFee,
	}, nil
}

// New starts a transaction that pays the least fee and is valid from now for the given rounds.
func (p Params) New(kind txn.Type, sender base.Address, validity base.Round) txn.Transaction {
	return txn.Transaction{
		Type: kind, Sender: sender, Fee: p.PlainFee(),
		FirstValid: p.LastRound, LastValid: p.LastRound + validity,
		GenesisID: p.GenesisID, GenesisHash: p.GenesisHash,
	}
}

// MaxValidity returns the longest span of rounds that the genesis allows a transaction, or
// UsualValidity if it does not say. It stops reading before the allocations.
func (n *Node) MaxValidity(ctx context.Context) (base.Round, error) {
	params := api.Params{MaxValidity: UsualValidity}
	err := n.do(ctx, "/genesis", nil, func(r io.Reader) error {
		decoder := json.NewDecoder(r)
		_, err := decoder.Token()
		for err == nil && decoder.More() {
			var key json.Token
			if key, err = decoder.Token(); err != nil || key == "alloc" {
				break
			}
			if key == "params" {
				return decoder.Decode(&params)
			}
			err = decoder.Decode(new(json.RawMessage))
		}
		return err
	})
	return params.MaxValidity, err
}

// Account fetches an account, without its lists. One that does not exist is empty.
func (n *Node) Account(ctx context.Context, address base.Address) (api.Account, error) {
	return Get[api.Account](ctx, n, "/v2/accounts/"+address.String()+"?exclude=all")
}

// Send offers the bytes of one group to the node's pool.
func (n *Node) Send(ctx context.Context, group []byte) error {
	return n.do(ctx, "/v2/transactions", group, func(r io.Reader) error {
		_, err := io.Copy(io.Discard, r)
		return err
	})
}

// Pending returns a transaction that is in the pool or was confirmed lately.
func (n *Node) Pending(ctx context.Context, id txn.ID) (Transaction, error) {
	outcome, err := n.Outcome(ctx, id)
	t := fromAlgod(outcome.Txn, id, outcome.Round)
	t.CloseAmount, t.PoolError = outcome.Closing, textfile.Printable(outcome.PoolError)
	t.Asset.Applied(outcome.CreatedAsset, outcome.AssetClosing)
	return t, err
}

// BlockTxIDs returns the IDs in a final block, as text: there can be tens of thousands, and
// most callers only look a few of them up. So it does not decode an api.BlockIDs, which would parse each.
func (n *Node) BlockTxIDs(ctx context.Context, r base.Round) ([]string, error) {
	reply, err := Get[struct {
		IDs json.RawMessage `json:"blockTxids"`
	}](ctx, n, fmt.Sprintf("/v2/blocks/%d/txids", r))
	if err != nil {
		return nil, fmt.Errorf("block %d: %w", r, err)
	}
	// A reply without the list must not pass for a block without transactions.
	var ids []string
	if err := json.Unmarshal(reply.IDs, &ids); err != nil {
		return nil, fmt.Errorf("block %d: the node gave no list of transactions: %w", r, err)
	}
	return ids, nil
}
