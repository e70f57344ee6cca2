package txn

import (
	"bytes"
	"cmp"

	"github.com/tinylib/msgp/msgp"
)

// The fields' names as MessagePack writes them: a length byte, then the letters.
const (
	keyMultisig = "\xa4msig"
	keySigner   = "\xa4sgnr"
	keySig      = "\xa3sig"
	keyTxn      = "\xa3txn"

	keySubsigs   = "\xa6subsig"
	keyThreshold = "\xa3thr"
	keyVersion   = "\xa1v"
	keyPublic    = "\xa2pk"
	keySubsig    = "\xa1s"

	keyAmount      = "\xa3amt"
	keyClose       = "\xa5close"
	keyFee         = "\xa3fee"
	keyFirstValid  = "\xa2fv"
	keyGenesisID   = "\xa3gen"
	keyGenesisHash = "\xa2gh"
	keyGroup       = "\xa3grp"
	keyLastValid   = "\xa2lv"
	keyLease       = "\xa2lx"
	keyNonPart     = "\xa7nonpart"
	keyNote        = "\xa4note"
	keyReceiver    = "\xa3rcv"
	keyRekey       = "\xa5rekey"
	keySelection   = "\xa6selkey"
	keySender      = "\xa3snd"
	keyStateProof  = "\xa7sprfkey"
	keyType        = "\xa4type"
	keyVoteFirst   = "\xa7votefst"
	keyDilution    = "\xa6votekd"
	keyVote        = "\xa7votekey"
	keyVoteLast    = "\xa7votelst"
)

const (
	fixMap       = 0x80
	bin8         = 0xc4
	maxFixFields = 15
	// typicalBytes holds a payment without a long note.
	typicalBytes = 352
)

var zeros [64]byte

// mapWriter writes a map whose zero values are left out. Its caller keeps the keys in order.
type mapWriter struct {
	b      []byte
	start  int
	fields uint32
}

func beginMap(b []byte) mapWriter { return mapWriter{b: append(b, fixMap), start: len(b)} }

func (w *mapWriter) key(key string) []byte {
	w.fields++
	return append(w.b, key...)
}

func (w *mapWriter) number(key string, n uint64) {
	if n != 0 {
		w.b = msgp.AppendUint64(w.key(key), n)
	}
}

func (w *mapWriter) array(key string, value []byte) {
	if !bytes.Equal(value, zeros[:len(value)]) {
		w.b = msgp.AppendBytes(w.key(key), value)
	}
}

func (w *mapWriter) flag(key string, set bool) {
	if set {
		w.b = msgp.AppendBool(w.key(key), true)
	}
}

func (w *mapWriter) blob(key string, value []byte) {
	if len(value) > 0 {
		w.b = msgp.AppendBytes(w.key(key), value)
	}
}

func (w *mapWriter) text(key, value string) {
	if value != "" {
		w.b = msgp.AppendString(w.key(key), value)
	}
}

func (w *mapWriter) pair(key, first, second string, a, b uint64) {
	if a != 0 || b != 0 {
		inner := beginMap(w.key(key))
		inner.number(first, a)
		inner.number(second, b)
		w.b = inner.end()
	}
}

func writeList[T any](w *mapWriter, key string, items []T, appendItem func([]byte, T) []byte) {
	if len(items) > 0 {
		w.b = msgp.AppendArrayHeader(w.key(key), uint32(len(items)))
	}
	for _, item := range items {
		w.b = appendItem(w.b, item)
	}
}

func (w *mapWriter) end() []byte {
	if w.fields <= maxFixFields {
		w.b[w.start] |= byte(w.fields)
		return w.b
	}
	fields := bytes.Clone(w.b[w.start+1:])
	return append(msgp.AppendMapHeader(w.b[:w.start], w.fields), fields...)
}

// Encode returns the canonical bytes of t, without a signature.
func (t *Transaction) Encode() []byte { return t.append(make([]byte, 0, typicalBytes)) }

