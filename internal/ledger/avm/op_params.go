package avm

import (
	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/txn"
)

// Each row here has a name, the version that brought it, a type, and the way to read it.

var holdingFields = gettersOf("asset_holding_get", []getter[Holding]{
	{"AssetBalance", 2, uintType, func(h Holding) Value { return Uint(h.Amount) }},
	{"AssetFrozen", 2, boolType, func(h Holding) Value { return truth(h.Frozen) }},
})

var assetFields = gettersOf("asset_params_get", []getter[*Asset]{
	{"AssetTotal", 2, uintType, func(a *Asset) Value { return Uint(a.Total) }},
	{"AssetDecimals", 2, uintType, func(a *Asset) Value { return Uint(a.Decimals) }},
	{"AssetDefaultFrozen", 2, boolType, func(a *Asset) Value { return truth(a.DefaultFrozen) }},
	{"AssetUnitName", 2, bytesType, func(a *Asset) Value { return Bytes([]byte(a.UnitName)) }},
	{"AssetName", 2, bytesType, func(a *Asset) Value { return Bytes([]byte(a.Name)) }},
	{"AssetURL", 2, bytesType, func(a *Asset) Value { return Bytes([]byte(a.URL)) }},
	{"AssetMetadataHash", 2, hashType, func(a *Asset) Value { return bytes32(a.MetadataHash) }},
	{"AssetManager", 2, hashType, func(a *Asset) Value { return bytes32(a.Manager) }},
	{"AssetReserve", 2, hashType, func(a *Asset) Value { return bytes32(a.Reserve) }},
	{"AssetFreeze", 2, hashType, func(a *Asset) Value { return bytes32(a.Freeze) }},
	{"AssetClawback", 2, hashType, func(a *Asset) Value { return bytes32(a.Clawback) }},
	{"AssetCreator", 5, hashType, func(a *Asset) Value { return bytes32(a.Creator) }},
})

type namedApp struct {
	*App
	id base.AppID
}

var appFields = gettersOf("app_params_get", []getter[namedApp]{
	{"AppApprovalProgram", 5, bytesType, func(a namedApp) Value { return Bytes(a.Approval) }},
	{"AppClearStateProgram", 5, bytesType, func(a namedApp) Value { return Bytes(a.Clear) }},
	{"AppGlobalNumUint", 5, uintType, func(a namedApp) Value { return Uint(a.GlobalSchema.Uints) }},
	{"AppGlobalNumByteSlice", 5, uintType, func(a namedApp) Value { return Uint(a.GlobalSchema.Bytes) }},
	{"AppLocalNumUint", 5, uintType, func(a namedApp) Value { return Uint(a.LocalSchema.Uints) }},
	{"AppLocalNumByteSlice", 5, uintType, func(a namedApp) Value { return Uint(a.LocalSchema.Bytes) }},
	{"AppExtraProgramPages", 5, uintType, func(a namedApp) Value { return Uint(a.ExtraPages) }},
	{"AppCreator", 5, hashType, func(a namedApp) Value { return bytes32(a.Creator) }},
	{"AppAddress", 5, hashType, func(a namedApp) Value { return bytes32(txn.AppAddress(a.id)) }},
	{"AppVersion", 12, uintType, func(a namedApp) Value { return Uint(a.Updates) }},
	{"AppSizeSponsor", 13, hashType, func(a namedApp) Value { return bytes32(a.Sponsor) }},
	{"AppForeignBoxReads", 13, boolType, func(a namedApp) Value { return truth(a.Sharing.Has(ForeignReads)) }},
	{"AppFamilyBoxAccess", 13, boolType, func(a namedApp) Value { return truth(a.Sharing.Has(FamilyAccess)) }},
})

type namedAccount struct {
	Account
	m       *machine
	address base.Address
}

