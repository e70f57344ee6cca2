package feed

import (
	"fmt"
	"io"
	"math"
	"net"
	"net/http"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/allot-ledger/allot/devnet"
	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/movement"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/client"
	"github.com/allot-ledger/allot/internal/client/feed"
	"github.com/allot-ledger/allot/internal/client/feed/postgres"
	"github.com/allot-ledger/allot/internal/client/paytest"
	"github.com/allot-ledger/allot/internal/ledger/ledgertest"
	"github.com/allot-ledger/allot/internal/ledger/money"
	"github.com/allot-ledger/allot/internal/serve/apitest"
	"github.com/allot-ledger/allot/internal/serve/index"
)

func (d *database) feed(n *node, flags string) *command {
	return start(d.TB, "feed --postgres %s --indexer %s %s", d.url, n.url, flags)
}

func (d *database) awaitRound(r base.Round) {
	d.Helper()
	await(d, fmt.Sprint("the database to reach round ", r), func() bool { return d.round() >= uint64(r) })
}

// isWhole checks that the tables are the ledger after some round: each balance is the last that a movement left,
// and every fee has been paid on.
func (d *database) isWhole() {
	d.Helper()
	d.want(`
		WITH sides AS (
			SELECT 2 * id AS n, sender AS account, asset, sender_balance AS amount FROM movements WHERE sender IS NOT NULL
			UNION ALL SELECT 2 * id + 1, receiver, asset, receiver_balance FROM movements WHERE receiver IS NOT NULL),
		last AS (SELECT DISTINCT ON (account, asset) * FROM sides ORDER BY account, asset, n DESC)
		SELECT * FROM last FULL JOIN balances USING (account, asset) WHERE last.amount <> coalesce(balances.amount, 0)`)
	d.want(`SELECT round FROM movements GROUP BY round
		HAVING sum(CASE kind WHEN 'fee' THEN amount WHEN 'reward' THEN -amount END) <> 0`)
	d.want(`SELECT count(*) = count(DISTINCT cursor) AND count(*) = coalesce(max(id), 0) FROM movements`, "t")
	d.want(`SELECT cursor FROM movements m WHERE txid IS NOT NULL AND NOT EXISTS (
		SELECT FROM transactions t WHERE (t.txid, t.inner_index, t.round) = (m.txid, m.inner_index, m.round))`)
}

// equals compares the tables with a ledger's state, and with its blocks from a round on.
func (d *database) equals(n *node, first base.Round) {
	d.Helper()
	d.isWhole()
	state := n.Ledger.Final()
	moment := paytest.Must(n.Store.Moment())(d)
	defer moment.Close()
	var balances, assets, transactions []string
	check(d, moment.ScanAccounts(func(key, _ []byte) error {
		account := base.Address(key[1:])
		add := func(id base.AssetID, units base.Units) {
			if units > 0 {
				balances = append(balances, fmt.Sprintf("%s %d %d", account, id, units))
			}
		}
		add(movement.Coins, paytest.Must(state.Balance(account, movement.Coins))(d))
		return state.Holdings(account, 0, func(id base.AssetID, h money.Holding) bool {
			add(id, h.Amount)
			return true
		})
	}))
	sameLines(d, "balances", sorted(d.lines(`SELECT * FROM balances`)), sorted(balances))
	check(d, state.Assets(nil, 0, func(id base.AssetID, a money.Asset) bool {
		assets = append(assets, fmt.Sprintf("%d %s %d %d %x", id, a.Creator, a.Total, a.Decimals, a.Name))
		return true
	}))
	d.want(`SELECT id, creator, total, decimals, encode(coalesce(name_bytes, ''), 'hex') FROM assets
		WHERE NOT destroyed ORDER BY id`, assets...)
	for r := max(first, 1); r <= state.Round(); r++ {
		_, entries, err := index.ReadBlock(n.Ledger, r)
		check(d, err)
		for _, e := range entries {
			inner := 0
			for part := range e.All() {
				t := part.Txn
				transactions = append(transactions, fmt.Sprintf("%d %s %d %s %s %d %d %d %x %d",
					r, e.Txn.ID, inner, t.Type, t.Sender, t.Fee, part.AssetID(), part.AppID(), t.Note, len(part.Logs)))
				inner++
			}
		}
	}
	d.want(`SELECT round, txid, inner_index, type, sender, fee, coalesce(asset, 0), coalesce(app, 0),
		encode(coalesce(note, ''), 'hex'), coalesce(cardinality(logs), 0) FROM transactions ORDER BY round, position`,
		transactions...)
}

