package explorer

import (
	"cmp"
	"errors"
	"fmt"
	"net/http"
	"slices"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/ledger"
	"github.com/allot-ledger/allot/internal/ledger/store"
	"github.com/allot-ledger/allot/internal/serve/index"
	"github.com/allot-ledger/allot/internal/serve/web"
)

// transaction is the page of a client's transaction, or of an inner one.
type transaction struct {
	row
	Status string `json:"status"`
	Error  string `json:"error,omitempty"`
	// Moved has all that it and those under it moved, with their fees.
	Moved []move `json:"moved"`
	// Callers are those that an inner one is under, the outermost first.
	Callers []row  `json:"callers,omitempty"`
	Members []row  `json:"members,omitempty"`
	Under   []row  `json:"under,omitempty"`
	Call    *call  `json:"call,omitempty"`
	Roles   []role `json:"roles,omitempty"`

	Fee        coins       `json:"fee"`
	WholeNote  note        `json:"whole_note"`
	Signer     party       `json:"signer,omitzero"`
	Multisig   string      `json:"multisig,omitempty"`
	IsFalcon   bool        `json:"falcon,omitempty"`
	Logic      string      `json:"logic,omitempty"`
	FirstValid base.Round  `json:"first_valid,string"`
	LastValid  base.Round  `json:"last_valid,string"`
	Group      base.Digest `json:"group,omitzero"`
	Lease      base.Digest `json:"lease,omitzero"`
}

func (v *view) transaction(r *http.Request) (*transaction, error) {
	id, idErr := web.PathValue(r, "txid", base.ParseDigest)
	inner, innerErr := web.QueryValue(r, "inner", 0, web.ParseNumber[uint64])
	round, roundErr := web.QueryValue(r, "round", 0, web.ParseNumber[base.Round])
	if err := cmp.Or(idErr, innerErr, roundErr); err != nil {
		return nil, err
	}
	entry, dropped, err := v.find(id, round)
	if err != nil {
		return nil, err
	}
	if entry.Round > v.final.Round() {
		v.final = v.Ledger.Final()
	}
	parts := v.partsOf(entry)
	if inner >= uint64(len(parts)) {
		return nil, web.Errorf(http.StatusNotFound,
			"Transaction %s has no inner transaction %d. It has %d.", id, inner, len(parts)-1)
	}
	p := &parts[inner]
	page := v.describe(p, parts)
	if entry.Round > 0 {
		page.Status = "confirmed"
	} else if dropped != nil {
		page.Status, page.Error = "dropped", visible(dropped.Error())
	}
	if page.Members, err = v.members(p, parts); err != nil {
		return nil, err
	}
	page.Roles, err = v.rolesSetBy(r.Context(), p)
	return page, err
}

func (v *view) describe(p *part, parts []part) *transaction {
	t := p.Txn
	page := &transaction{
		row:        v.row(p),
		Status:     "pending",
		Moved:      []move{},
		Call:       v.call(p),
		Fee:        coins(t.Fee),
		WholeNote:  noteOf(t.Note),
		Signer:     v.party(t.AuthAddr),
		IsFalcon:   t.AnyPQ() != nil,
		FirstValid: t.FirstValid,
		LastValid:  t.LastValid,
		Group:      t.Group,
		Lease:      base.Digest(t.Lease),
	}
	for _, m := range p.movements(p.last) {
		moved := v.move(m)
		if m.Inner != p.number {
			moved.Inner, moved.Route = m.Inner, v.route(&parts[m.Inner])
		}
		page.Moved = append(page.Moved, moved)
	}
	for caller := p; caller.number > 0; {
		caller = &parts[caller.parent]
		page.Callers = slices.Insert(page.Callers, 0, v.rowWith(caller, nil))
	}
	for n := p.number + 1; n <= p.last; n++ {
		under := v.rowWith(&parts[n], parts[n].movements(n))
		under.Depth = parts[n].depth - p.depth - 1
		page.Under = append(page.Under, under)
	}
	if m := t.Multisig; m != nil {
		page.Multisig = fmt.Sprintf("%d of %d keys signed, and %d must", m.Signatures(), len(m.Subsigs), m.Threshold)
	}
	if t.Logic != nil {
		page.Logic = v.listing(t.Logic.Program)
	}
	return page
}

