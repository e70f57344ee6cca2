package cluster

import (
	"fmt"
	"math/rand/v2"
	"sync"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/codec"
	"github.com/allot-ledger/allot/internal/chain/api"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/client"
	"github.com/allot-ledger/allot/internal/ledger/avm"
)

// tally adds a call's number to a global sum and to a box, and has an inner payment bring the caller their fee back.
// It refuses a 7, and also keeps a digest of each block's seed, which differs if any node's past does.
const tally = `#pragma version 12
txn ApplicationID; bz done
txna ApplicationArgs 0; btoi; dup; store 0; int 7; !=; assert
byte "sum"; dup; app_global_get; load 0; +; app_global_put
byte "sum"; dup; box_get; pop; btoi; load 0; +; itob; box_put
byte "past"; txn FirstValid; int 1; -; block BlkSeed; app_global_put
itxn_begin; int pay; itxn_field TypeEnum; txn Sender; itxn_field Receiver; txn Fee; itxn_field Amount; itxn_submit
done: int 1`

var tallyCode = sync.OnceValue(func() []byte {
	p, err := avm.Assemble(tally)
	if err != nil {
		panic(err)
	}
	return p.Code
})

// developer is the payer's account, as the creator of applications.
type developer struct {
	Round base.Round
	Apps  []struct {
		ID     base.AppID
		Params api.AppParams
	} `json:"created-apps"`
}

func (l *life) developer() (developer, error) {
	return client.Get[developer](l.ctx, l.client, "/v2/accounts/"+l.payer.address.String())
}

// callApp creates an application, or funds one and calls it.
func (c *cluster) callApp(random *rand.Rand) {
	l := pick(random, c.honest...).running.Load()
	if l == nil {
		return
	}
	seen, err := l.developer()
	if err != nil {
		return
	}
	x := c.draft(c.payer, base.Address{}, 0)
	x.Type = txn.AppCall
	if len(seen.Apps) == 0 || random.IntN(20) == 0 {
		x.Call = &txn.Call{Approval: tallyCode(), Clear: tallyCode(), GlobalSchema: txn.Schema{Uints: 1, Bytes: 1}}
		c.send(random, c.sign(c.payer, x))
		return
	}
	app, n := pick(random, seen.Apps...), uint64(1+random.IntN(10))
	if len(app.Params.Global) == 0 {
		c.send(random, c.sign(c.payer, c.draft(c.payer, txn.AppAddress(app.ID), 10*base.Coin)))
	}
	x.Call = &txn.Call{App: app.ID, Args: [][]byte{codec.Append64(nil, n)}, Boxes: []txn.BoxRef{{Name: []byte("sum")}}}
	call := c.sign(c.payer, x)
	call.to, call.amount = public(base.AssetID(app.ID)), base.Amount(n)
	c.send(random, call)
}

// checkApps is checkBalance for each application's sum.
func (l *life) checkApps(read base.Round) error {
	seen, err := l.developer()
	if err != nil || seen.Round > read {
		return err
	}
	for _, app := range seen.Apps {
		var got uint64
		for _, k := range app.Params.Global {
			got += k.Value.Uint
		}
		if want := uint64(l.history.received(public(base.AssetID(app.ID)), seen.Round)); got != want {
			return fmt.Errorf("it gives application %d the sum %d in round %d, and the confirmed calls make it %d",
				app.ID, got, seen.Round, want)
		} else if want > 0 {
			l.count(func(r *Report) { r.Sums++ })
		}
	}
	return nil
}
