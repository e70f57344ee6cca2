package devnet_test

import (
	"bytes"
	"encoding/binary"
	"encoding/json"
	"fmt"
	"io/fs"
	"log/slog"
	"math"
	"math/rand/v2"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/allot-ledger/allot/devnet"
	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/api"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/client"
	. "github.com/allot-ledger/allot/internal/client/paytest"
	"github.com/allot-ledger/allot/internal/ledger/edit"
)

const secret = "s3cret-token"

// gateway stands before an origin, with a token of its own, and lets only reads through.
type gateway struct {
	url string
	// meddle, unless it is nil, may change a request, or answer it and return true.
	meddle atomic.Pointer[meddler]
}

type meddler func(http.ResponseWriter, *http.Request) bool

func newGateway(origin world) *gateway {
	g, proxy := new(gateway), httputil.NewSingleHostReverseProxy(Must(url.Parse(origin.Nodes[0].API))(origin))
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.Method != http.MethodGet || r.Header.Get("X-Algo-API-Token") != secret {
			origin.Errorf("the fork has sent %s %s with %v", r.Method, r.URL, r.Header)
		}
		r.Header.Set("X-Algo-API-Token", origin.Token)
		if meddle := g.meddle.Load(); meddle == nil || !(*meddle)(w, r) {
			proxy.ServeHTTP(w, r)
		}
	}))
	origin.Cleanup(server.Close)
	g.url = server.URL
	return g
}

func (g *gateway) config() devnet.Config {
	return devnet.Config{Dev: true, Fork: g.url, ForkToken: secret}
}

func answering(status int, body string) *meddler {
	return new(meddler(func(w http.ResponseWriter, _ *http.Request) bool {
		http.Error(w, body, status)
		return true
	}))
}

// origins are the ways in which an algod API gives out its lists.
var origins = map[string]meddler{
	"whole": func(http.ResponseWriter, *http.Request) bool { return false },
	"in small pages": func(w http.ResponseWriter, r *http.Request) bool {
		if query := r.URL.Query(); query.Has("limit") {
			query.Set("limit", "1")
			r.URL.RawQuery = query.Encode()
		} else if strings.Count(r.URL.Path, "/") == 3 && strings.HasPrefix(r.URL.Path, "/v2/accounts/") && len(query) == 0 {
			return (*answering(400, `{"message":"Result limit exceeded"}`))(w, r)
		}
		return false
	},
	"as an older algod": func(w http.ResponseWriter, r *http.Request) bool {
		if query := r.URL.Query(); query.Has("limit") || query.Has("header-only") {
			return (*answering(400, `{"message":"Unknown parameter detected"}`))(w, r)
		}
		return false
	},
}

// cast is who and what is in a story.
type cast struct {
	accounts []base.Address
	assets   []base.AssetID
	apps     []base.AppID
}

func (w world) assemble() (c cast) {
	c.accounts = []base.Address{w.dev(0), {1}, {2}, {3}}
	for _, a := range c.accounts[1:] {
		check(w, w.SetBalance(a.String(), 50e6))
	}
	for _, creator := range c.accounts[:2] {
		c.assets = append(c.assets, w.createAsset(creator, 100), w.createAsset(creator, 0))
		app := w.deploy(creator)
		c.apps = append(c.apps, app)
		w.do(pay(creator, txn.AppAddress(app), 5*base.Coin))
	}
	w.do(call(c.accounts[0], c.apps[0], txn.NoOp, "share"))
	resize := call(c.accounts[2], c.apps[0], txn.UpdateApplication)
	app := Must(w.node.App(Context(w), c.apps[0]))(w)
	resize.Call.Approval, resize.Call.Clear, resize.Call.GlobalSchema = app.Approval, app.Clear, txn.Schema{Bytes: 3}
	w.do(resize)
	return c
}

