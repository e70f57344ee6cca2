package describe

import (
	"slices"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/client"
	"github.com/allot-ledger/allot/internal/client/batch"
)

// Summary is a batch as --json prints it.
type Summary struct {
	Fingerprint  base.Digest    `json:"fingerprint"`
	Transactions int            `json:"transactions"`
	Totals       []*Total       `json:"totals"`
	Fees         *batch.Sum     `json:"fees"`
	Assets       []SourcedAsset `json:"assets,omitempty"`
	GenesisHash  base.Digest    `json:"genesis_hash"`
	FirstValid   base.Round     `json:"first_valid"`
	LastValid    base.Round     `json:"last_valid"`
	// Signatures and Needed are those of the transaction that lacks most.
	Signatures int `json:"signatures"`
	Needed     int `json:"signatures_needed"`
	// Odd are the transactions that the totals leave out.
	Odd  []Signed `json:"odd"`
	Rows []Row    `json:"rows,omitempty"`
}

// Signed is a transaction of a file as --json prints it.
type Signed struct {
	client.Transaction
	GenesisID   string       `json:"genesis_id"`
	GenesisHash base.Digest  `json:"genesis_hash"`
	FirstValid  base.Round   `json:"first_valid"`
	LastValid   base.Round   `json:"last_valid"`
	Group       base.Digest  `json:"group,omitzero"`
	Signer      base.Address `json:"signer"`
	Signatures  int          `json:"signatures"`
	Needed      int          `json:"signatures_needed"`
}

// SignedOf describes a transaction that is at hand.
func SignedOf(t *txn.Signed) Signed {
	return Signed{
		Transaction: client.TransactionOf(t),
		GenesisID:   t.GenesisID,
		GenesisHash: t.GenesisHash,
		FirstValid:  t.FirstValid,
		LastValid:   t.LastValid,
		Group:       t.Group,
		Signer:      t.Authorizer(),
		Signatures:  client.Signatures(t),
		Needed:      Needed(t),
	}
}

// Summary returns that of a batch, with its rows if they are wanted.
func (v *View) Summary(withRows bool) Summary {
	rows, usual := v.Rows(), v.usual()
	least := slices.MaxFunc(v.File.Txns, func(a, b txn.Signed) int {
		return Needed(&a) - client.Signatures(&a) - Needed(&b) + client.Signatures(&b)
	})
	s := Summary{
		Fingerprint: v.File.Fingerprint(), Transactions: len(rows), Totals: Totals(rows), Fees: v.fees(),
		GenesisHash: usual.GenesisHash, FirstValid: usual.FirstValid, LastValid: usual.LastValid,
		Signatures: client.Signatures(&least), Needed: Needed(&least), Odd: []Signed{},
	}
	for _, id := range v.File.NamedAssets() {
		s.Assets = append(s.Assets, v.Assets[id])
	}
	for i, row := range rows {
		if row.Action == Odd {
			s.Odd = append(s.Odd, SignedOf(&v.File.Txns[i]))
		}
	}
	if withRows {
		s.Rows = rows
	}
	return s
}
