package catchup

import (
	"context"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/codec"
	"github.com/allot-ledger/allot/internal/chain/block"
	"github.com/allot-ledger/allot/internal/consensus/agreement"
	"github.com/allot-ledger/allot/internal/consensus/keyring"
)

func (s *Server) backers(after base.Round, nonce base.Digest) ([]byte, error) {
	r, err := s.Ledger.RestartAfter(after)
	if err != nil {
		return nil, err
	}
	var list []block.Backing
	if r != nil {
		list = s.Back(r.Hash(), nonce)
	}
	reply := codec.AppendCount(nil, len(list))
	for i := range list {
		reply = append(append(reply, list[i].Voter[:]...), list[i].Signature[:]...)
	}
	return reply, nil
}

// Backers asks a peer's voters for their word that they are on the chain of its first restart after a round.
// None is verified.
func Backers(
	ctx context.Context, net Network, peer agreement.Peer, after base.Round, nonce base.Digest,
) ([]block.Backing, error) {
	reply, err := net.Request(ctx, peer, request{kind: wantBackers, round: after, hash: nonce}.encode())
	if err != nil {
		return nil, err
	}
	r := codec.NewReader(reply)
	list := make([]block.Backing, r.Count(keyring.MaxKeys, block.BackingBytes))
	for i := range list {
		r.Fill(list[i].Voter[:])
		r.Fill(list[i].Signature[:])
	}
	if err := r.Done("backers"); err != nil {
		net.Punish(peer, err)
		return nil, err
	}
	return list, nil
}
