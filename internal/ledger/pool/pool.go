// Package pool holds the transactions that wait for a block.
//
// The pending groups are always a valid block, or several, on the head of the preferred branch:
// each was evaluated on top of those before it. So a transaction may spend what a pending one brings,
// a double spend is refused at the door, and a proposal is just the front of the queue.
//
// Programs run under the pool's lock, so no vote may wait for it. The methods that never do
// are MoveTo, Front, Len, Find, FindAll, Verify and those that return a channel.
package pool

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/crypto/sig"
	"github.com/allot-ledger/allot/internal/ledger"
	"github.com/allot-ledger/allot/internal/ledger/avm"
	"github.com/allot-ledger/allot/internal/ledger/eval"
	"github.com/allot-ledger/allot/internal/ledger/governance"
)

// defaultBlocks is the default size of a pool. Clients may fill half: one block to propose, and half of the next.
const defaultBlocks = 3

// noticeBytes holds the longest notice of every large voter.
const noticeBytes = governance.LargeVoters * 1024

// Errors of Submit. Any other refusal is of a group that is stale or unfunded, which an honest
// peer may have relayed, and matches books.ErrRefused; or it is a failure of the store.
var (
	ErrFull = errors.New("the transaction pool is full")
	// ErrDuplicate marks a group that is pending already, byte for byte.
	ErrDuplicate = errors.New("transaction already in the pool")
	// ErrInvalid marks a group that no ledger would take: it fails Group.CheckForm or has a bad signature.
	ErrInvalid = errors.New("invalid transaction")
)

// invalid matches ErrInvalid, and has only its cause's text.
type invalid struct{ error }

func (e invalid) Is(target error) bool { return target == ErrInvalid }
func (e invalid) Unwrap() error        { return e.error }

// Invalid returns the error of Submit for a group that a caller's own check has found malformed or badly signed.
func Invalid(cause error) error { return invalid{cause} }

// Config holds a pool's settings. The zero value suits a node.
type Config struct {
	Engine sig.Engine
	// MaxBytes bounds the encodings of the pending groups. Zero means three blocks' worth.
	MaxBytes int
}

// Pool is safe for concurrent use.
type Pool struct {
	ledger       *ledger.Ledger
	maxBytes     int // Zero for the default.
	verifier     *verifier
	light, heavy *turnstile
	known        known

	goal  atomic.Pointer[ledger.State] // The head that was last asked for.
	front atomic.Pointer[Front]
	// Each holds at most one signal.
	ready, toMove, moved chan struct{}

	mu      sync.Mutex // Taken with lock.
	head    *ledger.State
	branch  []*ledger.State // The states up to head that were not final at the last Rebase.
	next    *eval.Evaluator // On head, with the pending groups added. Nil if broken is set.
	broken  error           // A failure of the store.
	pending []*txn.Group
	bytes   int                     // Of pending.
	work    map[*txn.Group]avm.Work // Of the pending groups that have programs.
	dropped dropped
}

// New returns an empty pool on the ledger's last final block.
func New(l *ledger.Ledger, c Config) *Pool {
	final := l.Final()
	p := &Pool{
		ledger:   l,
		maxBytes: c.MaxBytes,
		verifier: newVerifier(c.Engine),
		light:    newTurnstile(maxLightWaiting),
		heavy:    newTurnstile(maxHeavyWaiting),
		known:    known{groups: map[ShortID]knownGroup{}, maxBytes: blockBytes(final), round: final.Round()},
		ready:    make(chan struct{}, 1),
		toMove:   make(chan struct{}, 1),
		moved:    make(chan struct{}, 1),
		head:     final,
		work:     map[*txn.Group]avm.Work{},
	}
	p.next, p.broken = final.Evaluator(0)
	p.goal.Store(final)
	p.publish()
	return p
}

func blockBytes(after *ledger.State) int { return int(after.Agenda().Params.BlockBytes) }

// room returns the bound on the pending groups.
func (p *Pool) room() int { return cmp.Or(p.maxBytes, defaultBlocks*blockBytes(p.ledger.Final())) }

// roomFor leaves notices room beyond a full pool, since they are how voters stay in the vote and raise the fee
// against a flood. The ledger rations them. The caller holds the lock.
func (p *Pool) roomFor(g *txn.Group) int {
	if _, isNotice := p.head.Agenda().NoticeIn(g); isNotice {
		return p.room() + noticeBytes
	}
	return p.room()
}

// Ready is signalled when a group enters, or returns from a dropped branch. It is for one receiver.
func (p *Pool) Ready() <-chan struct{} { return p.ready }

// Crowded reports whether clients should be told to wait. The remaining room is for what other
// nodes have accepted, which would otherwise be dropped here only to be fetched with a block.
func (p *Pool) Crowded() bool { return 2*p.Bytes() >= p.room() }

// Verifying returns the time that the pool has spent on signatures, with any waits for a core.
func (p *Pool) Verifying() time.Duration { return p.verifier.batches.Spent() }

