package devnet_test

import (
	"encoding/hex"
	"encoding/json"
	"fmt"
	"net/http"
	"reflect"
	"strings"
	"testing"

	"github.com/allot-ledger/allot/devnet"
	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/api"
	"github.com/allot-ledger/allot/internal/chain/movement"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/client"
	. "github.com/allot-ledger/allot/internal/client/paytest"
	"github.com/allot-ledger/allot/internal/crypto/sig"
	"github.com/allot-ledger/allot/internal/ledger/ledgertest"
)

// keeper does as its first argument says, with a name and a value.
const keeper = `#pragma version 13
txn NumAppArgs; bz done
byte "put"; byte "del"; byte "global"; byte "local"; byte "share"; byte "past"; txna ApplicationArgs 0
match put del global local share past; err
put: txna ApplicationArgs 1; dup; box_del; pop; txna ApplicationArgs 2; box_put; b done
del: txna ApplicationArgs 1; box_del; assert; b done
global: txna ApplicationArgs 1; txna ApplicationArgs 2; app_global_put; b done
local: txn Sender; txna ApplicationArgs 1; txna ApplicationArgs 2; btoi; app_local_put; b done
share: int 1; app_params_set AppForeignBoxReads; b done
past: txn FirstValidTime; itob; log; global LatestTimestamp; itob; log; global Round; itob; log
done: int 1`

// world is a network in developer mode, on which a test acts for accounts that it impersonates.
type world struct {
	network
	testing.TB
	node  *client.Node
	index *client.Node
}

func newWorld(t testing.TB, c devnet.Config) world {
	c.Dev = true
	n := start(t, c)
	return world{network: n, TB: t, node: n.clients[0], index: Connect(t, n.Indexer, "")}
}

// Failed is that of the test, and not of the network.
func (w world) Failed() bool { return w.TB.Failed() }

func (w world) dev(i int) base.Address {
	return base.Address(sig.NewKey(sig.Seed(Must(hex.DecodeString(w.network.Accounts[i].Seed))(w))).Public())
}

// fill gives a transaction its fee, its rounds and its network.
func (w world) fill(t txn.Transaction) *txn.Transaction {
	p := Must(w.node.Params(Context(w)))(w)
	t.Fee, t.FirstValid, t.LastValid, t.GenesisHash = p.MinFee, p.LastRound, p.LastRound+10, p.GenesisHash
	return &t
}

// try sends a transaction without a signature, and returns what it did.
func (w world) try(t txn.Transaction) (api.Outcome, error) {
	check(w, w.Impersonate(t.Sender.String()))
	unsigned := w.fill(t).Unsigned(nil)
	if err := w.node.Send(Context(w), unsigned.Raw); err != nil {
		return api.Outcome{}, err
	}
	return w.node.Outcome(Context(w), unsigned.ID)
}

func (w world) do(t txn.Transaction) api.Outcome {
	w.Helper()
	return Must(w.try(t))(w)
}

func pay(from, to base.Address, amount base.Amount) txn.Transaction {
	return txn.Transaction{Type: txn.Pay, Sender: from, Receiver: to, Amount: amount}
}

func transfer(from base.Address, t txn.Transfer) txn.Transaction {
	return txn.Transaction{Type: txn.AssetTransfer, Sender: from, Transfer: t}
}

func call(from base.Address, app base.AppID, action txn.OnCompletion, args ...string) txn.Transaction {
	c := &txn.Call{App: app, OnCompletion: action}
	for _, arg := range args {
		c.Args = append(c.Args, []byte(arg))
	}
	if len(args) > 1 {
		c.Boxes = []txn.BoxRef{{Name: c.Args[1]}}
	}
	return txn.Transaction{Type: txn.AppCall, Sender: from, Call: c}
}

func (w world) createAsset(creator base.Address, total base.Units) base.AssetID {
	params := txn.AssetParams{Total: total, Name: "Pears \xff", Roles: txn.Roles{Manager: creator}}
	return w.do(txn.Transaction{Type: txn.AssetConfig, Sender: creator, Config: &txn.Config{Params: params}}).CreatedAsset
}

func (w world) deploy(creator base.Address) base.AppID {
	t := call(creator, 0, txn.NoOp)
	t.Call.Approval, t.Call.Clear = ledgertest.Program(keeper), ledgertest.Program("#pragma version 13\nint 1")
	t.Call.GlobalSchema, t.Call.LocalSchema = txn.Schema{Uints: 1, Bytes: 2}, txn.Schema{Uints: 2}
	return w.do(t).CreatedApp
}

func get[T any](w world, from *client.Node, format string, args ...any) T {
	w.Helper()
	return Must(client.Get[T](Context(w), from, fmt.Sprintf(format, args...)))(w)
}

