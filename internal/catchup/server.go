package catchup

import (
	"errors"
	"fmt"

	"github.com/allot-ledger/allot/internal/agreement"
	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/block"
	"github.com/allot-ledger/allot/internal/codec"
	"github.com/allot-ledger/allot/internal/gossip"
	"github.com/allot-ledger/allot/internal/store"
)

// chainVotes ends a reply of headers early when certificates are large.
const chainVotes = 4096

// Server answers other nodes' requests.
type Server struct {
	Store  *store.Store
	Blocks *Blocks
	// Tentative returns the certified headers that are not committed yet.
	Tentative func() []block.Certified
}

// Serve answers one request.
func (s *Server) Serve(raw []byte) ([]byte, error) {
	r := codec.NewReader(raw)
	kind, round := request(r.Byte()), base.Round(r.Uint64())
	var hash base.Digest
	var positions []uint32
	if kind == wantBlock || kind == wantGroups {
		r.Fill(hash[:])
	}
	if kind == wantGroups {
		for range r.Count(block.MaxPaysetGroups, 4) {
			positions = append(positions, r.Uint32())
		}
	}
	if err := r.Done("request"); err != nil {
		return nil, err
	}
	switch kind {
	case wantChain:
		return s.chain(round)
	case wantBlock:
		if b := s.Blocks.held(hash); b != nil {
			return b.Append(nil), nil
		}
		return s.Store.RawBlock(round, hash)
	case wantGroups:
		return s.groups(round, hash, positions)
	}
	return nil, fmt.Errorf("there is no request of kind %d", kind)
}

func (s *Server) chain(after base.Round) ([]byte, error) {
	tentative := s.Tentative()
	committed, _ := s.Store.Last()
	head := committed
	if n := len(tentative); n > 0 {
		head = max(head, tentative[n-1].Round)
	}
	var chain []block.Certified
	for r, votes := after, 0; r < head && len(chain) < gossip.MaxChain && votes < chainVotes; {
		var next block.Certified
		if r++; r <= committed {
			var err error
			if next, err = s.Store.Certified(r); err != nil {
				return nil, err
			}
		} else if r >= tentative[0].Round {
			next = tentative[r-tentative[0].Round]
		} else {
			break // It is being committed.
		}
		chain, votes = append(chain, next), votes+len(next.Certificate)
	}
	return gossip.AppendMessage(codec.Append64(nil, head), agreement.Message{Chain: chain}), nil
}

func (s *Server) groups(round base.Round, hash base.Digest, positions []uint32) ([]byte, error) {
	b := s.Blocks.held(hash)
	if b == nil {
		var err error
		if b, err = s.Store.Block(round, hash); err != nil {
			return nil, err
		}
	}
	chosen := make(block.Payset, len(positions))
	for i, at := range positions {
		// Ascending order keeps the reply within the size of the block.
		if uint64(at) >= uint64(len(b.Payset)) || i > 0 && at <= positions[i-1] {
			return nil, errors.New("the positions are not ascending positions in the block")
		}
		chosen[i] = b.Payset[at]
	}
	return chosen.Append(nil), nil
}
