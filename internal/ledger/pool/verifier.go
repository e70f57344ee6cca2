package pool

import (
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/crypto/sig"
	"github.com/allot-ledger/allot/internal/ledger/pace"
)

// verifier checks the signatures of concurrent callers in shared batches.
type verifier struct {
	batches pace.Signatures
	keys    sig.KeyCache
}

func newVerifier(engine sig.Engine) *verifier {
	v := new(verifier)
	v.batches.Check = func(groups []*txn.Group) []error { return txn.VerifyGroupsWith(engine, &v.keys, groups) }
	return v
}

// verify checks the groups that have no error yet, and gives one to each that fails.
func (v *verifier) verify(groups []*txn.Group, errs []error) {
	var places []int
	var unverified []*txn.Group
	for i, g := range groups {
		if errs[i] == nil && !g.Verified() {
			if places == nil {
				places, unverified = make([]int, 0, len(groups)-i), make([]*txn.Group, 0, len(groups)-i)
			}
			places, unverified = append(places, i), append(unverified, g)
		}
	}
	if len(places) == 0 {
		return
	}
	for i, err := range v.batches.Verify(unverified) {
		if err != nil {
			errs[places[i]] = invalid{err}
		}
	}
}