func TestTwoFeedsLeaveTheLedgerThroughStopsACrashAndAMove(t *testing.T) {
	d := newDatabase(t)
	first, second := newBusyNode(t, 12), newBusyNode(t, 12)
	first.cutPages("20", 23)
	steady := d.feed(first, "")
	for r := base.Round(15); r <= 24; r += 3 {
		other := d.feed(first, "")
		first.goOnTo(r)
		if r == 18 {
			d.crash()
		}
		d.awaitRound(r - 2)
		other.stop()
		d.isWhole()
	}
	d.awaitRound(24)
	steady.stop()
	d.equals(first, 0)

	moved := d.feed(second, "")
	moved.says("The node is at round 12, and the feed at round 24")
	second.goOnTo(31)
	d.awaitRound(31)
	moved.stop()
	d.equals(second, 0)
	d.want(`SELECT DISTINCT kind FROM movements ORDER BY 1`,
		"clawback", "close", "create", "destroy", "fee", "genesis", "payment", "reward")
}

func TestARoundIsLoadedWholeOrNotAtAll(t *testing.T) {
	t.Parallel()
	d, n := newDatabase(t), newNode(t)
	d.feed(n, "--once").succeeds()
	n.Commit(n.Pay(alice, bob.Address, 1), n.Pay(bob, carol.Address, 2))
	n.before.Store(new(func(w http.ResponseWriter, r *http.Request) bool {
		r.URL.RawQuery = strings.Replace(r.URL.RawQuery, "limit=10000", "limit=2", 1)
		isRefused := r.URL.Query().Get("after") == "1.1.1"
		if isRefused {
			w.WriteHeader(http.StatusForbidden)
		}
		return isRefused
	}))
	d.feed(n, "").fails("403")
	d.want(`SELECT cursor, (SELECT max(round) FROM movements), (SELECT count(*) FROM transactions) FROM allot_feed`, "0.end 0 0")
	n.before.Store(nil)
	d.feed(n, "--once").succeeds()
	d.equals(n, 0)
}

func TestOnceLoadsWhatIsThereWithoutLoss(t *testing.T) {
	t.Parallel()
	d, n := newDatabase(t), newNode(t)
	asset := n.CreateAsset(alice, txn.AssetParams{Total: math.MaxUint64, Decimals: 19, Name: "a\x00\xff", UnitName: "€'"})
	app := n.Deploy(alice, `byte 0x00ff; log; byte ""; log`)
	noted := n.Payment(alice.Address, bob.Address, 1)
	noted.Note = []byte("\x00\xff\\N\t")
	call := n.CallApps(bob, txn.Call{App: app, Args: [][]byte{nil, {0}}})
	n.Commit(n.Sign(alice, noted), call, n.Transfer(bob, txn.Transfer{Asset: math.MaxUint64, Receiver: alice.Address}))
	n.UseTreasuries(carol, bob)

	out := d.feed(n, "--once --json").succeeds()
	if want := `"movements": ` + d.lines(`SELECT count(*) FROM movements`)[0] + "\n"; !strings.Contains(out, want) {
		t.Errorf("%s is not in %s", want, out)
	}
	d.equals(n, 0)
	d.want(fmt.Sprint(`SELECT total, decimals, name, name_bytes, unit, created_round FROM assets WHERE id = `, asset),
		`18446744073709551615 19 - \x6100ff €' 1`)
	d.want(fmt.Sprint(`SELECT kind, sender, amount FROM movements WHERE asset = `, asset), "create - 18446744073709551615")
	d.want(`SELECT note FROM movements WHERE amount = 1`, `\x00ff5c4e09`)
	d.want(`SELECT args, logs FROM transactions WHERE txid = '`+call.ID().String()+`'`, `{"\\x","\\x00"} {"\\x00ff","\\x"}`)
	d.want(`SELECT inner_index, parent_index, type, convert_from(logs[1], 'UTF8') FROM transactions
		WHERE txid = (SELECT txid FROM transactions WHERE args = '{relay}') ORDER BY position`,
		"0 - appl relay", "1 0 appl pay", "2 1 pay -")
	d.want(`SELECT total, destroyed_round - created_round FROM assets WHERE destroyed`, "1000 2")
	_, queries, _ := strings.Cut(string(paytest.Must(os.ReadFile("../../docs/guides/feed.md"))(t)), "```sql")
	queries, _, _ = strings.Cut(queries, "```")
	queries = strings.NewReplacer("1001", fmt.Sprint(asset), "1002", fmt.Sprint(app), "ADDRESS", bob.Address.String(),
		"2027-03-01", "2023-11-01", "2027-04-01", "2023-12-01").Replace(queries)
	for query := range strings.SplitSeq(queries, "\n\n") {
		if len(d.lines(query)) == 0 {
			t.Errorf("the guide's query finds nothing: %s", query)
		}
	}
	if out := d.feed(n, "--once").succeeds(); !strings.HasSuffix(out, fmt.Sprintf(": 0. It is at round %d.\n", n.round())) {
		t.Errorf("the second time: %s", out)
	}
}