// play tries random transactions, and returns which of them passed. Only with endings are things destroyed.
func (w world) play(c cast, seed uint64, endings bool) (passed []bool) {
	random := rand.New(rand.NewPCG(seed, 0))
	for range 90 {
		from, to := c.accounts[random.IntN(4)], c.accounts[random.IntN(4)]
		asset, app := c.assets[random.IntN(4)], c.apps[random.IntN(2)]
		name, value := fmt.Sprint(random.IntN(2), "xy"[:random.IntN(3)]), strings.Repeat("v", random.IntN(3))
		choices := []txn.Transaction{
			pay(from, to, 7),
			transfer(from, txn.Transfer{Asset: asset, Receiver: from}),
			transfer(from, txn.Transfer{Asset: asset, Receiver: to, Amount: 3}),
			call(from, app, txn.OptIn),
			call(from, app, txn.NoOp, "put", name, value),
			call(from, app, txn.NoOp, "put", name, value),
			call(from, app, txn.NoOp, "global", name, value),
			call(from, app, txn.NoOp, "local", name, value),
		}
		if endings {
			choices = append(choices,
				call(from, app, txn.NoOp, "del", name),
				call(from, app, txn.ClearState),
				call(from, c.apps[0], txn.OnCompletion(random.IntN(6))),
				transfer(from, txn.Transfer{Asset: asset, Receiver: to, CloseTo: to}),
				txn.Transaction{Type: txn.AssetConfig, Sender: from, Config: &txn.Config{Asset: asset}},
			)
		}
		_, err := w.try(choices[random.IntN(len(choices))])
		if err != nil && !client.IsRefused(err) {
			w.Fatal(err)
		}
		passed = append(passed, err == nil)
	}
	return passed
}

type state struct {
	Accounts []api.Account
	Boxes    [][]api.Box
}

func (w world) state(c cast) (s state) {
	for _, app := range c.apps {
		s.Boxes = append(s.Boxes, get[api.Boxes](w, w.node, "/v2/applications/%d/boxes?prefix=str:1", app).Boxes, w.boxes(app))
		s.Accounts = append(s.Accounts, w.account(txn.AppAddress(app)))
	}
	for _, a := range c.accounts {
		s.Accounts = append(s.Accounts, w.account(a))
	}
	return s
}

func TestAForkDoesWhatItsOriginWouldAndLeavesItAlone(t *testing.T) {
	t.Parallel()
	origin := newWorld(t, devnet.Config{})
	c, g := origin.assemble(), newGateway(origin)
	origin.play(c, 1, false)
	forked, saved := origin.state(c), Must(origin.Snapshot())(t)
	passed, played := origin.play(c, 2, true), origin.state(c)
	check(t, origin.Revert(saved))

	for kind, meddle := range origins {
		g.meddle.Store(&meddle)
		same(t, kind+", when read", newWorld(t, g.config()).state(c), forked)

		config := g.config()
		config.Dir = t.TempDir()
		fork := newWorld(t, config)
		clean := Must(fork.Snapshot())(t)
		same(t, kind+", what passes", fork.play(c, 2, true), passed)
		same(t, kind+", when played", fork.state(c), played)
		for _, a := range c.accounts {
			fork.audit(a, nil)
		}

		// All that it has read and deleted is kept, so it needs its origin no more.
		g.meddle.Store(answering(http.StatusBadGateway, ""))
		check(t, fork.Close())
		fork = newWorld(t, config)
		same(t, kind+", after a restart", fork.state(c), played)
		g.meddle.Store(&meddle)
		check(t, fork.RevertKeepingRound(clean))
		same(t, kind+", after a revert", fork.state(c), forked)
	}
	same(t, "the origin", origin.state(c), forked)
}

func TestAForkKeepsItsFirstAnswersWhileItsOriginMovesOn(t *testing.T) {
	t.Parallel()
	origin, ctx := newWorld(t, devnet.Config{}), Context(t)
	c := origin.assemble()
	origin.play(c, 1, false)
	origin.do(pay(origin.dev(0), base.Address{8}, base.Coin))
	fork := newWorld(t, devnet.Config{Fork: origin.Nodes[0].API})
	clean, want := Must(fork.Snapshot())(t), origin.state(c)
	// An application comes with its boxes, and an account with its holdings.
	for _, app := range c.apps {
		Must(fork.node.App(ctx, app))(t)
	}
	for _, a := range append([]base.Address{payee}, c.accounts...) {
		Must(fork.node.Account(ctx, a))(t)
	}
	origin.play(c, 2, true)
	origin.do(pay(origin.dev(0), payee, base.Coin))
	younger := origin.createAsset(c.accounts[1], 1)

	closing := pay(base.Address{8}, origin.dev(5), 0)
	closing.CloseTo = origin.dev(5)
	fork.do(closing)
	same(t, "a closed account", fork.account(base.Address{8}).Amount, 0)
	check(t, fork.Revert(clean))
	same(t, "the state", fork.state(c), want)
	same(t, "an absent account", fork.account(payee).Amount, 0)
	_, err := fork.node.Asset(ctx, younger)
	refused(t, err, "asset")
}

