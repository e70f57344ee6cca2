// Package postgres keeps a copy of a network's movements, transactions and assets in PostgreSQL.
//
// Whole rounds are committed together with the cursor, under the lock of its row. So the tables are always the
// ledger after some round, whatever crashes, and however many feeds write to them.
package postgres

import (
	"context"
	"errors"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/movement"
	"github.com/allot-ledger/allot/internal/client"
	"github.com/allot-ledger/allot/internal/client/feed"
)

const (
	pageRows = 10_000
	// stepTimeout ends the wait for a server that has gone without a word.
	stepTimeout = 5 * time.Minute
	stopTimeout = 2 * time.Second
	// begin has the server end the transaction of a feed that has gone so, and which would hold up all others.
	begin = `BEGIN ISOLATION LEVEL READ COMMITTED; SET LOCAL idle_in_transaction_session_timeout = '2min'`
)

// Sink is a feed.Sink.
type Sink struct {
	config *pgx.ConnConfig
	index  *client.Indexer
	conn   *pgx.Conn

	// kept is the row of allot_feed as this feed last saw it committed.
	kept  mark
	taken uint64
	// tx is open, with rows for so many more movements, between the pages of a round.
	tx      pgx.Tx
	pending int64
}

// mark is how far the tables have come.
type mark struct {
	feed.Position
	movements int64
}

// New does not connect yet. The index is for the assets that are older than its history.
func New(url string, index *client.Indexer) (*Sink, error) {
	config, err := parseURL(url)
	if err != nil {
		return nil, err
	}
	return &Sink{config: config, index: index}, nil
}

// String names the database, without the password.
func (s *Sink) String() string { return nameOf(s.config) }

// Query implements feed.Sink.
func (s *Sink) Query() client.MovementQuery {
	return client.MovementQuery{Transactions: true, Limit: pageRows}
}

// Progress implements feed.Sink.
func (s *Sink) Progress() feed.Progress {
	return feed.Progress{Position: s.kept.Position, Movements: s.taken}
}

// Start implements feed.Sink. It makes the tables if there are none.
func (s *Sink) Start(ctx context.Context, network base.Digest) (err error) {
	ctx, cancel := context.WithTimeout(ctx, stepTimeout)
	defer cancel()
	if s.conn == nil || s.conn.IsClosed() {
		if s.conn, err = pgx.ConnectConfig(ctx, s.config); err != nil {
			return s.failure(err)
		}
	}
	return s.failure(pgx.BeginTxFunc(ctx, s.conn, pgx.TxOptions{BeginQuery: begin}, func(tx pgx.Tx) (err error) {
		if err := prepare(ctx, tx, network); err != nil {
			return err
		}
		if s.kept, err = lockMark(ctx, tx); err != nil {
			return err
		}
		var last int64
		err = tx.QueryRow(ctx, `SELECT coalesce(max(id), 0) FROM movements`).Scan(&last)
		if err == nil && last != s.kept.movements {
			return refuse("its movements end at number %d, and the feed had loaded %d: someone has changed them; %s",
				last, s.kept.movements, startAgain)
		}
		return err
	}))
}

// lockMark waits for any other feed's transaction, and reads what that has left.
func lockMark(ctx context.Context, tx pgx.Tx) (m mark, _ error) {
	var block *string
	err := tx.QueryRow(ctx, `
		SELECT coalesce(cursor, ''), coalesce(round, 0), block_hash, movements FROM allot_feed FOR UPDATE`,
	).Scan(&m.Cursor, &m.Round, &block, &m.movements)
	if errors.Is(err, pgx.ErrNoRows) {
		return m, refuse("its table %s has been emptied: %s", ownTable, startAgain)
	} else if err != nil || block == nil {
		return m, err
	}
	if m.Block, err = base.ParseDigest(*block); err != nil {
		return m, refuse("%s.block_hash: %w", ownTable, err)
	}
	return m, nil
}

// Take implements feed.Sink.
func (s *Sink) Take(ctx context.Context, page *feed.Page) error {
	ctx, cancel := context.WithTimeout(ctx, stepTimeout)
	defer cancel()
	return s.failure(s.take(ctx, page))
}

func (s *Sink) take(ctx context.Context, page *feed.Page) error {
	if s.tx == nil {
		if err := s.begin(ctx, page); err != nil {
			return err
		}
	}
	if err := copyMovements(ctx, s.tx, page.Movements, s.kept.movements+s.pending); err != nil {
		return err
	}
	s.pending += int64(len(page.Movements))
	all := flatten(page.Transactions)
	if err := copyTransactions(ctx, s.tx, all); err != nil {
		return err
	}
	if err := changeAssets(ctx, s.tx, all); err != nil {
		return err
	}
	if !page.End.EndsRound() {
		return nil
	}
	return s.commit(ctx, mark{Position: page.End, movements: s.kept.movements + s.pending})
}

// begin opens the transaction whose first page is given.
func (s *Sink) begin(ctx context.Context, page *feed.Page) (err error) {
	if s.tx, err = s.conn.BeginTx(ctx, pgx.TxOptions{BeginQuery: begin}); err != nil {
		return err
	}
	found, err := lockMark(ctx, s.tx)
	if err != nil {
		return err
	} else if found != s.kept {
		return feed.ErrOvertaken
	}
	if len(page.Movements) == 0 || page.Movements[0].Kind != movement.Opening {
		return nil
	}
	opening := page.Movements[0].Round
	if _, err := s.tx.Exec(ctx, `UPDATE allot_feed SET opening_round = $1`, opening); err != nil {
		return err
	}
	return addOldAssets(ctx, s.tx, s.index, opening)
}

func (s *Sink) commit(ctx context.Context, m mark) error {
	_, err := s.tx.Exec(ctx, `
		UPDATE allot_feed SET cursor = $1, round = $2, block_hash = $3, movements = $4, updated_at = now()`,
		m.Cursor, m.Round, m.Block.String(), m.movements)
	if err != nil {
		return err
	}
	if err := s.tx.Commit(ctx); err != nil {
		return err
	}
	s.taken += uint64(s.pending)
	s.kept, s.tx, s.pending = m, nil, 0
	return nil
}

// Stop implements feed.Sink.
func (s *Sink) Stop() {
	if s.tx == nil {
		return
	}
	ctx, cancel := context.WithTimeout(context.Background(), stopTimeout)
	defer cancel()
	_ = s.tx.Rollback(ctx) // If that fails it closes the connection, which does the same.
	s.tx, s.pending = nil, 0
}

// Close ends the connection.
func (s *Sink) Close() {
	if s.conn == nil {
		return
	}
	ctx, cancel := context.WithTimeout(context.Background(), stopTimeout)
	defer cancel()
	_ = s.conn.Close(ctx) // Nothing is left to commit.
}
