package sig

import "github.com/oasisprotocol/curve25519-voi/primitives/ed25519"

// Engine chooses the code that verifies a batch. All engines accept the same
// signatures.
type Engine uint8

const (
	// Fastest is the fastest code that this CPU and build can run.
	Fastest Engine = iota
	// Library is curve25519-voi, whatever the CPU.
	Library
)

// String names the code that actually runs.
func (e Engine) String() string { return "curve25519-voi" }

type entry struct {
	pub         PublicKey
	sig         Signature
	prefix, msg []byte
}

// Batch verifies many signatures together. It is for one goroutine at a time.
type Batch struct {
	engine  Engine
	entries []entry
}

// NewBatch returns an empty batch.
func NewBatch(e Engine) *Batch { return &Batch{engine: e} }

// Add appends the claim that s is pub's signature of prefix‖msg. The batch
// keeps both slices, which must not change until Verify has returned.
func (b *Batch) Add(pub PublicKey, s Signature, prefix, msg []byte) {
	b.entries = append(b.entries, entry{pub, s, prefix, msg})
}

// Len returns the number of signatures added since the last Reset.
func (b *Batch) Len() int { return len(b.entries) }

// Verify returns the indices of the invalid signatures in ascending order, or
// nil if all are valid.
func (b *Batch) Verify() (bad []int) {
	v := ed25519.NewBatchVerifierWithCapacity(len(b.entries)).ForceNoPublicKeyExpansion()
	var msg []byte
	for i := range b.entries {
		e := &b.entries[i]
		msg = append(append(msg[:0], e.prefix...), e.msg...)
		v.AddWithOptions(e.pub[:], msg, e.sig[:], rules)
	}
	_, valid := v.Verify(nil)
	for i, ok := range valid {
		if !ok {
			bad = append(bad, i)
		}
	}
	return bad
}

// Reset empties the batch and keeps its memory.
func (b *Batch) Reset() {
	clear(b.entries)
	b.entries = b.entries[:0]
}