func TestNothingWrapsAroundOnAForkWhoseAnswersAreOfDifferentRounds(t *testing.T) {
	t.Parallel()
	origin := newWorld(t, devnet.Config{})
	creator, holder := origin.dev(0), base.Address{1}
	assets := []base.AssetID{origin.createAsset(creator, math.MaxUint64), origin.createAsset(creator, 1)}
	check(t, origin.SetHolding(holder.String(), uint64(assets[1]), 0))
	check(t, origin.SetBalance(holder.String(), 1e6))
	g := newGateway(origin)
	g.meddle.Store(new(origins["in small pages"]))
	fork := newWorld(t, g.config())
	Must(fork.node.Holding(Context(t), creator, assets[0]))(t)
	Must(fork.node.Account(Context(t), holder))(t)

	check(t, origin.SetHolding(holder.String(), uint64(assets[0]), 5)) // They come from the creator.
	_, err := fork.try(transfer(holder, txn.Transfer{Asset: assets[0], Receiver: creator, Amount: 5}))
	refused(t, err, "overflow")
	check(t, fork.SetHolding(holder.String(), uint64(assets[0]), 0))
	for _, asset := range assets {
		fork.do(transfer(holder, txn.Transfer{Asset: asset, CloseTo: creator}))
	}
	fork.audit(holder, nil)
}

func TestAForkGoesOnFromItsOriginsRoundAndTimeAsANetworkOfItsOwn(t *testing.T) {
	t.Parallel()
	origin, ctx := newWorld(t, devnet.Config{}), Context(t)
	if young := newWorld(t, devnet.Config{Fork: origin.Nodes[0].API}); young.Origin.Round == 0 {
		young.do(pay(young.dev(0), payee, base.Coin))
		young.audit(young.dev(0), nil)
	}
	const year2100 = 4_102_444_800
	app := origin.deploy(origin.dev(0))
	check(t, origin.Advance(ctx, 1200))
	check(t, origin.JumpTo(time.Unix(year2100, 0)))
	check(t, origin.SetTimestampOffset(time.Hour))
	check(t, origin.Advance(ctx, 1))
	g, params := newGateway(origin), get[api.TransactionParams](origin, origin.node, "/v2/transactions/params")
	params.MinFee = 2500
	others := map[string][]byte{
		"/genesis":                           []byte(`{"params":{"max_validity":5000}}`),
		"/v2/transactions/params":            Must(json.Marshal(params))(t),
		"/v2/accounts/" + edit.Mint.String(): Must(json.Marshal(api.Account{Address: edit.Mint, Status: "Offline", MinBalance: 7000}))(t),
	}
	g.meddle.Store(new(meddler(func(w http.ResponseWriter, r *http.Request) bool {
		reply, isOther := others[r.URL.Path]
		if isOther {
			_, _ = w.Write(reply)
		}
		return isOther
	})))
	fork, twin := newWorld(t, g.config()), newWorld(t, g.config())
	same(t, "the origin", *fork.Origin, devnet.Origin{GenesisID: "devnet-v1", Round: 1203})
	same(t, "the validity", Must(fork.node.MaxValidity(ctx))(t), 5000)
	same(t, "the fee and the minimum", []base.Amount{fork.payer.Params.MinFee, fork.account(payee).MinBalance}, []base.Amount{2500, 7000})

	var seen []uint64
	for _, entry := range fork.do(call(fork.dev(0), app, txn.NoOp, "past")).Logs {
		seen = append(seen, binary.BigEndian.Uint64(entry))
	}
	same(t, "what a program sees", seen, []uint64{year2100, year2100 + 3600, 1204})
	if lead := get[api.BlockReply](fork, fork.node, "/v2/blocks/1204").Block.Seconds - year2100 - 3600; lead < 0 || lead > 3000 {
		t.Errorf("the first block comes %d s later", lead)
	}
	// AlgoKit looks in kmd for the account of the genesis that has this name.
	alloc := get[api.Genesis](fork, fork.node, "/genesis").Alloc
	i := slices.IndexFunc(alloc, func(a api.Allocation) bool { return a.Comment == "Wallet1" })
	if i < 0 || fork.account(alloc[i].Address).Status != "Online" || !slices.Contains(fork.wallet(), alloc[i].Address) {
		t.Errorf("there is no dispenser in %+v", alloc)
	}
	same(t, "its round in the index", get[api.AppLookup](fork, fork.index, "/v2/applications/%d", app).App.Created, 1203)
	signed := fork.payer.Pay(payee, base.Coin).Raw
	refused(t, origin.node.Send(ctx, signed), "another network")
	refused(t, twin.node.Send(ctx, signed), "another network")
	check(t, fork.node.Send(ctx, signed))
	same(t, "the first ID", twin.deploy(twin.dev(0)), 1e15+1)
	second := newWorld(t, devnet.Config{Fork: twin.Nodes[0].API})
	same(t, "that of a fork of a fork", second.deploy(second.dev(0)), 2e15+1)
	same(t, "its creator's", len(second.account(second.dev(0)).CreatedApps), 3)
}