func (t *Transaction) append(b []byte) []byte {
	var keys Registration
	if t.Keys != nil {
		keys = *t.Keys
	}
	w := beginMap(b)
	other := t.Transfer != Transfer{} || t.Config != nil || t.Freeze != nil || t.Call != nil
	if other {
		w.earlyFields(t)
	} else {
		w.number(keyAmount, uint64(t.Amount))
		w.array(keyClose, t.CloseTo[:])
	}
	w.number(keyFee, uint64(t.Fee))
	w.number(keyFirstValid, uint64(t.FirstValid))
	w.text(keyGenesisID, t.GenesisID)
	w.array(keyGenesisHash, t.GenesisHash[:])
	w.array(keyGroup, t.Group[:])
	w.number(keyLastValid, uint64(t.LastValid))
	w.array(keyLease, t.Lease[:])
	w.flag(keyNonPart, keys.NonParticipating)
	w.blob(keyNote, t.Note)
	w.array(keyReceiver, t.Receiver[:])
	w.array(keyRekey, t.RekeyTo[:])
	w.array(keySelection, keys.SelectionKey[:])
	w.array(keySender, t.Sender[:])
	w.array(keyStateProof, keys.StateProofKey[:])
	w.b = msgp.AppendString(w.key(keyType), t.Type.String())
	w.number(keyVoteFirst, uint64(keys.First))
	w.number(keyDilution, keys.Dilution)
	w.array(keyVote, keys.VoteKey[:])
	w.number(keyVoteLast, uint64(keys.Last))
	w.number(keyTransferAsset, uint64(t.Transfer.Asset))
	return w.end()
}

// earlyFields writes all that sort before the fee.
func (w *mapWriter) earlyFields(t *Transaction) {
	config, freeze, call := cmp.Or(t.Config, &Config{}), cmp.Or(t.Freeze, &Freeze{}), cmp.Or(t.Call, &Call{})
	w.number(keyUnits, uint64(t.Transfer.Amount))
	w.array(keyAssetClose, t.Transfer.CloseTo[:])
	w.flag(keyFrozen, freeze.Frozen)
	writeList(w, keyAccess, call.Access, appendResource)
	w.number(keyAmount, uint64(t.Amount))
	writeList(w, keyArgs, call.Args, msgp.AppendBytes)
	w.number(keyOnCompletion, uint64(call.OnCompletion))
	w.blob(keyApproval, call.Approval)
	if config.Params != (AssetParams{}) {
		w.b = config.Params.Append(w.key(keyAssetParams))
	}
	w.callFields(call)
	w.array(keyAssetReceiver, t.Transfer.Receiver[:])
	w.array(keyAssetSender, t.Transfer.Sender[:])
	w.number(keyConfigAsset, uint64(config.Asset))
	w.array(keyClose, t.CloseTo[:])
	w.array(keyFreezeAccount, freeze.Account[:])
	w.number(keyFreezeAsset, uint64(freeze.Asset))
}

// Append appends the canonical encoding of s's fields, whatever Raw holds.
func (s *Signed) Append(b []byte) []byte { return s.append(s.appendHead(b)) }

// appendHead appends all that precedes the transaction, which is the last field.
func (s *Signed) appendHead(b []byte) []byte {
	w := beginMap(b)
	if s.Logic != nil {
		w.b = s.Logic.append(w.key(keyLogic))
	}
	if s.Multisig != nil {
		w.b = s.Multisig.append(w.key(keyMultisig))
	}
	w.pqSig(s.PQ)
	w.array(keySigner, s.AuthAddr[:])
	w.array(keySig, s.Sig[:])
	w.b = w.key(keyTxn)
	return w.end()
}

func (m *Multisig) append(b []byte) []byte {
	w := beginMap(b)
	w.b = msgp.AppendArrayHeader(w.key(keySubsigs), uint32(len(m.Subsigs)))
	for i := range m.Subsigs {
		sub := beginMap(w.b)
		sub.array(keyPublic, m.Subsigs[i].Key[:])
		sub.array(keySubsig, m.Subsigs[i].Sig[:])
		w.b = sub.end()
	}
	w.number(keyThreshold, uint64(m.Threshold))
	w.number(keyVersion, MultisigVersion)
	return w.end()
}
