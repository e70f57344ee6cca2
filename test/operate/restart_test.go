package operate

import (
	"fmt"
	"os"
	"regexp"
	"strings"
	"testing"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/client/paytest"
	"github.com/allot-ledger/allot/internal/serve/health"
)

func (s site) hashIn(text string) base.Digest {
	s.Helper()
	match := regexp.MustCompile(`(?:Hash +|--follow )(\w{52})`).FindStringSubmatch(text)
	if match == nil {
		s.Fatalf("there is no hash in:\n%s", text)
	}
	return paytest.Must(base.ParseDigest(match[1]))(s.T)
}

func (s site) awaitSummary(node, words string) {
	s.Helper()
	s.await(node, "to say: "+words, func(status health.Status) bool { return strings.Contains(status.Summary, words) })
}

func stopAll(nodes map[string]process, names ...string) {
	for _, name := range names {
		nodes[name].stop()
	}
}

func TestHalfOfTheOperatorsRestartAndTheRestFollow(t *testing.T) {
	s, payee := newSite(t), base.Address{1}
	stalled, returning := s.runbook("The network has stalled"), s.runbook("Others have restarted")
	s.found(brief, operators...)
	nodes := s.startAll(operators...)
	s.refused("only a stalled network", "restart --dir @acme --without cedar,delta --yes")
	s.refused("nothing to choose", "restart --dir @acme --keep-ledger --yes")
	s.pay("delta", "delta", payee, base.Coin)
	stopAll(nodes, "cedar", "delta")
	s.refused("add --yes", "restart --dir @acme --without cedar,delta")
	s.refused("0 accounts have that name", "restart --dir @acme --without cedar,elm --yes")
	s.contains(stalled.step(2, "acme"), "only cut off", "got the same hash: bolt.")
	s.awaitKeys("acme", health.Pledged)
	hash := s.hashIn(stalled.step(2, "bolt"))
	s.awaitReady("acme", "bolt")
	s.contains(stalled.step(4, "acme"), "is final", "suspended")
	s.pay("acme", "acme", payee, base.Coin)

	s.join("new", "acme")
	for _, name := range []string{"new", "cedar", "delta"} {
		nodes[name] = s.start(name)
		s.awaitSummary(name, "--follow "+hash.String()+"`")
		returning.hash = s.hashIn(returning.step(1, name))
		if name == "cedar" {
			s.run("restart --dir @cedar --without delta,cedar --yes")
		} else {
			returning.step(3, name)
		}
		s.awaitReady(name)
	}
	s.awaitVote("acme", "cedar")
	s.awaitVote("acme", "delta")
	if got := s.balance("new", payee); got != 2*base.Coin {
		t.Errorf("the payee has %d", got)
	}
	nodes["new"].stop()
	s.contains(s.run("verify --dir @new"), "is the restart "+hash.String(), "The chain is valid")
}

func TestAnOperatorWhoHasLostTheirKeyBringsANewOne(t *testing.T) {
	s := newSite(t)
	steps := s.runbook("Your voting key is lost")
	s.found("", "acme", "bolt")
	s.startAll("acme", "bolt")["acme"].stop()
	s.check(os.RemoveAll(s.path("acme/keys")))
	s.start("acme")
	s.importKey("acme")
	s.awaitCondition(health.Stalled, "acme", "bolt")
	// bolt may have passed on the lost key's last vote, which counts as heard for a few seconds.
	s.await("acme", "to miss its own voter", func(status health.Status) bool { return voterIn(status, "acme").Silent })
	s.refused("--new-key", "restart --dir @acme --yes")
	s.contains(steps.step(1, "acme"), "with a new key", "got the same hash: bolt.")
	s.await("bolt", "to hear of the new key", func(status health.Status) bool { return status.Pending > 0 && status.Restart != nil })
	s.contains(steps.step(2, "bolt"), "The network has restarted")
	s.pay("acme", "acme", base.Address{1}, base.Coin)
}

func TestALoneFounderWhoBringsANewKeyMustGiveUp(t *testing.T) {
	s := newSite(t)
	s.found("", "a")
	a := s.startAll("a")["a"]
	s.pay("a", "a", base.Address{1}, base.Coin)
	a.stop()
	s.check(os.RemoveAll(s.path("a/keys")))
	s.start("a")
	s.awaitCondition(health.Stalled, "a")
	s.run("voting register %s --dir @a -o @key.tx", addressOf("a"))
	s.write("key.tx", string(paytest.Must(txn.DecodeFile([]byte(s.read("key.tx"))))(t)[0].Sign(keyOf("a")).Raw))
	s.refused("not final after", "tx send @key.tx --timeout 200ms %s", s.client("a"))
	s.refused("0% of the stake stays with keys that remember", "restart --dir @a --yes")
	s.contains(s.run("restart --dir @a --give-up --yes"), "with a new key", "The network has restarted")
	s.pay("a", "a", base.Address{1}, 2*base.Coin)
	if got := s.balance("a", base.Address{1}); got != 3*base.Coin {
		t.Errorf("the payee has %d", got)
	}
}

