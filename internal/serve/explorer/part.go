package explorer

import (
	"fmt"
	"net/url"
	"slices"

	"github.com/allot-ledger/allot/internal/chain/movement"
	"github.com/allot-ledger/allot/internal/ledger/money"
	"github.com/allot-ledger/allot/internal/serve/index"
)

// part is a client's transaction, or one of its inner ones.
type part struct {
	*index.Entry
	outer *index.Entry
	// number is as a movement's Inner. Those after it, up to last, are under it.
	number, last uint32
	parent       uint32
	depth        int
}

// partsOf returns a transaction and its inner ones, each at its number.
func (v *view) partsOf(outer *index.Entry) (parts []part) {
	var above []uint32 // The numbers of those that the next may be under.
	for entry := range outer.All() {
		p := part{Entry: entry, outer: outer, number: uint32(len(parts))}
		p.last = p.number + uint32(len(slices.Collect(entry.All()))) - 1
		above = slices.DeleteFunc(above, func(n uint32) bool { return parts[n].last < p.number })
		if p.depth = len(above); p.depth > 0 {
			p.parent = above[p.depth-1]
		}
		parts, above = append(parts, p), append(above, p.number)
		v.noteCall(entry.AppID())
		if entry.Asset != 0 {
			v.noteCreation(entry.Asset, &money.Asset{Creator: entry.Txn.Sender, AssetParams: entry.Txn.Config.Params})
		}
	}
	return parts
}

// movements returns those of the parts from p to the one numbered last.
func (p *part) movements(last uint32) (all []*movement.Movement) {
	for i := range p.outer.Movements {
		if m := &p.outer.Movements[i]; m.Inner >= p.number && m.Inner <= last {
			all = append(all, m)
		}
	}
	return all
}

// isSettled reports whether it is known what the transaction moved.
func (v *view) isSettled(p *part) bool {
	return p.Round > 0 && (p.Round >= v.movementsFrom || len(p.outer.Movements) > 0)
}

// route returns a part's page. Where the index would not find it, that names its block.
func (v *view) route(p *part) string {
	query := url.Values{}
	if p.Round > 0 && !v.isIndexed(p.Round) {
		query.Set("round", fmt.Sprint(p.Round))
	}
	if p.number > 0 {
		query.Set("inner", fmt.Sprint(p.number))
	}
	route := url.URL{Path: "payment/" + p.outer.Txn.ID.String(), RawQuery: query.Encode()}
	return route.String()
}
