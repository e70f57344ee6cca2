package avm

import (
	"crypto/sha512"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/txn"
)

// BlockWindow is how many blocks before a transaction's last valid round a program can see.
const BlockWindow base.Round = 1001

func fixed[T any](v Value) func(T) Value { return func(T) Value { return v } }

// ofApp is a field that a logic signature cannot read.
func ofApp(get func(*machine) Value) func(*machine) Value {
	return func(m *machine) Value {
		require(m.mode == Application, "that global field is not allowed in current mode")
		return get(m)
	}
}

var noAddress = hashType.zero()

// Each row has a name, the version that brought it, a type, and the way to read it.
// A block's fees all go to its proposer, without conditions.
var globalFields = gettersOf("global", []getter[*machine]{
	{"MinTxnFee", 1, uintType, func(m *machine) Value { return Uint(m.network.MinFee) }},
	{"MinBalance", 1, uintType, func(m *machine) Value { return Uint(m.network.MinBalance) }},
	{"MaxTxnLife", 1, uintType, func(m *machine) Value { return Uint(m.network.MaxValidity) }},
	{"ZeroAddress", 1, hashType, fixed[*machine](noAddress)},
	{"GroupSize", 1, uintType, func(m *machine) Value { return Uint(len(m.Txns)) }},
	{"LogicSigVersion", 2, uintType, func(m *machine) Value { return Uint(LastVersion(m.network.Rules)) }},
	{"Round", 2, uintType, ofApp(func(m *machine) Value { return Uint(m.ledger.Round()) })},
	{"LatestTimestamp", 2, uintType, ofApp(func(m *machine) Value { return Uint(m.ledger.Time()) })},
	{"CurrentApplicationID", 2, uintType, ofApp(func(m *machine) Value { return Uint(m.app) })},
	{"CreatorAddress", 3, hashType, ofApp(func(m *machine) Value { return bytes32(m.existingApp(m.app).Creator) })},
	{"CurrentApplicationAddress", 5, hashType, ofApp(func(m *machine) Value { return bytes32(m.appAddress()) })},
	{"GroupID", 5, hashType, func(m *machine) Value { return bytes32(m.txn.Group) }},
	{"OpcodeBudget", 6, uintType, func(m *machine) Value { return Uint(m.remaining()) }},
	{"CallerApplicationID", 6, uintType, ofApp(func(m *machine) Value {
		if m.caller == nil {
			return Value{}
		}
		return Uint(m.caller.app)
	})},
	{"CallerApplicationAddress", 6, hashType, ofApp(func(m *machine) Value {
		if m.caller == nil {
			return noAddress
		}
		return bytes32(m.caller.appAddress())
	})},
	{"AssetCreateMinBalance", 10, uintType, func(m *machine) Value { return Uint(m.network.MinBalance) }},
	{"AssetOptInMinBalance", 10, uintType, func(m *machine) Value { return Uint(m.network.MinBalance) }},
	{"GenesisHash", 10, hashType, func(m *machine) Value { return bytes32(m.network.GenesisHash) }},
	{"PayoutsEnabled", 11, boolType, func(m *machine) Value { return m.incentive(truth(true)) }},
	{"PayoutsGoOnlineFee", 11, uintType, func(m *machine) Value { return m.incentive(Uint(m.network.MinFee)) }},
	{"PayoutsPercent", 11, uintType, func(m *machine) Value { return m.incentive(Uint(100)) }},
	{"PayoutsMinBalance", 11, uintType, func(m *machine) Value { return m.incentive(Uint(m.network.MinBalance)) }},
	{"PayoutsMaxBalance", 11, uintType, func(m *machine) Value { return m.incentive(Uint(FullStake)) }},
})

// FullStake is 70 million coins, the most that Algorand pays an account for. Here a greater one is paid too,
// but contracts take the figure for the size of a pool, and compute with it.
const FullStake base.Amount = 70_000_000_000_000

// incentive returns a value that is zero under rules without Incentives.
func (m *machine) incentive(v Value) Value {
	switch {
	case m.network.Rules.Incentives:
		return v
	case v.IsBytes():
		return noAddress
	}
	return Value{}
}

func opGlobal(m *machine) { m.push(globalFields.chosen(m).get(m)) }

type seenBlock struct {
	Block
	m *machine
}

// blockFields has the same columns as globalFields.
var blockFields = gettersOf("block", []getter[seenBlock]{
	{"BlkSeed", 7, hashType, func(b seenBlock) Value { return bytes32(b.Seed) }},
	{"BlkTimestamp", 7, uintType, func(b seenBlock) Value { return Uint(b.Time) }},
	{"BlkProposer", 11, hashType, func(b seenBlock) Value { return bytes32(b.Proposer) }},
	{"BlkFeesCollected", 11, uintType, func(b seenBlock) Value { return Uint(b.Fees) }},
	{"BlkBonus", 11, uintType, fixed[seenBlock](Value{})},
	{"BlkBranch", 11, hashType, func(b seenBlock) Value { return bytes32(b.Parent) }},
	{"BlkFeeSink", 11, hashType, func(b seenBlock) Value { return b.m.incentive(bytes32(txn.FeeSink)) }},
	{"BlkProtocol", 11, bytesType, func(b seenBlock) Value { return Bytes([]byte(b.Protocol)) }},
	{"BlkTxnCounter", 11, uintType, func(b seenBlock) Value { return Uint(b.Counter) }},
	{"BlkProposerPayout", 11, uintType, func(b seenBlock) Value { return Uint(b.Fees) }},
	{"BlkBranch512", 13, sized(64), func(b seenBlock) Value { return widened(b.Parent) }},
	{"BlkSha512_256TxnCommitment", 13, hashType, func(b seenBlock) Value { return bytes32(b.PaysetRoot) }},
	{"BlkSha256TxnCommitment", 13, hashType, func(b seenBlock) Value { return bytes32(b.PaysetRoot) }},
	{"BlkSha512TxnCommitment", 13, sized(64), func(b seenBlock) Value { return widened(b.PaysetRoot) }},
})

// widened stands for a hash that Algorand has in two widths, and a header here in one.
func widened(d base.Digest) Value {
	sum := sha512.Sum512(d[:])
	return Bytes(sum[:])
}

func opBlock(m *machine) {
	f := blockFields.chosen(m)
	m.push(f.get(seenBlock{m.block(base.Round(m.popUint())), m}))
}

// block returns one that is the same in whatever round the transaction is confirmed.
func (m *machine) block(r base.Round) Block {
	first, last := max(m.txn.LastValid.Back(BlockWindow), 1), m.txn.FirstValid.Back(1)
	if r < first || r > last {
		fail("round %d is not available. It's outside [%d-%d]", r, first, last)
	}
	b, known := m.history.Block(r)
	if !known {
		fail("round %d is not available. It is from before this network had programs", r)
	}
	return b
}
