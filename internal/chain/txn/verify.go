package txn

import (
	"errors"
	"fmt"
	"runtime"
	"slices"
	"sync"

	"github.com/allot-ledger/allot/internal/crypto/sig"
)

// ErrSignature marks a signature that does not verify.
var ErrSignature = errors.New("signature didn't pass verification")

// minShareTxns is the least work worth a core of its own: smaller batches cost more a signature.
const minShareTxns = 1024

// VerifyGroups checks the signatures of every group that is not marked as verified, and marks
// those that pass. It returns nil if all do, and otherwise an entry for each group.
// That the signer may spend from the account is for the ledger to check.
func VerifyGroups(e sig.Engine, groups []*Group) []error { return VerifyGroupsWith(e, nil, groups) }

// VerifyGroupsWith is VerifyGroups with a cache of signers, which may be nil.
func VerifyGroupsWith(e sig.Engine, keys *sig.KeyCache, groups []*Group) []error {
	work := 0
	for _, g := range groups {
		if !g.Verified() {
			work += g.Len()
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
			taken += g.Len()
		}
		if taken >= share {
			from := start
			workers.Go(func() { verifyShare(e, keys, groups[from:i+1], errs[from:i+1]) })
			start, taken = i+1, 0
		}
	}
	verifyShare(e, keys, groups[start:], errs[start:])
	workers.Wait()
	if slices.ContainsFunc(errs, func(err error) bool { return err != nil }) {
		return errs
	}
	return nil
}

// batches holds empty batches, for each engine.
var batches [sig.Library + 1]sync.Pool

// verifyShare verifies groups in one batch.
func verifyShare(e sig.Engine, keys *sig.KeyCache, groups []*Group, errs []error) {
	type owner struct{ group, member int32 }
	owners := make([]owner, 0, len(groups)*groups[0].Len())
	batch, reused := batches[e].Get().(*sig.Batch)
	if !reused {
		batch = sig.NewBatch(e)
	}
	batch.Keys = keys
	defer func() { batch.Reset(); batch.Keys = nil; batches[e].Put(batch) }()
	for i, g := range groups {
		if g.Verified() {
			continue
		}
		if errs[i] = g.checkUnbatched(); errs[i] != nil {
			continue
		}
		for j := range g.Entries {
			for range g.addSignatures(j, batch) {
				owners = append(owners, owner{int32(i), int32(j)})
			}
		}
	}
	for _, bad := range batch.Verify() {
		if o := owners[bad]; errs[o.group] == nil {
			errs[o.group] = groups[o.group].badSignature(int(o.member))
		}
	}
	for i, g := range groups {
		if errs[i] == nil {
			g.MarkVerified()
		}
	}
}

func (g *Group) badSignature(i int) error {
	e := &g.Entries[i]
	return fmt.Errorf("transaction %s: %w for %s", e.ID, ErrSignature, g.Terms(e).Authorizer(e.Sender))
}

// checkUnbatched checks all that a batch does not.
func (g *Group) checkUnbatched() error {
	for i := range g.Entries {
		if err := g.checkMember(i); err != nil {
			return err
		}
	}
	return nil
}

func (g *Group) checkMember(i int) error {
	if err := g.checkSigner(i); err != nil {
		return fmt.Errorf("transaction %s: %w", g.Entries[i].ID, err)
	}
	return g.verifyPQ(i)
}

func (g *Group) checkSigner(i int) error {
	e := &g.Entries[i]
	switch t := g.Terms(e); {
	case g.needs.logic || t.hasPQ:
		return g.Txn(i).CheckSigners()
	case !t.hasSig:
		return checkMultisig(t.multisig, t.Authorizer(e.Sender))
	}
	return nil
}

// addSignatures adds every Ed25519 signature that member i bears to a batch, and returns their number.
func (g *Group) addSignatures(i int, batch *sig.Batch) int {
	e := &g.Entries[i]
	switch t := g.Terms(e); {
	case t.hasSig:
		batch.Add(sig.PublicKey(t.Authorizer(e.Sender)), g.sigOf(i), signPrefix, g.bodyOf(i))
		return 1
	case t.multisig != nil:
		return t.multisig.addSignatures(signPrefix, g.bodyOf(i), batch)
	case t.hasPQ:
		return 0
	default:
		return g.Txn(i).Logic.addSignatures(t.Authorizer(e.Sender), batch)
	}
}

func (m *Multisig) addSignatures(prefix, message []byte, batch *sig.Batch) int {
	for _, sub := range m.Subsigs {
		if sub.Sig != (sig.Signature{}) {
			batch.Add(sub.Key, sub.Sig, prefix, message)
		}
	}
	return m.Signatures()
}

// VerifyMember checks the signatures of one member, for a simulation in which others may have none.
func (g *Group) VerifyMember(i int) error {
	if err := g.checkMember(i); err != nil {
		return err
	}
	batch := sig.NewBatch(sig.Library)
	g.addSignatures(i, batch)
	if batch.Verify() != nil {
		return g.badSignature(i)
	}
	return nil
}
