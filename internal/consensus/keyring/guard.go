package keyring

import (
	"bytes"
	"errors"
	"slices"
	"time"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/codec"
	"github.com/allot-ledger/allot/internal/chain/block"
	"github.com/allot-ledger/allot/internal/consensus/agreement"
	"github.com/allot-ledger/allot/internal/crypto/ephemeral"
	"github.com/allot-ledger/allot/internal/crypto/sig"
)

const (
	// keptSignatures is how many of its latest signatures a key can tell from another machine's.
	keptSignatures = 1024
	// maxSuspects bounds the signatures that one message can make Inspect verify.
	maxSuspects = 4
	// watchedRounds is how many rounds a Held key listens for its original, however long they take.
	watchedRounds = 4
)

// State says whether a key may vote.
type State uint8

// The states.
const (
	Free State = iota
	// Held is a copy, which waits for rounds in which its original cannot have voted.
	Held
	// Stopped was seen voting from another machine.
	Stopped
)

// Guard is why a key does not vote. It is saved with the key.
type Guard struct {
	State State
	// Since is when the key was held or stopped. A Free key has it from the moment that its wait was
	// cut short until that would have ended, since it may not know what its original signed.
	Since base.Timestamp
	Seen  base.Slot // Where a Stopped key's other user voted.
}

// Remembers reports whether the key knows all that was ever signed with it.
func (g Guard) Remembers() bool { return g == Guard{} }

// Waits reports whether the key is a copy that a later block will free, or let remember.
func (g Guard) Waits() bool { return g.State != Stopped && !g.Remembers() }

func (g Guard) append(b []byte) []byte {
	b = codec.Append64(append(b, byte(g.State)), g.Since)
	return codec.Append32(codec.Append64(b, g.Seen.Round), g.Seen.Step)
}

func readGuard(r *codec.Reader) Guard {
	g := Guard{
		State: State(r.Byte()),
		Since: base.Timestamp(r.Uint64()),
		Seen:  base.Slot{Round: base.Round(r.Uint64()), Step: base.Step(r.Uint32())},
	}
	if g.State > Stopped {
		r.Fail(errors.New("is in a state that no key has"))
	}
	return g
}

// signatures is all that a key has signed from some slot on.
type signatures struct {
	from base.Slot
	own  []ownSignature // In order of slot.
	// alone is set once a Held key is past the rounds in which its original could vote before it was copied back.
	alone bool
}

type ownSignature struct {
	slot base.Slot
	tail sig.Signature // The ephemeral key's own signature, after the certificates.
}

func (k *Key) sign(slot base.Slot, message []byte) ([]byte, error) {
	signature, err := k.secrets.Sign(slot, message)
	if err != nil {
		return nil, err
	}
	s := &k.signed
	if len(s.own) == keptSignatures {
		s.from, s.own = s.own[0].slot.Next(), s.own[1:]
	}
	s.own = append(s.own, ownSignature{slot, sig.Signature(signature[len(signature)-len(sig.Signature{}):])})
	return signature, nil
}

// suspects reports whether a vote, if this key signed it, was signed elsewhere.
func (k *Key) suspects(v *block.Vote) bool {
	if v.Voter != k.Address || v.Before(k.signed.from) || v.Round < k.First || k.guard.State == Stopped {
		return false
	}
	for i := len(k.signed.own) - 1; i >= 0 && !k.signed.own[i].slot.Before(v.Slot); i-- {
		if own := &k.signed.own[i]; own.slot == v.Slot {
			return !bytes.HasSuffix(v.Signature, own.tail[:])
		}
	}
	return true
}

// Watch makes Inspect look at every slot that is not erased yet. It comes after replica.Start,
// which erases the slots of the votes that it will send again.
func (r *Ring) Watch(engine sig.Engine) {
	r.verifier = ephemeral.NewVerifier(r.network, engine)
	for _, k := range r.keys {
		k.signed.from = k.Next()
	}
}

