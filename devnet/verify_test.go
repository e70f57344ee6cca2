package devnet_test

import (
	"os"
	"strings"
	"testing"

	"github.com/allot-ledger/allot/devnet"
	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/block"
	"github.com/allot-ledger/allot/internal/chain/genesis"
	. "github.com/allot-ledger/allot/internal/client/paytest"
	"github.com/allot-ledger/allot/internal/crypto/sig"
	"github.com/allot-ledger/allot/internal/ledger"
	"github.com/allot-ledger/allot/internal/ledger/apps"
	"github.com/allot-ledger/allot/internal/ledger/money"
	"github.com/allot-ledger/allot/internal/ledger/store"
	"github.com/allot-ledger/allot/internal/node/audit"
	"github.com/allot-ledger/allot/internal/node/config"
)

// rewrite copies a chain into a new folder through the ledger, which trusts certificates,
// and lets tamper change the last block and the store.
func rewrite(t *testing.T, from config.Dir, last base.Round, tamper func(*block.Block, block.Certificate, *store.Batch)) config.Dir {
	to, g := config.Dir(t.TempDir()), Must(genesis.Load(from.GenesisFile()))(t)
	check(t, os.WriteFile(to.GenesisFile(), g.JSON(), 0o600))
	source, target := Must(store.Open(from.Chain(), store.Options{}))(t), Must(store.Open(to.Chain(), store.Options{}))(t)
	defer source.Close()
	defer target.Close()
	l, extra := Must(ledger.Open(target, g))(t), target.NewBatch()
	defer l.Close()
	for r := base.Round(1); r <= last; r++ {
		b, certificate := Must(source.FinalBlock(r))(t), Must(source.Certified(r))(t).Certificate
		for _, group := range b.Payset {
			group.MarkVerified()
		}
		if r == last {
			tamper(b, certificate, extra)
		}
		Must(l.Apply(b))(t)
		check(t, l.Commit(b.Hash(), certificate))
	}
	check(t, target.Write(extra))
	return to
}

func TestVerifyFindsTampering(t *testing.T) {
	t.Parallel()
	n := start(t, devnet.Config{Nodes: 1, Dir: t.TempDir()})
	round := Must(n.clients[0].SendAndWait(Context(t), n.payer.Pay(payee, base.Coin)))(t)
	check(t, n.Close())

	for name, c := range map[string]struct {
		tamper func(*block.Block, block.Certificate, *store.Batch)
		want   string
	}{
		"nothing":      {func(*block.Block, block.Certificate, *store.Batch) {}, ""},
		"a signature":  {func(_ *block.Block, c block.Certificate, _ *store.Batch) { c[0].Signature[500] ^= 1 }, "invalid vote"},
		"a credential": {func(_ *block.Block, c block.Certificate, _ *store.Batch) { c[0].Credential[40] ^= 1 }, "invalid vote"},
		"the seed":     {func(b *block.Block, _ block.Certificate, _ *store.Batch) { b.Seed[0] ^= 1 }, "credential or seed"},
		"the payments": {func(b *block.Block, _ block.Certificate, _ *store.Batch) {
			b.Payset, b.PaysetRoot, b.EffectsRoot = nil, base.Digest{}, base.Digest{}
		}, "does not certify"},
		"a movement": {func(b *block.Block, _ block.Certificate, s *store.Batch) {
			s.Set(store.Effects.At(b.Round, 0), []byte{0, 0})
		}, "the chain makes it"},
		"a holding": {func(_ *block.Block, _ block.Certificate, s *store.Batch) {
			s.Set(store.Records.Key([]byte(money.HoldingKey(payee, 1))), make([]byte, 9))
		}, "the chain makes it"},
		"a box": {func(_ *block.Block, _ block.Certificate, s *store.Batch) {
			s.Set(store.Records.Key([]byte(apps.BoxKey(1001, []byte("a")))), []byte{1})
		}, "the chain makes it"},
		"a balance": {func(_ *block.Block, _ block.Certificate, s *store.Batch) { s.Delete(store.Accounts.Key(payee[:])) }, "the chain makes it"},
	} {
		got, err := audit.Verify(Context(t), rewrite(t, config.Dir(n.Nodes[0].Dir), round, c.tamper), sig.Fastest, func(_, _ base.Round) {})
		if c.want == "" && (err != nil || got.Payments != 1) || c.want != "" && (err == nil || !strings.Contains(err.Error(), c.want)) {
			t.Errorf("with %s changed: %+v, %v; want %q", name, got, err, c.want)
		}
	}
}
