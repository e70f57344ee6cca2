package catchup

import (
	"errors"
	"fmt"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/block"
	"github.com/allot-ledger/allot/internal/ledger"
	"github.com/allot-ledger/allot/internal/ledger/store"
	"github.com/allot-ledger/allot/internal/network/gossip"
)

// Server answers other nodes' requests.
type Server struct {
	Ledger *ledger.Ledger
	Blocks *Blocks
	// Tentative returns the certified headers that are not committed yet.
	Tentative func() []block.Certified
	// Restarts returns those that the node knows of, and that are not on its chain.
	Restarts func() []*block.Restart
	// Back answers a nonce with each of the node's keys.
	Back func(restart, nonce base.Digest) []block.Backing
}

// Serve answers one request.
func (s *Server) Serve(raw []byte) ([]byte, error) {
	q, err := decodeRequest(raw)
	if err != nil {
		return nil, err
	}
	reply, err := s.answer(q)
	if s.Ledger.Store().Err() != nil {
		return nil, errors.New("this node is stopping") // The store's own words name its folder.
	}
	return reply, err
}

func (s *Server) answer(q request) ([]byte, error) {
	switch q.kind {
	case wantChain:
		return s.chain(q.round)
	case wantBlock:
		if b := s.Blocks.held(q.hash); b != nil {
			return b.Append(nil), nil
		}
		// A block that was fetched with its certificate reaches the disk only when it is final.
		if state := s.Ledger.State(q.hash); state != nil && state.Block() != nil {
			return state.Block().Append(nil), nil
		}
		return s.Ledger.Store().RawBlock(q.round, q.hash)
	case wantGroups:
		return s.groups(q)
	case wantHeader:
		h, err := s.Ledger.Store().Header(q.round)
		if err == nil && h.Hash() != q.hash {
			return nil, fmt.Errorf("block %d has the hash %s", q.round, h.Hash())
		}
		return h.Append(nil), err
	case wantRestarts:
		return s.restarts(q.round)
	case wantBackers:
		return s.backers(q.round, q.hash)
	case wantManifest:
		return s.Ledger.Manifest(q.round)
	}
	return s.Ledger.Chunk(q.round, int(min(q.chunk, ledger.MaxChunks)))
}

func (s *Server) chain(after base.Round) ([]byte, error) {
	disk, tentative := s.Ledger.Store(), s.Tentative()
	final := s.Ledger.Final()
	committed := final.Round()
	reply := chainReply{first: disk.First(), last: committed}
	if n := len(tentative); n > 0 {
		reply.last = max(committed, tentative[n-1].Round)
	}
	// A header without a certificate is of use only with the final one that covers it,
	// so whole counts up to the last of those.
	whole := 0
	for r, bytes := after, 0; r < reply.last && len(reply.chain) < gossip.MaxChain && bytes < gossip.ReplyChainBytes; {
		if final.InRestart(r + 1) {
			break // It takes consent, and is asked for by itself.
		}
		var next block.Certified
		r++
		if r <= committed {
			var err error
			if next, err = disk.Certified(r); errors.Is(err, store.ErrPruned) {
				break
			} else if err != nil {
				return nil, err
			}
		} else if r >= tentative[0].Round {
			next = tentative[r-tentative[0].Round]
		} else {
			break // It is being committed.
		}
		if covered := whole < len(reply.chain); covered && !next.Certificate.IsFinal(s.Ledger.Genesis().Params) {
			next.Certificate = nil
		} else if len(next.Certificate) > 0 {
			whole = len(reply.chain) + 1
		}
		reply.chain, bytes = append(reply.chain, next), bytes+block.MaxHeaderBytes+4
		for _, v := range next.Certificate {
			bytes += v.Size()
		}
	}
	reply.chain = reply.chain[:whole]
	return reply.encode(), nil
}

// groups serves only a block in hand, as one that was offered is: decoding a stored one would cost
// far more than asking for it.
func (s *Server) groups(q request) ([]byte, error) {
	b := s.Blocks.held(q.hash)
	if b == nil {
		return nil, errors.New("the block is no longer on offer")
	}
	chosen := make(block.Payset, len(q.positions))
	for i, at := range q.positions {
		if uint64(at) >= uint64(len(b.Payset)) {
			return nil, fmt.Errorf("the block has no group %d", at)
		}
		chosen[i] = b.Payset[at]
	}
	return chosen.Append(nil), nil
}
