package voter

import "github.com/allot-ledger/allot/internal/base"

// Refusal is a certified block that the ledger finds invalid. Honest voters have run it, so the fault is this
// node's, in its program or in its store, unless the protocol's assumptions have failed.
type Refusal struct {
	Round base.Round
	Hash  base.Digest
	Cause error
}

// noteRefusal logs each block once, though the machine keeps asking for it.
func (s *shared) noteRefusal(r Refusal) {
	if last := s.refusal.Swap(&r); last == nil || last.Hash != r.Hash {
		s.Log.Error("refusing a block that the network has certified",
			"round", r.Round, "hash", r.Hash, "error", r.Cause)
	}
}

// Refusal returns the block at which the node is stuck, or nil.
func (v *Voter) Refusal() *Refusal {
	r := v.shared.refusal.Load()
	if r == nil || v.Standing().Applied.Round >= r.Round {
		return nil
	}
	return r
}
