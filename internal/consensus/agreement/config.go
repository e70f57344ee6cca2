package agreement

import (
	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/block"
	"github.com/allot-ledger/allot/internal/chain/genesis"
	"github.com/allot-ledger/allot/sortition"
)

// Seat is a user's place in a committee. The zero Seat is none.
type Seat struct {
	Weight sortition.Weight
	Stake  sortition.Stake
	Output sortition.Output
}

// Lottery judges the credentials and signatures of one round on one branch. Whatever is
// invalid or not selected gets the zero Seat.
type Lottery interface {
	Total() sortition.Stake
	CheckVotes([]*block.Vote) []Seat
	// CheckHeader checks the credential, and the seed against the parent's.
	CheckHeader(parent block.Seed, h *block.Header) Seat
	// CheckProposal also checks the signature.
	CheckProposal(parent block.Seed, p *block.Proposal) Seat
}

// Ledger answers questions about the chain. Each answer is a pure function of the blocks.
type Ledger interface {
	// Lottery returns the lottery of round r. The anchor is an applied block of the branch,
	// no older than Params.StakeRound(r), and is final. The lottery never changes afterwards.
	Lottery(r base.Round, anchor base.Digest, seed block.Seed) Lottery
	// Seed returns the seed of a block that is more than History rounds older than the
	// last Commit, or older than the block from which the machine started.
	Seed(base.Round) block.Seed
}

// Observer is told what a machine counts, for display. It has no effect on the machine.
type Observer interface {
	Started(base.Round)
	Counted(*block.Vote, sortition.Weight)
}

// Config is what a machine needs from its host.
type Config struct {
	Params   genesis.Params
	Ledger   Ledger
	Observer Observer // Optional.
	// FullCredentialWait always waits as long as Params allows, as the paper's analysis assumes.
	FullCredentialWait bool
	// Flaws are for the simulator's tests of its own checks. A node has no way to set them.
	Flaws Flaws
}

// Flaws break the protocol on purpose.
type Flaws struct {
	NoRule1              bool
	CertificatesAreFinal bool
	RankByCredential     bool
	NoGates              bool // Without rule 6, a fork can outgrow the look-back.
	NoLock               bool // Without its floor, overtime can go back on a lock.
}

// Priority ranks a seat as a leader or as the source of the coin. The least wins.
func (c *Config) Priority(s Seat) sortition.Priority {
	if c.Flaws.RankByCredential {
		return sortition.Priority(s.Output)
	}
	return sortition.Rank(s.Output, s.Weight)
}

// Saved is what a host finds on its disk when it starts.
type Saved struct {
	Final *block.Tip        // The last committed block.
	Chain []block.Certified // Saved certificates above it, in order of round.
	Last  block.Ballot      // The last ballot cast, if any.
	Votes []*block.Vote     // This host's own recent votes.
	Next  base.Slot         // The earliest slot for which keys remain.
}