func TestAnOriginThatFailsIsNeverTakenForAbsenceAndItsTokenStaysSecret(t *testing.T) {
	t.Parallel()
	origin, ctx := newWorld(t, devnet.Config{}), Context(t)
	c, g := origin.assemble(), newGateway(origin)
	var log bytes.Buffer
	config := g.config()
	config.Dir, config.Log = t.TempDir(), slog.New(slog.NewTextHandler(&log, &slog.HandlerOptions{Level: slog.LevelDebug}))
	fork := newWorld(t, config)
	elsewhere := httptest.NewServer(http.HandlerFunc(func(http.ResponseWriter, *http.Request) { t.Error("it was redirected") }))
	defer elsewhere.Close()

	payment := fork.payer.Pay(c.accounts[3], 1)
	for words, failure := range map[string]*meddler{
		"answered 404":      answering(404, "no such page"),
		"Not Found":         answering(404, `{"message":"Not Found"}`),
		"answered 500":      answering(500, `{"message":"bad token `+secret+`"}`),
		"--fork-token-file": answering(401, ""),
		"cannot be read":    answering(200, "<html>"+secret),
		"fork's origin":     answering(200, "{}"),
		"no redirect": new(meddler(func(w http.ResponseWriter, r *http.Request) bool {
			http.Redirect(w, r, elsewhere.URL, http.StatusTemporaryRedirect)
			return true
		})),
		"does not answer": new(meddler(func(http.ResponseWriter, *http.Request) bool { panic(http.ErrAbortHandler) })),
	} {
		g.meddle.Store(failure)
		_, accountErr := fork.node.Account(ctx, c.accounts[3])
		_, assetErr := client.Get[api.Asset](ctx, fork.node, fmt.Sprint("/v2/assets/", c.assets[2]))
		_, appErr := fork.node.App(ctx, c.apps[1])
		_, boxErr := fork.node.Box(ctx, c.apps[1], []byte("a"))
		_, _, listErr := fork.node.Boxes(ctx, c.apps[1], 5)
		_, simulateErr := fork.node.Simulate(ctx, []txn.Transaction{*fork.fill(call(fork.dev(0), c.apps[1], txn.NoOp))})
		_, sendErr := fork.node.SendAndWait(ctx, payment)
		_, startErr := devnet.Start(ctx, g.config())
		editErr := fork.SetBalance(c.accounts[3].String(), 1e6)
		for i, err := range []error{accountErr, assetErr, appErr, boxErr, listErr, simulateErr, sendErr, startErr, editErr} {
			if err == nil || client.IsNotFound(err) || !strings.Contains(err.Error(), words) || strings.Contains(err.Error(), secret) {
				t.Errorf("%s, %d: got %v", words, i, err)
			}
		}
	}
	g.meddle.Store(nil)
	same(t, "the state", fork.state(c), origin.state(c))
	check(t, fork.node.Send(ctx, payment.Raw))
	check(t, fork.Close())

	check(t, filepath.WalkDir(config.Dir, func(path string, entry fs.DirEntry, err error) error {
		if err == nil && !entry.IsDir() && bytes.Contains(Must(os.ReadFile(path))(t), []byte(secret)) {
			t.Errorf("%s has the token", path)
		}
		return err
	}))
	if strings.Contains(log.String(), secret) {
		t.Errorf("the log has the token: %s", &log)
	}
	// A fork that could not begin leaves a folder that any network can have.
	g.meddle.Store(new(meddler(func(w http.ResponseWriter, r *http.Request) bool {
		return strings.Contains(r.URL.Path, origin.dev(0).String()) && (*answering(500, ""))(w, r)
	})))
	unborn := g.config()
	unborn.Dir = t.TempDir()
	_, err := devnet.Start(ctx, unborn)
	refused(t, err, "answered 500")
	check(t, newWorld(t, devnet.Config{Dir: unborn.Dir}).Close())

	for words, other := range map[string]devnet.Config{
		"is no fork":                    unborn,
		"holds a fork of devnet-v1":     {Dev: true, Dir: config.Dir},
		"not the network that was fork": {Dev: true, Dir: config.Dir, Fork: newWorld(t, devnet.Config{}).Nodes[0].API},
		"takes no user":                 {Dev: true, Fork: "http://me:" + secret + "@127.0.0.1:1"},
		"no --fork URL":                 {Dev: true, ForkToken: secret},
	} {
		_, err := devnet.Start(ctx, other)
		refused(t, err, words)
	}
}