func TestARestoredKeySignsAwayNoPayment(t *testing.T) {
	s := newSite(t)
	s.found("", "a", "b")
	nodes := s.startAll("a", "b")
	nodes["a"].stop()
	s.check(os.CopyFS(s.path("backup"), os.DirFS(s.path("a"))))
	nodes["a"] = s.startAll("a")["a"]
	s.pay("a", "a", base.Address{1}, 500*base.Coin)
	stopAll(nodes, "a", "b")
	s.restore("a", "backup")
	s.start("a")
	s.awaitKeys("a", health.Held)
	s.refused("may drop confirmed payments", "restart --dir @a --without b --yes")
	s.run("voting resume --now --dir @a")
	s.refused("may drop confirmed payments", "restart --dir @a --without b --yes")
	s.awaitKeys("a", health.Voting) // A refusal pledges nothing.
}

// After a rotation the new key signs the restart, while the former one is still in the stake table.
func TestNoKeyOfANodeThatHasSignedVotesOnTheOldChain(t *testing.T) {
	s := newSite(t)
	steps := s.runbook("The old chain goes on after you signed")
	s.found("--param lookback=30", operators...)
	nodes := s.startAll(operators...)
	s.importKey("delta")
	s.run("voting rotate --dir @delta")
	stopAll(nodes, "acme", "bolt")
	s.contains(s.run("restart --dir @delta --without acme,bolt --yes"), "got the same hash: cedar.")
	s.awaitKeys("delta", health.Pledged, health.Pledged)
	stopAll(nodes, "cedar", "delta")

	s.start("delta")
	s.start("acme")
	s.start("bolt")
	s.await("acme", "to hear only bolt", func(status health.Status) bool {
		return status.Peers == 2 && status.Condition == health.Stalled && !voterIn(status, "bolt").Silent
	})
	s.refused("not final after", "tx send @%s --timeout 3s %s", s.draft("acme", "acme", base.Address{1}, base.Coin), s.client("acme"))

	s.start("cedar") // It never signed, so the old chain has its quorum again.
	s.awaitWarning("delta", "this chain went on without it")
	s.awaitReady("delta")
	steps.step(1, "delta")
	s.awaitVote("acme", "delta")
}

func TestOneWhoRestartsAloneStopsNobodyButThemselves(t *testing.T) {
	s := newSite(t)
	steps := s.runbook("Too few keys remember")
	s.found("", operators...)
	nodes := s.startAll(operators...)
	stopAll(nodes, "bolt", "cedar", "delta")
	s.refused("25% of the stake stays with keys that remember", "restart --dir @acme --without bolt,cedar,delta --yes")
	s.contains(steps.step(3, "acme"), "may drop confirmed payments", "The network has restarted")
	s.pay("acme", "acme", base.Address{1}, base.Coin)

	s.join("new", "acme")
	s.start("new")
	s.awaitSummary("new", "--give-up")
	s.refused("may drop confirmed payments", "restart --dir @new --follow %s --yes", s.hashIn(s.status("new").Summary))

	s.startAll("bolt", "cedar", "delta")
	s.awaitCondition(health.Disputed, "acme")
	s.awaitWarning("acme", "has 75% of the old stake behind it, where this one has 25%")
	s.pay("bolt", "bolt", base.Address{2}, base.Coin)
}

func TestBothHalvesRestartAndStopWhenTheyMeet(t *testing.T) {
	s, onOurs, onTheirs := newSite(t), base.Address{1}, base.Address{2}
	steps := s.runbook("Two ledgers")
	s.found("", "acme", "delta")
	nodes := s.startAll("acme", "delta")
	nodes["delta"].stop()
	steps.hash = s.hashIn(s.run("restart --dir @acme --without delta --yes"))
	s.pay("acme", "acme", onOurs, base.Coin)
	nodes["acme"].stop()
	nodes["delta"] = s.start("delta")
	s.run("restart --dir @delta --without acme --yes")
	s.pay("delta", "acme", onTheirs, base.Coin)

	nodes["acme"] = s.start("acme")
	s.awaitCondition(health.Disputed, "acme", "delta")
	s.awaitWarning("acme", "There are two ledgers")
	if _, err := s.api("acme").Stream(s.Context(), "/ready"); !strings.Contains(fmt.Sprint(err), "two ledgers") {
		t.Errorf("/ready answers %v", err)
	}
	s.refused("two ledgers", "tx send @%s --timeout 1s %s", s.draft("acme", "acme", onOurs, base.Coin), s.client("acme"))
	s.refused("nothing was sent", "voting evict delta --dir @acme --yes")

	// Neither a new start nor the other side's going makes the choice.
	stopAll(nodes, "acme", "delta")
	s.start("acme")
	stopped := s.status("acme").Final
	s.refused("add --yes", "restart --dir @acme --keep-ledger")
	steps.step(3, "delta")
	s.start("delta")
	s.awaitSummary("delta", "--follow "+steps.hash.String())
	if status := s.status("acme"); status.Condition != health.Disputed || status.Final != stopped {
		t.Fatalf("it stopped after round %d, and says: %s", stopped, status.Summary)
	}

	steps.step(2, "acme")
	s.awaitReady("acme")
	steps.step(4, "delta")
	s.awaitReady("delta")
	s.importKey("delta")
	steps.step(5, "delta")
	s.awaitVote("acme", "delta")
	if ours, theirs := s.balance("delta", onOurs), s.balance("delta", onTheirs); ours != base.Coin || theirs != 0 {
		t.Errorf("the payees have %d and %d", ours, theirs)
	}
}
