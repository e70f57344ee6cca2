package algod_test

import (
	"bytes"
	"encoding/json"
	"fmt"
	"net/http"
	"os"
	"strings"
	"testing"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/api"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/ledger/avm"
	"github.com/allot-ledger/allot/internal/serve/algod"
	"github.com/allot-ledger/allot/internal/serve/apitest"
	"github.com/allot-ledger/allot/internal/serve/index"
)

// inBoth returns a reply's JSON, and fails the test unless its MessagePack says the same.
func inBoth(t *testing.T, c apitest.Client, path string, body []byte) string {
	t.Helper()
	text, packed := c.Call(path, body), c.Call(path+"?format=msgpack", body)
	if text.Code != http.StatusOK {
		t.Fatalf("%s: %s", path, text.Body)
	}
	if err := apitest.SameInBoth(packed.Body.Bytes(), text.Body.Bytes()); err != nil {
		t.Errorf("%s: %.600s", path, err)
	}
	return text.Body.String()
}

func unpack(t *testing.T, c apitest.Client, path string) map[string]any {
	t.Helper()
	value, err := apitest.Unpack(c.Call(path+"?format=msgpack", nil).Body.Bytes())
	if err != nil {
		t.Fatalf("%s: %v", path, err)
	}
	return value.(map[string]any)
}

// confirmed returns every transaction of the chain's blocks.
func confirmed(t *testing.T, c *apitest.RichChain) (txns []avm.Txn) {
	for r := range c.Ledger.Final().Round() + 1 {
		_, entries, err := index.ReadBlock(c.Ledger, r)
		if err != nil {
			t.Fatal(err)
		}
		for _, e := range entries {
			txns = append(txns, avm.Txn{Signed: e.Txn, Effects: avm.Effects(e.Applied)})
		}
	}
	return txns
}

func wantAll(t *testing.T, text string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if !strings.Contains(text, part) {
			t.Errorf("no reply has %s", part)
		}
	}
}

// SDKs compute a transaction's ID from its fields in a block.
func TestADescriptionPacksToTheSignedBytes(t *testing.T) {
	for _, outer := range confirmed(t, apitest.NewRichChain(t)) {
		for each := range outer.All() {
			described := api.SignedOf(each.Signed)
			if got, err := described.MarshalMsg(nil); err != nil || !bytes.Equal(got, each.Raw) {
				t.Errorf("got %q (%v), want %q", got, err, each.Raw)
			}
		}
	}
}

func TestOutcomesAreTheSameInBothFormats(t *testing.T) {
	c := apitest.NewRichChain(t)
	all := inBoth(t, c.Client, "/v2/transactions/pending", nil)
	all += inBoth(t, c.Client, "/v2/transactions/pending/"+c.Pending.String(), nil)
	for _, each := range confirmed(t, c) {
		all += inBoth(t, c.Client, "/v2/transactions/pending/"+each.ID.String(), nil)
	}
	wantAll(t, all,
		`{"key":"","value":{"action":1}}`, // An empty key, with an empty value.
		`{"key":"/w==","value":{"action":2}}`,
		`"logs":["","/jw="]`,
		`"apaa":[""]`,
		fmt.Sprintf(`"al":[{"d":"%s"},`, c.Full),
	)
}

func TestBlocksAreTheSameInBothFormats(t *testing.T) {
	c := apitest.NewRichChain(t)
	var all string
	for r := range c.Ledger.Final().Round() + 1 {
		path := fmt.Sprint("/v2/blocks/", r)
		reply := apitest.Get[struct{ Block json.RawMessage }](c.Client, path)
		packed := c.Call(path+"?format=msgpack", nil).Body.Bytes()
		packed = packed[len("\x82\xa5block"):bytes.LastIndex(packed, []byte("\xa4cert"))]
		if err := apitest.SameInBoth(packed, reply.Block); err != nil {
			t.Errorf("%s: %.600s", path, err)
		}
		all += string(reply.Block)
	}
	wantAll(t, all,
		`"ld":{"0":{"n":{"at":2,"ui":300},"snd":{"at":1,"bs":"first"}}}`, fmt.Sprintf(`"sa":["%s"]`, c.Full))
	if strings.Contains(all, `"dt":{}`) || strings.Contains(all, `"txns":[]`) {
		t.Error("an empty field is written")
	}
}