func TestAFreshFeedOnAPrunedNodeOpensWithBalancesAndAssets(t *testing.T) {
	t.Parallel()
	d, n := newDatabase(t), newNode(t)
	doomed := n.CreateAsset(alice, txn.AssetParams{Total: 5, Roles: txn.Roles{Manager: alice.Address}})
	used := n.UseTreasuries(carol, bob)
	first := n.Commit(n.Sign(alice, n.Transaction(alice, txn.Transaction{Type: txn.AssetConfig, Config: &txn.Config{Asset: doomed}}))).Round()
	n.goOnTo(first + 8)
	check(t, n.Store.Prune(first))
	n.cutPages("7", 0)
	d.feed(n, "--once").succeeds()
	d.equals(n, first)
	d.want(`SELECT opening_round FROM allot_feed`, fmt.Sprint(first-1))
	d.want(fmt.Sprintf(`SELECT total, created_round, destroyed_round FROM assets WHERE id IN (%d, %d) ORDER BY id`, doomed, used.Asset),
		fmt.Sprint("- - ", first), "1000 - -")
}

func TestAFeedGoesOnOnlyInItsOwnChain(t *testing.T) {
	t.Parallel()
	d, n := newDatabase(t), newBusyNode(t, 14)
	d.feed(n, "--once").succeeds()

	foreign := new(node)
	foreign.serve(t, ledgertest.New(t, ledgertest.Genesis(2)))
	d.feed(foreign, "").fails("is of another network")

	// It is behind, and then differs by one block without a movement in it.
	forked := newBusyNode(t, 13)
	waiting := d.feed(forked, "")
	waiting.says("waiting for the node")
	impatient := &feed.Feed{Index: paytest.Must(client.NewIndexer(forked.url, apitest.Token))(t), Once: true, Log: t.Logf}
	sink := paytest.Must(postgres.New(d.url, impatient.Index))(t)
	defer sink.Close()
	impatient.Sink = sink
	if err := impatient.Run(t.Context()); err == nil || !strings.Contains(err.Error(), "the node stays at round 13") {
		t.Errorf("with --once: %v", err)
	}
	forked.Proposer = base.Address{1}
	forked.Commit()
	forked.goOnTo(16)
	waiting.fails("the node's chain is not the one that the feed has read")

	pruned := newBusyNode(t, 18)
	check(t, pruned.Store.Prune(16))
	d.feed(pruned, "").fails("the feed is at round 14, and this node's history starts only at round 16")
	d.equals(n, 0)

	justEnough := newBusyNode(t, 18)
	check(t, justEnough.Store.Prune(15))
	d.feed(justEnough, "--once").succeeds()
	n.goOnTo(18)
	d.equals(n, 0)
}

func TestARevertStopsTheFeed(t *testing.T) {
	t.Parallel()
	d := newDatabase(t)
	network := paytest.Must(devnet.Start(t.Context(), devnet.Config{Dev: true}))(t)
	defer network.Close()
	snapshot := paytest.Must(network.Snapshot())(t)
	token := t.TempDir() + "/token"
	check(t, os.WriteFile(token, []byte(network.Token), 0o600))
	check(t, network.Advance(t.Context(), 3))
	running := d.feed(&node{url: network.Indexer}, "--token-file "+token)
	d.awaitRound(3)
	check(t, network.Revert(snapshot))
	running.fails("the node's chain is not the one that the feed has read")
}

