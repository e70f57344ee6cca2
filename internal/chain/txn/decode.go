package txn

import (
	"errors"
	"fmt"
	"strings"

	"github.com/tinylib/msgp/msgp"

	"github.com/allot-ledger/allot/internal/base"
)

// DecodeSigned reads one transaction on its own, even a member of a group. It keeps b.
func DecodeSigned(b []byte) (*Signed, error) {
	s := new(Signed)
	if err := s.parse(b); err != nil {
		return nil, err
	}
	if extra := len(b) - len(s.Raw); extra > 0 {
		return nil, fmt.Errorf("transaction has %d bytes after its end", extra)
	}
	s.ID = hashBody(s.Body())
	return s, nil
}

// parse fills a zero Signed, all but its ID, from the front of b.
func (s *Signed) parse(b []byte) error {
	if msgp.NextType(b) != msgp.MapType {
		return errNotAMap
	}
	r := reader{input: b}
	r.beginMap(keyTxn)
	if r.has(keyLogic) {
		s.Logic = r.logicSig()
	}
	if r.has(keyMultisig) {
		s.Multisig = r.multisig()
	}
	s.PQ = r.pqSig()
	hasSigner := r.array(keySigner, s.AuthAddr[:])
	hasSig := r.array(keySig, s.Sig[:])
	if r.has(keyTxn) {
		s.bodyAt = uint32(r.at)
		s.groupAt = uint32(r.transaction(&s.Transaction))
	}
	r.endMap(0, signedKeys)
	switch {
	case s.bodyAt == 0:
		r.fail(errors.New(`field "txn" is missing`))
	case hasSig && s.Multisig != nil:
		r.fail(errors.New("it has both a signature and a multisig"))
	case s.Logic != nil && (hasSig || s.Multisig != nil):
		r.fail(errors.New("it has both a logic signature and another"))
	case s.PQ != nil && (hasSig || s.Multisig != nil || s.Logic != nil):
		r.fail(errors.New("it has both a post-quantum signature and another"))
	case r.at > MaxSignedBytes:
		r.fail(fmt.Errorf("it has %d bytes where the limit is %d", r.at, MaxSignedBytes))
	case hasSigner && s.AuthAddr == s.Sender:
		r.failField(keySigner, errors.New("is not canonical: it must be left out when the sender signs"))
	}
	if r.err != nil {
		return explain(b, r.err)
	}
	s.Raw = b[:r.at:r.at]
	return nil
}

// transaction fills t, and returns the offset at which the group field belongs.
func (r *reader) transaction(t *Transaction) (groupAt int) {
	var keys Registration
	outer := r.beginMap(keyTxn)
	t.Amount = base.Amount(r.number(keyAmount))
	if r.nextBefore("fe") {
		r.earlyFields(t)
	}
	t.Fee = base.Amount(r.number(keyFee))
	t.FirstValid = base.Round(r.number(keyFirstValid))
	t.GenesisID = r.text(keyGenesisID, MaxGenesisIDBytes)
	r.array(keyGenesisHash, t.GenesisHash[:])
	groupAt = r.at
	r.array(keyGroup, t.Group[:])
	t.LastValid = base.Round(r.number(keyLastValid))
	r.array(keyLease, t.Lease[:])
	keys.NonParticipating = r.flag(keyNonPart)
	t.Note = r.blob(keyNote, MaxLongNoteBytes)
	r.array(keyReceiver, t.Receiver[:])
	r.array(keyRekey, t.RekeyTo[:])
	r.array(keySelection, keys.SelectionKey[:])
	r.array(keySender, t.Sender[:])
	r.array(keyStateProof, keys.StateProofKey[:])
	kind := r.text(keyType, 31)
	if r.fields > 0 && r.nextBefore("xa") {
		keys.First = base.Round(r.number(keyVoteFirst))
		keys.Dilution = r.number(keyDilution)
		r.array(keyVote, keys.VoteKey[:])
		keys.Last = base.Round(r.number(keyVoteLast))
	}
	if r.fields > 0 {
		t.Transfer.Asset = base.AssetID(r.number(keyTransferAsset))
	}
	r.endMap(outer, bodyKeys)
	if keys != (Registration{}) {
		t.Keys = new(keys)
	}
	if t.Type = ParseType(kind); t.Type == 0 {
		r.failField(keyType, errors.New("must be one of "+strings.Join(typeNames[Pay:], ", ")))
	} else if err := t.settleType(); err != nil {
		r.fail(err)
	}
	return groupAt
}

// earlyFields reads those that sort before the fee. The amount is read already if it comes first.
func (r *reader) earlyFields(t *Transaction) {
	var (
		config Config
		freeze Freeze
	)
	if t.Amount == 0 {
		t.Transfer.Amount = base.Units(r.number(keyUnits))
		r.array(keyAssetClose, t.Transfer.CloseTo[:])
		freeze.Frozen = r.flag(keyFrozen)
	}
	if r.nextBefore("ar") {
		r.middleFields(t, &config.Params)
	}
	r.array(keyAssetReceiver, t.Transfer.Receiver[:])
	r.array(keyAssetSender, t.Transfer.Sender[:])
	config.Asset = base.AssetID(r.number(keyConfigAsset))
	r.array(keyClose, t.CloseTo[:])
	r.array(keyFreezeAccount, freeze.Account[:])
	freeze.Asset = base.AssetID(r.number(keyFreezeAsset))
	if config != (Config{}) {
		t.Config = new(config)
	}
	if freeze != (Freeze{}) {
		t.Freeze = new(freeze)
	}
}