// Inspect looks in a message that nobody has verified for votes that the ring's keys cast
// elsewhere. It returns the keys that it has stopped. A signature under a key's master is proof
// enough, so an account's other keys never count, and no stake table is needed.
func (r *Ring) Inspect(m agreement.Message) (stopped []*Key, err error) {
	for _, k := range r.keys {
		slot, found := r.foreignVote(k, m)
		if !found {
			continue
		}
		// Whatever the operator decides later, the key must not sign there too. Only a thief signs far ahead.
		if slot.Round <= r.next.Round+1 {
			k.secrets.Erase(slot)
		}
		if k.expectsOriginal() {
			k.signed.from = slot.Next()
		} else {
			k.guard, stopped = Guard{Stopped, base.TimestampOf(time.Now()), slot}, append(stopped, k)
		}
		if err := k.save(); err != nil {
			return stopped, err
		}
	}
	return stopped, nil
}

// expectsOriginal reports whether the key is a copy that may yet hear what its original signed
// before it was copied back.
// A pledge ends the hold, but not that.
func (k *Key) expectsOriginal() bool {
	isPledgedCopy := k.pledged != 0 && !k.guard.Remembers()
	return (k.guard.State == Held || isPledgedCopy) && !k.signed.alone
}

// foreignVote returns the latest slot in which it finds one.
func (r *Ring) foreignVote(k *Key, m agreement.Message) (latest base.Slot, found bool) {
	var claims []ephemeral.Claim
	consider := func(votes ...*block.Vote) {
		for _, v := range slices.Backward(votes) {
			if len(claims) < maxSuspects && k.suspects(v) {
				claims = append(claims, ephemeral.Claim{
					Master:    k.secrets.Master(),
					Slot:      v.Slot,
					Message:   v.Message(r.network),
					Signature: v.Signature,
				})
			}
		}
	}
	consider(m.Votes...)
	for _, p := range m.Proposals {
		if p.Proposer == k.Address {
			consider(p.Vote())
		}
	}
	for i := range slices.Backward(m.Chain) {
		consider(m.Chain[i].Certificate...)
	}
	for _, c := range claims {
		if latest.Before(c.Slot) && r.verifier.VerifyDoubtful(c) {
			latest, found = c.Slot, true
		}
	}
	return latest, found
}

// doubt starts a key's wait. The time of day is only for display, since a restored machine's may be wrong.
func (k *Key) doubt(state State) {
	k.doubted = time.Now()
	k.guard = Guard{State: state, Since: base.TimestampOf(k.doubted)}
}

// Release frees a Held key once a final block was made a whole wait after the hold began.
// Such a block was certified after the key was copied back, and no node votes past a round that
// has no certificate, so the original signed nothing later. From half the wait on, any vote of
// the key shows that the original is still running. A key whose wait was cut short remembers after the same time.
func (k *Key) Release(final base.Round, age, wait time.Duration) (released bool, err error) {
	waited, last := time.Since(k.doubted)-age, base.EndOf(final)
	if k.guard.State == Free && !k.guard.Remembers() && k.pledged == 0 && waited >= wait {
		k.guard = Guard{}
		return false, k.save()
	}
	if k.guard.State != Held || waited < wait/2 {
		return false, nil
	}
	if !k.signed.alone {
		next := base.Slot{Round: max(last.Round+1, k.signed.from.Round), Step: base.StepPropose}
		k.signed = signatures{from: next, alone: true}
	}
	if waited < wait || final < k.signed.from.Round+watchedRounds {
		return false, nil
	}
	k.secrets.Erase(last)
	k.guard = Guard{}
	return true, k.save()
}

// Resume is the operator's word that no other machine uses the key. A Stopped key is then Held
// like any copy, unless atOnce also vouches that it has signed nothing in the current round.
func (k *Key) Resume(atOnce bool) error {
	switch {
	case k.guard.State == Free || k.guard.State == Held && !atOnce:
		return nil
	case atOnce:
		k.doubt(Free)
	default:
		k.doubt(Held)
	}
	k.signed = signatures{from: k.Next()}
	return k.save()
}

// Trust is the operator's word that a Held key is the latest copy, and that no other runs.
func (k *Key) Trust() error {
	if k.guard.State != Held {
		return nil
	}
	k.guard, k.signed = Guard{}, signatures{from: k.Next()}
	return k.save()
}
