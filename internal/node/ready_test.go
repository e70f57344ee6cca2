package node

import (
	"log/slog"
	"testing"

	"github.com/allot-ledger/allot/internal/base/codec"
	"github.com/allot-ledger/allot/internal/chain/genesis"
	"github.com/allot-ledger/allot/internal/consensus/agreement"
	"github.com/allot-ledger/allot/internal/node/config"
	"github.com/allot-ledger/allot/internal/serve/health"
)

// boaster answers a request for headers by saying that it keeps only a round far ahead.
type boaster struct{ bystander }

func (boaster) Serve(agreement.Peer, []byte) ([]byte, error) {
	const far uint64 = 1 << 39
	return codec.AppendCount(codec.Append64(codec.Append64(nil, far), far), 0), nil
}

func TestAStrangersWordDoesNotMakeANodeUnready(t *testing.T) {
	f := foundNetwork(t, 1, 1, func(*genesis.Params) {})
	n := f.nodes[0]
	net, err := realMachine.newNet(config.Dir(t.TempDir()), config.Config{}, f.genesis.Hash(), f.genesis.Params, slog.New(slog.DiscardHandler), boaster{})
	f.must(err)
	defer net.Close()
	f.must(net.Dial(f.addresses()))
	f.eventually("the node is ready while the stranger's word stands", func() bool {
		head := n.loop.Position().Certified
		n.syncer.Ask(n.ctx, agreement.Ask{Peer: agreement.Anyone, After: head})
		return n.syncer.Obstacle() != nil && n.Ready() == nil && n.loop.Position().Certified == head
	})
}

// After a switch, overtime may settle many rounds before any can be committed.
func TestOnlySureBlocksLeaveANodeBehind(t *testing.T) {
	n := forgedNetwork(t, 1).newForger().start()
	behind := func(s standing) *health.CatchUp {
		return inLoop(n.loop, func() *health.CatchUp {
			defer n.loop.standing.Store(n.loop.standing.Swap(&s))
			return n.catchUp()
		})
	}
	s := *n.loop.standing.Load()
	if s.Final = maxUncommitted + 1; behind(s) != nil {
		t.Error("the node claims to catch up with blocks that nobody can commit")
	}
	if s.Sure = s.Final; behind(s) == nil {
		t.Error("the node does not see that its disk is behind")
	}
}