// middleFields reads those of a call, and the two of other types that sort among them.
func (r *reader) middleFields(t *Transaction, params *AssetParams) {
	var call Call
	others := r.fields // What it would be if no field were the call's.
	if t.Amount == 0 {
		call.Access = readList(r, keyAccess, maxCallItems, r.resource)
		if t.Amount = base.Amount(r.number(keyAmount)); t.Amount != 0 {
			others--
		}
	}
	call.Args = readList(r, keyArgs, maxCallItems, func() []byte { return r.bytesItem(keyArgs, MaxProgramBytes) })
	call.OnCompletion = OnCompletion(r.number(keyOnCompletion))
	call.Approval = r.blob(keyApproval, MaxProgramBytes)
	if r.has(keyAssetParams) {
		r.assetParams(params)
		others--
	}
	r.callFields(&call)
	if r.fields != others {
		t.Call = new(call)
	}
}

var typeWords = [...]string{
	Pay: "a payment", KeyReg: "a key registration", AssetConfig: "an asset configuration",
	AssetTransfer: "an asset transfer", AssetFreeze: "an asset freeze", AppCall: "an application call",
}

// settleType refuses the fields of other types, and sets the pointer of t's own.
func (t *Transaction) settleType() error {
	var other Type
	switch {
	case t.Type != Pay && (t.Amount != 0 || !t.Receiver.IsZero() || !t.CloseTo.IsZero()):
		other = Pay
	case t.Type != KeyReg && t.Keys != nil:
		other = KeyReg
	case t.Type != AssetConfig && t.Config != nil:
		other = AssetConfig
	case t.Type != AssetTransfer && t.Transfer != Transfer{}:
		other = AssetTransfer
	case t.Type != AssetFreeze && t.Freeze != nil:
		other = AssetFreeze
	case t.Type != AppCall && t.Call != nil:
		other = AppCall
	case t.Type == AssetConfig && t.Config == nil:
		t.Config = new(Config)
	case t.Type == AssetFreeze && t.Freeze == nil:
		t.Freeze = new(Freeze)
	case t.Type == AppCall && t.Call == nil:
		t.Call = new(Call)
	}
	if other != 0 {
		return fmt.Errorf("%s has fields of %s", typeWords[t.Type], typeWords[other])
	}
	return nil
}

func (r *reader) multisig() *Multisig {
	outer := r.beginMap(keyMultisig)
	m := &Multisig{Subsigs: make([]Subsig, r.list(keySubsigs, MaxMultisigKeys))}
	for i := 0; i < len(m.Subsigs) && r.err == nil; i++ {
		outer := r.beginMap(keySubsigs)
		if !r.array(keyPublic, m.Subsigs[i].Key[:]) {
			r.failField(keyPublic, errors.New("is missing from a member of the multisig"))
		}
		r.array(keySubsig, m.Subsigs[i].Sig[:])
		r.endMap(outer, subsigKeys)
	}
	threshold, version := r.number(keyThreshold), r.number(keyVersion)
	r.endMap(outer, multisigKeys)
	if version != MultisigVersion {
		r.fail(fmt.Errorf("the multisig has version %d, but this program reads version %d", version, MultisigVersion))
	}
	if threshold == 0 || threshold > uint64(len(m.Subsigs)) {
		r.fail(fmt.Errorf("the multisig has a threshold of %d for %d keys", threshold, len(m.Subsigs)))
	}
	m.Threshold = uint8(threshold)
	return m
}

// explain turns the decoder's complaint about b into the error to report. A heartbeat
// trips it at some unknown field, but the type is what its sender needs to hear about.
func explain(b []byte, cause error) error {
	if body := field(b, "txn"); body != nil {
		b = body
	}
	kind, _, err := readBytes(field(b, "type"))
	if err != nil || ParseType(string(kind)) != 0 {
		return fmt.Errorf("malformed transaction: %w", cause)
	}
	return fmt.Errorf("transaction type %.32q is %w; the types here are %s",
		kind, ErrUnsupported, strings.Join(typeNames[Pay:], ", "))
}

// field returns b from the value of the named field on, or nil unless b is a map that has it.
func field(b []byte, name string) []byte {
	n, b, err := msgp.ReadMapHeaderBytes(b[:min(len(b), MaxSignedBytes)])
	for ; n > 0 && err == nil; n-- {
		var key []byte
		key, b, err = msgp.ReadMapKeyZC(b)
		if err != nil {
			break
		}
		if string(key) == name {
			return b
		}
		b, err = msgp.Skip(b)
	}
	return nil
}

// EncodeFile writes what DecodeFile reads, with every transaction in its envelope.
func EncodeFile(txns []Signed) []byte {
	b := make([]byte, 0, len(txns)*typicalBytes)
	for i := range txns {
		b = txns[i].Append(b)
	}
	return b
}
