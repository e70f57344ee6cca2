package node

import (
	"log/slog"
	"testing"

	"github.com/allot-ledger/allot/internal/base/codec"
	"github.com/allot-ledger/allot/internal/chain/genesis"
	"github.com/allot-ledger/allot/internal/consensus/agreement"
	"github.com/allot-ledger/allot/internal/node/config"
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
	net, err := realMachine.newNet(config.Dir(t.TempDir()), config.Config{}, f.genesis.Hash(), f.genesis.Params, slog.New(slog.DiscardHandler), boaster{}, nil)
	f.must(err)
	defer net.Close()
	f.must(net.Dial(f.addresses()))
	f.eventually("the node is ready while the stranger's word stands", func() bool {
		head := n.voter.Position().Certified
		n.syncer.Ask(n.ctx, agreement.Ask{Peer: agreement.Anyone, After: head})
		return n.syncer.Obstacle() != nil && n.Ready() == nil && n.voter.Position().Certified == head
	})
}