var accountFields = gettersOf("acct_params_get", []getter[namedAccount]{
	{"AcctBalance", 6, uintType, func(a namedAccount) Value { return Uint(a.Balance) }},
	{"AcctMinBalance", 6, uintType, func(a namedAccount) Value { return Uint(a.MinBalance) }},
	{"AcctAuthAddr", 6, hashType, func(a namedAccount) Value { return bytes32(a.AuthAddr) }},
	{"AcctTotalNumUint", 8, uintType, func(a namedAccount) Value { return Uint(a.Schema.Uints) }},
	{"AcctTotalNumByteSlice", 8, uintType, func(a namedAccount) Value { return Uint(a.Schema.Bytes) }},
	{"AcctTotalExtraAppPages", 8, uintType, func(a namedAccount) Value { return Uint(a.ExtraPages) }},
	{"AcctTotalAppsCreated", 8, uintType, func(a namedAccount) Value { return Uint(a.AppsCreated) }},
	{"AcctTotalAppsOptedIn", 8, uintType, func(a namedAccount) Value { return Uint(a.AppsOptedIn) }},
	{"AcctTotalAssetsCreated", 8, uintType, func(a namedAccount) Value { return Uint(a.AssetsCreated) }},
	{"AcctTotalAssets", 8, uintType, func(a namedAccount) Value { return Uint(a.AssetsOptedIn) }},
	{"AcctTotalBoxes", 8, uintType, func(a namedAccount) Value { return Uint(a.Boxes) }},
	{"AcctTotalBoxBytes", 8, uintType, func(a namedAccount) Value { return Uint(a.BoxesSize) }},
	{"AcctIncentiveEligible", 11, boolType, func(a namedAccount) Value { return a.m.incentive(truth(a.Online)) }},
	{"AcctLastProposed", 11, uintType, func(a namedAccount) Value { return Uint(a.m.ledger.LastProposed(a.address)) }},
	{"AcctLastHeartbeat", 11, uintType, func(a namedAccount) Value { return a.m.incentive(Uint(a.Seen)) }},
})

type voter struct {
	m     *machine
	stake base.Amount
}

var voterFields = gettersOf("voter_params_get", []getter[voter]{
	{"VoterBalance", 11, uintType, func(v voter) Value { return Uint(v.stake) }},
	{"VoterIncentiveEligible", 11, boolType, func(v voter) Value { return v.m.incentive(truth(v.stake > 0)) }},
})

// pushField yields a field and true, or the integer 0 and false whatever the field's type.
func pushField[T any](m *machine, f *getter[T], of T, exists bool) {
	if exists {
		m.pushFound(f.get(of), true)
	} else {
		m.pushFound(Value{}, false)
	}
}

func opHoldingGet(m *machine) {
	f := holdingFields.chosen(m)
	asset := m.popUint()
	holding, exists := m.ledger.Holding(m.holding(m.pop(), asset))
	pushField(m, f, holding, exists)
}

func opAssetParams(m *machine) {
	f := assetFields.chosen(m)
	asset, exists := m.ledger.Asset(m.asset(m.popUint(), true))
	pushField(m, f, &asset, exists)
}

func opAppParams(m *machine) {
	f := appFields.chosen(m)
	id := m.application(m.popUint(), true)
	app := m.ledger.App(id)
	pushField(m, f, namedApp{app, id}, app != nil)
}

func (m *machine) existingApp(id base.AppID) *App {
	app := m.ledger.App(id)
	if app == nil {
		fail("app %d does not exist", id)
	}
	return app
}

func (m *machine) popAccount() Account { return m.ledger.Account(m.account(m.pop())) }

func opBalance(m *machine)    { m.push(Uint(m.popAccount().Balance)) }
func opMinBalance(m *machine) { m.push(Uint(m.popAccount().MinBalance)) }

func opAccountParams(m *machine) {
	f := accountFields.chosen(m)
	address := m.account(m.pop())
	a := namedAccount{Account: m.ledger.Account(address), m: m, address: address}
	m.pushFound(f.get(a), a.Balance > 0)
}

func opVoterParams(m *machine) {
	f := voterFields.chosen(m)
	stake := m.ledger.Stake(m.account(m.pop()))
	m.pushFound(f.get(voter{m, stake}), stake > 0)
}

func opOnlineStake(m *machine) { m.push(Uint(m.ledger.TotalStake())) }
