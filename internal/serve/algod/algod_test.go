package algod_test

import (
	"bytes"
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/tinylib/msgp/msgp"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/genesis"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/ledger/ledgertest"
	"github.com/allot-ledger/allot/internal/ledger/pool"
	"github.com/allot-ledger/allot/internal/serve/algod"
	"github.com/allot-ledger/allot/internal/serve/apitest"
	"github.com/allot-ledger/allot/internal/serve/web"
)

const send = "/v2/transactions"

var voter, alice, bob, stranger = ledgertest.NewUser(0), ledgertest.NewUser(1), ledgertest.NewUser(2), ledgertest.NewUser(3)

func start(t testing.TB) *apitest.Node { return apitest.New(t, ledgertest.Genesis(3)) }

// lacking lists the fields of algod's reply that ours lacks or gives another JSON type.
func lacking(path string, algod, ours any) (fields []string) {
	if reflect.TypeOf(algod) != reflect.TypeOf(ours) {
		return []string{path}
	}
	if object, ok := algod.(map[string]any); ok {
		for name, value := range object {
			fields = append(fields, lacking(name, value, ours.(map[string]any)[name])...)
		}
	} else if list, _ := algod.([]any); len(list) > 0 {
		return lacking(path, list[0], ours.([]any)[0])
	}
	slices.Sort(fields)
	return fields
}

func TestRepliesFollowAlgod(t *testing.T) {
	var recorded map[string]struct {
		Status int
		Body   any
	}
	text, err := os.ReadFile("testdata/algod-replies.json")
	if err != nil || json.Unmarshal(text, &recorded) != nil {
		t.Fatal("cannot read the recorded replies:", err)
	}
	n := start(t)
	paid := n.Pay(alice, bob.Address, 5)
	n.Confirm()
	again := paid.Txn(0).Transaction
	again.FirstValid = 1
	paid = n.Sign(alice, again)
	n.Confirm(paid)
	altered := func(change func(*txn.Transaction)) []byte {
		payment := n.Payment(alice.Address, bob.Address, 1)
		change(&payment)
		return n.Sign(alice, payment).Raw
	}
	cases := map[string]struct {
		path    string
		body    []byte
		phrase  string // Clients match it, so it is in both messages.
		omitted string // What this ledger has no counterpart of.
	}{
		"health":          {path: "/health"},
		"versions":        {path: "/versions"},
		"status":          {path: "/v2/status"},
		"params":          {path: "/v2/transactions/params"},
		"supply":          {path: "/v2/ledger/supply"},
		"account":         {path: "/v2/accounts/" + alice.Address.String()},
		"online account":  {path: "/v2/accounts/" + voter.Address.String(), omitted: "state-proof-key"},
		"unknown account": {path: "/v2/accounts/" + stranger.Address.String()},
		"confirmed":       {path: "/v2/transactions/pending/" + paid.ID().String()},
		"pool":            {path: "/v2/transactions/pending"},
		"block":           {path: "/v2/blocks/2", omitted: "bi fees ld prev512 rwcalr rwd spt txn txn512"},
		"txids":           {path: "/v2/blocks/2/txids"},
		"hash":            {path: "/v2/blocks/2/hash"},
		"bad address":     {path: "/v2/accounts/X", phrase: "Invalid format for parameter address"},
		"future block":    {path: "/v2/blocks/3", phrase: "^failed to retrieve information from the ledger$"},
		"unknown payment": {path: "/v2/transactions/pending/" + base.Digest{}.String(), phrase: "^could not find the transaction in the transaction pool or in the last 1000 confirmed rounds$"},
		"accepted":        {path: send, body: n.Pay(alice, bob.Address, 1).Raw},
		"overspend":       {path: send, body: n.Pay(alice, bob.Address, ledgertest.Funds).Raw, phrase: `^TransactionPool.Remember: transaction \w{52}: overspend \(account \w{58}, data \{.*\}, tried to spend (\{100000000000000\}|9A)\)`},
		"below minimum":   {path: send, body: n.Pay(alice, stranger.Address, 5).Raw, phrase: `account \w{58} balance 5 below min 100000`},
		"low fee":         {path: send, body: altered(func(p *txn.Transaction) { p.Fee = 1 }), phrase: `txgroup with \w+ fees is less than`},
		"wrong signer":    {path: send, body: n.Sign(bob, n.Payment(alice.Address, bob.Address, 1)).Raw, phrase: `should have been authorized by \w{58} but was actually authorized by \w{58}`},
		"too early":       {path: send, body: altered(func(p *txn.Transaction) { p.FirstValid, p.LastValid = 90000, 90001 }), phrase: `txn dead: round \d+ outside of 90000--90001`},
	}
	delete(recorded, "proof") // Receipts take its place.
	for name, want := range recorded {
		c, w := cases[name], n.Call(cases[name].path, cases[name].body)
		var got any
		if err := json.Unmarshal(w.Body.Bytes(), &got); err != nil || w.Code != want.Status {
			t.Fatalf("%s: got %d %s, want %d", name, w.Code, w.Body, want.Status)
		}
		if missing := strings.Join(lacking("", want.Body, got), " "); missing != c.omitted {
			t.Errorf("%s: lacks the fields %q", name, missing)
		}
		for _, body := range []any{want.Body, got} {
			if c.phrase != "" && !regexp.MustCompile(c.phrase).MatchString(body.(map[string]any)["message"].(string)) {
				t.Errorf("%s: %v does not match %q", name, body, c.phrase)
			}
		}
	}
}

