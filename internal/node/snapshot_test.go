package node

import (
	"strings"
	"testing"

	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/genesis"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/client"
	"github.com/allot-ledger/allot/internal/client/paytest"
	"github.com/allot-ledger/allot/internal/ledger"
	"github.com/allot-ledger/allot/internal/ledger/ledgertest"
	"github.com/allot-ledger/allot/internal/node/config"
)

func TestASnapshotLeadsToTheTrustedBlockOrTheNodeStops(t *testing.T) {
	t.Parallel()
	f := foundNetwork(t, 1, 2, func(p *genesis.Params) { p.CheckpointInterval, p.IdleInterval = 40, 1 })
	source := f.nodes[0]
	f.eventually("a checkpoint is named", func() bool { return source.ledger.Final().Tip().Checkpoint.Round > 0 })
	tip := source.ledger.Final().Tip()
	trusting, dir := f.settings(), f.newDir()
	trusting.Chain.TrustedBlock = config.TrustedBlock{Round: tip.Round, Hash: tip.Hash}
	f.must(realMachine.FetchSnapshot(t.Context(), dir, trusting, source.log))

	mistaken := f.settings()
	mistaken.Chain.TrustedBlock = config.TrustedBlock{Round: tip.Round, Hash: base.Digest{1}}
	n := f.start(dir, mistaken)
	f.eventually("the node stops", func() bool { return n.Err() != nil })
	if err := n.Close(); !strings.Contains(err.Error(), "but the trusted block has") || n.ledger.Final().Round() != tip.Round-1 {
		t.Fatalf("at round %d, a chain without the trusted block %d gives %v", n.ledger.Final().Round(), tip.Round, err)
	}

	n = f.start(dir, f.settings())
	f.awaitRound(n, tip.Round+2)
	if first := n.ledger.Store().First(); first != tip.Checkpoint.Round+1 || n.trust.TrustedBlock != trusting.Chain.TrustedBlock {
		t.Fatalf("the node has blocks from round %d, and remembers trusting %v", first, n.trust.TrustedBlock)
	}
	f.must(n.Close())
	if _, err := Open(dir, mistaken, source.log); err == nil || !strings.Contains(err.Error(), "but the trusted block has") {
		t.Fatalf("a stored chain without the trusted block gives %v", err)
	}
}

func TestANodePrunesOnlyIfToldTo(t *testing.T) {
	t.Parallel()
	g := ledgertest.Genesis(1)
	g.Params.CheckpointInterval = 100
	chain := ledgertest.New(t, g)
	f := &founders{TB: t, genesis: g}
	for range ledger.ConfirmedRounds + 200 {
		chain.Commit()
		chain.AwaitNaming()
	}
	chain.Close()
	dir, settings := f.newDir(), f.settings()
	_, err := vfs.Clone(chain.FS, vfs.Default, ledgertest.Dir, dir.Chain())
	f.must(err)
	n := f.start(dir, settings)
	f.must(n.Close())
	if n.ledger.Store().First() != 0 {
		t.Fatal("by default a node is not archival")
	}
	settings.Chain.KeepRounds = ledger.ConfirmedRounds + 100
	n = f.start(dir, settings)
	f.eventually("old blocks are gone", func() bool { return n.ledger.Store().First() == 100 })
	f.must(n.Close())

	settings.Index.Listen = "127.0.0.1:0"
	n = f.start(dir, settings)
	token, err := dir.Token()
	f.must(err)
	shown, err := paytest.Connect(t, n.ports.API.URL(), token).Payouts(t.Context(), base.Address{1}, txn.Series{}, 1, 200)
	if err != nil || shown.FirstRound < 100 {
		t.Errorf("the payouts of a pruned node seem whole from round %d: %v", shown.FirstRound, err)
	}
	indexer, err := client.NewIndexer(n.ports.Index.URL(), token)
	f.must(err)
	for _, q := range []client.Query{{}, {MinRound: 99}} {
		var refusal error
		for _, refusal = range indexer.History(t.Context(), base.Address{1}, q) {
			continue
		}
		if first, isGap := client.HistoryStart(refusal); !isGap || first < 100 {
			t.Errorf("a history from round %d, which is pruned, ends with %v", q.MinRound, refusal)
		}
	}
}
