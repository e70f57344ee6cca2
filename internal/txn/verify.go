package txn

import (
	"errors"
	"fmt"
	"runtime"
	"slices"
	"sync"

	"github.com/allot-ledger/allot/internal/sig"
)

// ErrSignature marks a signature that does not verify.
var ErrSignature = errors.New("signature didn't pass verification")

// minShareTxns is the least work worth a core of its own: smaller batches cost more a signature.
const minShareTxns = 256

// VerifyGroups checks the signatures of every group that is not marked as verified, and marks
// those that pass. It returns nil if all do, and otherwise an entry for each group.
// That the signer may spend from the account is for the ledger to check.
func VerifyGroups(e sig.Engine, groups []*Group) []error {
	work := 0
	for _, g := range groups {
		if !g.Verified() {
			work += len(g.Txns)
		}
	}
	if work == 0 {
		return nil
	}
	errs := make([]error, len(groups))
	share := work/max(1, min(runtime.GOMAXPROCS(0), work/minShareTxns)) + 1
	var workers sync.WaitGroup
	start, taken := 0, 0
	for i, g := range groups[:len(groups)-1] {
		if !g.Verified() {
			taken += len(g.Txns)
		}
		if taken >= share {
			from := start
			workers.Go(func() { verifyShare(e, groups[from:i+1], errs[from:i+1]) })
			start, taken = i+1, 0
		}
	}
	verifyShare(e, groups[start:], errs[start:])
	workers.Wait()
	if slices.ContainsFunc(errs, func(err error) bool { return err != nil }) {
		return errs
	}
	return nil
}

// batches holds empty batches, for each engine.
var batches [sig.Library + 1]sync.Pool

// verifyShare verifies groups in one batch.
func verifyShare(e sig.Engine, groups []*Group, errs []error) {
	type owner struct{ group, member int32 }
	owners := make([]owner, 0, len(groups)*len(groups[0].Txns))
	batch, reused := batches[e].Get().(*sig.Batch)
	if !reused {
		batch = sig.NewBatch(e)
	}
	defer func() { batch.Reset(); batches[e].Put(batch) }()
	for i, g := range groups {
		if g.Verified() {
			continue
		}
		if errs[i] = g.checkSigners(); errs[i] != nil {
			continue
		}
		for j := range g.Txns {
			for range g.Txns[j].addSignatures(batch) {
				owners = append(owners, owner{int32(i), int32(j)})
			}
		}
	}
	for _, bad := range batch.Verify() {
		if o := owners[bad]; errs[o.group] == nil {
			s := &groups[o.group].Txns[o.member]
			errs[o.group] = fmt.Errorf("transaction %s: %w for %s", s.ID, ErrSignature, s.Authorizer())
		}
	}
	for i, g := range groups {
		if errs[i] == nil {
			g.MarkVerified()
		}
	}
}

func (g *Group) checkSigners() error {
	for i := range g.Txns {
		if err := g.Txns[i].CheckSigners(); err != nil {
			return fmt.Errorf("transaction %s: %w", g.Txns[i].ID, err)
		}
	}
	return nil
}

// addSignatures adds every signature that s bears to a batch, and returns their number.
func (s *Signed) addSignatures(batch *sig.Batch) int {
	if s.Multisig == nil {
		batch.Add(sig.PublicKey(s.Authorizer()), s.Sig, signPrefix, s.Body())
		return 1
	}
	for _, sub := range s.Multisig.Subsigs {
		if sub.Sig != (sig.Signature{}) {
			batch.Add(sub.Key, sub.Sig, signPrefix, s.Body())
		}
	}
	return s.Multisig.Signatures()
}
