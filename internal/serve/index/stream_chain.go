package index

import (
	"net/http"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/api"
	"github.com/allot-ledger/allot/internal/serve/web"
)

// A cursor names a place, and after a revert or a restart that gave up rounds, another movement is at that place.
// So a reader can also name the block that it has read up to.

// blockHash also knows that of the last round before the node's history, whose balances open the stream.
func (v *view) blockHash(r base.Round) (base.Digest, error) {
	if tip := v.state.Tip(); r == tip.Round {
		return tip.Hash, nil
	}
	child, err := v.x.store.Header(r + 1)
	return child.Prev, err
}

// blocksOf names the blocks of some movements, and that of the last round of their page.
func (v *view) blocksOf(list []api.Movement, last base.Round) (blocks []api.BlockName, err error) {
	for i := range list {
		if r := list[i].Round; r != last && (i == 0 || r != list[i-1].Round) {
			blocks = append(blocks, api.BlockName{Round: r})
		}
	}
	blocks = append(blocks, api.BlockName{Round: last})
	for i := 0; i < len(blocks) && err == nil; i++ {
		blocks[i].Hash, err = v.blockHash(blocks[i].Round)
	}
	return blocks, err
}

// checkChain refuses a reader who has read another chain.
func (v *view) checkChain(s *reader) error {
	if s.block == nil {
		return nil
	}
	hash, err := v.blockHash(s.after.Round)
	if err != nil || hash == *s.block {
		return err
	}
	return web.Errorf(http.StatusConflict, "this node's block of round %d is %s, not %s", s.after.Round, hash, *s.block)
}

// checkAhead refuses a reader of blocks that the node lacks, if no other node can have made them.
func (x *Index) checkAhead(s *reader, final base.Round) error {
	if s.block == nil || !x.DevMode {
		return nil
	}
	return web.Errorf(http.StatusConflict,
		"this node is in developer mode, and its chain ends at round %d, before round %d", final, s.after.Round)
}