type pendingReply struct {
	Round   base.Round  `json:"confirmed-round"`
	Closing base.Amount `json:"closing-amount"`
	Error   string      `json:"pool-error"`
	Txn     struct {
		Txn struct{ Snd, Close base.Address }
	}
}

func TestAPaymentIsConfirmedOnlyWhenFinal(t *testing.T) {
	n := start(t)
	closing := n.Payment(alice.Address, bob.Address, 7)
	closing.CloseTo = stranger.Address
	g := n.Sign(alice, closing)
	path := "/v2/transactions/pending/" + g.ID().String()
	if got := n.Call(send, g.Raw).Body.String(); got != fmt.Sprintf("{\"txId\":%q}\n", g.ID()) {
		t.Fatal(got)
	}
	n.Refused(send, g.Raw, 400, "transaction already in ledger")
	applied := n.Apply(n.Ledger.Final(), g)
	n.Pool.Rebase(applied)
	if got := apitest.Get[pendingReply](n.Client, path); got.Round != 0 || got.Txn.Txn.Close != stranger.Address {
		t.Errorf("before finality: %+v", got)
	}
	for _, part := range []string{"", "/hash", "/txids"} {
		n.Refused("/v2/blocks/1"+part, nil, 404, "failed to retrieve")
	}
	for address, want := range map[base.Address]int{alice.Address: 1, stranger.Address: 1, voter.Address: 0, {}: 0} {
		got := apitest.Get[struct {
			Top   []json.RawMessage `json:"top-transactions"`
			Total int               `json:"total-transactions"`
		}](n.Client, "/v2/accounts/"+address.String()+"/transactions/pending?max=5")
		if len(got.Top) != want || got.Total != want {
			t.Errorf("pending for %s: %+v", address, got)
		}
	}
	if err := n.Ledger.Commit(applied.Tip().Hash, nil); err != nil {
		t.Fatal(err)
	}
	if got := apitest.Get[pendingReply](n.Client, path); got.Round != 1 || got.Closing != ledgertest.Funds-1007 {
		t.Errorf("after finality: %+v", got)
	}
	if !bytes.HasSuffix(n.Call(path+"?format=msgpack", nil).Body.Bytes(), g.Raw) {
		t.Error("the MessagePack reply does not hold the signed bytes")
	}
	n.Refused(send, g.Raw, 400, "transaction already in ledger")
}

func TestADroppedPaymentSaysWhy(t *testing.T) {
	n := start(t)
	loser := n.Pay(alice, bob.Address, ledgertest.Funds/2)
	n.Call(send, loser.Raw)
	n.Confirm(n.Pay(alice, voter.Address, ledgertest.Funds/2))
	if got := apitest.Get[pendingReply](n.Client, "/v2/transactions/pending/"+loser.ID().String()); !strings.Contains(got.Error, "overspend") {
		t.Errorf("got %+v", got)
	}
}

