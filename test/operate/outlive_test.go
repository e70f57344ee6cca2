package operate

import (
	"fmt"
	"os"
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

func TestAVoterWhoLeavesIsSuspendedUntilTheyReturn(t *testing.T) {
	s, payee := newSite(t), base.Address{1}
	s.found(brief, "a", "b", "c", "d")
	nodes := s.startAll("a", "b", "c", "d")
	nodes["d"].stop()
	s.awaitWarning("a", "One more failure would stall")
	s.refused("so the network would stop", "tx send @%s %s", s.draft("a", "a", payee, 800_000*base.Coin), s.client("a"))

	status := s.await("a", "to suspend d", func(status health.Status) bool { return len(status.Suspended) > 0 })
	if status.Suspended[0].Name != "d" || len(status.Voters) != 3 || s.balance("a", addressOf("d")) < 1_000_000*base.Coin {
		t.Fatalf("the voters are %+v, and the suspended %+v", status.Voters, status.Suspended)
	}
	s.pay("a", "a", payee, 800_000*base.Coin)
	s.awaitRounds("a", 10)
	s.start("d")
	s.awaitVote("a", "d")
	if status := s.status("a"); len(status.Suspended) != 0 {
		t.Errorf("still suspended: %+v", status.Suspended)
	}
}

func TestAQuorumChangesTheFeeAndHalfDoesNot(t *testing.T) {
	s := newSite(t)
	s.found(brief, "a", "b")
	s.startAll("a", "b")
	fee := func() base.Amount { return paytest.Must(s.api("b").Params(s.Context()))(t).MinFee }
	s.refused("cannot change on a running network", "upgrade approve --dir @a --param lookback=9")
	s.refused("block_bytes must be from", "upgrade approve --dir @a --param block_bytes=9")
	s.refused("install a release", "upgrade approve --dir @a --version 3")
	s.refused("admin token", "upgrade approve --param min_fee=2000 %s", s.client("a"))
	s.contains(s.run("upgrade approve --dir @a --param min_fee=2000"), "min_fee=2000 is approved by 50% of the stake, and needs 69%")
	s.run("upgrade approve --dir @b --param min_fee=3000")
	if s.awaitRounds("b", 36); fee() != 1000 {
		t.Fatalf("half of the stake made the fee %d", fee())
	}
	stale := s.draft("a", "a", base.Address{1}, base.Coin)
	s.contains(s.run("upgrade approve --dir @b --param min_fee=2000"), "in force from round")
	s.contains(s.run("upgrade withdraw --dir @b"), "and needs 69%")
	change := decode[health.Rules](s, s.run("upgrade approve --dir @b --param min_fee=2000 --json")).Changes[0]
	s.await("b", "to reach the change", func(status health.Status) bool { return status.Final >= change.Round && len(status.Changes) == 0 })
	if fee() != 2000 {
		t.Fatalf("the fee is %d", fee())
	}
	s.refused("less than the minimum", "tx send @%s %s", stale, s.client("b"))
	s.pay("b", "a", base.Address{1}, base.Coin)
}

func TestHalfOfTheOperatorsRestartAndTheRestFollow(t *testing.T) {
	s, payee := newSite(t), base.Address{1}
	s.found(brief, "a", "b", "c", "d")
	nodes := s.startAll("a", "b", "c", "d")
	s.refused("only a stalled network", "restart --dir @a --without c,d --yes")
	s.pay("d", "d", payee, base.Coin)
	nodes["c"].stop()
	nodes["d"].stop()
	s.refused("add --yes", "restart --dir @a --without c,d")
	s.refused("0 accounts of the genesis", "restart --dir @a --without c,e --yes")
	s.contains(s.run("restart --dir @a --without c,d --yes"), "only cut off", "got the same hash: b.")
	s.awaitKeys("a", health.Pledged)
	hash := decode[health.Restart](s, s.run("restart --dir @b --without d,c --yes --json")).Hash
	s.awaitReady("a", "b")
	s.pay("a", "a", payee, base.Coin)

	s.join("new", "a")
	for name, consent := range map[string]string{"new": "--without c,d", "c": "--without c,d", "d": "--follow " + hash.String()} {
		nodes[name] = s.start(name)
		s.await(name, "to ask for consent", func(status health.Status) bool { return strings.Contains(status.Summary, "--follow "+hash.String()) })
		s.run("restart --dir @%s %s --yes", name, consent)
		s.awaitReady(name)
	}
	s.awaitVote("a", "c")
	s.awaitVote("a", "d")
	if got := s.balance("new", payee); got != 2*base.Coin {
		t.Errorf("the payee has %d", got)
	}
	nodes["new"].stop()
	s.contains(s.run("verify --dir @new"), "is the restart "+hash.String(), "The chain is valid")
}

func TestAFounderWhoRestoresABackupWithoutKeysBringsANewOne(t *testing.T) {
	s := newSite(t)
	s.found("", "a")
	a := s.startAll("a")["a"]
	s.pay("a", "a", base.Address{1}, base.Coin)
	a.stop()
	s.check(os.RemoveAll(s.path("a/keys")))
	s.start("a")
	s.awaitCondition(health.Stalled, "a")
	s.refused("--new-key", "restart --dir @a --yes")
	s.run("voting register %s --dir @a -o @key.tx", addressOf("a"))
	s.write("key.tx", string(paytest.Must(txn.DecodeFile([]byte(s.read("key.tx"))))(t)[0].Sign(keyOf("a")).Raw))
	s.refused("not final after", "tx send @key.tx --timeout 200ms %s", s.client("a"))
	s.contains(s.run("restart --dir @a --yes"), "with a new key", "The network has restarted")
	s.pay("a", "a", base.Address{1}, 2*base.Coin)
	if got := s.balance("a", base.Address{1}); got != 3*base.Coin {
		t.Errorf("the payee has %d", got)
	}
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
	s.contains(s.run("export --dir @a -o @running.csv"), "Wrote 2 accounts with 999999 of the 1000000 coins")
	s.refused("exists", "export --dir @a -o @running.csv")
	a.stop()
	if s.run("export --dir @a -o @stopped.csv"); s.read("stopped.csv") != s.read("running.csv") {
		t.Error("the exports differ")
	}
	s.found("--alloc @running.csv", "b")
	s.startAll("b")
	if got := []base.Amount{s.balance("b", base.Address{1}), s.balance("b", addressOf("a"))}; !slices.Equal(got, []base.Amount{1_250_000, 999_997_750_000}) {
		t.Errorf("the balances are %d", got)
	}
}
