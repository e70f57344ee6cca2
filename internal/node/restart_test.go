package node

import (
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/block"
	"github.com/allot-ledger/allot/internal/chain/genesis"
	"github.com/allot-ledger/allot/internal/consensus/agreement"
	"github.com/allot-ledger/allot/internal/consensus/keyring"
	"github.com/allot-ledger/allot/internal/node/config"
	"github.com/allot-ledger/allot/internal/node/nodetest"
)

func TestTheOldChainHaltsARestartedNodeOnlyIfItDropsAFinalBlock(t *testing.T) {
	for step, halts := range map[base.Step]bool{4: false, base.StepFinal: true} {
		f := foundNetwork(t, 0, 1, func(*genesis.Params) {})
		n := f.open(f.install(f.enrol(0)), f.settings())
		head, err := n.ledger.Apply(block.New(n.ledger.Final().Tip().Empty(), nil))
		f.must(err)
		ring, err := keyring.OpenDir(keyring.OS, n.dir.Keys(), n.ledger.GenesisHash())
		f.must(err)
		defer ring.Close()
		plan := block.NewRestart(head.Tip(), []base.Address{f.genesis.Alloc[0].Address}, nil)
		r, err := ring.SignRestart(ring.Keys()[0], plan, block.Remembers)
		f.must(err)
		f.must(n.ledger.Commit(r.Prev, nodetest.CertificateOfStep(step)))
		f.must(n.ledger.CommitRestart(r))
		f.must(n.ledger.Resume())
		f.must(n.auditor.Raise(t.Context(), 0, agreement.Halt{}))
		warnings := fmt.Sprint(n.Status().Warnings)
		if warned := strings.Contains(warnings, "two ledgers"); (n.Err() != nil) != halts || warned == halts {
			t.Errorf("with a certificate of step %s it warns %q and stops with %v", step, warnings, n.Err())
		}
	}
}

// A signer who forgets may sign after this node has, so consent without giving up is judged again at the end.
func TestANodeCarriesOutNoRestartThatTurnsOutToBeUnsafe(t *testing.T) {
	f := foundNetwork(t, 0, 4, func(*genesis.Params) {})
	own, restored := f.enrol(0), f.enrol(1)
	f.enrol(2)
	f.enrol(3)
	n := f.start(f.install(own), f.settings())
	stay := []base.Address{f.genesis.Alloc[0].Address, f.genesis.Alloc[1].Address}
	slices.SortFunc(stay, base.Address.Compare)
	plan := block.NewRestart(n.ledger.Final().Tip(), stay, nil)
	f.must(n.restarts.Consent(plan, false))

	other, err := keyring.OpenDir(keyring.OS, restored.Keys(), n.ledger.GenesisHash())
	f.must(err)
	defer other.Close()
	signed, err := other.SignRestart(other.Keys()[0], plan, block.Forgets)
	f.must(err)
	f.must(n.restarts.Hear(signed))
	f.eventually("the node says why it waits", func() bool { return strings.Contains(n.Status().Summary, "--give-up") })
	if final := n.ledger.Final().Round(); final != 0 {
		t.Fatalf("round %d is final", final)
	}
	f.must(n.restarts.Consent(plan, true))
	f.awaitRound(n, plan.Round)
}

func TestACopyWhoseOriginalSignedARestartIsNotResumed(t *testing.T) {
	f := foundNetwork(t, 0, 2, func(*genesis.Params) {})
	original, restored := f.enrol(0), config.Dir(t.TempDir())
	f.enrol(1)
	f.must(os.CopyFS(restored.Keys(), os.DirFS(original.Keys())))
	n := f.open(f.install(restored), f.settings())
	if n.restarts.CopyHasSigned() {
		t.Fatal("it has heard of no restart")
	}
	ring, err := keyring.OpenDir(keyring.OS, original.Keys(), n.ledger.GenesisHash())
	f.must(err)
	defer ring.Close()
	plan := block.NewRestart(n.ledger.Final().Tip(), []base.Address{f.genesis.Alloc[0].Address}, nil)
	signed, err := ring.SignRestart(ring.Keys()[0], plan, block.Remembers)
	f.must(err)
	f.must(n.restarts.Hear(signed))
	if err := n.keys.Resume(true); !strings.Contains(fmt.Sprint(err), "may have signed") {
		t.Fatal(err)
	}
}
