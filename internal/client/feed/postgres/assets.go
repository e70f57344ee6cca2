package postgres

import (
	"context"

	"github.com/jackc/pgx/v5"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/api"
	"github.com/allot-ledger/allot/internal/client"
	"github.com/allot-ledger/allot/internal/client/feed"
)

// addAsset takes a round of 0 for one that is not known. The index leaves out a text that is not printable.
func addAsset(batch *pgx.Batch, id base.AssetID, p *api.AssetParams, created base.Round) {
	batch.Queue(`
		INSERT INTO assets (id, creator, total, decimals, default_frozen, name, unit, url,
			name_bytes, unit_bytes, url_bytes, metadata_hash, created_round)
		VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10, $11, $12, $13)
		ON CONFLICT (id) DO UPDATE SET created_round = excluded.created_round`,
		uint64(id), p.Creator.String(), uint64(p.Total), int64(p.Decimals), p.DefaultFrozen,
		present(p.Name), present(p.Unit), present(p.URL),
		p.NameBytes, p.UnitBytes, p.URLBytes, p.MetadataHash, number(present(created)))
}

// changeAssets records the creations and destructions among some transactions. Nothing else changes a column.
func changeAssets(ctx context.Context, tx pgx.Tx, all []part) error {
	batch := new(pgx.Batch)
	for _, p := range all {
		switch round := p.outermost.Round; {
		case p.Config == nil:
		case p.Config.Params == nil:
			// There is no row yet if it is older than the node's history, and was gone before the feed began.
			batch.Queue(`
				INSERT INTO assets (id, destroyed_round) VALUES ($1, $2)
				ON CONFLICT (id) DO UPDATE SET destroyed_round = excluded.destroyed_round`,
				uint64(p.Config.Asset), uint64(round))
		case p.CreatedAsset != 0:
			addAsset(batch, p.CreatedAsset, p.Config.Params, round)
		}
	}
	if batch.Len() == 0 {
		return nil
	}
	return tx.SendBatch(ctx, batch).Close()
}

// indexError is a failure that is not the database's.
type indexError struct{ error }

func (e indexError) Unwrap() error { return e.error }

// addOldAssets adds those that were created up to the round of the opening balances, which the stream lacks.
func addOldAssets(ctx context.Context, tx pgx.Tx, index *client.Indexer, opening base.Round) error {
	for after := base.AssetID(0); ; {
		assets, err := index.AssetsAfter(ctx, after)
		if err != nil {
			return indexError{feed.IndexFailure(err)}
		}
		if len(assets) == 0 {
			return nil
		}
		batch := new(pgx.Batch)
		for i := range assets {
			if a := &assets[i]; a.Created <= opening {
				addAsset(batch, a.ID, &a.Params, a.Created)
			}
		}
		if err := tx.SendBatch(ctx, batch).Close(); err != nil {
			return err
		}
		after = assets[len(assets)-1].ID
	}
}
