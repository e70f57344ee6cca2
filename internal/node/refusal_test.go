package node

import (
	"slices"
	"strings"
	"testing"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/genesis"
	"github.com/allot-ledger/allot/internal/ledger"
	"github.com/allot-ledger/allot/internal/ledger/ledgertest"
	"github.com/allot-ledger/allot/internal/ledger/store"
	"github.com/allot-ledger/allot/internal/serve/health"
)

func TestANodeThatRunsABlockDifferentlyRefusesItAndSaysWhy(t *testing.T) {
	f := foundNetwork(t, 1, 3, func(p *genesis.Params) {
		p.VoteDelay, p.BlockDelay, p.CredentialWait, p.IdleInterval = 20, 100, 40, 50
	})
	voter, payer, payee := f.nodes[0], ledgertest.NewUser(1), ledgertest.NewUser(2)

	// This node's store has lost the payee, so the payment leaves them another balance there.
	dir := f.newDir()
	f.must(f.open(dir, f.settings()).Close())
	s, err := store.Open(dir.Chain(), store.Options{})
	f.must(err)
	damage := s.NewBatch()
	damage.Delete(store.Accounts.Key(payee.Address[:]))
	f.must(s.Write(damage))
	f.must(s.Close())
	odd := f.start(dir, f.settings())
	f.awaitRound(odd, 2)

	x := ledgertest.New(t, f.genesis).Payment(payer.Address, payee.Address, base.Coin)
	payment := ledgertest.New(t, f.genesis).Sign(payer, x)
	f.must(voter.outbox.Submit(payment))
	f.awaitConfirmed(voter, payment)
	confirmed, _, err := voter.ledger.Confirmed(payment.ID())
	f.must(err)

	var status health.Status
	f.eventually("the node says which block it refuses", func() bool {
		status = odd.Status()
		return status.Refused != nil && status.Final == confirmed.Round-1
	})
	lacksCause := func(text string) bool { return !strings.Contains(text, ledger.ErrOtherEffects.Error()) }
	if status.Refused.Round != confirmed.Round || status.Condition != health.Stalled ||
		slices.ContainsFunc([]string{status.Summary, status.NotReady}, lacksCause) {
		t.Errorf("the payment is in round %d, and the status is %+v", confirmed.Round, status)
	}
}
