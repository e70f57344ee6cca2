package ephemeral

import (
	"errors"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/codec"
	"github.com/allot-ledger/allot/internal/crypto/sig"
)

// maxDepth is the length of the path to the last step, nine stashes deep.
const maxDepth = roundLevels + 1 + 45

// MaxEncodedBytes bounds what Append writes.
const MaxEncodedBytes = 320 << 10

// Append encodes the secrets. The large tables, which seldom change, come first and stay in
// place, so that a file can be updated by overwriting a page or two.
func (s *Secrets) Append(b []byte) []byte {
	b = codec.AppendCount(b, len(s.levels))
	for _, l := range s.levels {
		for i := range l.certificates {
			b = append(b, l.certificates[i][:]...)
		}
	}
	for i := range s.levels {
		l := &s.levels[i]
		b = codec.Append32(append(append(b, l.ratchet[:]...), l.open[:]...), uint32(l.unused))
	}
	b = append(append(append(b, s.master[:]...), s.network[:]...), s.root[:]...)
	return codec.Append32(codec.Append64(b, s.next.Round), s.next.Step)
}

// ReadSecrets decodes what Append wrote.
func ReadSecrets(r *codec.Reader) *Secrets {
	s := &Secrets{levels: make([]level, r.Count(maxDepth, 1), maxDepth)}
	for depth := range s.levels {
		l := &s.levels[depth]
		l.certificates = make([]sig.Signature, fanOut(depth))
		for i := range l.certificates {
			r.Fill(l.certificates[i][:])
		}
	}
	for depth := range s.levels {
		l := &s.levels[depth]
		r.Fill(l.ratchet[:])
		r.Fill(l.open[:])
		unused := r.Uint32()
		l.unused = digit(unused)
		if unused > uint32(fanOut(depth)) {
			r.Fail(errors.New("counts more used keys than there are"))
		}
	}
	r.Fill(s.master[:])
	r.Fill(s.network[:])
	r.Fill(s.root[:])
	s.next = base.Slot{Round: base.Round(r.Uint64()), Step: base.Step(r.Uint32())}
	if !s.consistent() {
		r.Fail(errors.New("holds keys that do not match its position"))
	}
	return s
}

// consistent reports whether the levels can reach the next slot, as descend takes for granted.
func (s *Secrets) consistent() bool {
	if s.next.Step == 0 {
		return false
	}
	if unusable := s.network.IsZero() || !inRange(s.next); unusable || len(s.levels) == 0 {
		return unusable && len(s.levels) == 0
	}
	for depth, d := range path(s.next) {
		if l := &s.levels[depth]; l.unused != d+1 || depth+1 == len(s.levels) {
			return l.unused <= d
		}
	}
	return false
}
