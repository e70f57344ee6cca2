package client

import (
	"context"
	"fmt"
	"math"
	"net/http"
	"net/url"
	"time"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/api"
)

// MovementQuery asks for a page of the stream of movements, which only Allot's index has.
type MovementQuery struct {
	// After is a cursor, or empty for the start. AfterBlock, unless it is zero, is the hash of its round's block.
	After      string
	AfterBlock base.Digest

	Account      *base.Address
	Asset        *base.AssetID
	Transactions bool

	Limit int
	// Wait is how long the index may wait if there is none yet, in whole seconds.
	Wait time.Duration
}

func (q *MovementQuery) values() url.Values {
	values := url.Values{}
	if q.After != "" {
		values.Set("after", q.After)
	}
	if !q.AfterBlock.IsZero() {
		values.Set("after-block", q.AfterBlock.String())
	}
	if q.Account != nil {
		values.Set("account", q.Account.String())
	}
	if q.Asset != nil {
		values.Set("asset", fmt.Sprint(uint64(*q.Asset)))
	}
	if q.Transactions {
		values.Set("transactions", "true")
	}
	if q.Limit > 0 {
		values.Set("limit", fmt.Sprint(q.Limit))
	}
	if q.Wait > 0 {
		values.Set("wait", fmt.Sprint(int64(q.Wait/time.Second)))
	}
	return values
}

// EndOfRound returns the cursor that is after all the movements of a round.
func EndOfRound(r base.Round) string { return fmt.Sprintf("%d.end", r) }

// IsOtherChain reports whether an index refused a MovementQuery for its AfterBlock.
func IsOtherChain(err error) bool { return hasStatus(err, http.StatusConflict) }

// Movements fetches a page of the stream.
func (x *Indexer) Movements(ctx context.Context, q MovementQuery) (api.MovementPage, error) {
	return get[api.MovementPage](ctx, &x.server, "/allot/v1/movements?"+q.values().Encode())
}

// StreamEnd returns the genesis hash of the index's network, and its last final round.
func (x *Indexer) StreamEnd(ctx context.Context) (network base.Digest, last base.Round, _ error) {
	// No chain has come so far, so the page says nothing else.
	page, err := x.Movements(ctx, MovementQuery{After: EndOfRound(math.MaxInt64)})
	if err != nil {
		return network, 0, err
	}
	if len(page.GenesisHash) != len(network) {
		return network, 0, fmt.Errorf("%s gave no genesis hash: is it an index?", x.url)
	}
	return base.Digest(page.GenesisHash), page.Round, nil
}

// AssetsAfter fetches a page of the assets that exist, in the order of their IDs. An empty one is the last.
func (x *Indexer) AssetsAfter(ctx context.Context, id base.AssetID) ([]api.Asset, error) {
	page, err := get[api.AssetPage](ctx, &x.server, fmt.Sprintf("/v2/assets?limit=%d&next=%d", pageSize, id))
	return page.Assets, err
}

// TrustAs makes the client reach its server as that of a node does, with any certificate that is pinned there.
func (x *Indexer) TrustAs(n *Node) { x.http = n.http }
