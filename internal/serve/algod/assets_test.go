package algod_test

import (
	"bytes"
	"fmt"
	"testing"

	"github.com/tinylib/msgp/msgp"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/api"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/crypto/sig"
	"github.com/allot-ledger/allot/internal/serve"
	"github.com/allot-ledger/allot/internal/serve/apitest"
)

func TestAssetRoutes(t *testing.T) {
	n := start(t)
	roles := txn.Roles{Manager: alice.Address, Reserve: alice.Address, Freeze: alice.Address, Clawback: alice.Address}
	id := n.CreateAsset(alice, txn.AssetParams{Total: 9, Name: "a\x1b[2J", UnitName: "Ü", MetadataHash: [32]byte{1}, Roles: roles})
	n.CreateAsset(alice, txn.AssetParams{})
	closing := n.Transfer(bob, txn.Transfer{Asset: id, Receiver: alice.Address, CloseTo: alice.Address})
	n.Confirm(n.Transfer(bob, txn.Transfer{Asset: id, Receiver: bob.Address}), n.Transfer(alice, txn.Transfer{Asset: id, Receiver: bob.Address, Amount: 4}), closing)
	mine, hash := "/v2/accounts/"+alice.Address.String(), n.Ledger.Final().Tip().Hash
	for path, want := range map[string]string{
		"/v2/assets/1001":                  `"default-frozen":false,"name-b64":"YRtbMko=","unit-name":"Ü"`,
		mine:                               `"assets":[{"amount":9,"asset-id":1001,"is-frozen":false},{"amount":0,"asset-id":1002`,
		mine + "?exclude=all":              `"status":"Offline","total-assets-opted-in":2,"total-created-assets":2`,
		mine + "?format=msgpack":           "\xa5asset\x82\xcd\x03\xe9\x81\xa1a\x09\xcd\x03\xea\x80",
		mine + "/assets/1002":              `"created-asset":{"creator":"` + alice.Address.String(),
		mine + "/assets?limit=1":           `"next-token":"1001"`,
		mine + "/assets?limit=1&next=1001": `"total":0,"decimals":0,"default-frozen":false}}],"round":3`,
		"/v2/blocks/1":                     fmt.Sprintf(`"m":"%s"`, alice.Address),
		"/v2/blocks/2":                     `"txns":[{"caid":1002,`,
		"/v2/blocks/3":                     `{"aca":4,`,
		"/v2/blocks/3?header-only=true":    `"tc":1005`,
		"/v2/blocks/3?format=msgpack":      "\xa4cert\x82\xa4prop\x82\xa3dig\xc4\x20" + string(hash[:]),
		"/v2/transactions/pending/" + closing.ID().String(): `{"asset-closing-amount":4,`,
	} {
		body := n.Call(path, nil).Body.Bytes()
		if rest, err := msgp.Skip(body); !bytes.Contains(body, []byte(want)) || body[0] != '{' && (err != nil || len(rest) > 0) {
			t.Errorf("%s: got %q, want %q in it", path, body, want)
		}
	}
	n.Refused("/v2/accounts/"+bob.Address.String()+"/assets/1001", nil, 404, "account asset info not found")
	n.Refused("/v2/assets/pears", nil, 400, "parameter asset")
}

func TestAnAccountWithTooManyAssetsIsNotListed(t *testing.T) {
	n := start(t)
	var groups []*txn.Group
	for range serve.MaxListed/2 + 1 {
		g, _ := txn.NewGroup([]txn.Signed{{Transaction: n.Transaction(alice, txn.Transaction{Type: txn.AssetConfig}), Sig: sig.Signature{1}}})
		g.MarkVerified()
		groups = append(groups, g)
	}
	n.Confirm(groups...)
	path := "/v2/accounts/" + alice.Address.String()
	n.Refused(path, nil, 400, "Result limit exceeded")
	if a := apitest.Get[api.Account](n.Client, path+"?exclude=all"); a.MinBalance != base.Amount(len(groups)+1)*100_000 {
		t.Errorf("got %+v", a)
	}
}