func TestAnAccountsRecordHasEveryField(t *testing.T) {
	c := apitest.NewRichChain(t)
	record := unpack(t, c.Client, "/v2/accounts/"+c.Full.String())
	for _, key := range strings.Fields("algo apar appl appp asset onl sel spend teap tsch vote voteFst voteLst") {
		if record[key] == nil {
			t.Errorf("%s is missing", key)
		}
	}
	if boxes := unpack(t, c.Client, "/v2/accounts/"+txn.AppAddress(c.App).String()); boxes["tbx"] != uint64(2) {
		t.Errorf("an application's account is %v", boxes)
	}
	created := unpack(t, c.Client, fmt.Sprintf("/v2/accounts/%s/applications/%d", c.Full, c.Callee))
	state := created["app-params"].(map[string]any)["gs"].(map[string]any)
	for _, key := range apitest.StateKeys {
		if got := state[key].(map[string]any)["tb"]; got != string(c.Full[:]) {
			t.Errorf("the key %s holds %q", key, got)
		}
	}
}

func TestAListIsAbsentOnlyIfItIsExcluded(t *testing.T) {
	n := start(t)
	path := "/v2/accounts/" + stranger.Address.String()
	wantAll(t, n.Call(path, nil).Body.String(),
		`"assets":[]`, `"created-assets":[]`, `"apps-local-state":[]`, `"created-apps":[]`)
	if got := n.Call(path+"?exclude=all", nil).Body.String(); strings.Contains(got, "[") {
		t.Errorf("got %s", got)
	}
}

// traced asks for a simulation with every option.
func traced(t *testing.T, g *txn.Group) []byte {
	txns := api.Each(g.Txns(), func(s txn.Signed) api.Verbatim { return api.Verbatim{Raw: s.Raw} })
	request := api.SimulationRequest{
		Groups:           []api.GroupRequest{{Txns: txns}},
		EmptySignatures:  true,
		MoreLogs:         true,
		UnnamedResources: true,
		FixSigners:       true,
		ExtraBudget:      10_000,
		Trace:            api.TraceConfig{Enable: true, Stack: true, Scratch: true, State: true},
	}
	body, err := request.MarshalMsg(nil)
	if err != nil {
		t.Fatal(err)
	}
	return body
}

func TestSimulationsAreTheSameInBothFormats(t *testing.T) {
	c := apitest.NewRichChain(t)
	// From 128 on, a signed number takes a byte more than the canonical one.
	sender := c.Deploy(bob, `again: itxn_begin; int pay; itxn_field TypeEnum; txn Sender; itxn_field Receiver
		itxn_submit; load 0; int 1; +; dup; store 0; int 130; <; bnz again`)
	calls := make([]txn.Call, 9)
	calls[0].App = sender
	idle := c.Deploy(bob, "")
	for i := 1; i < len(calls); i++ {
		calls[i].App = idle
	}
	var all string
	for _, g := range append(c.Trials, c.CallApps(bob, calls...)) {
		for _, body := range [][]byte{simulation(g), traced(t, g)} {
			all += inBoth(t, c.Client, "/v2/transactions/simulate", body)
		}
	}
	wantAll(t, all,
		`"spawned-inners":[129]`, `"failed-at":[1]`, `"clear-state-rollback":true`, `"initial-states":{}`,
		`"app-boxes":{"kvs":[`, `"app-state-type":"l"`, `"fixed-signer":"`, `"logic-sig-trace":[`, `"slot":0`)
}

// The client stops reading at the allocations.
func TestTheGenesisEndsWithItsAllocations(t *testing.T) {
	n := start(t)
	c := apitest.NewClient(t, algod.New(algod.Config{Ledger: n.Ledger, DevMode: true}))
	head, _, _ := strings.Cut(c.Call("/genesis", nil).Body.String(), `"alloc"`)
	wantAll(t, head, `"params":{`, `"devmode":true`)
}

// The client decodes into the same types, and must work against algod itself.
func TestTheTypesReadAlgodsOwnReplies(t *testing.T) {
	text, err := os.ReadFile("testdata/algod-replies.json")
	if err != nil {
		t.Fatal(err)
	}
	var recorded struct {
		Status    struct{ Body api.Status }
		Params    struct{ Body api.TransactionParams }
		Online    struct{ Body api.Account } `json:"online account"`
		Confirmed struct{ Body api.Outcome }
		Block     struct{ Body api.BlockReply }
	}
	if err := json.Unmarshal(text, &recorded); err != nil {
		t.Fatal(err)
	}
	paid, block := recorded.Confirmed.Body, recorded.Block.Body.Block
	for what, read := range map[string]bool{
		"status":    recorded.Status.Body.LastVersion != "",
		"params":    len(recorded.Params.Body.GenesisHash) == len(base.Digest{}),
		"account":   recorded.Online.Body.Participation != nil,
		"confirmed": paid.Round > 0 && paid.Txn.Txn.Amount > 0,
		"block":     !block.Prev.IsZero() && !block.Txns[0].Txn.Sender.IsZero(),
	} {
		if !read {
			t.Errorf("the %s is not read", what)
		}
	}
}
