package model

import (
	"slices"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/block"
	"github.com/allot-ledger/allot/internal/consensus/agreement"
	"github.com/allot-ledger/allot/internal/consensus/replica"
	"github.com/allot-ledger/allot/sortition"
)

// As in the model, each of three honest voters has a host in each of two tables. The fourth is malicious.
const (
	honestVoters = 3
	voters       = honestVoters + 1
	hosts        = 2 * honestVoters
	malicious    = voter(honestVoters)
)

type (
	voter  int
	hostID int
	table  int
)

func (v voter) address() base.Address { return base.Address{byte(v) + 1} }
func (h hostID) voter() voter         { return voter(h % honestVoters) }
func (h hostID) table() table         { return table(h / honestVoters) }

// lottery seats every voter in every step, and takes any signature: the adversary keeps to what it may forge.
type lottery struct {
	table table
	seat  agreement.Seat
}

func (l lottery) Total() sortition.Stake { return voters }

func (l lottery) CheckVotes(votes []*block.Vote) []agreement.Seat {
	return slices.Repeat([]agreement.Seat{l.seat}, len(votes))
}
func (l lottery) CheckHeader(block.Seed, *block.Header) agreement.Seat     { return l.seat }
func (l lottery) CheckProposal(block.Seed, *block.Proposal) agreement.Seat { return l.seat }

// host is the keys, the journal and the ledger around one real replica.
type host struct {
	id      hostID
	world   *world
	config  agreement.Config
	replica *replica.Replica
	now     agreement.Time
	checks  []base.Digest // Unanswered.

	committed        *block.Tip
	proven           agreement.Progress // By the committed certificates.
	nextKey          base.Slot
	synced, unsynced journal
}

type journal struct {
	chain []block.Certified
	last  block.Ballot
	votes []*block.Vote
}

// restart loses all that is not on the disk.
func (h *host) restart() {
	var err error
	h.unsynced, h.checks = journal{last: h.synced.last}, nil
	h.world.trace.crashed(h.id, h.committed.Round)
	if h.replica, err = replica.Start(h.config, h.now, h.committed, h, h, h); err != nil {
		h.world.t.Fatal(err)
	}
	h.handle(agreement.Tick{})
}

func (h *host) handle(e agreement.Event) {
	if err := h.replica.Handle(h.now, e); err != nil {
		h.world.t.Fatal(err)
	}
	status := h.replica.Status()
	h.world.trace.stands(h.id, status.Slot, h.world.ancestor(h.world.blocks[status.Head.Hash], status.Final))
	if h.committed.Round > status.Final {
		h.world.t.Fatalf("host %d commits block %d, and only %d is final", h.id, h.committed.Round, status.Final)
	}
}

func (h *host) receive(m agreement.Message) { h.handle(agreement.Received{From: 1, Message: m}) }

func (h *host) answerChecks() {
	for len(h.checks) > 0 {
		hash := h.checks[0]
		h.checks = h.checks[1:]
		h.handle(agreement.Checked{Header: h.world.blocks[hash].Header, Valid: true})
	}
}

func (h *host) Do(action agreement.Action) {
	switch a := action.(type) {
	case agreement.Check:
		h.checks = append(h.checks, a.Hash)
	case agreement.Commit:
		h.commit(a)
	case agreement.Halt:
		if h.world.isSound() {
			h.world.t.Fatalf("host %d raises the alarm over rounds %d and %d", h.id, a.Ours.Round, a.Theirs.Round)
		}
	case agreement.Reject:
		h.world.t.Fatalf("host %d rejects a message: %v", h.id, a.Reason)
	}
}

// commit checks that the host's chain can be verified by its own certificates.
func (h *host) commit(c agreement.Commit) {
	if h.world.isSound() && !h.proven.Opens(h.world.params, &h.committed.Header) {
		h.world.t.Fatalf("host %d commits block %d, and its chain is proven final only through %d", h.id, c.Round, h.proven.Final)
	}
	h.proven.Add(h.world.params, &h.committed.Header, &c.Certified)
	h.committed = h.world.blocks[c.Hash]
}

// Only the adversary proposes.

func (h *host) CanAssemble(*block.Tip) bool { return true }

func (h *host) Assemble(*block.Tip, *block.Header) {}

func (h *host) Propose(agreement.Lottery, *block.Tip, func(*block.Header)) (*block.Proposal, agreement.Seat, error) {
	return nil, agreement.Seat{}, nil
}

// Sign does not refuse an erased key, so that the trace shows a machine that asks for one.
func (h *host) Sign(l agreement.Lottery, b block.Ballot) ([]*block.Vote, []agreement.Seat, error) {
	if l.(lottery).table != h.id.table() {
		return nil, nil, nil
	}
	v := &block.Vote{Ballot: b, Voter: h.id.voter().address()}
	h.world.cast(h.id, v)
	return []*block.Vote{v}, []agreement.Seat{l.(lottery).seat}, nil
}

func (h *host) Next() base.Slot { return h.nextKey }

func (h *host) Erase(through base.Slot) error {
	h.nextKey = through.Next()
	return nil
}

func (h *host) SaveCertified(c block.Certified) error {
	h.unsynced.chain = append(h.unsynced.chain, c)
	h.world.trace.heard(h.id, h.world.blocks[c.Hash()], c.Certificate.Step())
	return nil
}

func (h *host) SaveBallot(b block.Ballot, votes []*block.Vote) error {
	h.unsynced.last, h.unsynced.votes = b, append(h.unsynced.votes, votes...)
	return nil
}

func (h *host) Sync() error {
	h.synced = journal{append(h.synced.chain, h.unsynced.chain...), h.unsynced.last, append(h.synced.votes, h.unsynced.votes...)}
	h.unsynced = journal{last: h.synced.last}
	return nil
}

func (h *host) Load(after base.Round) ([]block.Certified, block.Ballot, []*block.Vote, error) {
	chain := slices.DeleteFunc(slices.Clone(h.synced.chain), func(c block.Certified) bool { return c.Round <= after })
	slices.SortStableFunc(chain, func(a, b block.Certified) int { return int(a.Round) - int(b.Round) })
	votes := slices.DeleteFunc(slices.Clone(h.synced.votes), func(v *block.Vote) bool { return v.Round <= after })
	return chain, h.synced.last, votes, nil
}
