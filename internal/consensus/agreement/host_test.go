package agreement_test

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/block"
	"github.com/allot-ledger/allot/internal/chain/genesis"
	"github.com/allot-ledger/allot/internal/chain/rules"
	"github.com/allot-ledger/allot/internal/consensus/agreement"
	"github.com/allot-ledger/allot/internal/consensus/replica"
	"github.com/allot-ledger/allot/sortition"
)

// users hold equal stake. The host under test is the first, and peer i is users[i].
var users = []string{"me", "bob", "cat", "dan"}

func address(name string) (a base.Address) {
	copy(a[:], name)
	return a
}

func nameOf(a base.Address) string { return strings.TrimRight(string(a[:]), "\x00") }

// outputs are VRF outputs in order of their priority as leaders, so that a scenario can give a proposal a rank.
var outputs = func() []sortition.Output {
	all := make([]sortition.Output, 16)
	for i := range all {
		all[i][0] = byte(i)
	}
	slices.SortFunc(all, func(a, b sortition.Output) int {
		return base.Digest(sortition.Rank(a, 1)).Compare(base.Digest(sortition.Rank(b, 1)))
	})
	return all
}()

const (
	myRank = 5
	forged = "forged"
)

// host is one replica in a scripted world. It stands in for the lottery, the keys, the disk and
// the network, and writes down what the replica does.
type host struct {
	params  genesis.Params
	replica *replica.Replica
	now     time.Duration
	coin    sortition.Output
	trace   strings.Builder
	shown   []string // Kinds of line that are written only on request.

	tips      map[string]*block.Tip
	names     map[base.Digest]string
	committed *block.Tip
	verified  int

	synced, unsynced agreement.Message // The journal.
	backup           agreement.Message // An older copy of it.
	nextKey          base.Slot
}

func newHost(p genesis.Params, v rules.Version) *host {
	h := &host{params: p, tips: map[string]*block.Tip{}, names: map[base.Digest]string{{}: "⊥"}, nextKey: base.Slot{Round: 1, Step: 1}}
	h.committed = h.name("G", block.GenesisTip(base.Digest{1}, 0, v))
	return h
}

func (h *host) start() (err error) {
	h.unsynced = agreement.Message{}
	h.replica, err = replica.Start(agreement.Config{Params: h.params, Ledger: h}, h.now, h.committed, h, h, h)
	if err != nil {
		return err
	}
	return h.replica.Handle(h.now, agreement.Tick{})
}

func (h *host) name(name string, tip *block.Tip) *block.Tip {
	h.tips[name], h.names[tip.Hash] = tip, name
	h.names[new(tip.Empty()).Hash()] = name + "e"
	h.names[new(tip.Switch()).Hash()] = name + "s"
	return tip
}

// tip finds a block by name. A final e stands for the empty block that follows, and an s for a switch.
func (h *host) tip(name string) *block.Tip {
	if parent, isEmpty := strings.CutSuffix(name, "e"); isEmpty && h.tips[name] == nil {
		return h.name(name, h.tip(parent).Extend(h.tip(parent).Empty()))
	}
	if parent, isSwitch := strings.CutSuffix(name, "s"); isSwitch && h.tips[name] == nil {
		return h.name(name, h.tip(parent).Extend(h.tip(parent).Switch()))
	}
	return h.tips[name]
}

func (h *host) makeBlock(name string, parent *block.Tip, proposer string, rank byte) *block.Tip {
	return h.name(name, parent.Extend(proposedHeader(name, parent, proposer, rank)))
}

func proposedHeader(name string, parent *block.Tip, proposer string, rank byte) block.Header {
	header := parent.Empty()
	header.Proposer, header.Credential[0], header.PaysetRoot = address(proposer), rank, base.Hash("test", []byte(name))
	return header
}

// The ledger and its lottery.

func (h *host) Lottery(base.Round, base.Digest, block.Seed) agreement.Lottery { return h }
func (h *host) Total() sortition.Stake                                        { return sortition.Stake(len(users)) }

func (h *host) Seed(r base.Round) block.Seed {
	if r > h.committed.Round {
		h.show("", "asks for the seed of round %d before its commit", r)
	}
	return block.Seed{}
}

func (h *host) seat() agreement.Seat {
	return agreement.Seat{Weight: h.params.Committee / sortition.Weight(len(users)), Stake: 1, Output: h.coin}
}

func (h *host) CheckVotes(votes []*block.Vote) []agreement.Seat {
	seats := make([]agreement.Seat, len(votes))
	for i, v := range votes {
		h.verified++
		if string(v.Signature) != forged {
			seats[i] = h.seat()
		}
	}
	return seats
}

func (h *host) CheckHeader(_ block.Seed, header *block.Header) agreement.Seat {
	return agreement.Seat{Weight: 1, Stake: 1, Output: outputs[header.Credential[0]]}
}

func (h *host) CheckProposal(seed block.Seed, p *block.Proposal) agreement.Seat {
	if string(p.Signature) == forged {
		return agreement.Seat{}
	}
	return h.CheckHeader(seed, &p.Header)
}

// The keyring. This host's block of round r is called Mr.

func (h *host) Propose(_ agreement.Lottery, parent *block.Tip, _ func(*block.Header)) (*block.Proposal, agreement.Seat, error) {
	header := h.makeBlock(fmt.Sprint("M", parent.Round+1), parent, "me", myRank).Header
	return &block.Proposal{Header: header}, h.CheckHeader(parent.Seed, &header), nil
}

func (h *host) Sign(_ agreement.Lottery, b block.Ballot) ([]*block.Vote, []agreement.Seat, error) {
	if b.Before(h.nextKey) {
		return nil, nil, fmt.Errorf("asked to sign %s with an erased key", b.Slot)
	}
	return []*block.Vote{{Ballot: b, Voter: address("me")}}, []agreement.Seat{h.seat()}, nil
}

func (h *host) Erase(through base.Slot) error {
	h.nextKey = through.Next()
	h.show("disk", "erase keys through %s", through)
	return nil
}

func (h *host) Next() base.Slot { return h.nextKey }

// The journal.

func (h *host) SaveCertified(c block.Certified) error {
	h.unsynced.Chain = append(h.unsynced.Chain, c)
	h.show("disk", "journal %s", h.describeCertified(c))
	return nil
}

func (h *host) SaveBallot(b block.Ballot, votes []*block.Vote) error {
	h.unsynced.Votes = append(h.unsynced.Votes, votes...)
	h.show("disk", "journal %s", h.describeBallot(b))
	return nil
}

func (h *host) Sync() error {
	h.synced.Chain, h.synced.Votes = append(h.synced.Chain, h.unsynced.Chain...), append(h.synced.Votes, h.unsynced.Votes...)
	h.unsynced = agreement.Message{}
	h.show("disk", "sync")
	return nil
}

func (h *host) Load(after base.Round) (chain []block.Certified, last block.Ballot, votes []*block.Vote, _ error) {
	for _, c := range h.synced.Chain {
		if c.Round > after {
			chain = append(chain, c)
		}
	}
	slices.SortStableFunc(chain, func(a, b block.Certified) int { return cmp.Compare(a.Round, b.Round) })
	for _, v := range h.synced.Votes {
		if v.Round > after {
			last, votes = v.Ballot, append(votes, v)
		}
	}
	return chain, last, votes, nil
}

func (h *host) CanAssemble(*block.Tip) bool { return true }

func (h *host) Assemble(*block.Tip, *block.Header) {}
