package avm

import (
	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/txn"
)

func listTxnFields() []txnField {
	approval := func(d draft) *[]byte { return &d.call.Approval }
	clear := func(d draft) *[]byte { return &d.call.Clear }
	return []txnField{
		accountField("Sender", 1, func(d draft) *base.Address { return &d.Sender }),
		numberField("Fee", 1, 5, unlimited, func(d draft) *base.Amount { return &d.Fee }),
		numberField("FirstValid", 1, 0, 0, func(d draft) *base.Round { return &d.FirstValid }),
		readOnly("FirstValidTime", 7, uintType,
			func(s subject) Value { return Uint(s.m.block(s.FirstValid.Back(1)).Time) }),
		numberField("LastValid", 1, 0, 0, func(d draft) *base.Round { return &d.LastValid }),
		blobField("Note", 1, 6, txn.MaxLongNoteBytes, func(d draft) *[]byte { return &d.Note }),
		arrayField("Lease", 1, 0, 32, func(d draft) []byte { return d.Lease[:] }),
		accountField("Receiver", 1, func(d draft) *base.Address { return &d.Receiver }),
		numberField("Amount", 1, 5, unlimited, func(d draft) *base.Amount { return &d.Amount }),
		accountField("CloseRemainderTo", 1, func(d draft) *base.Address { return &d.CloseTo }),
		arrayField("VotePK", 1, 6, 32, func(d draft) []byte { return d.keys.VoteKey[:] }),
		arrayField("SelectionPK", 1, 6, 32, func(d draft) []byte { return d.keys.SelectionKey[:] }),
		numberField("VoteFirst", 1, 6, unlimited, func(d draft) *base.Round { return &d.keys.First }),
		numberField("VoteLast", 1, 6, unlimited, func(d draft) *base.Round { return &d.keys.Last }),
		numberField("VoteKeyDilution", 1, 6, unlimited, func(d draft) *uint64 { return &d.keys.Dilution }),
		readOnly("Type", 1, bytesType,
			func(s subject) Value { return Bytes([]byte(s.Type.String())) }).settable(5, setType),
		readOnly("TypeEnum", 1, uintType, func(s subject) Value { return Uint(s.Type) }).settable(5, setTypeEnum),
		assetField("XferAsset", 1, func(d draft) *base.AssetID { return &d.Transfer.Asset }),
		numberField("AssetAmount", 1, 5, unlimited, func(d draft) *base.Units { return &d.Transfer.Amount }),
		accountField("AssetSender", 1, func(d draft) *base.Address { return &d.Transfer.Sender }),
		accountField("AssetReceiver", 1, func(d draft) *base.Address { return &d.Transfer.Receiver }),
		accountField("AssetCloseTo", 1, func(d draft) *base.Address { return &d.Transfer.CloseTo }),
		countField("GroupIndex", 1, func(s subject) int { return s.member }),
		readOnly("TxID", 1, hashType, func(s subject) Value { return Bytes(s.signed.ID[:]) }),

		numberField("ApplicationID", 2, 0, 0, func(d draft) *base.AppID { return &d.call.App }).
			settable(6, func(m *machine, d draft, v Value) { d.call.App = m.availableApp(v) }),
		numberField("OnCompletion", 2, 6, uint64(txn.DeleteApplication),
			func(d draft) *txn.OnCompletion { return &d.call.OnCompletion }),
		listField("ApplicationArgs", 2, bytesType, func(s subject) int { return len(s.call.Args) },
			func(s subject, i int) Value { return Bytes(s.call.Args[i]) }).settable(6, addArg),
		countField("NumAppArgs", 2, func(s subject) int { return len(s.call.Args) }),
		listField("Accounts", 2, hashType, func(s subject) int { return 1 + len(s.call.Accounts) },
			func(s subject, i int) Value { return bytes32(nth(s.Sender, s.call.Accounts, i)) }).settable(6, addAccount),
		countField("NumAccounts", 2, func(s subject) int { return len(s.call.Accounts) }),
		blobField("ApprovalProgram", 2, 6, txn.MaxAppBytes, approval),
		blobField("ClearStateProgram", 2, 6, txn.MaxAppBytes, clear),
		addressField("RekeyTo", 2, 6, func(d draft) *base.Address { return &d.RekeyTo }),

		assetField("ConfigAsset", 2, func(d draft) *base.AssetID { return &d.config.Asset }),
		numberField("ConfigAssetTotal", 2, 5, unlimited, func(d draft) *base.Units { return &d.config.Params.Total }),
		numberField("ConfigAssetDecimals", 2, 5, txn.MaxDecimals,
			func(d draft) *uint32 { return &d.config.Params.Decimals }),
		flagField("ConfigAssetDefaultFrozen", 2, 5, func(d draft) *bool { return &d.config.Params.DefaultFrozen }),
		textField("ConfigAssetUnitName", 2, 5, txn.MaxUnitNameBytes,
			func(d draft) *string { return &d.config.Params.UnitName }),
		textField("ConfigAssetName", 2, 5, txn.MaxAssetNameBytes,
			func(d draft) *string { return &d.config.Params.Name }),
		textField("ConfigAssetURL", 2, 5, txn.MaxAssetURLBytes, func(d draft) *string { return &d.config.Params.URL }),
		arrayField("ConfigAssetMetadataHash", 2, 5, 32,
			func(d draft) []byte { return d.config.Params.MetadataHash[:] }),
		addressField("ConfigAssetManager", 2, 5, func(d draft) *base.Address { return &d.config.Params.Manager }),
		addressField("ConfigAssetReserve", 2, 5, func(d draft) *base.Address { return &d.config.Params.Reserve }),
		addressField("ConfigAssetFreeze", 2, 5, func(d draft) *base.Address { return &d.config.Params.Freeze }),
		addressField("ConfigAssetClawback", 2, 5, func(d draft) *base.Address { return &d.config.Params.Clawback }),
		assetField("FreezeAsset", 2, func(d draft) *base.AssetID { return &d.freeze.Asset }),
		accountField("FreezeAssetAccount", 2, func(d draft) *base.Address { return &d.freeze.Account }),
		flagField("FreezeAssetFrozen", 2, 5, func(d draft) *bool { return &d.freeze.Frozen }),

		listField("Assets", 3, uintType, func(s subject) int { return len(s.call.Assets) },
			func(s subject, i int) Value { return Uint(s.call.Assets[i]) }).settable(6, addAsset),
		countField("NumAssets", 3, func(s subject) int { return len(s.call.Assets) }),
		listField("Applications", 3, uintType, func(s subject) int { return 1 + len(s.call.Apps) },
			func(s subject, i int) Value { return Uint(nth(s.call.App, s.call.Apps, i)) }).settable(6, addApp),
		countField("NumApplications", 3, func(s subject) int { return len(s.call.Apps) }),
		numberField("GlobalNumUint", 3, 6, txn.MaxGlobalKeys,
			func(d draft) *uint64 { return &d.call.GlobalSchema.Uints }),
		numberField("GlobalNumByteSlice", 3, 6, txn.MaxGlobalKeys,
			func(d draft) *uint64 { return &d.call.GlobalSchema.Bytes }),
		numberField("LocalNumUint", 3, 6, txn.MaxLocalKeys, func(d draft) *uint64 { return &d.call.LocalSchema.Uints }),
		numberField("LocalNumByteSlice", 3, 6, txn.MaxLocalKeys,
			func(d draft) *uint64 { return &d.call.LocalSchema.Bytes }),
		numberField("ExtraProgramPages", 4, 6, txn.MaxExtraPages, func(d draft) *uint32 { return &d.call.ExtraPages }),
		flagField("Nonparticipation", 5, 6, func(d draft) *bool { return &d.keys.NonParticipating }),

		listField("Logs", 5, bytesType, func(s subject) int { return len(s.Logs) },
			func(s subject, i int) Value { return Bytes(s.Logs[i]) }).ofEffects(),
		countField("NumLogs", 5, func(s subject) int { return len(s.Logs) }).ofEffects(),
		readOnly("CreatedAssetID", 5, uintType, func(s subject) Value { return Uint(s.Asset) }).ofEffects(),
		readOnly("CreatedApplicationID", 5, uintType, func(s subject) Value { return Uint(s.App) }).ofEffects(),
		readOnly("LastLog", 6, bytesType,
			func(s subject) Value { return Bytes(nth(nil, s.Logs, len(s.Logs))) }).ofEffects(),
		arrayField("StateProofPK", 6, 6, 64, func(d draft) []byte { return d.keys.StateProofKey[:] }),
		pagesField("ApprovalProgramPages", approval),
		countField("NumApprovalProgramPages", 7, func(s subject) int { return pageCount(s.call.Approval) }),
		pagesField("ClearStateProgramPages", clear),
		countField("NumClearStateProgramPages", 7, func(s subject) int { return pageCount(s.call.Clear) }),
		numberField("RejectVersion", 12, 12, unlimited, func(d draft) *uint64 { return &d.call.RejectVersion }),
	}
}