// members returns the group that a part is in, or nil.
func (v *view) members(p *part, parts []part) (rows []row, _ error) {
	group := p.Txn.Group
	if group.IsZero() {
		return nil, nil
	}
	if p.number > 0 {
		for i := range parts {
			if other := &parts[i]; i > 0 && other.parent == p.parent && other.Txn.Group == group {
				rows = append(rows, v.row(other))
			}
		}
		return rows, nil
	}
	near, err := v.neighbours(p.Entry)
	for _, entry := range near {
		if entry.Txn.Group == group {
			rows = append(rows, v.rowOf(entry))
		}
	}
	return rows, err
}

// neighbours returns transactions among which are all of one's group, unless that was dropped.
func (v *view) neighbours(entry *index.Entry) (near []*index.Entry, _ error) {
	if entry.Round > 0 {
		b, err := v.openBlock(entry.Round)
		if err != nil {
			return nil, err
		}
		return b.entries(int(entry.Offset)-txn.MaxGroupSize+1, int(entry.Offset)+txn.MaxGroupSize)
	}
	if g := v.Pool.PendingGroup(entry.Txn.ID); g != nil {
		for i := range g.Len() {
			near = append(near, &index.Entry{Txn: g.Txn(i)})
		}
	}
	return near, nil
}

// lookUp finds a transaction that is pending, dropped or confirmed, or returns nil.
func (v *view) lookUp(id txn.ID) (entry *index.Entry, dropped, err error) {
	status, isKnown, err := v.Pool.Lookup(id)
	if err != nil {
		return nil, nil, err
	}
	if status.Round > 0 {
		entry, err = v.entryAt(status.Round, status.Index)
	} else {
		entry, err = v.indexed(id)
	}
	switch {
	case !isMissing(err):
		return entry, nil, err
	case isKnown && status.Round == 0:
		return &index.Entry{Txn: status.Txn}, status.Dropped, nil
	}
	return nil, nil, nil
}

// indexed finds a transaction that the ledger no longer finds by its ID, or returns store.ErrNotFound.
func (v *view) indexed(id txn.ID) (*index.Entry, error) {
	if v.Index == nil {
		return nil, store.ErrNotFound
	}
	entry, err := v.Index.Transaction(id)
	return &entry, err
}

// find looks in one block, which needs no index however old it is, or anywhere if the round is 0.
func (v *view) find(id txn.ID, r base.Round) (entry *index.Entry, dropped, err error) {
	if r == 0 {
		if entry, dropped, err = v.lookUp(id); entry == nil && err == nil {
			err = v.unknown("transaction", id)
		}
		return entry, dropped, err
	}
	var ids []txn.ID
	if r <= v.Ledger.Final().Round() {
		if ids, err = v.Ledger.Store().TxIDs(r); err != nil {
			return nil, nil, err
		}
	}
	offset := slices.Index(ids, id)
	if offset < 0 {
		return nil, nil, web.Errorf(http.StatusNotFound, "No transaction %s is in block %d.", id, r)
	}
	entry, err = v.entryAt(r, offset)
	return entry, nil, err
}

func (v *view) entryAt(r base.Round, offset int) (*index.Entry, error) {
	b, err := v.openBlock(r)
	if err != nil {
		return nil, err
	}
	return b.entry(offset)
}

// isMissing reports whether the store lacks something without being at fault.
func isMissing(err error) bool {
	return errors.Is(err, store.ErrNotFound) || errors.Is(err, store.ErrPruned)
}

// unknown explains why something was not found.
func (v *view) unknown(what string, hash base.Digest) error {
	if v.Index == nil {
		return web.Errorf(http.StatusNotFound,
			"No %s %s is in the last %d blocks. This node has no index of older ones.",
			what, hash, ledger.ConfirmedRounds)
	}
	first, last := v.Index.Rounds()
	return web.Errorf(http.StatusNotFound, "No %s %s is in blocks %d to %d.", what, hash, first, last)
}
