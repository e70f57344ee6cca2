package ephemeral

import (
	"errors"
	"fmt"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/crypto/sig"
)

// ErrErased is the error for a slot whose key is gone.
var ErrErased = errors.New("the key is erased")

// Secrets are a user's remaining ephemeral keys. They are for one goroutine at a time.
type Secrets struct {
	master  sig.PublicKey
	network base.Digest // Zero until Bind, because a founder makes keys before the genesis exists.
	root    sig.Seed    // The master's secret, until Bind.
	next    base.Slot   // The earliest slot that can still be signed.
	levels  []level     // The expanded keys on one path from the master.
}

// level is what remains of a key that has certified its children.
type level struct {
	certificates []sig.Signature // Of each child. They are public.
	ratchet      sig.Seed        // Yields the secrets of child `unused` and later ones.
	unused       digit
	open         sig.PublicKey // Of child unused−1, if the next level is its expansion.
}

// New returns the keys that grow from a seed.
func New(seed sig.Seed) *Secrets {
	return &Secrets{master: sig.NewKey(seed).Public(), root: seed, next: base.Slot{Round: 1, Step: base.StepPropose}}
}

// Master returns the public key that is registered on the ledger.
func (s *Secrets) Master() sig.PublicKey { return s.master }

// Next returns the earliest slot that can still be signed.
func (s *Secrets) Next() base.Slot { return s.next }

// Bind ties the keys to a network for good and destroys the master's secret.
func (s *Secrets) Bind(network base.Digest) error {
	if s.network.IsZero() {
		s.network = network
		s.expand(&s.root, nil)
	}
	if s.network != network {
		return fmt.Errorf("the voting key belongs to the network with genesis hash %s", s.network)
	}
	return nil
}

// Sign signs for a slot and erases its key and all earlier ones. The final vote's key alone lives
// until the next Erase, which says whether it must still certify the keys of overtime.
func (s *Secrets) Sign(slot base.Slot, message []byte) ([]byte, error) {
	if slot.Before(s.next) {
		return nil, fmt.Errorf("%s: %w", slot, ErrErased)
	}
	if !inRange(slot) || s.network.IsZero() {
		return nil, fmt.Errorf("%s: there is no such key", slot)
	}
	p := path(slot)
	s.descend(p)
	leaf := &s.levels[len(p)-1]
	seed := leaf.peek()
	if slot.Step != base.StepFinal {
		leaf.take()
	}
	key := sig.NewKey(seed)
	defer key.Wipe()
	clear(seed[:])
	leaf.open = key.Public()

	signature := make([]byte, 0, len(p)*certBytes+len(sig.Signature{}))
	for depth, d := range p {
		l := &s.levels[depth]
		signature = append(append(signature, l.open[:]...), l.certificates[d][:]...)
	}
	last := key.Sign(message)
	s.moveTo(slot.Next())
	return append(signature, last[:]...), nil
}

// Erase destroys the keys of a slot and all earlier ones.
func (s *Secrets) Erase(through base.Slot) {
	next := through.Next()
	if s.network.IsZero() || next.Before(s.next) {
		return
	}
	s.moveTo(next)
	if inRange(next) {
		s.descend(path(next))
	}
}

func (s *Secrets) moveTo(next base.Slot) {
	s.next = next
	if !inRange(next) {
		s.truncate(0)
	}
}

// descend expands the keys on p and destroys every secret to its left.
func (s *Secrets) descend(p []digit) {
	for depth, d := range p {
		l := &s.levels[depth]
		if l.unused == d+1 && depth+1 < len(s.levels) {
			continue
		}
		s.truncate(depth + 1)
		for l.unused < d {
			l.take()
		}
		if depth+1 < len(p) {
			seed := l.take()
			open := s.expand(&seed, p[:depth+1])
			s.levels[depth].open = open
		}
	}
}

// expand certifies the children of the key at p, adds their level, and destroys the key.
func (s *Secrets) expand(seed *sig.Seed, p []digit) sig.PublicKey {
	parent := sig.NewKey(*seed)
	defer parent.Wipe()
	clear(seed[:])

	// Fresh randomness, so that an old copy of the parent's secret does not yield these children.
	l := level{ratchet: sig.RandomSeed(), certificates: make([]sig.Signature, fanOut(len(p)))}
	scratch, childPath := l, append(p[:len(p):len(p)], 0)
	for i := range l.certificates {
		childPath[len(p)] = digit(i)
		child := sig.NewKey(scratch.take())
		l.certificates[i] = parent.Sign(certificateMessage(s.network, childPath, child.Public()))
		child.Wipe()
	}
	if s.levels == nil {
		s.levels = make([]level, 0, maxDepth) // Growing would leave copies of secrets behind.
	}
	s.levels = append(s.levels, l)
	return parent.Public()
}

// peek returns the next child's secret.
func (l *level) peek() sig.Seed { return sig.Seed(base.Hash("child key", l.ratchet[:])) }

// take returns the next child's secret and moves the ratchet past it.
func (l *level) take() sig.Seed {
	seed := l.peek()
	l.ratchet = sig.Seed(base.Hash("ratchet", l.ratchet[:]))
	l.unused++
	return seed
}

func (s *Secrets) truncate(depth int) {
	clear(s.levels[depth:])
	s.levels = s.levels[:depth]
}

// SignWithMaster signs any slot by certifying only the keys on its path. It is what a user who
// never erased their master's secret could do, and lets tests make many voters cheaply.
func SignWithMaster(master sig.Seed, network base.Digest, slot base.Slot, message []byte) (signature []byte) {
	key, p := sig.NewKey(master), path(slot)
	for depth := range p {
		unkeyed := certificateMessage(network, p[:depth+1], sig.PublicKey{})
		child := sig.NewKey(sig.Seed(base.Hash("kept key", master[:], unkeyed)))
		public := child.Public()
		certificate := key.Sign(certificateMessage(network, p[:depth+1], public))
		signature, key = append(append(signature, public[:]...), certificate[:]...), child
	}
	last := key.Sign(message)
	return append(signature, last[:]...)
}
