package catchup

import (
	"context"
	"errors"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/codec"
	"github.com/allot-ledger/allot/internal/chain/block"
	"github.com/allot-ledger/allot/internal/consensus/agreement"
	"github.com/allot-ledger/allot/internal/ledger/store"
)

// MaxRestarts bounds the restarts in one reply.
const MaxRestarts = 8

func (s *Server) restarts(after base.Round) ([]byte, error) {
	list := s.Restarts()
	done, err := s.Ledger.RestartAfter(after)
	if err == nil && done != nil {
		list = append([]*block.Restart{done}, list...)
	} else if err != nil && !errors.Is(err, store.ErrPruned) {
		return nil, err
	}
	list = list[:min(len(list), MaxRestarts)]
	reply := codec.AppendCount(nil, len(list))
	for _, r := range list {
		reply = r.Append(reply)
	}
	return reply, nil
}

// Restarts asks a peer for those after a round. None of them is verified.
func Restarts(ctx context.Context, net Network, peer agreement.Peer, after base.Round) ([]*block.Restart, error) {
	reply, err := net.Request(ctx, peer, request{kind: wantRestarts, round: after}.encode())
	if err != nil {
		return nil, err
	}
	list, err := decodeRestarts(reply)
	if err != nil {
		net.Punish(peer, err)
	}
	return list, err
}

func decodeRestarts(b []byte) ([]*block.Restart, error) {
	r := codec.NewReader(b)
	list := make([]*block.Restart, r.Count(MaxRestarts, block.MinHeaderBytes))
	for i := range list {
		list[i] = block.ReadRestart(r)
	}
	if err := r.Done("restarts"); err != nil {
		return nil, err
	}
	return list, nil
}
