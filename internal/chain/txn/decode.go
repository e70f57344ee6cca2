package txn

import (
	"errors"
	"fmt"

	"github.com/tinylib/msgp/msgp"

	"github.com/allot-ledger/allot/internal/base"
)

// ErrUnsupported marks a part of Algorand that this ledger leaves out.
var ErrUnsupported = errors.New("not supported")

var (
	signedKeys   = []string{keyMultisig, keySigner, keySig, keyTxn}
	multisigKeys = []string{keySubsigs, keyThreshold, keyVersion}
	subsigKeys   = []string{keyPublic, keySubsig}
	bodyKeys     = []string{
		keyAmount, keyClose, keyFee, keyFirstValid, keyGenesisID, keyGenesisHash, keyGroup,
		keyLastValid, keyLease, keyNonPart, keyNote, keyReceiver, keyRekey, keySelection,
		keySender, keyStateProof, keyType, keyVoteFirst, keyDilution, keyVote, keyVoteLast,
	}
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
		return errors.New("malformed transaction: the bytes are not a MessagePack map")
	}
	r := reader{input: b}
	r.beginMap(keyTxn)
	if r.has(keyMultisig) {
		s.Multisig = r.multisig()
	}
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
	r.array(keyClose, t.CloseTo[:])
	t.Fee = base.Amount(r.number(keyFee))
	t.FirstValid = base.Round(r.number(keyFirstValid))
	t.GenesisID = r.text(keyGenesisID, MaxGenesisIDBytes)
	r.array(keyGenesisHash, t.GenesisHash[:])
	groupAt = r.at
	r.array(keyGroup, t.Group[:])
	t.LastValid = base.Round(r.number(keyLastValid))
	r.array(keyLease, t.Lease[:])
	keys.NonParticipating = r.flag(keyNonPart)
	t.Note = r.blob(keyNote, MaxNoteBytes)
	r.array(keyReceiver, t.Receiver[:])
	r.array(keyRekey, t.RekeyTo[:])
	r.array(keySelection, keys.SelectionKey[:])
	r.array(keySender, t.Sender[:])
	r.array(keyStateProof, keys.StateProofKey[:])
	kind := r.text(keyType, 31)
	if r.fields > 0 {
		keys.First = base.Round(r.number(keyVoteFirst))
		keys.Dilution = r.number(keyDilution)
		r.array(keyVote, keys.VoteKey[:])
		keys.Last = base.Round(r.number(keyVoteLast))
	}
	r.endMap(outer, bodyKeys)
	if keys != (Registration{}) {
		t.Keys = new(keys)
	}
	switch kind {
	case "pay":
		if t.Type = Pay; t.Keys != nil {
			r.fail(errors.New("a payment has fields of a key registration"))
		}
	case "keyreg":
		if t.Type = KeyReg; t.Amount != 0 || !t.Receiver.IsZero() || !t.CloseTo.IsZero() {
			r.fail(errors.New("a key registration has fields of a payment"))
		}
	default:
		r.failField(keyType, errors.New(`must be "pay" or "keyreg"`))
	}
	return groupAt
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

// explain turns the decoder's complaint about b into the error to report. An asset transfer
// trips it at some unknown field, but the type is what its sender needs to hear about.
func explain(b []byte, cause error) error {
	if field(b, "lsig") != nil {
		return fmt.Errorf("logic signatures are %w: sign with a key or a multisig", ErrUnsupported)
	}
	if body := field(b, "txn"); body != nil {
		b = body
	}
	kind, _, err := msgp.ReadStringZC(field(b, "type"))
	if err != nil || string(kind) == Pay.String() || string(kind) == KeyReg.String() {
		return fmt.Errorf("malformed transaction: %w", cause)
	}
	what := "transactions of this type"
	switch string(kind) {
	case "acfg", "axfer", "afrz":
		what = "assets"
	case "appl":
		what = "applications"
	}
	return fmt.Errorf("transaction type %.32q: %s are %w; the types here are pay and keyreg", kind, what, ErrUnsupported)
}

// field returns b from the value of the named field on, or nil unless b is a map that has it.
func field(b []byte, name string) []byte {
	n, b, err := msgp.ReadMapHeaderBytes(b[:min(len(b), MaxSignedBytes)])
	for ; n > 0 && err == nil; n-- {
		var key []byte
		if key, b, err = msgp.ReadStringZC(b); err != nil {
			break
		}
		if string(key) == name {
			return b
		}
		b, err = msgp.Skip(b)
	}
	return nil
}

// MaxFileTxns is the most transactions that DecodeFile reads.
const MaxFileTxns = MaxGroupSize

// DecodeFile reads transactions as SDKs save them: one after another, each signed, partly
// signed, unsigned in the envelope of a signed one, or bare. They need not make a whole group.
func DecodeFile(b []byte) ([]Signed, error) {
	var txns []Signed
	for len(b) > 0 {
		if len(txns) == MaxFileTxns {
			return nil, fmt.Errorf("there are more than %d transactions", MaxFileTxns)
		}
		next, envelopeBytes := b, 0
		if field(b, "type") != nil {
			envelope := new(Signed).appendHead(nil)
			next, envelopeBytes = append(envelope, b...), len(envelope)
		}
		var s Signed
		if err := s.parse(next); err != nil {
			return nil, fmt.Errorf("transaction %d: %w", len(txns)+1, err)
		}
		s.ID = hashBody(s.Body())
		txns, b = append(txns, s), b[len(s.Raw)-envelopeBytes:]
	}
	if len(txns) == 0 {
		return nil, errEmpty
	}
	return txns, nil
}

// EncodeFile writes what DecodeFile reads, with every transaction in its envelope.
func EncodeFile(txns []Signed) []byte {
	b := make([]byte, 0, len(txns)*typicalBytes)
	for i := range txns {
		b = txns[i].Append(b)
	}
	return b
}
