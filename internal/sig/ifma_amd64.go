//go:build !purego

package sig

import (
	"sync"

	"github.com/allot-ledger/allot/internal/sig/ifma"
)

var (
	haveIFMA  = ifma.Supported()
	verifiers = sync.Pool{New: func() any { return new(ifma.Verifier) }}
)

func verifyIFMA(entries []entry) (bad []int) {
	v := verifiers.Get().(*ifma.Verifier)
	for i := range entries {
		e := &entries[i]
		v.Add((*[32]byte)(&e.pub), (*[64]byte)(&e.sig), e.prefix, e.msg)
	}
	bad = v.Verify()
	verifiers.Put(v) // not deferred: after a panic it would not be empty
	return bad
}
