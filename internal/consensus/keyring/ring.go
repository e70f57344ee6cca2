package keyring

import (
	"errors"
	"fmt"
	"iter"
	"slices"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/block"
	"github.com/allot-ledger/allot/internal/consensus/agreement"
	"github.com/allot-ledger/allot/internal/consensus/committee"
	"github.com/allot-ledger/allot/internal/crypto/ephemeral"
	"github.com/allot-ledger/allot/internal/crypto/sig"
	"github.com/allot-ledger/allot/sortition"
)

// Ring is the keys of one host on one network. It implements replica.Keyring for
// the lotteries of package committee, and is for one goroutine at a time.
type Ring struct {
	network  base.Digest
	keys     []*Key
	next     base.Slot
	verifier *ephemeral.Verifier // Nil until Watch.
}

// New returns an empty ring.
func New(network base.Digest) *Ring {
	return &Ring{network: network, next: base.Slot{Round: 1, Step: base.StepPropose}}
}

// Add takes over a key, and ties it to the ring's network if it is new.
func (r *Ring) Add(k *Key) error {
	// Two copies of a key would each sign what the other has erased.
	if slices.ContainsFunc(r.keys, func(old *Key) bool { return old.secrets.Master() == k.secrets.Master() }) {
		return errors.New("this node has another copy of the same voting key")
	}
	if len(r.keys) == MaxKeys {
		return fmt.Errorf("a node has at most %d voting keys", MaxKeys)
	}
	if err := k.secrets.Bind(r.network); err != nil {
		return err
	}
	if err := k.save(); err != nil {
		return err
	}
	k.signed = signatures{from: k.Next()}
	r.keys = append(r.keys, k)
	if r.next.Before(k.Next()) {
		r.next = k.Next()
	}
	return nil
}

// Keys returns the keys, in the order in which they were added.
func (r *Ring) Keys() []*Key { return r.keys }

// Close closes every key's file.
func (r *Ring) Close() (err error) {
	for _, k := range r.keys {
		err = errors.Join(err, k.Close())
	}
	return err
}

// Next returns the slot after the last one erased.
func (r *Ring) Next() base.Slot { return r.next }

// Erase returns once no file can sign for a slot or any earlier one.
func (r *Ring) Erase(through base.Slot) error {
	for _, k := range r.keys {
		k.secrets.Erase(through)
		if err := k.save(); err != nil {
			return err
		}
	}
	if !through.Before(r.next) {
		r.next = through.Next()
	}
	return nil
}

// win is a seat that one of the keys has won.
type win struct {
	key        *Key
	credential sig.VRFProof
	seat       agreement.Seat
}

// wins draws for each key that may vote and can still sign.
func (r *Ring) wins(l *committee.Lottery, slot base.Slot) iter.Seq[win] {
	return func(yield func(win) bool) {
		for _, k := range r.keys {
			if k.guard.State != Free || k.pledged != 0 || slot.Before(k.Next()) {
				continue
			}
			if credential, seat := k.Selector().Draw(l, slot); seat.Weight > 0 && !yield(win{k, credential, seat}) {
				return
			}
		}
	}
}

// Sign returns the votes of the selected keys. They must not leave before Erase has returned.
func (r *Ring) Sign(l agreement.Lottery, ballot block.Ballot) (votes []*block.Vote, seats []agreement.Seat, err error) {
	for w := range r.wins(l.(*committee.Lottery), ballot.Slot) {
		v := &block.Vote{Ballot: ballot, Voter: w.key.Address, Credential: w.credential}
		if v.Signature, err = w.key.sign(v.Slot, v.Message(r.network)); err != nil {
			return nil, nil, err
		}
		votes, seats = append(votes, v), append(seats, w.seat)
	}
	return votes, seats, nil
}

// Propose returns the proposal of the key with the least priority, or nil if none is selected.
func (r *Ring) Propose(
	l agreement.Lottery, parent *block.Tip, fill func(*block.Header),
) (*block.Proposal, agreement.Seat, error) {
	lottery, slot := l.(*committee.Lottery), base.Slot{Round: parent.Round + 1, Step: base.StepPropose}
	var best win
	var least sortition.Priority
	for w := range r.wins(lottery, slot) {
		if priority := sortition.Rank(w.seat.Output, w.seat.Weight); best.key == nil || priority.Less(least) {
			best, least = w, priority
		}
	}
	if best.key == nil {
		return nil, agreement.Seat{}, nil
	}
	p := &block.Proposal{Header: parent.Empty()}
	p.Proposer, p.Credential = best.key.Address, best.credential
	lottery.ProveSeed(best.key.selection, parent.Seed, &p.Header)
	fill(&p.Header)
	var err error
	p.Signature, err = best.key.sign(slot, p.Vote().Message(r.network))
	return p, best.seat, err
}
