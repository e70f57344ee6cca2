package explorer

import (
	"cmp"
	"encoding/hex"
	"fmt"
	"net/http"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/arc56"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/ledger/apps"
	"github.com/allot-ledger/allot/internal/ledger/avm"
	"github.com/allot-ledger/allot/internal/serve"
	"github.com/allot-ledger/allot/internal/serve/index"
	"github.com/allot-ledger/allot/internal/serve/web"
)

type appRow struct {
	ID      base.AppID `json:"id,string"`
	Creator party      `json:"creator,omitzero"` // Zero once it is deleted.
}

type appList struct {
	List []appRow   `json:"list"`
	Next base.AppID `json:"next,string,omitzero"`
}

func (v *view) apps(r *http.Request) (appList, error) {
	page := appList{List: []appRow{}}
	after, err := web.QueryValue(r, "next", 0, web.ParseNumber[base.AppID])
	if err != nil {
		return page, err
	}
	err = v.final.Apps(nil, after, func(id base.AppID) bool {
		if len(page.List) == pageSize {
			page.Next = page.List[pageSize-1].ID
			return false
		}
		a, err := apps.AppOf(v.final, id)
		v.check(err)
		if a != nil {
			page.List = append(page.List, appRow{ID: id, Creator: v.party(a.Creator)})
		}
		return a != nil
	})
	return page, err
}

// stateRow is a key or a box, with its value.
type stateRow struct {
	Key   datum `json:"key"`
	Value datum `json:"value,omitzero"`
}

func (v *view) stateRows(s avm.Store) []stateRow {
	values, err := apps.ValuesOf(v.final, s)
	v.check(err)
	rows := []stateRow{}
	for key, value := range values.All() {
		rows = append(rows, v.stateRow(slotIn(s, key), value))
	}
	return rows
}

type app struct {
	appRow
	history
	Account party  `json:"account"`
	Balance coins  `json:"balance"`
	Updates uint64 `json:"updates"`
	// Sponsor holds the deposit for its pages and global state, unless that is its creator.
	Sponsor         party        `json:"sponsor,omitzero"`
	ForeignBoxReads bool         `json:"foreign_box_reads,omitempty"`
	FamilyBoxAccess bool         `json:"family_box_access,omitempty"`
	Approval        string       `json:"approval,omitempty"`
	Clear           string       `json:"clear,omitempty"`
	Global          []stateRow   `json:"global"`
	Boxes           []stateRow   `json:"boxes"`
	NextBoxes       string       `json:"next_boxes,omitempty"`
	Contract        *contractRef `json:"contract,omitempty"`
	Methods         []method     `json:"methods,omitempty"`
}

func (v *view) app(r *http.Request) (*app, error) {
	id, idErr := serve.PathApp(r)
	boxesAfter, boxesErr := web.QueryValue(r, "boxes", nil, hex.DecodeString)
	if err := cmp.Or(idErr, boxesErr); err != nil {
		return nil, err
	}
	a, err := apps.AppOf(v.final, id)
	if err != nil {
		return nil, err
	}
	account, err := v.final.Account(txn.AppAddress(id))
	if err != nil {
		return nil, err
	}
	boxes, more, err := (&serve.BoxQuery{After: boxesAfter, Limit: pageSize, Values: true}).Page(v.final, id)
	if err != nil {
		return nil, err
	}
	page := &app{
		appRow:   appRow{ID: id},
		Account:  party{Address: txn.AppAddress(id)},
		Balance:  coins(account.Balance),
		Global:   v.stateRows(avm.Store{App: id}),
		Boxes:    []stateRow{},
		Contract: v.contractRef(id),
		Methods:  v.methods(id),
	}
	for _, b := range boxes {
		page.Boxes = append(page.Boxes, v.stateRow(slot{app: id, scope: arc56.Box, key: b.Name}, avm.Bytes(b.Value)))
	}
	if more != "" {
		page.NextBoxes = hex.EncodeToString(boxes[len(boxes)-1].Name)
	}
	if a != nil {
		page.Creator, page.Updates = v.party(a.Creator), a.Updates
		page.Sponsor = v.party(a.Sponsor)
		page.ForeignBoxReads, page.FamilyBoxAccess = a.Sharing.Has(avm.ForeignReads), a.Sharing.Has(avm.FamilyAccess)
		page.Approval, page.Clear = v.listing(a.Approval), v.listing(a.Clear)
	}
	if id != 0 {
		page.history, err = v.history(r, index.Query{App: id}, func(p *part) bool { return p.AppID() == id })
	}
	if err == nil && a == nil && len(page.History)+len(boxes) == 0 && !v.knowsApp(id) {
		return nil, v.absent(fmt.Sprint("application ", id), v.final.Round())
	}
	return page, err
}

// knowsApp reports whether an application exists, or is known to have.
func (v *view) knowsApp(id base.AppID) bool {
	record, err := v.final.Record(apps.AppKey(id))
	v.check(err)
	return len(record) > 0 || v.ownerOf(txn.AppAddress(id)) != 0
}