// IsVerifying reports whether groups are on their way in.
func (p *Pool) IsVerifying() bool { return p.verifier.batches.Busy() }

func signal(c chan struct{}) {
	select {
	case c <- struct{}{}:
	default:
	}
}

// Submit offers groups, in order. It returns nil if all entered, and otherwise an entry for each.
func (p *Pool) Submit(groups ...*txn.Group) []error {
	errs := p.checkForms(groups)
	head := p.screen(groups, errs)
	for i, g := range groups {
		if errs[i] == nil {
			errs[i] = eval.CheckFresh(head, g, 0)
		}
	}
	p.verifier.verify(groups, errs)
	for i, g := range groups {
		if errs[i] == nil {
			p.ledger.Prefetch(g)
		}
	}
	p.admit(groups, errs, head)
	if slices.ContainsFunc(errs, func(err error) bool { return err != nil }) {
		return errs
	}
	return nil
}

func (p *Pool) checkForms(groups []*txn.Group) []error {
	errs := make([]error, len(groups))
	rules := p.ledger.Requirements()
	for i, g := range groups {
		if err := g.CheckForm(rules); err != nil {
			errs[i] = invalid{err}
		}
	}
	return errs
}

// screen spares the signature work for groups that are known or have no room, and returns the head.
func (p *Pool) screen(groups []*txn.Group, errs []error) *ledger.State {
	p.lock()
	defer p.mu.Unlock()
	bytes := p.bytes
	for i, g := range groups {
		if errs[i] != nil {
			continue
		}
		p.known.markTwin(g)
		if errs[i] = p.refuseAtOnce(g, bytes); errs[i] == nil {
			bytes += len(g.Raw)
		}
	}
	return p.head
}

// refuseAtOnce refuses a group that is pending, or that does not fit beside the given bytes.
func (p *Pool) refuseAtOnce(g *txn.Group, bytes int) error {
	switch {
	case p.broken != nil:
		return p.broken
	case p.isPending(g):
		return duplicate(g.ID())
	case bytes+len(g.Raw) > p.roomFor(g):
		return ErrFull
	}
	return nil
}

// duplicate is common in gossip, so it makes its text only if that is wanted.
type duplicate txn.ID

func (d duplicate) Error() string { return fmt.Sprintf("%v: %s", ErrDuplicate, txn.ID(d)) }
func (d duplicate) Unwrap() error { return ErrDuplicate }

func (p *Pool) isPending(g *txn.Group) bool {
	if p.next == nil {
		return false
	}
	twin := p.next.Twin(g)
	return twin != nil && twin.Key == g.Key
}

// admit evaluates the groups that have no error yet. None of them is in the chain up to checked.
func (p *Pool) admit(groups []*txn.Group, errs []error, checked *ledger.State) {
	mayBeHeavy := true // One caller gets one heavy failure.
	for i := 0; i < len(groups); i++ {
		i += p.admitPlain(groups[i:], errs[i:], checked)
		if i < len(groups) {
			var failed bool
			failed, errs[i] = p.admitPrograms(groups[i], checked, mayBeHeavy)
			mayBeHeavy = mayBeHeavy && !failed
		}
	}
}

// admitPlain stops at the first group whose programs are to run, and returns its place.
func (p *Pool) admitPlain(groups []*txn.Group, errs []error, checked *ledger.State) (n int) {
	for n < len(groups) && (errs[n] != nil || !groups[n].HasPrograms()) {
		n++
	}
	if n == 0 {
		return 0
	}
	p.lock()
	defer p.mu.Unlock()
	after := sharedRound(checked, p.head)
	for i, g := range groups[:n] {
		if errs[i] == nil {
			_, errs[i] = p.admitOne(g, after, 0)
		}
	}
	p.announce()
	return n
}

func (p *Pool) admitOne(g *txn.Group, after base.Round, limit avm.Work) (work avm.Work, err error) {
	if err = p.refuseAtOnce(g, p.bytes); err == nil {
		work, err = p.addWithin(g, after, limit)
	}
	if err == nil {
		p.enqueue(g)
	} else if !errors.Is(err, ErrDuplicate) {
		p.known.keepAWhile(g) // Another node's pool may have taken it.
	}
	return work, err
}

func (p *Pool) enqueue(g *txn.Group) {
	p.pending = append(p.pending, g)
	p.bytes += len(g.Raw)
	p.known.keepPending(g)
}

// announce tells of the groups that have entered under this hold of the lock, if any have.
func (p *Pool) announce() {
	if len(p.pending) > len(p.Front().groups) {
		p.publish()
		signal(p.ready)
	}
}

// sharedRound returns a round up to which the chain of next is known to be that of old.
func sharedRound(old, next *ledger.State) base.Round {
	switch {
	case old == next || old.Tip().Hash == next.Tip().Prev:
		return old.Round()
	case old.IsFinal() && next.IsFinal():
		return min(old.Round(), next.Round())
	}
	return 0
}
