package ledgertest

import (
	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/txn"
)

// Order is what a treasury is to do. Its asset, and any other account or treasury, are the call's first.
type Order string

// The orders.
const (
	// PayOut pays 5 coins to the account.
	PayOut Order = "pay"
	// Sweep closes the treasury's account to it.
	Sweep Order = "sweep"
	// Mint creates an asset of 1,000 units, which the treasury manages and may claw back.
	Mint Order = "mint"
	// Grant transfers 100 units to the account, and Seize claws 30 back.
	Grant Order = "grant"
	Seize Order = "seize"
	// Burn destroys the asset.
	Burn Order = "burn"
	// Relay has another treasury PayOut.
	Relay Order = "relay"
)

// TreasuryBody is the body of a contract that makes every kind of inner movement.
const TreasuryBody = `itxn_begin
	byte "pay"; byte "sweep"; byte "mint"; byte "grant"; byte "seize"; byte "burn"; byte "relay"
	txna ApplicationArgs 0; match pay sweep mint grant seize burn relay; err
	pay: int pay; itxn_field TypeEnum; txna Accounts 1; itxn_field Receiver; int 5000000; itxn_field Amount; b send
	sweep: int pay; itxn_field TypeEnum; txna Accounts 1; itxn_field CloseRemainderTo; b send
	mint: int acfg; itxn_field TypeEnum; int 1000; itxn_field ConfigAssetTotal
	global CurrentApplicationAddress; dup; itxn_field ConfigAssetManager; itxn_field ConfigAssetClawback; b send
	grant: txna Accounts 1; itxn_field AssetReceiver; int 100; b transfer
	seize: txna Accounts 1; itxn_field AssetSender; global CurrentApplicationAddress; itxn_field AssetReceiver; int 30
	transfer: itxn_field AssetAmount; int axfer; itxn_field TypeEnum; txna Assets 0; itxn_field XferAsset; b send
	burn: int acfg; itxn_field TypeEnum; txna Assets 0; itxn_field ConfigAsset; b send
	relay: int appl; itxn_field TypeEnum; txna Applications 1; itxn_field ApplicationID
	byte "pay"; itxn_field ApplicationArgs; txna Accounts 1; itxn_field Accounts
	send: itxn_submit; txna ApplicationArgs 0; log`

// Treasuries are two such contracts, after each has been used.
type Treasuries struct {
	Outer, Inner base.AppID
	// Asset is Outer's, of which the payee holds 70. Burnt is destroyed.
	Asset, Burnt base.AssetID
}

// Order returns a signed call of a treasury. other is an asset, or for Relay the other treasury.
func (c *Chain) Order(from User, app base.AppID, order Order, account base.Address, other uint64) *txn.Group {
	call := txn.Call{App: app, Args: [][]byte{[]byte(order)}, Accounts: []base.Address{account}}
	if order == Relay {
		call.Apps = []base.AppID{base.AppID(other)}
	} else if other != 0 {
		call.Assets = []base.AssetID{base.AssetID(other)}
	}
	return c.CallApps(from, call)
}

// UseTreasuries commits blocks in which contracts carry out every Order for a payee. Inner ends closed.
func (c *Chain) UseTreasuries(owner, payee User) Treasuries {
	c.t.Helper()
	t := Treasuries{Outer: c.Deploy(owner, TreasuryBody), Inner: c.Deploy(owner, TreasuryBody)}
	order := func(o Order, other uint64) *txn.Group { return c.Order(owner, t.Outer, o, payee.Address, other) }
	minted, err := c.Ledger.Applied(c.Commit(order(Mint, 0), order(Mint, 0)).Round())
	c.must(err)
	t.Asset, t.Burnt = minted[0].Inner[0].Asset, minted[1].Inner[0].Asset
	c.Commit(
		c.Transfer(payee, txn.Transfer{Asset: t.Asset, Receiver: payee.Address}),
		order(Grant, uint64(t.Asset)),
		order(Seize, uint64(t.Asset)),
		order(PayOut, 0),
	)
	c.Commit(order(Burn, uint64(t.Burnt)), order(Relay, uint64(t.Inner)))
	c.Commit(c.Order(owner, t.Inner, Sweep, payee.Address, 0))
	return t
}