func TestBlocksInBothFormats(t *testing.T) {
	n := start(t)
	plain, closing := n.Payment(alice.Address, bob.Address, 1), n.Payment(alice.Address, bob.Address, 2)
	plain.GenesisID, closing.CloseTo = "", bob.Address
	n.Confirm(n.Sign(alice, plain, closing))
	type entry struct {
		Hgi bool
		Ca  base.Amount
		Txn struct {
			Amt     base.Amount
			Gen, Gh string
		}
	}
	type reply struct {
		Block struct {
			Rnd, Fc uint64
			Txns    []entry
		}
	}
	var want, unpacked reply
	want.Block.Rnd, want.Block.Fc, want.Block.Txns = 1, 2000, []entry{{}, {Hgi: true, Ca: ledgertest.Funds - 2003}}
	want.Block.Txns[0].Txn.Amt, want.Block.Txns[1].Txn.Amt = 1, 2
	var text bytes.Buffer
	if _, err := msgp.UnmarshalAsJSON(&text, n.Call("/v2/blocks/1?format=msgpack", nil).Body.Bytes()); err != nil || json.Unmarshal(text.Bytes(), &unpacked) != nil {
		t.Fatal(err, text.String())
	}
	if got := apitest.Get[reply](n.Client, "/v2/blocks/1"); !reflect.DeepEqual(got, want) || !reflect.DeepEqual(unpacked, want) {
		t.Errorf("JSON %+v\nMessagePack %+v\nwant %+v", got, unpacked, want)
	}
	if got := apitest.Get[reply](n.Client, "/v2/blocks/1?header-only=True"); got.Block.Txns != nil || got.Block.Rnd != 1 {
		t.Errorf("header only: %+v", got)
	}
	type previous struct{ Block struct{ Prev string } }
	if prev, hash := apitest.Get[previous](n.Client, "/v2/blocks/1"), apitest.Get[struct{ BlockHash string }](n.Client, "/v2/blocks/0/hash"); prev.Block.Prev != "blk-"+hash.BlockHash {
		t.Errorf("%v does not follow %v", prev, hash)
	}
	if got := n.Call("/v2/accounts/"+stranger.Address.String()+"?format=msgpack", nil).Body.String(); got != "\x80" {
		t.Errorf("an empty account is %q", got)
	}
}

// fill commits a block of the given number of payments, and returns their IDs.
func fill(n *apitest.Node, payments int) (ids []txn.ID) {
	groups := make([]*txn.Group, payments)
	for i := range groups {
		payment := n.Payment(alice.Address, bob.Address, 1)
		groups[i], _ = txn.NewGroup([]txn.Signed{{Transaction: payment, Sig: [64]byte{1}}})
		groups[i].MarkVerified()
		ids = append(ids, groups[i].ID())
	}
	n.Confirm(groups...)
	return ids
}

func TestListsOfIDs(t *testing.T) {
	n := start(t)
	for i, size := range []int{0, 1, 1024, 1025} {
		want := fill(n, size)
		w := n.Call(fmt.Sprintf("/v2/blocks/%d/txids", i+1), nil)
		var got struct{ BlockTxids []txn.ID }
		if err := json.Unmarshal(w.Body.Bytes(), &got); err != nil || !slices.Equal(got.BlockTxids, want) || w.Header().Get("Content-Length") != fmt.Sprint(w.Body.Len()) {
			t.Errorf("%d IDs: got %d in %d bytes, with the headers %v (%v)", size, len(got.BlockTxids), w.Body.Len(), w.Header(), err)
		}
	}
}

func TestGenesis(t *testing.T) {
	n := start(t)
	got := apitest.Get[struct {
		Network, ID string
		Alloc       []struct{ State struct{ Algo, Onl uint64 } }
	}](n.Client, "/genesis")
	if got.Network+"-"+got.ID != n.Ledger.Genesis().ID() || got.Alloc[0].State.Onl != 1 || got.Alloc[1].State.Algo != uint64(ledgertest.Funds) {
		t.Errorf("got %+v", got)
	}
	if g, err := genesis.Parse(n.Call("/allot/v1/genesis", nil).Body.Bytes()); err != nil || g.Hash() != n.Ledger.GenesisHash() {
		t.Error("the served genesis is not the network's:", err)
	}
}

