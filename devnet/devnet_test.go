package devnet_test

import (
	"context"
	"fmt"
	"net"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/allot-ledger/allot/devnet"
	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/client"
	. "github.com/allot-ledger/allot/internal/client/paytest"
	"github.com/allot-ledger/allot/internal/crypto/sig"
	"github.com/allot-ledger/allot/internal/crypto/sig/sigtest"
	"github.com/allot-ledger/allot/internal/node/audit"
	"github.com/allot-ledger/allot/internal/node/config"
)

func Example() {
	network, err := devnet.Start(context.Background(), devnet.Config{Nodes: 1})
	if err != nil {
		panic(err)
	}
	defer network.Close()
	// Point any Algorand SDK at network.Nodes[0].API with network.Token.
	fmt.Println(len(network.Accounts), "funded accounts; the first is", network.Accounts[0].Address)
	// Output: 10 funded accounts; the first is EXM4EG7BZELIWINH7OARMW7S5RLDSPNV2MTLKGZ2GP5OGEQC35CJVZTYIU
}

type network struct {
	*devnet.Network
	clients []*client.Node
	payer   Payer
}

func start(t testing.TB, c devnet.Config) network {
	n := network{Network: Must(devnet.Start(Context(t), c))(t)}
	t.Cleanup(func() { check(t, n.Close()) })
	for _, node := range n.Nodes {
		n.clients = append(n.clients, Connect(t, node.API, n.Token))
	}
	n.payer = NewPayer(t, n.clients[0], n.Accounts[0].Seed)
	return n
}

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// agree checks that all nodes have the same block in a round, and so in all before it.
func (n network) agree(t *testing.T, r base.Round) {
	t.Helper()
	hashes := map[base.Digest]bool{}
	for _, c := range n.clients {
		Reach(t, c, r)
		hashes[Must(c.Block(Context(t), r))(t).Hash] = true
	}
	if len(hashes) != 1 {
		t.Fatalf("round %d has the blocks %v", r, hashes)
	}
}

var payee = base.Address{7, 7}

func TestThreeOfFourConfirmAndTwoDoNot(t *testing.T) {
	t.Parallel()
	n, ctx := start(t, devnet.Config{}), Context(t)
	first := n.clients[0]
	check(t, n.StopNode(3))
	Must(first.SendAndWait(ctx, n.payer.Pay(payee, base.Coin)))(t)

	// First the node that has just left returns, then the one that is far behind.
	for _, returning := range []int{2, 3} {
		check(t, n.StopNode(2))
		stuck := n.payer.Pay(payee, base.Coin)
		check(t, first.Send(ctx, stuck.Raw))
		time.Sleep(4 * time.Second) // Long enough for the two to time out into the coin steps.
		if round := Must(first.Pending(ctx, stuck.ID()))(t).Round; round != 0 {
			t.Fatalf("two of four nodes confirmed a payment in round %d", round)
		}
		check(t, n.StartNode(returning))
		Confirmed(t, first, stuck)
	}
	check(t, n.StartNode(2))
	n.agree(t, Must(first.LastRound(ctx))(t))
	for i, c := range n.clients {
		if got := Must(c.Account(ctx, payee))(t).Amount; got != 3*base.Coin {
			t.Errorf("node %d says that the payee has %d", i, got)
		}
	}
}

func TestProtocol1ConfirmsAndVerifies(t *testing.T) {
	t.Parallel()
	n := start(t, devnet.Config{Protocol: 1, Dir: t.TempDir()})
	round := Must(n.clients[0].SendAndWait(Context(t), n.payer.Pay(payee, base.Coin)))(t)
	n.agree(t, round)
	check(t, n.StopNode(1))
	got := Must(audit.Verify(Context(t), config.Dir(n.Nodes[1].Dir), sig.Fastest, func(_, _ base.Round) {}))(t)
	if got.Payments != 1 || got.Final < round {
		t.Errorf("verified %+v, but the payment is in round %d", got, round)
	}
}

func TestNodesWithAndWithoutTheFastVerifierAgree(t *testing.T) {
	t.Parallel()
	c := devnet.Config{Dir: t.TempDir()}
	founded := start(t, c)
	check(t, founded.Close())
	for _, node := range founded.Nodes[2:] {
		settings := Must(config.Dir(node.Dir).Load())(t)
		settings.Verifier = "library"
		check(t, config.Dir(node.Dir).Save(settings))
	}
	n, ctx := start(t, c), Context(t)

	funded := map[sig.PublicKey]bool{}
	var payments []txn.Transaction
	cases := sigtest.CasesFor(func(_ int, sender sig.PublicKey) []byte {
		if !funded[sender] && sender != (sig.PublicKey{}) {
			funded[sender] = true
			check(t, n.clients[0].Send(ctx, n.payer.Pay(base.Address(sender), 100*base.Coin).Raw))
		}
		payment := n.payer.Payment(payee, base.Coin)
		payment.Sender = base.Address(sender)
		payments = append(payments, payment)
		return append([]byte("TX"), payment.Encode()...)
	})
	last := Must(n.clients[0].SendAndWait(ctx, n.payer.Pay(payee, base.Coin)))(t)
	n.agree(t, last)

	var accepted []*txn.Group
	for i, c := range cases {
		raw := (&txn.Signed{Transaction: payments[i], Sig: c.Signature}).Append(nil)
		// A valid payment goes to one node, so that the others verify it from gossip, in batches.
		for j, node := range n.clients {
			if c.Valid && j != i%len(n.clients) {
				continue
			}
			if err := node.Send(ctx, raw); c.Valid != (err == nil) || !c.Valid && !client.IsRefused(err) {
				t.Fatalf("%s: node %d answers %v", c.Name, j, err)
			}
		}
		if c.Valid {
			accepted = append(accepted, Must(txn.DecodeGroup(raw))(t))
		}
	}
	for _, g := range accepted {
		last = max(last, Confirmed(t, n.clients[0], g))
	}
	n.agree(t, last)
	if got, want := Must(n.clients[3].Account(ctx, payee))(t).Amount, base.Amount(1+len(accepted))*base.Coin; got != want || len(accepted) < 30 {
		t.Errorf("the payee has %d after %d odd signatures, want %d", got, len(accepted), want)
	}
}

func TestRefusalsAreOneLine(t *testing.T) {
	t.Parallel()
	busy := Must(net.Listen("tcp", "127.0.0.1:0"))(t)
	defer busy.Close()
	running, stopped := start(t, devnet.Config{Nodes: 1}), start(t, devnet.Config{Nodes: 1, Dir: t.TempDir()})
	check(t, stopped.Close())
	foreign := t.TempDir()
	check(t, os.Mkdir(filepath.Join(foreign, "node0"), 0o700))

	for want, c := range map[string]devnet.Config{
		"address already in use":    {Nodes: 1, APIPort: busy.Addr().(*net.TCPAddr).Port},
		"in use by another devnet":  {Dir: running.Dir},
		"holds a network of 1 node": {Dir: stopped.Dir, Nodes: 2},
		"has no genesis.json":       {Dir: foreign},
		"protocol is 1 or 2":        {Protocol: 3},
	} {
		if _, err := devnet.Start(Context(t), c); err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "\n") {
			t.Errorf("%+v: got %v, want %q", c, err, want)
		}
	}
	check(t, running.Close())
	if _, err := os.Stat(running.Dir); err == nil {
		t.Error("temporary data outlived the devnet")
	}
}
