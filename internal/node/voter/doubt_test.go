package voter_test

import (
	"testing"
	"time"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/bubble"
	"github.com/allot-ledger/allot/internal/chain/block"
	"github.com/allot-ledger/allot/internal/consensus/keyring"
	"github.com/allot-ledger/allot/internal/ledger/ledgertest"
)

const hold = 11 * time.Minute

// restoredRig runs a voter with a copied key, which makes no blocks itself.
func restoredRig(t *testing.T) *rig {
	time.Sleep(time.Until(ledgertest.Genesis(2).Time.Time()) + time.Hour)
	n := newRig(t, 70)
	_, err := keyring.MarkCopied(n.dir.Keys())
	n.must(err)
	n.disputed.Store(true)
	n.reopen()
	n.run()
	return n
}

// receive makes a block with a given date final.
func (n *rig) receive(dated time.Time) {
	b := n.Block(n.Ledger.Final())
	b.Time = base.TimestampOf(dated)
	s, err := n.Ledger.Apply(b)
	n.must(err)
	certificate := block.Certificate{{Ballot: block.Ballot{Slot: base.Slot{Round: s.Round(), Step: 4}}}}
	n.must(n.Ledger.Commit(s.Tip().Hash, certificate))
	time.Sleep(time.Second)
}

// All honest clocks are right. One proposer dated a block nine minutes ahead, five minutes before the restore.
func TestAPostdatedOldBlockEndsNoDoubt(t *testing.T) {
	bubble.Test(t, func(t *testing.T) {
		n := restoredRig(t)
		made := time.Now().Add(-5 * time.Minute)
		n.must(n.Resume(true))
		time.Sleep(time.Second)
		n.receive(made.Add(9 * time.Minute))
		if n.Keys()[0].Remembers() {
			t.Error("the key remembers by a block that was made before the restore")
		}
		time.Sleep(hold)
		n.receive(time.Now())
		if k := n.Keys()[0]; !k.Remembers() {
			t.Errorf("after a block that is later than the wait, the key is %+v", k.Guard)
		}
	})
}

func TestABlockFromTheFutureEndsNoDoubtWhenItsTimeComes(t *testing.T) {
	bubble.Test(t, func(t *testing.T) {
		n := restoredRig(t)
		n.must(n.Resume(true))
		standing := time.Now().Add(hold + time.Minute)
		n.receive(standing)
		time.Sleep(hold + 2*time.Minute)
		n.receive(standing)
		if n.Keys()[0].Remembers() {
			t.Error("the key remembers by a block that may be older than the restore")
		}
		n.receive(time.Now())
		if k := n.Keys()[0]; !k.Remembers() {
			t.Errorf("now that block time moves again, the key is %+v", k.Guard)
		}
	})
}
