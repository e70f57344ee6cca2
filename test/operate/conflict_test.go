package operate

import (
	"fmt"
	"os"
	"testing"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/client/paytest"
	"github.com/allot-ledger/allot/internal/serve/health"
)

// Both operators run copies of their keys, which is all the stake voting twice. The steps are those of the operating guide.
func TestOperatorsGoOnAfterConflictingFinalBlocks(t *testing.T) {
	s, kept, dropped := newSite(t), base.Address{1}, base.Address{2}
	s.found("", "a", "b")
	for _, name := range []string{"a", "b"} {
		s.check(os.CopyFS(s.path(name+"2"), os.DirFS(s.path(name))))
	}
	for world, payee := range map[string]base.Address{"": kept, "2": dropped} {
		a, b := s.start("a"+world), s.start("b"+world)
		s.run("voting resume --now --dir @a%s", world)
		s.run("voting resume --now --dir @b%s", world)
		s.pay("a"+world, "a", payee, base.Coin)
		if payee == dropped {
			s.awaitRounds("b2", 20) // Its keys are then past the rounds of the branch that stands.
		}
		a.stop()
		b.stop()
	}

	a, b := s.start("a"), s.launch("b2") // It may halt before it has answered.
	ends := make(chan error, 2)
	for _, node := range []process{a, b} {
		go func() { ends <- node.ended() }()
	}
	s.contains(fmt.Sprint(<-ends), "both final but conflict")
	a.stop()
	b.stop()

	s.check(os.RemoveAll(s.path("b2/chain")))
	s.check(os.RemoveAll(s.path("b2/keys")))
	for _, name := range []string{"a", "b2"} {
		s.check(os.RemoveAll(s.path(name + "/conflict.evidence")))
	}
	s.start("a")
	s.start("b2")
	s.run("voting resume --dir @a")
	s.awaitCondition(health.Stalled, "a")
	s.await("b2", "to catch up", func(status health.Status) bool {
		return status.Condition == health.Stalled && status.Round == s.status("a").Round
	})
	s.run("voting register %s --dir @b2 -o @key.tx", addressOf("b"))
	registration := paytest.Must(txn.DecodeFile([]byte(s.read("key.tx"))))(t)[0].Sign(keyOf("b"))
	s.check(s.api("b2").Send(s.Context(), registration.Raw))
	s.await("a", "to hear of the key", func(status health.Status) bool { return status.Pending > 0 })
	s.run("restart --dir @b2 --give-up --yes")
	s.run("restart --dir @a --give-up --yes")
	s.awaitReady("a", "b2")
	s.pay("b2", "b", kept, base.Coin)
	if s.balance("b2", kept) != 2*base.Coin || s.balance("b2", dropped) != 0 {
		t.Error("the branch that stands is not the one that was chosen")
	}
}
