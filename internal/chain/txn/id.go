package txn

import (
	"crypto/sha512"

	"github.com/tinylib/msgp/msgp"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/crypto/sig"
)

// signPrefix precedes a transaction's bytes where they are hashed or signed.
var signPrefix = []byte("TX")

// ID computes the transaction's ID. Signed has it as a field.
func (t *Transaction) ID() ID { return hashBody(t.Encode()) }

func hashBody(body []byte) ID {
	var buffer [384]byte
	return sha512.Sum512_256(append(append(buffer[:0], signPrefix...), body...))
}

// hashing is room to hash a group's members side by side, which is three times as fast.
type hashing struct {
	sums [MaxGroupSize]ID
	body []byte
}

// ids returns the IDs of at most MaxGroupSize transactions. They are good until the next call.
func (h *hashing) ids(n int, body func(i int) []byte) []ID {
	sig.Sum512_256Many(h.sums[:n], signPrefix, body)
	return h.sums[:n]
}

// groupID returns the group ID that parsed members ought to carry.
func (h *hashing) groupID(members []Signed) base.Digest {
	return GroupID(h.ids(len(members), func(i int) []byte {
		h.body = members[i].appendUngrouped(h.body[:0])
		return h.body
	}))
}

// appendUngrouped appends the transaction as it was before it joined its group. Where the map's
// header keeps its size, it cuts the field out of the bytes, which is cheaper than encoding.
func (s *Signed) appendUngrouped(b []byte) []byte {
	const fieldBytes = len(keyGroup) + 2 + len(base.Digest{})
	header := s.Raw[s.bodyAt]
	if header > fixMap|maxFixFields {
		alone := s.Transaction
		alone.Group = base.Digest{}
		return alone.append(b)
	}
	b = append(append(b, header-1), s.Raw[s.bodyAt+1:s.groupAt]...)
	return append(b, s.Raw[int(s.groupAt)+fieldBytes:]...)
}

// GroupID returns the ID of the group whose members had these IDs before they joined it.
func GroupID(members []ID) base.Digest {
	var buffer [16 + MaxGroupSize*(2+len(ID{}))]byte
	b := msgp.AppendArrayHeader(append(buffer[:0], "TG\x81\xa6txlist"...), uint32(len(members)))
	for i := range members {
		b = msgp.AppendBytes(b, members[i][:])
	}
	return sha512.Sum512_256(b)
}

// GroupIfSeveral is AssignGroup, but leaves a lone transaction without a group.
func GroupIfSeveral(txns []Transaction) {
	if len(txns) > 1 {
		AssignGroup(txns)
	}
}

// AssignGroup binds transactions, in this order, into one group. Sign them afterwards.
func AssignGroup(txns []Transaction) {
	ids := make([]ID, len(txns))
	for i := range txns {
		txns[i].Group = base.Digest{}
		ids[i] = txns[i].ID()
	}
	id := GroupID(ids)
	for i := range txns {
		txns[i].Group = id
	}
}
