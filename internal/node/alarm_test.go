package node

import (
	"fmt"
	"os"
	"strings"
	"testing"

	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/codec"
	"github.com/allot-ledger/allot/internal/chain/block"
	"github.com/allot-ledger/allot/internal/consensus/agreement"
	"github.com/allot-ledger/allot/internal/ledger/ledgertest"
	"github.com/allot-ledger/allot/internal/node/nodetest"
)

// startCopyOf copies a chain to a node without voting keys.
func (f *founders) startCopyOf(o *nodetest.Forger) *Node {
	o.Close()
	dir := f.newDir()
	_, err := vfs.Clone(o.FS, vfs.Default, ledgertest.Dir, dir.Chain())
	f.must(err)
	n := f.start(dir, f.settings())
	f.nodes = append(f.nodes, n)
	return n
}

func TestConflictingFinalBlocksRaiseTheAlarmAtAnyDepth(t *testing.T) {
	const deep = agreement.History + 170 // Past the stakes that a ledger holds in memory, and past several checkpoints.
	for _, c := range []struct {
		genesisVersion    int
		fork, final, last base.Round // The first final block after the fork is that of round final.
	}{
		{2, 0, 1, 3},
		{2, 9, 12, deep},
		{1, 9, 9 + 3*nodetest.Lookback, 60}, // Each is final only by its own table.
	} {
		t.Run(fmt.Sprint(c), func(t *testing.T) {
			forged := nodetest.NewNetwork(t, c.genesisVersion)
			f := &founders{TB: t, genesis: forged.Genesis}
			step := base.Step(4)
			if c.final == c.fork+1 {
				step = base.StepFinal
			}
			x, y := forged.ForkAt(c.fork, step)
			for _, o := range []*nodetest.Forger{x, y} {
				o.CertifyThrough(c.final-1, 4)
				o.CertifyThrough(c.last, base.StepFinal)
			}
			halted, other := f.startCopyOf(x), f.startCopyOf(y)
			f.eventually("a node raises the alarm", func() bool { return halted.Err() != nil || other.Err() != nil })
			if halted.Err() == nil {
				halted, other = other, halted
			}
			if dropped := halted.Status().Traffic.DroppedPeers + other.Status().Traffic.DroppedPeers; dropped > 0 {
				t.Errorf("%d honest peers were blamed", dropped)
			}

			evidence, err := os.ReadFile(halted.dir.EvidenceFile())
			f.must(err)
			r := codec.NewReader(evidence[1:])
			ours, theirs := block.ReadCertified(r), block.ReadCertified(r)
			f.must(r.Done("the evidence"))
			rival, err := other.ledger.Store().Header(theirs.Round)
			f.must(err)
			if ours.Hash() != halted.ledger.Final().Tip().Hash || theirs.Hash() != rival.Hash() ||
				theirs.Certificate.Step() != base.StepFinal {
				t.Errorf("the evidence is of rounds %d and %d", ours.Round, theirs.Round)
			}
			if err := halted.Close(); !strings.Contains(fmt.Sprint(err), "both final but conflict") {
				t.Errorf("the node stops with %v", err)
			}
		})
	}
}