func TestAnApplicationThatItsOriginDeletesStaysWithACreatorWhoWasReadBefore(t *testing.T) {
	t.Parallel()
	origin, creator := newWorld(t, devnet.Config{}), base.Address{1}
	check(t, origin.SetBalance(creator.String(), 50e6))
	app := origin.deploy(creator)
	origin.do(call(creator, app, txn.NoOp, "global", "k", "v"))
	want, fork := origin.account(creator), newWorld(t, devnet.Config{Fork: origin.Nodes[0].API})
	get[api.Account](fork, fork.node, "/v2/accounts/%s?exclude=all", creator)
	origin.do(call(creator, app, txn.DeleteApplication))

	same(t, "the creator", fork.account(creator), want)
	fork.do(call(creator, app, txn.DeleteApplication))
	same(t, "its minimum", fork.account(creator).MinBalance, 100_000)
}

func TestCoinsThatAForkHasReadTwiceDoNotWrapAround(t *testing.T) {
	t.Parallel()
	const most = 1<<63 + 1e9
	origin, first, second := newWorld(t, devnet.Config{}), base.Address{1}, base.Address{2}
	check(t, origin.SetBalance(first.String(), most+1e6))
	fork := newWorld(t, devnet.Config{Fork: origin.Nodes[0].API})
	fork.account(first)
	origin.do(pay(first, second, most))
	_, err := fork.try(pay(first, second, most))
	refused(t, err, "overflow")
}

func TestAForkThatHasATokenShowsNothingToAStrangersPage(t *testing.T) {
	t.Parallel()
	origin := newWorld(t, devnet.Config{})
	private, open := newWorld(t, newGateway(origin).config()), newWorld(t, devnet.Config{Fork: origin.Nodes[0].API})
	status := func(url, host, page string) int {
		request := Must(http.NewRequestWithContext(Context(t), http.MethodGet, url+origin.dev(0).String(), nil))(t)
		request.Host = host
		request.Header.Set("X-Algo-API-Token", private.Token)
		request.Header.Set("Origin", page)
		reply, err := http.DefaultClient.Do(request)
		check(t, err)
		check(t, reply.Body.Close())
		return reply.StatusCode
	}
	api := private.Nodes[0].API
	for _, url := range []string{api + "/v2/accounts/", private.Indexer + "/v2/accounts/", api + "/explorer/data/account/"} {
		for _, test := range []struct {
			host, page string
			want       int
		}{
			{"", "", 200},
			{"", "http://localhost:5173", 200},
			{"algod:4001", "http://algod:4001", 200},
			{"", "https://site.example", 403},
			{"", "http://localhost.site.example", 403},
			{"", "null", 403},
			{"site.example:4001", "", 403},
		} {
			same(t, fmt.Sprint(url, test), status(url, test.host, test.page), test.want)
		}
	}
	same(t, "without a token", status(open.Indexer+"/v2/accounts/", "", "https://site.example"), 200)
}

func TestAForkWorksOnWithoutItsOriginAndKnowsItsFundedAccountsByName(t *testing.T) {
	t.Parallel()
	origin := newWorld(t, devnet.Config{})
	g := newGateway(origin)
	var terminal bytes.Buffer
	config := g.config()
	config.Terminal = &terminal
	fork := newWorld(t, config)
	g.meddle.Store(answering(http.StatusBadGateway, ""))
	fork.do(pay(fork.dev(0), fork.dev(1), base.Coin))
	fork.do(call(fork.dev(1), fork.deploy(fork.dev(0)), txn.OptIn, "global", "k", "v"))
	check(t, fork.SetHolding(fork.dev(1).String(), uint64(fork.createAsset(fork.dev(0), 5)), 2))
	_, err := fork.try(pay(fork.dev(0), payee, base.Coin))
	refused(t, err, "answered 502")
	check(t, fork.Close())
	for _, words := range []string{"dev0 pays 1 to dev1", "not tried", "answered 502"} {
		if !strings.Contains(terminal.String(), words) {
			t.Errorf("the terminal lacks %q: %s", words, &terminal)
		}
	}
}
