package txn

import (
	"bytes"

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
	w.number(keyAmount, uint64(t.Amount))
	w.array(keyClose, t.CloseTo[:])
	w.number(keyFee, uint64(t.Fee))
	w.number(keyFirstValid, uint64(t.FirstValid))
	if t.GenesisID != "" {
		w.b = msgp.AppendString(w.key(keyGenesisID), t.GenesisID)
	}
	w.array(keyGenesisHash, t.GenesisHash[:])
	w.array(keyGroup, t.Group[:])
	w.number(keyLastValid, uint64(t.LastValid))
	w.array(keyLease, t.Lease[:])
	if keys.NonParticipating {
		w.b = msgp.AppendBool(w.key(keyNonPart), true)
	}
	if len(t.Note) > 0 {
		w.b = msgp.AppendBytes(w.key(keyNote), t.Note)
	}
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
	return w.end()
}

// Append appends the canonical encoding of s's fields, whatever Raw holds.
func (s *Signed) Append(b []byte) []byte { return s.append(s.appendHead(b)) }

// appendHead appends all that precedes the transaction, which is the last field.
func (s *Signed) appendHead(b []byte) []byte {
	w := beginMap(b)
	if s.Multisig != nil {
		w.b = s.Multisig.append(w.key(keyMultisig))
	}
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
