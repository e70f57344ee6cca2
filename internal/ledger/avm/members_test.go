package avm_test

import (
	"reflect"
	"strings"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/ledger/avm"
)

// places says where a transaction keeps each field. It shares nothing with the machine's own table.
var places = map[string]string{
	"Sender": "Sender", "Fee": "Fee", "FirstValid": "FirstValid", "LastValid": "LastValid", "Note": "Note",
	"Lease": "Lease", "RekeyTo": "RekeyTo",

	"Receiver": "Receiver", "Amount": "Amount", "CloseRemainderTo": "CloseTo",

	"VotePK": "Keys.VoteKey", "SelectionPK": "Keys.SelectionKey", "StateProofPK": "Keys.StateProofKey",
	"VoteFirst": "Keys.First", "VoteLast": "Keys.Last", "VoteKeyDilution": "Keys.Dilution",
	"Nonparticipation": "Keys.NonParticipating",

	"XferAsset": "Transfer.Asset", "AssetAmount": "Transfer.Amount", "AssetSender": "Transfer.Sender",
	"AssetReceiver": "Transfer.Receiver", "AssetCloseTo": "Transfer.CloseTo",

	"ConfigAsset": "Config.Asset", "ConfigAssetTotal": "Config.Params.Total",
	"ConfigAssetDecimals": "Config.Params.Decimals", "ConfigAssetDefaultFrozen": "Config.Params.DefaultFrozen",
	"ConfigAssetUnitName": "Config.Params.UnitName", "ConfigAssetName": "Config.Params.Name",
	"ConfigAssetURL": "Config.Params.URL", "ConfigAssetMetadataHash": "Config.Params.MetadataHash",
	"ConfigAssetManager": "Config.Params.Manager", "ConfigAssetReserve": "Config.Params.Reserve",
	"ConfigAssetFreeze": "Config.Params.Freeze", "ConfigAssetClawback": "Config.Params.Clawback",

	"FreezeAsset": "Freeze.Asset", "FreezeAssetAccount": "Freeze.Account", "FreezeAssetFrozen": "Freeze.Frozen",

	"ApplicationID": "Call.App", "OnCompletion": "Call.OnCompletion", "ApplicationArgs": "Call.Args",
	"ApprovalProgram": "Call.Approval", "ClearStateProgram": "Call.Clear", "ExtraProgramPages": "Call.ExtraPages",
	"GlobalNumUint": "Call.GlobalSchema.Uints", "GlobalNumByteSlice": "Call.GlobalSchema.Bytes",
	"LocalNumUint": "Call.LocalSchema.Uints", "LocalNumByteSlice": "Call.LocalSchema.Bytes",
	"Accounts": "Call.Accounts", "Assets": "Call.Assets", "Applications": "Call.Apps",
	"RejectVersion": "Call.RejectVersion",
}

// typeName reads the first word of a transaction, where "create" is a call of no application.
func typeName(word string) string {
	if word == "create" {
		return "appl"
	}
	return word
}

// member builds a transaction from words such as "sig pay Receiver=@bob".
func (n notation) member(text string) *txn.Signed {
	s := new(txn.Signed)
	words := split(text, ' ')
	if words[0] == "sig" {
		s.Logic = new(txn.LogicSig)
		words = words[1:]
	}
	s.Transaction = txn.Transaction{
		Type: txn.ParseType(typeName(words[0])), Sender: alice, Fee: network.MinFee, FirstValid: 5000, LastValid: 5100,
	}
	switch s.Type {
	case 0:
		n.Fatalf("%q has no type", text)
	case txn.AssetConfig:
		s.Config = new(txn.Config)
	case txn.AssetFreeze:
		s.Freeze = new(txn.Freeze)
	case txn.AppCall:
		s.Call = new(txn.Call)
	}
	if words[0] == "appl" {
		s.Call.App = self
	}
	for _, setting := range words[1:] {
		name, items, _ := strings.Cut(setting, "=")
		for _, item := range split(items, ',') {
			n.set(s, name, item)
		}
	}
	return s
}

func (n notation) set(s *txn.Signed, name, item string) {
	switch name {
	case "Args":
		s.Logic.Args = append(s.Logic.Args, n.value(item).Bytes)
	case "Boxes":
		s.Call.Boxes = append(s.Call.Boxes, n.resource("box:"+item).Box)
	case "Access":
		s.Call.Access = append(s.Call.Access, n.resource(item))
	default:
		if places[name] == "" {
			n.Fatalf("a transaction has no field %s", name)
		}
		place := reflect.ValueOf(&s.Transaction)
		for step := range strings.SplitSeq(places[name], ".") {
			if place.Kind() == reflect.Pointer && place.IsNil() {
				place.Set(reflect.New(place.Type().Elem()))
			}
			place = reflect.Indirect(place).FieldByName(step)
		}
		assign(place, n.value(item))
	}
}

// assign sets a field, or adds to it if it is a list.
func assign(place reflect.Value, v avm.Value) {
	switch {
	case place.CanUint():
		place.SetUint(v.Uint)
	case place.Kind() == reflect.Bool:
		place.SetBool(v.Uint == 1)
	case place.Kind() == reflect.Slice && place.Type().Elem().Kind() != reflect.Uint8:
		place.Set(reflect.Append(place, reflect.Zero(place.Type().Elem())))
		assign(place.Index(place.Len()-1), v)
	default:
		place.Set(reflect.ValueOf(v.Bytes).Convert(place.Type()))
	}
}

// resource reads an item of an access list, such as "asset:$gold" or "holding:1:2".
func (n notation) resource(item string) (r txn.Resource) {
	parts := split(item, ':')
	first, last := n.value(parts[1]), n.value(parts[len(parts)-1])
	switch parts[0] {
	case "account":
		r.Address = base.Address(first.Bytes)
	case "asset":
		r.Asset = base.AssetID(first.Uint)
	case "app":
		r.App = base.AppID(first.Uint)
	case "holding":
		r.Holding = txn.HoldingRef{Address: first.Uint, Asset: last.Uint}
	case "locals":
		r.Locals = txn.LocalsRef{Address: first.Uint, App: last.Uint}
	case "box":
		r.Box = txn.BoxRef{Index: first.Uint, Name: last.Bytes}
	default:
		n.Fatalf("%q is not a resource", item)
	}
	return r
}

// group builds the members between bars. The i-th has an ID whose every byte is 0x10 + i.
func (n notation) group(text string) (members []avm.Txn) {
	for i, member := range split(repeated(text, "|"), '|') {
		s := n.member(member)
		s.ID = txn.ID(filled(0x10 + byte(i)))
		members = append(members, avm.Txn{Signed: s})
	}
	if len(members) > 1 {
		for _, t := range members {
			t.Group = base.Digest(filled(0x99))
		}
	}
	return members
}
