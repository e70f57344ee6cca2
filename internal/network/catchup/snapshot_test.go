package catchup

import (
	"context"
	"errors"
	"strings"
	"sync"
	"testing"

	"github.com/cockroachdb/pebble/v2/vfs"
	"github.com/cockroachdb/pebble/v2/vfs/errorfs"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/codec"
	"github.com/allot-ledger/allot/internal/chain/genesis"
	"github.com/allot-ledger/allot/internal/ledger"
	"github.com/allot-ledger/allot/internal/ledger/ledgertest"
	"github.com/allot-ledger/allot/internal/ledger/store"
	"github.com/allot-ledger/allot/internal/network/gossip"
)

const checkpointRound, trustedRound = 8, 12

// checkpointed returns a chain whose last block names a checkpoint.
func checkpointed(t *testing.T, accounts int) *ledgertest.Chain {
	g := ledgertest.Genesis(2)
	g.Params.CheckpointInterval, g.Params.VoteDelay, g.Params.CredentialWait, g.Params.BlockDelay = checkpointRound, 10, 10, 20
	for i := range accounts {
		g.Alloc = append(g.Alloc, genesis.Allocation{Address: base.Address(base.Hash("filler", codec.AppendCount(nil, i))), Amount: base.Coin})
	}
	c, payer := ledgertest.New(t, g), ledgertest.NewUser(1)
	for range trustedRound {
		c.Commit(c.Pay(payer, c.Proposer, 1))
		c.AwaitNaming()
	}
	return c
}

func newStore(t *testing.T) *store.Store {
	s, err := store.Open("joiner", store.Options{FS: vfs.NewMem()})
	must(t, err)
	t.Cleanup(func() { _ = s.Close() })
	return s
}

func fetch(ctx context.Context, into *store.Store, source *ledgertest.Chain, net *fakeNet) error {
	return (&Snapshot{Net: net, Store: into, Genesis: source.Ledger.Genesis(), Log: quiet}).Fetch(ctx, trustedRound, source.Ledger.Final().Tip().Hash)
}

func TestASnapshotSurvivesLiarsSilenceAndAnInterruption(t *testing.T) {
	source, into := checkpointed(t, 50_000), newStore(t)
	good := honest(serverOf(source))
	for _, about := range []kind{wantHeader, wantManifest, wantChunk} {
		net := netOf(lying(good, about))
		ctx, cancel := context.WithCancel(t.Context())
		done := make(chan error)
		go func() { done <- fetch(ctx, into, source, net) }()
		eventually(t, "the liar is dropped", func() bool { return len(net.Peers()) == 0 })
		cancel()
		if !errors.Is(<-done, context.Canceled) {
			t.Fatalf("a lie about request %d ends the fetch", about)
		}
	}

	raw, err := source.Ledger.Manifest(checkpointRound)
	must(t, err)
	manifest, err := ledger.DecodeManifest(raw)
	must(t, err)
	var others sync.WaitGroup // The first chunk waits for all the others, which shows that they are fetched at once.
	others.Add(len(manifest.Chunks) - 1)
	withoutFirstChunk := func(ctx context.Context, q request) ([]byte, error) {
		if q.kind == wantChunk && q.chunk == 0 {
			others.Wait()
			return nil, gossip.Refusal("not found")
		} else if q.kind == wantChunk {
			others.Done()
		}
		return good(ctx, q)
	}
	cut := &Snapshot{Net: netOf(withoutFirstChunk), Store: into, Genesis: source.Ledger.Genesis(), Log: quiet}
	if err := cut.Fetch(t.Context(), trustedRound, source.Ledger.Final().Tip().Hash); err == nil || !strings.Contains(err.Error(), "more recent block") {
		t.Fatalf("a checkpoint that nobody has whole gives %v", err)
	}
	if p := cut.Progress(); p.Round != checkpointRound || p.Chunks != len(manifest.Chunks) || p.Fetched != p.Chunks-1 {
		t.Fatalf("with one of %d chunks missing, the progress is %+v", len(manifest.Chunks), p)
	}

	var once sync.Once
	resumed := func(ctx context.Context, q request) ([]byte, error) {
		if q.kind == wantChunk && q.chunk != 0 {
			once.Do(func() { t.Errorf("chunk %d is fetched again", q.chunk) })
		}
		return good(ctx, q)
	}
	net := netOf(silent, silent, silent, silent, resumed)
	must(t, fetch(t.Context(), into, source, net))
	net.wantPunished(t)

	joined, err := ledger.Open(into, source.Ledger.Genesis())
	must(t, err)
	defer joined.Close()
	if _, err := joined.Chunk(checkpointRound, 1); err != nil || into.First() != checkpointRound+1 {
		t.Fatalf("the snapshot has one chunk (%v), or blocks from round %d", err, into.First())
	}
	for r := base.Round(checkpointRound + 1); r <= trustedRound; r++ {
		b, err := source.Store.FinalBlock(r)
		must(t, err)
		b.Payset[0].MarkVerified()
		_, err = joined.Apply(b)
		must(t, errors.Join(err, joined.Commit(b.Hash(), nil)))
	}
	if got, err := joined.Final().Account(source.Proposer); err != nil || got.Balance != source.Account(source.Proposer).Balance {
		t.Fatalf("the joiner has %+v, %v", got, err)
	}
}

func TestAFetchGoesOnAfterAPowerCutAtAnyWrite(t *testing.T) {
	source, disk := checkpointed(t, 0), vfs.NewCrashableMem()
	var mu sync.Mutex
	var remains []*vfs.MemFS
	first, err := store.Open("joiner", store.Options{FS: errorfs.Wrap(disk, errorfs.InjectorFunc(func(op errorfs.Op) error {
		mu.Lock()
		defer mu.Unlock()
		if op.Kind == errorfs.OpFileSync || op.Kind == errorfs.OpFileSyncData {
			remains = append(remains, disk.CrashClone(vfs.CrashCloneCfg{}))
		}
		return nil
	}))})
	must(t, err)
	net := netOf(honest(serverOf(source)))
	must(t, errors.Join(fetch(t.Context(), first, source, net), first.Close()))
	for i, disk := range remains {
		s, err := store.Open("joiner", store.Options{FS: disk})
		must(t, err)
		err = fetch(t.Context(), s, source, net)
		if last, _ := s.Last(); err != nil || last != checkpointRound {
			t.Errorf("after a cut at sync %d the store comes to round %d: %v", i, last, err)
		}
		must(t, s.Close())
	}
}

func TestAHashThatNoPeerHasIsAnError(t *testing.T) {
	source := checkpointed(t, 0)
	s := &Snapshot{Net: netOf(honest(serverOf(source))), Store: newStore(t), Genesis: source.Ledger.Genesis(), Log: quiet}
	want := "block 12 has the hash " + source.Ledger.Final().Tip().Hash.String()
	if err := s.Fetch(t.Context(), trustedRound, base.Digest{1}); err == nil || !strings.Contains(err.Error(), want) {
		t.Fatalf("a wrong hash gives %v", err)
	}
}
