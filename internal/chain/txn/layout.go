package txn

import (
	"maps"
	"slices"
)

// layout gives the shape of each field that a map may have, by its key.
type layout map[string]shape

func (l layout) keys() []string { return slices.Collect(maps.Keys(l)) }

var (
	digestShape    = fixedShape(32)
	signatureShape = fixedShape(64)

	signedLayout = layout{
		keyLogic: logicLayout, keyMultisig: multisigLayout, keySigner: digestShape, keySig: signatureShape,
		keyPQ: pqLayout, keyTxn: bodyLayout,
	}
	logicLayout = layout{
		keyLogicArgs: listShape{item: blobShape{}, limit: MaxLogicArgs}, keyProgram: blobShape{},
		keyBoundMultisig: multisigLayout, keyMultisig: multisigLayout, keyPQ: pqLayout, keySig: signatureShape,
	}
	multisigLayout = layout{
		keySubsigs:   listShape{item: subsigLayout, limit: MaxMultisigKeys},
		keyThreshold: numberShape{}, keyVersion: numberShape{},
	}
	subsigLayout = layout{keyPublic: digestShape, keySubsig: signatureShape}
	pqLayout     = layout{
		keyPublic: blobShape{}, keyScheme: fixedShape(len(PQScheme)), keySig: blobShape{}, keySalt: numberShape{},
	}

	bodyLayout = layout{
		keyType: textShape{}, keySender: digestShape, keyFee: numberShape{}, keyFirstValid: numberShape{},
		keyLastValid: numberShape{}, keyNote: blobShape{}, keyGenesisID: textShape{}, keyGenesisHash: digestShape,
		keyGroup: digestShape, keyLease: digestShape, keyRekey: digestShape,

		keyReceiver: digestShape, keyAmount: numberShape{}, keyClose: digestShape,

		keyVote: digestShape, keySelection: digestShape, keyStateProof: fixedShape(64), keyVoteFirst: numberShape{},
		keyVoteLast: numberShape{}, keyDilution: numberShape{}, keyNonPart: flagShape{},

		keyConfigAsset: numberShape{}, keyAssetParams: paramLayout,

		keyTransferAsset: numberShape{}, keyUnits: numberShape{}, keyAssetSender: digestShape,
		keyAssetReceiver: digestShape, keyAssetClose: digestShape,

		keyFreezeAsset: numberShape{}, keyFreezeAccount: digestShape, keyFrozen: flagShape{},

		keyApp: numberShape{}, keyOnCompletion: numberShape{}, keyApproval: blobShape{}, keyClear: blobShape{},
		keyGlobalSchema: schemaLayout, keyLocalSchema: schemaLayout, keyExtraPages: numberShape{},
		keyRejectVersion: numberShape{}, keyArgs: callList(blobShape{}), keyAccounts: callList(digestShape),
		keyApps: callList(numberShape{}), keyAssets: callList(numberShape{}), keyBoxes: callList(boxLayout),
		keyAccess: callList(resourceLayout),
	}
	paramLayout = layout{
		keyTotal: numberShape{}, keyDecimals: numberShape{}, keyDefaultFrozen: flagShape{},
		keyUnitName: textShape{}, keyAssetName: textShape{}, keyURL: textShape{}, keyMetadata: digestShape,
		keyManager: digestShape, keyReserve: digestShape, keyFreezer: digestShape, keyClawback: digestShape,
	}
	schemaLayout   = layout{keySchemaBytes: numberShape{}, keySchemaUints: numberShape{}}
	boxLayout      = layout{keyBoxIndex: numberShape{}, keyBoxName: blobShape{}}
	resourceLayout = layout{
		keyRefAddress: digestShape, keyRefAsset: numberShape{}, keyRefApp: numberShape{}, keyRefBox: boxLayout,
		keyRefHolding: layout{keyRefAddress: numberShape{}, keyRefAsset: numberShape{}},
		keyRefLocals:  layout{keyRefAddress: numberShape{}, keyRefApp: numberShape{}},
	}
)

func callList(item shape) listShape { return listShape{item: item, limit: maxCallItems} }

// The reader tells by these whether a field that is left over is unknown, or only out of place.
var (
	signedKeys   = signedLayout.keys()
	logicKeys    = logicLayout.keys()
	multisigKeys = multisigLayout.keys()
	subsigKeys   = subsigLayout.keys()
	pqKeys       = pqLayout.keys()
	bodyKeys     = bodyLayout.keys()
	paramKeys    = paramLayout.keys()
	boxKeys      = boxLayout.keys()
	resourceKeys = resourceLayout.keys()
)
