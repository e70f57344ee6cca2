// Package committee runs the lotteries with real cryptography: it draws credentials and checks them.
package committee

import (
	"runtime"
	"sync"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/codec"
	"github.com/allot-ledger/allot/internal/chain/block"
	"github.com/allot-ledger/allot/internal/chain/genesis"
	"github.com/allot-ledger/allot/internal/consensus/agreement"
	"github.com/allot-ledger/allot/internal/crypto/ephemeral"
	"github.com/allot-ledger/allot/internal/crypto/sig"
	"github.com/allot-ledger/allot/sortition"
)

// minVotesPerWorker keeps a small list of votes on the calling goroutine.
const minVotesPerWorker = 16

// Table is the stake table of one round.
type Table interface {
	Total() sortition.Stake
	// Lookup returns an account's stake and keys. The stake is 0 if it cannot vote.
	Lookup(base.Address) (sortition.Stake, genesis.Keys)
}

// Network is what the lotteries of one network share. It is safe for concurrent use.
type Network struct {
	params     genesis.Params
	hash       base.Digest
	engine     sig.Engine
	signatures *ephemeral.Verifier
}

// NewNetwork returns the lotteries of the network with the given genesis hash.
func NewNetwork(p genesis.Params, genesisHash base.Digest, engine sig.Engine) *Network {
	return &Network{p, genesisHash, engine, ephemeral.NewVerifier(genesisHash, engine)}
}

// Lottery returns the lotteries of one round on one branch.
func (n *Network) Lottery(table Table, seed block.Seed) *Lottery { return &Lottery{n, table, seed} }

// Lottery selects the committees of one round on one branch. It implements agreement.Lottery.
type Lottery struct {
	*Network
	table Table
	seed  block.Seed
}

// Total returns the stake that takes part.
func (l *Lottery) Total() sortition.Stake { return l.table.Total() }

// Keys returns the keys with which an account may vote in this round.
func (l *Lottery) Keys(who base.Address) (genesis.Keys, bool) {
	stake, keys := l.table.Lookup(who)
	return keys, stake > 0
}

// Draw returns a user's credential for a slot and the seat that it wins, if any.
func (l *Lottery) Draw(who base.Address, key *sig.VRFKey, slot base.Slot) (sig.VRFProof, agreement.Seat) {
	stake, _ := l.table.Lookup(who)
	proof, output := key.Prove(l.credentialMessage(who, slot))
	return proof, l.seat(output, stake, slot.Step)
}

// ProveSeed fills in the seed of a header that the key's owner proposes on a parent with the given seed.
func (l *Lottery) ProveSeed(key *sig.VRFKey, parent block.Seed, h *block.Header) {
	proof, output := key.Prove(l.seedMessage(parent))
	h.SeedProof, h.Seed = proof, block.ProposedSeed(output, h.Round)
}

// CheckHeader returns the proposer's seat if the header's credential and seed are right.
func (l *Lottery) CheckHeader(parent block.Seed, h *block.Header) agreement.Seat {
	slot := base.Slot{Round: h.Round, Step: base.StepPropose}
	votes := []*block.Vote{{Ballot: block.Ballot{Slot: slot}, Voter: h.Proposer, Credential: h.Credential}}
	proposer := l.checkCredentials(votes)[0]
	if proposer.Weight == 0 {
		return agreement.Seat{}
	}
	output, ok := sig.VerifyVRF(proposer.keys.Selection, l.seedMessage(parent), h.SeedProof)
	if !ok || h.Seed != block.ProposedSeed(output, h.Round) {
		return agreement.Seat{}
	}
	return proposer.Seat
}

// CheckProposal is CheckHeader with the proposer's signature.
func (l *Lottery) CheckProposal(parent block.Seed, p *block.Proposal) agreement.Seat {
	_, keys := l.table.Lookup(p.Proposer)
	if !l.signatures.Verify([]ephemeral.Claim{l.claim(p.Vote(), keys)})[0] {
		return agreement.Seat{}
	}
	return l.CheckHeader(parent, &p.Header)
}

// CheckVotes returns each vote's seat, with no weight if it is invalid. A long list uses all cores.
func (l *Lottery) CheckVotes(votes []*block.Vote) []agreement.Seat {
	seats := make([]agreement.Seat, len(votes))
	workers := max(1, min(runtime.GOMAXPROCS(0), len(votes)/minVotesPerWorker))
	var others sync.WaitGroup
	for w := range workers {
		from, to := w*len(votes)/workers, (w+1)*len(votes)/workers
		if check := func() { l.checkVotes(votes[from:to], seats[from:to]) }; w+1 < workers {
			others.Go(check)
		} else {
			check()
		}
	}
	others.Wait()
	return seats
}

func (l *Lottery) checkVotes(votes []*block.Vote, seats []agreement.Seat) {
	claims := make([]ephemeral.Claim, len(votes))
	for i, m := range l.checkCredentials(votes) {
		seats[i] = m.Seat
		if m.Weight > 0 {
			claims[i] = l.claim(votes[i], m.keys)
		}
	}
	for i, valid := range l.signatures.Verify(claims) {
		if !valid {
			seats[i] = agreement.Seat{}
		}
	}
}

// member is a voter with the seat that their credential wins, which has no weight if that is invalid.
type member struct {
	agreement.Seat
	keys genesis.Keys
}

// checkCredentials reads only each vote's voter, slot and credential.
func (l *Lottery) checkCredentials(votes []*block.Vote) []member {
	type holder struct {
		place int
		stake sortition.Stake
	}
	members := make([]member, len(votes))
	holders := make([]holder, 0, len(votes))
	claims := make([]sig.VRFClaim, 0, len(votes))
	for i, v := range votes {
		if stake, keys := l.table.Lookup(v.Voter); stake > 0 {
			members[i].keys, holders = keys, append(holders, holder{i, stake})
			claims = append(claims, sig.VRFClaim{
				Key:     keys.Selection,
				Proof:   v.Credential,
				Message: l.credentialMessage(v.Voter, v.Slot),
			})
		}
	}
	for i, verdict := range sig.VerifyVRFs(l.engine, claims) {
		if h := holders[i]; verdict.Valid {
			members[h.place].Seat = l.seat(verdict.Output, h.stake, votes[h.place].Step)
		}
	}
	return members
}

func (l *Lottery) seat(output sig.VRFOutput, stake sortition.Stake, step base.Step) agreement.Seat {
	out := sortition.Output(output)
	weight := sortition.Select(out, stake, l.table.Total(), l.params.Expected(step))
	return agreement.Seat{Weight: weight, Stake: stake, Output: out}
}

func (l *Lottery) claim(v *block.Vote, keys genesis.Keys) ephemeral.Claim {
	return ephemeral.Claim{Master: keys.Vote, Slot: v.Slot, Message: v.Message(l.hash), Signature: v.Signature}
}

// credentialMessage names the user, or accounts that registered one key would all win together.
func (l *Lottery) credentialMessage(who base.Address, slot base.Slot) []byte {
	b := append(base.Tag("credential").Begin(make([]byte, 0, 128)), l.hash[:]...)
	b = append(append(b, l.seed[:]...), who[:]...)
	return codec.Append32(codec.Append64(b, slot.Round), slot.Step)
}

func (l *Lottery) seedMessage(parent block.Seed) []byte {
	return append(append(base.Tag("seed proof").Begin(nil), l.hash[:]...), parent[:]...)
}
