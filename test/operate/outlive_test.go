package operate

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/client"
	"github.com/allot-ledger/allot/internal/client/paytest"
	"github.com/allot-ledger/allot/internal/serve/health"
)

// brief makes a network act on its voters soon.
const brief = "--param absence_rounds=64 --param upgrade_rounds=32"

func (s site) startAll(names ...string) map[string]process {
	nodes := map[string]process{}
	for _, name := range names {
		nodes[name] = s.start(name)
	}
	s.awaitReady(names...)
	return nodes
}

func (s site) api(node string) *client.Node {
	api := paytest.Must(client.NewNode(strings.TrimSpace(s.read(node+"/api.url")), strings.TrimSpace(s.read(node+"/api.token"))))(s.T)
	s.Cleanup(api.Close)
	return api
}

// draft writes a signed payment to a new file, and returns its name.
func (s site) draft(node, from string, to base.Address, amount base.Amount) string {
	params := paytest.Must(s.api(node).Params(s.Context()))(s.T)
	t := params.New(txn.Pay, addressOf(from), client.UsualValidity)
	t.Receiver, t.Amount = to, amount
	signed := t.Sign(keyOf(from))
	s.write(signed.ID.String(), string(signed.Raw))
	return signed.ID.String()
}

func (s site) pay(node, from string, to base.Address, amount base.Amount) {
	s.Helper()
	s.run("tx send @%s %s", s.draft(node, from, to, amount), s.client(node))
}

func (s site) balance(node string, of base.Address) base.Amount {
	return paytest.Must(s.api(node).Account(s.Context(), of))(s.T).Amount
}

func (s site) awaitCondition(condition health.Condition, nodes ...string) {
	s.Helper()
	for _, node := range nodes {
		s.await(node, fmt.Sprint("to be ", condition), func(status health.Status) bool { return status.Condition == condition })
	}
}

func (s site) awaitWarning(node, words string) health.Status {
	s.Helper()
	return s.await(node, "to warn: "+words, func(status health.Status) bool { return strings.Contains(fmt.Sprint(status.Warnings), words) })
}

func TestAQuorumChangesTheFeeAndHalfDoesNot(t *testing.T) {
	s := newSite(t)
	s.found(brief, "a", "b")
	s.startAll("a", "b")
	fee := func() base.Amount { return paytest.Must(s.api("b").Params(s.Context()))(t).MinFee }
	s.refused("cannot change on a running network", "upgrade approve --dir @a --param lookback=9")
	s.refused("block_bytes must be from", "upgrade approve --dir @a --param block_bytes=9")
	s.refused("install a release", "upgrade approve --dir @a --version 4")
	s.refused("admin token", "upgrade approve --param min_fee=2000 %s", s.client("a"))
	s.contains(s.run("upgrade approve --dir @a --param min_fee=2000"), "min_fee=2000 is approved by 50% of the stake, and needs 69%")
	s.run("upgrade approve --dir @b --param min_fee=3000")
	s.awaitRounds("b", 36)
	if fee() != 1000 {
		t.Fatalf("half of the stake made the fee %d", fee())
	}
	stale := s.draft("a", "a", base.Address{1}, base.Coin)
	s.contains(s.run("upgrade approve --dir @b --param min_fee=2000"), "in force from round")
	s.contains(s.run("upgrade withdraw --dir @b"), "and needs 69%")
	change := decode[health.Governance](s, s.run("upgrade approve --dir @b --param min_fee=2000 --json")).Changes[0]
	s.await("b", "to reach the change", func(status health.Status) bool { return status.Final >= change.Round && len(status.Changes) == 0 })
	if fee() != 2000 {
		t.Fatalf("the fee is %d", fee())
	}
	s.refused("less than the minimum", "tx send @%s %s", stale, s.client("b"))
	s.pay("b", "a", base.Address{1}, base.Coin)
}

func TestTheLastKeyVotesOnPastItsEnd(t *testing.T) {
	s := newSite(t)
	s.found("", "a")
	s.startAll("a")
	s.run("voting rotate --dir @a --rounds 40 -o @short.tx")
	s.signAndSend("short.tx", "a", "a")
	s.awaitWarning("a", "has expired, and votes on")
	s.run("voting rotate --dir @a -o @lasting.tx")
	s.signAndSend("lasting.tx", "a", "a")
	s.awaitRounds("a", 20)
	if status := s.awaitKeys("a", health.Voting); len(status.Warnings) > 0 {
		t.Error(status.Warnings)
	}
}

func TestATreasuryWhoseNodeGoesOffIsForeseen(t *testing.T) {
	s := newSite(t)
	s.write("alloc.csv", fmt.Sprintf("address,amount,name\na,1000000,\n%s,1500000,treasury\n", addressOf("treasury")))
	s.found("--alloc @alloc.csv --param lookback=60", "a")
	s.startAll("a")
	s.join("t", "a")
	node := s.startAll("t")["t"]
	s.run("voting register %s --dir @t -o @key.tx", addressOf("treasury"))
	node.stop()
	s.signAndSend("key.tx", "a", "treasury")
	if status := s.awaitRounds("a", 20); len(status.Outlook.Voters) != 1 {
		t.Fatalf("a stake counts whose node has not shown itself: %+v", status.Outlook)
	}
	node = s.start("t")
	s.await("a", "to see the treasury", func(status health.Status) bool { return len(status.Outlook.Voters) == 2 })
	node.stop()
	stall := s.awaitWarning("a", "will stall").StallsAt
	s.await("a", "to stall", func(status health.Status) bool { return status.Condition == health.Stalled && status.Round == stall })
	s.run("restart --dir @a --without treasury --yes")
	s.pay("a", "treasury", base.Address{1}, base.Coin)
}

func TestAnExportFoundsANetworkWithTheSameBalances(t *testing.T) {
	s := newSite(t)
	s.found("", "a")
	a := s.startAll("a")["a"]
	s.pay("a", "a", base.Address{1}, 1_250_000)
	s.pay("a", "a", base.Address{}, base.Coin)
	s.contains(s.runbook("Start afresh").step(1, "a"), "Wrote 2 accounts with 999999 of the 1000000 coins")
	s.refused("exists", "export --dir @a -o @balances.csv")
	a.stop()
	s.run("export --dir @a -o @stopped.csv")
	if s.read("stopped.csv") != s.read("balances.csv") {
		t.Error("the exports differ")
	}
	s.found("--alloc @balances.csv", "b")
	s.startAll("b")
	if got := []base.Amount{s.balance("b", base.Address{1}), s.balance("b", addressOf("a"))}; !slices.Equal(got, []base.Amount{1_250_000, 999_997_750_000}) {
		t.Errorf("the balances are %d", got)
	}
}