func TestRefusals(t *testing.T) {
	n := start(t)
	good := n.Pay(alice, bob.Address, 1).Raw
	forged := bytes.Clone(good)
	forged[10]++
	n.Refused(send, []byte("hello"), 400, "malformed")
	n.Refused(send, []byte{}, 400, "empty txgroup")
	n.Refused(send, forged, 400, "signature")
	n.Refused(send, bytes.Replace(good, []byte("\xa3pay"), []byte("\xa2hb"), 1), 400, "is not supported")
	n.Refused(send, make([]byte, txn.MaxGroupBytes+1), 413, "limit")
	n.Refused("/v2/assets/1", nil, 404, "asset does not exist")
	n.Refused("/v2/accounts/"+alice.Address.String()+"/applications/1", nil, 404, "account application info not found")
	n.Refused("/v2/teal/compile", []byte("int 1\njuggle"), 400, "2: unknown opcode: juggle")
	n.Refused("/v2/blocks/-1", nil, 400, "parameter round")
	n.Refused("/v2/blocks/0?format=xml", nil, 400, "json or msgpack")
	n.Refused("/v2/transactions/pending/X", nil, 400, "parameter txid")
	n.Refused("/v2/status", []byte{}, 405, "Method Not Allowed")
	n.Refused("/v3", nil, 404, "Not Found")
	if n.Pool.Len() != 0 {
		t.Error("a refused payment is in the pool")
	}
	for body, want := range map[io.Reader]int{io.MultiReader(bytes.NewReader(good)): 200, io.MultiReader(bytes.NewReader(make([]byte, 1<<20))): 413} {
		chunked := httptest.NewRequest(http.MethodPost, send, body)
		chunked.Header.Set(web.TokenHeader, apitest.Token)
		if w := n.Do(chunked); w.Code != want {
			t.Errorf("a body of unknown length: got %d, want %d", w.Code, want)
		}
	}
	n.Refusal = pool.ErrFull
	if w := n.Call(send, good); w.Code != 503 || w.Header().Get("Retry-After") != "1" {
		t.Errorf("a full pool: %d %v", w.Code, w.Header())
	}
	apitest.Get[*struct{}](n.Client, "/ready")
	n.NotReady = errors.New("catching up")
	n.Refused("/ready", nil, 503, "catching up")
}

func TestClientsLeaveRoomInThePoolForPeers(t *testing.T) {
	g := ledgertest.Genesis(3)
	g.Params.BlockBytes = 512 << 10
	n := apitest.New(t, g)
	large := func() *txn.Group {
		payment := n.Payment(alice.Address, bob.Address, 1)
		payment.Note = append(make([]byte, 900), rand.Text()...)
		group, err := txn.NewGroup([]txn.Signed{payment.Sign(alice.Key)})
		if err != nil {
			t.Fatal(err)
		}
		return group
	}
	for n.Pool.Bytes() < 768<<10 {
		if errs := n.Pool.Submit(large()); errs != nil {
			t.Fatal(errs)
		}
	}
	if w := n.Call("/v2/transactions", large().Raw); w.Code != 503 || w.Header().Get("Retry-After") != "1" {
		t.Errorf("a client, with a block and a half pending: %d %v", w.Code, w.Header())
	}
	if errs := n.Pool.Submit(large()); errs != nil {
		t.Errorf("a peer: %v", errs)
	}
}

// discard stands in for a connection.
type discard http.Header

func (d discard) Header() http.Header       { return http.Header(d) }
func (discard) Write(b []byte) (int, error) { return len(b), nil }
func (discard) WriteHeader(int)             {}

type acceptAll struct{ *apitest.Node }

func (acceptAll) Submit(*txn.Group) error { return nil }

// BenchmarkHotRoutes leaves out the connection, and for a POST the pool.
func BenchmarkHotRoutes(b *testing.B) {
	n := start(b)
	confirmed := "GET /v2/transactions/pending/" + fill(n, 16_000)[0].String()
	var pending string
	for range 1000 {
		g := n.Pay(alice, bob.Address, 1)
		pending = "GET /v2/transactions/pending/" + g.ID().String()
		if err := n.Submit(g); err != nil {
			b.Fatal(err)
		}
	}
	router := algod.New(algod.Config{Token: apitest.Token, Ledger: n.Ledger, Store: n.Store, Pool: n.Pool, Node: acceptAll{n}})
	lone := n.Pay(alice, bob.Address, 1).Raw
	for name, request := range map[string]string{
		"send":                   "POST " + send,
		"16000 IDs":              "GET /v2/blocks/1/txids",
		"wait":                   "GET /v2/status/wait-for-block-after/0",
		"account":                "GET /v2/accounts/" + alice.Address.String(),
		"confirmed":              confirmed,
		"confirmed, packed":      confirmed + "?format=msgpack",
		"pending":                pending,
		"pending, packed":        pending + "?format=msgpack",
		"1000 pending":           "GET /v2/transactions/pending",
		"1000 pending, packed":   "GET /v2/transactions/pending?format=msgpack",
		"block of 16000":         "GET /v2/blocks/1",
		"block of 16000, packed": "GET /v2/blocks/1?format=msgpack",
	} {
		b.Run(name, func(b *testing.B) {
			method, path, _ := strings.Cut(request, " ")
			body := bytes.NewReader(lone)
			r := httptest.NewRequest(method, path, body)
			r.Header.Set(web.TokenHeader, apitest.Token)
			b.ReportAllocs()
			for b.Loop() {
				body.Reset(lone)
				router.ServeHTTP(discard{}, r)
			}
		})
	}
}
