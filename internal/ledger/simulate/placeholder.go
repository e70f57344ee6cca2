package simulate

import (
	"cmp"
	"fmt"

	"github.com/allot-ledger/allot/internal/ledger"
)

// checkPlaceholders fails the group if one for a post-quantum signature has a key, and it is not the signer's.
func (r *Result) checkPlaceholders(s *ledger.State) {
	for _, t := range r.Txns {
		p := t.AnyPQ()
		if r.Failure != nil || !p.IsPlaceholder() || len(p.Key) == 0 || s.Impersonates(t.Sender) {
			continue
		}
		if err := p.CheckAddress(cmp.Or(t.FixedSigner, t.Authorizer())); err != nil {
			r.fail(fmt.Errorf("transaction %s: %w", t.ID, err))
		}
	}
}
