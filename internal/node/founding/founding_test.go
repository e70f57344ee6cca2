package founding

import (
	"bytes"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/genesis"
	"github.com/allot-ledger/allot/internal/node/config"
)

func TestThePresetsAreSafe(t *testing.T) {
	for _, p := range []genesis.Params{genesis.LAN(1), genesis.LAN(2), genesis.WAN(1), genesis.WAN(2)} {
		if err := CheckOdds(p, DefaultHonest, DefaultFailure); err != nil {
			t.Error(err)
		}
	}
}

func TestAHostBecomesAnAddressToDialAndOneToBind(t *testing.T) {
	for text, want := range map[string]string{
		"node.example":       "/dns/node.example/tcp/4160 /ip4/0.0.0.0/tcp/4160 /ip6/::/tcp/4160",
		"192.0.2.1:5000":     "/ip4/192.0.2.1/tcp/5000 /ip4/0.0.0.0/tcp/5000",
		"127.0.0.1:5000":     "/ip4/127.0.0.1/tcp/5000 /ip4/127.0.0.1/tcp/5000",
		"2001:db8::1":        "/ip6/2001:db8::1/tcp/4160 /ip6/::/tcp/4160",
		"[2001:db8::1]:5000": "/ip6/2001:db8::1/tcp/5000 /ip6/::/tcp/5000",
		"0.0.0.0":            "", "a:0": "", "a:http": "", "http://a": "", "a/b": "", ":4160": "", "": "",
	} {
		got := ""
		if h, err := parseHost(text); err == nil {
			all := append(h.multiaddresses(), h.listeners()...)
			got = strings.Join(slices.DeleteFunc(all, func(a string) bool { return strings.Contains(a, "/udp/") }), " ")
		}
		if got != want {
			t.Errorf("%q: got %q, want %q", text, got, want)
		}
	}
}

func newOperator(t testing.TB) Operator {
	f := Folder{Dir: config.Dir(t.TempDir()), Settings: config.Default(), Hosts: []string{"node.example"}, Name: "acme", Account: base.Address{1}}
	if _, err := f.Create(); err != nil {
		t.Fatal(err)
	}
	o, err := LoadOperator(f.Dir.OperatorFile())
	if err != nil {
		t.Fatal(err)
	}
	return o
}

func TestABadOperatorFileIsRefusedWithItsCause(t *testing.T) {
	text := string(newOperator(t).JSON())
	for _, c := range []struct{ old, replacement, cause string }{
		{`"version": 2`, `"version": 3`, "format version 3"},
		{`"version": 2`, `"version": 1`, "and none before"},
		{`"ticket": "12D3`, `"ticket": "13D3`, "not a node's ID"},
		{`"name": "acme"`, `"name": "acme", "name": "bolt"`, "given twice"},
		{`"acme"`, `"acme "`, "no space at either end"},
		{`"addr": "A`, `"addr": "B`, "checksum"},
		{`"keys": {`, `"keys": {"vote": 5}, "other": {`, "voting keys: vote cannot be the number"},
		{`/p2p/`, `/p3p/`, "is not like"},
	} {
		if _, err := ParseOperator([]byte(strings.Replace(text, c.old, c.replacement, 1))); !strings.Contains(fmt.Sprint(err), c.cause) {
			t.Errorf("%s: got %v, want %q", c.replacement, err, c.cause)
		}
	}
}

func FuzzParseOperator(f *testing.F) {
	f.Add(newOperator(f).JSON())
	f.Fuzz(func(t *testing.T, text []byte) {
		o, err := ParseOperator(text)
		if err != nil {
			return
		}
		if again, err := ParseOperator(o.JSON()); err != nil || !bytes.Equal(again.JSON(), o.JSON()) {
			t.Fatalf("saving changes it: %v", err)
		}
	})
}

func TestInstallingAgainLeavesNoSupersededPeer(t *testing.T) {
	f := Folder{Dir: config.Dir(t.TempDir()), Settings: config.Default()}
	f.Settings.P2P.Peers = []string{"/private/p2p/A", "/own/p2p/R"}
	if _, err := f.Create(); err != nil {
		t.Fatal(err)
	}
	plan := Plan{Params: genesis.LAN(2), Operators: []Operator{newOperator(t)}, Stake: base.Coin}
	for _, c := range []struct{ network, given, listed, removed string }{
		{"one", "/a/p2p/A /b/p2p/B", "/private/p2p/A /own/p2p/R /a/p2p/A /b/p2p/B", ""},
		{"one", "/moved/p2p/B", "/private/p2p/A /own/p2p/R /a/p2p/A /moved/p2p/B", "/b/p2p/B"},
		{"two", "/a/p2p/A /c/p2p/C", "/a/p2p/A /c/p2p/C", "/private/p2p/A /own/p2p/R /moved/p2p/B"},
		{"three", "", "/a/p2p/A /c/p2p/C", ""},
	} {
		plan.Network = c.network
		g, err := plan.Genesis()
		if err != nil {
			t.Fatal(err)
		}
		removed, err := Install(f.Dir, g, strings.Fields(c.given))
		if err != nil {
			t.Fatal(err)
		}
		settings, err := f.Dir.Load()
		if err != nil || strings.Join(settings.P2P.Peers, " ") != c.listed || strings.Join(removed, " ") != c.removed {
			t.Errorf("%v: listed %v, removed %v, %v", c, settings.P2P.Peers, removed, err)
		}
	}
}

func TestFoundersOfAPermissionedNetworkVouchForTheirNodes(t *testing.T) {
	plan := Plan{Network: "n", Params: genesis.LAN(2), Stake: base.Coin}
	for _, file := range []string{"testdata/v1.json", "testdata/v2.json"} {
		o, err := LoadOperator(file)
		if err != nil {
			t.Fatal(err)
		}
		plan.Operators = append(plan.Operators, o)
	}
	if g, err := plan.Genesis(); err != nil || strings.Contains(string(g.JSON()), `"node"`) {
		t.Errorf("an open network's genesis names a node: %v", err)
	}
	plan.Authority = plan.Operators[0].Address
	g, err := plan.Genesis()
	if err != nil {
		t.Fatal(err)
	}
	for i, o := range plan.Operators {
		if !strings.HasSuffix(o.Peers[0], "/"+g.Alloc[i].Node.String()) {
			t.Errorf("%s has the node %s", o.Name, g.Alloc[i].Node)
		}
	}
	plan.Operators[0].Name = "Acme 1"
	for name, cause := range map[string]string{"ACRNE-l": "alike", "\u0430cme 1": "mixes", "Банк Acme 1": "<nil>"} {
		plan.Operators[1].Name = name
		if _, err := plan.Genesis(); !strings.Contains(fmt.Sprint(err), cause) {
			t.Errorf("%q: got %v, want %q", name, err, cause)
		}
	}
	plan.Operators[1].Name = "bolt"
	for cause, peers := range map[string][]string{"the same node": plan.Operators[1].Peers, "takes one": plan.Peers()} {
		plan.Operators[0].Peers = peers
		if _, err := plan.Genesis(); !strings.Contains(fmt.Sprint(err), cause) {
			t.Errorf("got %v, want %q", err, cause)
		}
	}
}