func TestOnlyTheFeedsOwnTablesAreWrittenTo(t *testing.T) {
	t.Parallel()
	n := newNode(t)
	for _, c := range []struct {
		isLoaded      bool
		change, cause string
	}{
		{false, `CREATE TABLE assets (x int)`, "it has assets already, which the feed did not make"},
		{false, `CREATE VIEW balances AS SELECT 1`, "it has balances already"},
		{false, `CREATE TABLE allot_feed AS SELECT 1 AS version`, "is not as a feed leaves it"},
		{true, `UPDATE allot_feed SET version = 2`, `its tables have version "2"`},
		{true, `DELETE FROM allot_feed`, "is not as a feed leaves it"},
		{true, `DROP TABLE transactions`, "it has lost the feed's transactions"},
		{true, `TRUNCATE movements`, "its movements end at number 0, and the feed had loaded 5"},
	} {
		d := newDatabase(t)
		if c.isLoaded {
			d.feed(n, "--once").succeeds()
		}
		d.exec(c.change)
		d.feed(n, "").fails(c.cause)
	}
}

func TestWhatWillNotPassEndsTheFeed(t *testing.T) {
	t.Parallel()
	d, n := newDatabase(t), newNode(t)
	d.exec(`CREATE DATABASE latin ENCODING LATIN1 TEMPLATE template0`)
	defer d.exec(`DROP DATABASE latin WITH (FORCE)`)
	token := t.TempDir() + "/token"
	check(t, os.WriteFile(token, []byte("wrong"), 0o600))
	for flags, cause := range map[string]string{
		postgresServer.url(password+"x", "postgres"):                     "password authentication failed",
		postgresServer.url(password, "absent"):                           `database "absent" does not exist`,
		postgresServer.url(password, "latin"):                            "its encoding is LATIN1",
		postgresServer.url(password, "postgres") + "&search_path=absent": "no schema of its search_path exists",
		postgresServer.url("a@"+password, "postgres"):                    "write @ as %40",
		postgresServer.url("1/"+password, "postgres"):                    "write @ as %40",
		postgresServer.url("%"+password, "postgres"):                     "it is not one such as postgres://",
		"mysql://allot:" + password + "@localhost":                       "is not one such as postgres://",
		d.url + "&connect_timeout=soon":                                  "invalid connect_timeout",
		d.url + " --token-file " + token:                                 "refused the API token",
		d.url + " --asset 0":                                             "--asset is for --webhook",
		d.url + " --webhook " + n.url:                                    "give either",
	} {
		start(t, "feed --indexer %s --postgres %s", n.url, flags).fails(cause)
	}
}

func TestAServerWithoutTheTLSThatIsAskedForEndsTheFeed(t *testing.T) {
	t.Parallel()
	listener := paytest.Must(net.Listen("tcp", "127.0.0.1:0"))(t)
	defer listener.Close()
	go func() {
		if conn, err := listener.Accept(); err == nil {
			defer conn.Close()
			_, _ = io.ReadFull(conn, make([]byte, 8))
			_, _ = conn.Write([]byte("N"))
		}
	}()
	start(t, "feed --indexer %s --postgres postgres://allot@%s/books?sslmode=require", newNode(t).url, listener.Addr()).
		fails(listener.Addr().String() + ": tls error: server refused TLS connection")
}

func TestOnceGivesUpOnWhatStaysAway(t *testing.T) {
	t.Parallel()
	n := newNode(t)
	run := func() error {
		x := paytest.Must(client.NewIndexer(n.url, apitest.Token))(t)
		sink := paytest.Must(postgres.New("postgres://allot@/books?host="+t.TempDir(), x))(t)
		return (&feed.Feed{Index: x, Sink: sink, Once: true, Patience: 150 * time.Millisecond, Log: t.Logf}).Run(t.Context())
	}
	if err := run(); err == nil || !strings.HasPrefix(err.Error(), `the database "books" at `) {
		t.Errorf("without the database: %v", err)
	}
	n.before.Store(new(func(w http.ResponseWriter, _ *http.Request) bool {
		w.WriteHeader(http.StatusBadGateway)
		return true
	}))
	if err := run(); err == nil || !strings.Contains(err.Error(), "502") {
		t.Errorf("without the node: %v", err)
	}
}
