package receipts

import (
	"net/http"
	"slices"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/api"
	"github.com/allot-ledger/allot/internal/ledger"
	"github.com/allot-ledger/allot/internal/serve"
	"github.com/allot-ledger/allot/internal/serve/index"
	"github.com/allot-ledger/allot/internal/serve/web"
)

func movementsAt(b *ledger.BlockReader, offset uint32) ([]api.Movement, error) {
	c, err := b.Transaction(int(offset))
	if err != nil {
		return nil, err
	}
	effect, err := b.Effect(&c)
	if err != nil {
		return nil, err
	}
	e := index.EntryOf(b, &c)
	e.Movements = effect.Movements
	return e.DescribeMovements(), nil
}

func (s service) ofTransaction(w http.ResponseWriter, r *http.Request) error {
	id, round, err := parseWanted(r)
	if err != nil {
		return err
	}
	found, err := s.find(r.Context(), id, round)
	if err != nil {
		return explain(err)
	}
	b, err := s.ledger.ReadBlock(found.Round)
	if err != nil {
		return explain(err)
	}
	list, err := movementsAt(b, found.Offset)
	if err != nil {
		return explain(err)
	}
	if found.inner != 0 {
		list = slices.DeleteFunc(list, func(m api.Movement) bool { return m.Inner != found.inner })
	}
	return web.WriteJSON(w, api.Movements{Round: found.Round, Movements: list})
}

func (s service) ofBlock(w http.ResponseWriter, r *http.Request) error {
	round, err := web.PathValue(r, "round", web.ParseNumber[base.Round])
	if err != nil {
		return err
	}
	first, err := web.QueryValue(r, "next", 0, web.ParseNumber[uint64])
	if err != nil {
		return err
	}
	b, err := s.ledger.ReadBlock(round)
	if err != nil {
		return explain(err)
	}
	n, err := b.Len()
	if err != nil {
		return explain(err)
	} else if first > uint64(n) {
		return web.Errorf(http.StatusBadRequest, "next is %d, but block %d has %d transactions", first, round, n)
	}
	page, err := pageOf(b, uint32(first), uint32(n))
	if err != nil {
		return explain(err)
	}
	return web.WriteJSON(w, page)
}

// pageOf takes whole transactions from first on, of a block that has n.
func pageOf(b *ledger.BlockReader, first, n uint32) (*api.Movements, error) {
	page := &api.Movements{Round: b.Header.Round, Movements: []api.Movement{}}
	for offset := first; offset < n; offset++ {
		if len(page.Movements) >= serve.MaxPage {
			page.Next = offset
			return page, nil
		}
		list, err := movementsAt(b, offset)
		if err != nil {
			return nil, err
		}
		page.Movements = append(page.Movements, list...)
	}
	reward, err := index.DescribeReward(b, n)
	page.Movements = append(page.Movements, reward...)
	return page, err
}
