package postgres

import (
	"context"
	_ "embed"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/jackc/pgx/v5"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/client/feed"
)

const (
	// Version is that of the tables.
	Version = 1
	// schemaLock is the advisory lock under which a feed looks for the tables, and makes them.
	schemaLock = 0x616c6c6f74 // "allot"
	ownTable   = "allot_feed"
	startAgain = "give it an empty database, or a schema of its own with search_path in the URL"
)

var (
	//go:embed schema.sql
	schema    string
	relations = []string{ownTable, "movements", "transactions", "assets", "balances"}
)

// refusal is why the feed does not use a database that works.
type refusal struct{ error }

func refuse(format string, values ...any) error { return refusal{fmt.Errorf(format, values...)} }

// prepare makes the tables in a database that lacks them, and otherwise checks that they are this network's.
func prepare(ctx context.Context, tx pgx.Tx, network base.Digest) error {
	if _, err := tx.Exec(ctx, `SELECT pg_advisory_xact_lock($1)`, int64(schemaLock)); err != nil {
		return err
	}
	var (
		encoding  string
		hasSchema bool
		found     []string
	)
	err := tx.QueryRow(ctx, `
		SELECT current_setting('server_encoding'), current_schema() IS NOT NULL, ARRAY(
			SELECT relname::text FROM pg_class JOIN pg_namespace n ON n.oid = relnamespace
			WHERE nspname = current_schema() AND relname::text = ANY ($1) ORDER BY 1)`,
		relations).Scan(&encoding, &hasSchema, &found)
	switch {
	case err != nil:
		return err
	case encoding != "UTF8" && encoding != "SQL_ASCII":
		return refuse("its encoding is %s, which cannot hold every asset's name: create one with UTF8", encoding)
	case !hasSchema:
		return refuse("no schema of its search_path exists, or the user may use none: create it first")
	case len(found) == 0:
		return create(ctx, tx, network)
	case !slices.Contains(found, ownTable):
		return refuse("it has %s already, which the feed did not make: %s", strings.Join(found, " and "), startAgain)
	}
	if err := checkOrigin(ctx, tx, network); err != nil {
		return err
	}
	for _, name := range relations {
		if !slices.Contains(found, name) {
			return refuse("it has lost the feed's %s: %s", name, startAgain)
		}
	}
	return nil
}

func create(ctx context.Context, tx pgx.Tx, network base.Digest) error {
	if _, err := tx.Exec(ctx, schema); err != nil {
		return err
	}
	_, err := tx.Exec(ctx, `INSERT INTO allot_feed (version, genesis_hash) VALUES ($1, $2)`, Version, network.String())
	return err
}

func checkOrigin(ctx context.Context, tx pgx.Tx, network base.Digest) error {
	// As JSON, since a table of another version, or of another program, may have any columns.
	var version, genesis string
	err := tx.QueryRow(ctx, `
		SELECT coalesce(to_jsonb(f) ->> 'version', ''), coalesce(to_jsonb(f) ->> 'genesis_hash', '')
		FROM allot_feed f`).Scan(&version, &genesis)
	if err != nil && !errors.Is(err, pgx.ErrNoRows) {
		return err
	}
	its, err := base.ParseDigest(genesis)
	if err != nil {
		return refuse("its table %s is not as a feed leaves it: %s", ownTable, startAgain)
	}
	if version != fmt.Sprint(Version) {
		return refuse("its tables have version %.20q, and this program knows only version %d: use a newer allot",
			version, Version)
	}
	if err := feed.CheckNetwork("it", its, network); err != nil {
		return refusal{err}
	}
	return nil
}
