package sim

import (
	"cmp"
	"slices"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/block"
)

// journalBallots is how many of a host's last ballots keep their votes.
const journalBallots = 8

// journal is a log, of which a crash keeps what was synced and any first part of the rest.
type journal struct {
	unsynced  []entry
	certified []block.Certified
	ballots   []entry
}

// entry holds a certificate, or else a ballot with its votes.
type entry struct {
	certified *block.Certified
	ballot    block.Ballot
	votes     []*block.Vote
}

func (j *journal) flush(n int) {
	for _, e := range j.unsynced[:n] {
		if e.certified != nil {
			j.certified = append(j.certified, *e.certified)
		} else {
			j.ballots = append(slices.Delete(j.ballots, 0, max(0, len(j.ballots)+1-journalBallots)), e)
		}
	}
	j.unsynced = j.unsynced[:0]
}

func (j *journal) crash(d dice) { j.flush(d.IntN(len(j.unsynced) + 1)) }

func (j *journal) dropThrough(r base.Round) {
	j.certified = slices.DeleteFunc(j.certified, func(c block.Certified) bool { return c.Round <= r })
}

func (h *host) write(e entry) error {
	err := h.power()
	if err == nil {
		h.journal.unsynced = append(h.journal.unsynced, e)
	}
	return err
}

// SaveCertified implements replica.Journal.
func (h *host) SaveCertified(c block.Certified) error {
	h.recordCertified(h, &c)
	return h.write(entry{certified: &c})
}

// SaveBallot implements replica.Journal.
func (h *host) SaveBallot(b block.Ballot, votes []*block.Vote) error {
	return h.write(entry{ballot: b, votes: votes})
}

// Sync implements replica.Journal.
func (h *host) Sync() error {
	err := h.power()
	if err == nil {
		h.journal.flush(len(h.journal.unsynced))
	}
	return err
}

// Load implements replica.Journal.
func (h *host) Load(after base.Round) (chain []block.Certified, last block.Ballot, votes []*block.Vote, _ error) {
	h.journal.dropThrough(after)
	chain = slices.Clone(h.journal.certified)
	slices.SortStableFunc(chain, func(a, b block.Certified) int { return cmp.Compare(a.Round, b.Round) })
	for _, e := range h.journal.ballots {
		last, votes = e.ballot, append(votes, e.votes...)
	}
	return chain, last, votes, nil
}