// nth indexes a list that has first before it.
func nth[T any](first T, rest []T, i int) T {
	if i == 0 {
		return first
	}
	return rest[i-1]
}

func setType(m *machine, d draft, v Value) {
	t := txn.ParseType(string(v.text()))
	if t == 0 || (t == txn.KeyReg || t == txn.AppCall) && m.version < sinceInnerCalls {
		fail("%s is not a valid Type for itxn_field", v.Bytes)
	}
	d.Type = t
}

func setTypeEnum(m *machine, d draft, v Value) {
	if n := v.atMost(unlimited); n == 0 || n > uint64(txn.AppCall) {
		fail("%d is not a valid TypeEnum", n)
	}
	setType(m, d, Bytes([]byte(txn.Type(v.Uint).String())))
}

func addArg(_ *machine, d draft, v Value) {
	d.call.Args = append(d.call.Args, v.text())
	require(d.call.ArgBytes() <= txn.MaxArgBytes, "total application args length too long")
	require(len(d.call.Args) <= txn.MaxArgs, "too many application args")
}

func addAccount(m *machine, d draft, v Value) {
	d.call.Accounts = append(d.call.Accounts, m.availableAccount(v.address()))
	require(len(d.call.Accounts) <= txn.MaxReferences, "too many foreign accounts")
}

func addAsset(m *machine, d draft, v Value) {
	d.call.Assets = append(d.call.Assets, m.availableAsset(v))
	require(len(d.call.Assets) <= txn.MaxReferences, "too many foreign assets")
}

func addApp(m *machine, d draft, v Value) {
	d.call.Apps = append(d.call.Apps, m.availableApp(v))
	require(len(d.call.Apps) <= txn.MaxReferences, "too many foreign apps")
}