func (w world) account(address base.Address) api.Account {
	w.Helper()
	a := get[api.Account](w, w.node, "/v2/accounts/%s", address)
	a.Round = 0
	return a
}

// wallet returns the accounts in kmd's default one.
func (w world) wallet() []base.Address {
	type reply struct {
		Wallets   []struct{ ID string }
		Handle    string `json:"wallet_handle_token"`
		Addresses []base.Address
	}
	ask := func(method, path, body string) (r reply) {
		request := Must(http.NewRequestWithContext(Context(w), method, w.KMD+path, strings.NewReader(body)))(w)
		request.Header.Set("X-KMD-API-Token", w.Token)
		answer, err := http.DefaultClient.Do(request)
		check(w, err)
		defer answer.Body.Close()
		check(w, json.NewDecoder(answer.Body).Decode(&r))
		return r
	}
	id := ask(http.MethodGet, "/v1/wallets", "").Wallets[0].ID
	handle := ask(http.MethodPost, "/v1/wallet/init", fmt.Sprintf(`{"wallet_id":%q,"wallet_password":""}`, id)).Handle
	return ask(http.MethodPost, "/v1/key/list", fmt.Sprintf(`{"wallet_handle_token":%q}`, handle)).Addresses
}

// boxes lists an application's, two at a time.
func (w world) boxes(app base.AppID) (all []api.Box) {
	for next := ""; ; {
		page := get[api.Boxes](w, w.node, "/v2/applications/%d/boxes?include=values&limit=2%s", app, next)
		all = append(all, page.Boxes...)
		if page.Next == "" {
			return all
		}
		next = "&next=" + strings.ReplaceAll(page.Next, "+", "%2B")
	}
}

func same[T any](t testing.TB, what string, got, want T) {
	t.Helper()
	if !reflect.DeepEqual(got, want) {
		t.Fatalf("%s:\n got %s\nwant %s", what, Must(json.Marshal(got))(t), Must(json.Marshal(want))(t))
	}
}

func refused(t testing.TB, err error, words string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), words) {
		t.Errorf("got %v, want %q", err, words)
	}
}

// audit holds an account to its own counts, and the index, its statements and the explorer to the account.
func (w world) audit(address base.Address, boxes []api.Box) {
	w.Helper()
	a := w.account(address)
	counted := a
	counted.TotalAssets, counted.TotalCreated = uint64(len(a.Assets)), uint64(len(a.CreatedAssets))
	counted.TotalApps, counted.TotalCreatedApps = uint64(len(a.LocalStates)), uint64(len(a.CreatedApps))
	counted.Boxes, counted.BoxBytes = uint64(len(boxes)), 0
	for _, box := range boxes {
		counted.BoxBytes += uint64(len(box.Name) + len(box.Value))
	}
	counted.MinBalance = base.Amount(100_000*(1+a.TotalAssets+a.TotalApps+a.TotalCreatedApps) +
		28_500*a.Schema.Uints + 50_000*a.Schema.Bytes + 2500*a.Boxes + 400*a.BoxBytes)
	same(w, "the counts", a, counted)
	if a.Amount != 0 && a.Amount < a.MinBalance {
		w.Fatalf("%s has %d, under its minimum of %d", address, a.Amount, a.MinBalance)
	}

	balances := map[base.AssetID]base.Units{movement.Coins: base.Units(a.Amount)}
	for _, h := range a.Assets {
		balances[h.Asset] = h.Amount
	}
	for asset, balance := range balances {
		s := get[api.Statement](w, w.index, "/allot/v1/accounts/%s/statement?asset=%d", address, asset)
		sum := s.Opening
		for _, row := range s.Rows {
			m := Must(row.Record())(w)
			same(w, "the balance before a row", m.Before(address), sum)
			sum = m.After(address)
		}
		same(w, "the statement's end", []base.Units{sum, s.Closing}, []base.Units{balance, balance})
	}
	get[struct{}](w, w.node, "/explorer/data/account/%s", address)
	if a.Amount == 0 {
		return
	}
	indexed := get[api.AccountLookup](w, w.index, "/v2/accounts/%s", address).Account
	same(w, "the index", []int{int(indexed.Amount), len(indexed.Assets), len(indexed.LocalStates)},
		[]int{int(a.Amount), len(a.Assets), len(a.LocalStates)})
	for _, t := range get[api.TransactionPage](w, w.index, "/v2/accounts/%s/transactions?limit=3", address).Transactions {
		get[struct{}](w, w.node, "/explorer/data/payment/%s", t.ID)
		get[struct{}](w, w.node, "/v2/blocks/%d", t.Round)
	}
}
