package sig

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
func (e Engine) String() string {
	if e.usesLanes() {
		return laneInstructions
	}
	return "curve25519-voi"
}

func (e Engine) usesLanes() bool { return e == Fastest && laneInstructions != "" }

// maxChunk is the most signatures in one equation. It bounds scratch memory,
// and the work that one bad signature can spoil.
const maxChunk = 2048

type entry struct {
	pub         PublicKey
	sig         Signature
	prefix, msg []byte
}

// KeyCache speeds up the signatures of those who sign often. It changes no verdict. It is safe
// for concurrent use, and the zero value is empty.
type KeyCache struct {
	lanes   lanesKeys
	library libraryKeys
}

// Batch verifies many signatures together. It is for one goroutine at a time.
type Batch struct {
	// Keys, unless it is nil, is where the batch looks for its signers and leaves them.
	Keys *KeyCache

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
	n := len(b.entries)
	// Chunks are of equal size, as a short last one would be slow.
	chunks := (n + maxChunk - 1) / maxChunk
	first := 0
	for left := chunks; left > 0; left-- {
		size := (n - first) / left
		for _, i := range b.engine.verify(b.entries[first:first+size], b.Keys) {
			bad = append(bad, first+i)
		}
		first += size
	}
	return bad
}

// Reset empties the batch and keeps its memory.
func (b *Batch) Reset() {
	clear(b.entries)
	b.entries = b.entries[:0]
}

func (e Engine) verify(entries []entry, keys *KeyCache) (bad []int) {
	switch {
	case len(entries) == 1: // neither lanes nor a batch pay for one
		only := &entries[0]
		if !Verify(only.pub, only.appendMessage(nil), only.sig) {
			return []int{0}
		}
		return nil
	case !e.usesLanes():
		return verifyLibrary(entries, keys)
	case len(entries) < minSignatures:
		return verifyLibrary(entries, nil) // So few are not worth a second cache of signers.
	}
	return verifyLanes(entries, keys)
}

func (e *entry) appendMessage(buffer []byte) []byte {
	return append(append(buffer, e.prefix...), e.msg...)
}
