package index

import (
	"encoding/json"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/api"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/ledger/ledgertest"
	"github.com/allot-ledger/allot/internal/serve/apitest"
)

// column pages through a list one item at a time, and returns a field of each.
func column(c apitest.Client, path, list, field string) (values []string) {
	for next := ""; ; {
		page := apitest.Get[map[string]json.RawMessage](c, path+"&limit=1&next="+next)
		var items []map[string]json.RawMessage
		_ = json.Unmarshal(page[list], &items)
		if len(items) == 0 {
			return values
		}
		values, next = append(values, strings.Trim(string(items[0][field]), `"`)), strings.Trim(string(page["next-token"]), `"`)
	}
}

func TestAssetsAccountsAndBlocks(t *testing.T) {
	chain := ledgertest.New(t, ledgertest.Genesis(4))
	x := open(t, chain.Ledger)
	apitest.Background(t, x.Run)
	c := apitest.NewClient(t, x.Handler(apitest.Token, apitest.AdminToken))
	roles := txn.Roles{Manager: alice.Address, Freeze: alice.Address, Clawback: alice.Address}
	pears := chain.CreateAsset(alice, txn.AssetParams{Total: 100, Name: "Pears", UnitName: "PEAR", Roles: roles})
	chain.CreateAsset(bob, txn.AssetParams{Total: 7, Name: "pears\xff"})
	gone := chain.CreateAsset(alice, txn.AssetParams{Total: 1, Decimals: 3, Roles: roles})
	chain.Commit(
		chain.Transfer(bob, txn.Transfer{Asset: pears, Receiver: bob.Address}), chain.Transfer(carol, txn.Transfer{Asset: pears, Receiver: carol.Address}),
		chain.Transfer(alice, txn.Transfer{Asset: pears, Receiver: carol.Address, Amount: 30}),
		chain.Transfer(alice, txn.Transfer{Asset: pears, Sender: carol.Address, Receiver: alice.Address, Amount: 5}),
		chain.Transfer(carol, txn.Transfer{Asset: pears, Receiver: alice.Address, Amount: 1, CloseTo: bob.Address}),
		chain.Sign(alice, chain.Transaction(alice, txn.Transaction{Type: txn.AssetFreeze, Freeze: &txn.Freeze{Asset: pears, Account: bob.Address, Frozen: true}})),
		chain.Sign(alice, chain.Transaction(alice, txn.Transaction{Type: txn.AssetConfig, Config: &txn.Config{Asset: gone}})),
	)
	of := func(u ledgertest.User, rest string) string { return "/v2/accounts/" + u.Address.String() + rest }
	const offsets = "transactions intra-round-offset"
	for _, q := range []struct{ path, what, want string }{
		{"/v2/assets?", "assets index", "1001 1002"},
		{"/v2/assets?name=EARS", "assets created-at-round", "1 2"},
		{"/v2/assets?unit=pe", "assets index", "1001"},
		{"/v2/assets?asset-id=1002", "assets index", "1002"},
		{"/v2/assets?asset-id=1000", "assets index", ""},
		{"/v2/assets?creator=" + bob.Address.String(), "assets index", "1002"},
		{of(alice, "/created-assets?"), "assets index", "1001"},
		{of(bob, "/assets?"), "assets amount", "24 7"},
		{of(bob, "/assets?asset-id=1001"), "assets is-frozen", "true"},
		{"/v2/assets/1001/balances?currency-less-than=76", "balances address", bob.Address.String()},
		{"/v2/accounts?asset-id=1001&currency-greater-than=24", "accounts address", alice.Address.String()},
		{"/v2/accounts?online-only=true", "accounts address", chain.Proposer.String()},
		{"/v2/assets/1003/transactions?", "transactions confirmed-round", "3 4"},
		{"/v2/assets/1001/transactions?currency-greater-than=1", offsets, "2 3"},
		{"/v2/transactions?tx-type=axfer&currency-greater-than=0", offsets, "2 3 4"},
		{of(carol, "/transactions?tx-type=axfer&currency-less-than=5"), offsets, "4 1"},
		{"/v2/transactions?currency-greater-than=0", offsets, ""},
		{"/v2/transactions?asset-id=1001&tx-type=acfg", "transactions created-asset-index", "1001"},
		{of(carol, "/transactions?address-role=sender"), offsets, "4 3 1"},
		{of(bob, "/transactions?asset-id=1001"), offsets, "5 4 0"},
		{of(bob, "/transactions?address-role=freeze-target"), offsets, "5"},
		{of(bob, "/transactions?address-role=receiver&exclude-close-to=true"), offsets, "0"},
		{"/v2/block-headers?min-round=3", "blocks txn-counter", "1003 1010"},
		{"/v2/block-headers?max-round=1", "blocks fees-collected", "0 1000"},
	} {
		list, field, _ := strings.Cut(q.what, " ")
		if got := strings.Join(column(c, q.path, list, field), " "); got != q.want {
			t.Errorf("%s: got %q, want %q", q.path, got, q.want)
		}
	}
	if all := column(c, "/v2/accounts?", "accounts", "address"); len(slices.Compact(all)) != 4 {
		t.Errorf("the accounts are %v", all)
	}
	a := apitest.Get[api.AccountLookup](c, of(bob, "")).Account
	if a.MinBalance != 300_000 || len(a.Assets) != 2 || a.CreatedAssets[0].Params.Name != "" {
		t.Errorf("got %+v", a)
	}
	asset := apitest.Get[api.AssetLookup](c, fmt.Sprintf("/v2/assets/%d?include-all=true", gone)).Asset
	if !*asset.Deleted || asset.Params.Decimals != 3 {
		t.Errorf("got %+v", asset)
	}
	b := apitest.Get[api.IndexedBlock](c, "/v2/blocks/4")
	payout := api.IndexedPayment{Receiver: chain.Proposer, Amount: 7000}
	if len(b.Transactions) != 8 || b.Transactions[4].Transfer.Closing != 24 || *b.Transactions[7].Payment != payout {
		t.Errorf("got %+v", b)
	}
	c.Refused(fmt.Sprint("/v2/assets/", gone), nil, 404, "no assets found")
	c.Refused("/v2/assets/0/transactions", nil, 400, "ID 0")
	c.Refused("/v2/accounts/"+base.Address{9}.String(), nil, 404, "no accounts found")
	c.Refused("/v2/assets?round=1", nil, 400, "only as it is now")
	c.Refused("/v2/blocks/5", nil, 404, "not final")
}
