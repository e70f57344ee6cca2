// Package rules lists what differs between the versions of a network's rules. Every header names
// its rules version, which has nothing to do with the paper's Protocol 1 and Protocol 2.
//
// Code asks the table what holds, and never compares a version with a number.
package rules

import "github.com/allot-ledger/allot/internal/base"

// Version is a rules version.
type Version uint8

// The versions.
const (
	V1 Version = 1
	V2 Version = 2
	V3 Version = 3
	// Latest is the version on which new networks start, and the last that this program knows.
	Latest = V3
)

// Rules are what one version lays down.
type Rules struct {
	// Assets allows standard assets, and keeps the counter of transactions from which their IDs come.
	Assets bool
	// Programs allows applications and logic signatures.
	Programs bool
	// LongNotes allows notes of over 1,024 bytes, for a higher fee.
	LongNotes bool
	// GateSpacing is the most rounds from one gate to the next, or 0 if there are no gates.
	// A gate costs one vote's delay, and the spacing bounds the blocks that are undecided.
	GateSpacing base.Round
	// Notices lets nodes speak on the ledger: their stake counts once they have shown themselves,
	// is suspended while they are absent, and votes on changes.
	Notices bool
	// SparseProofs lets the final certificate of a gate stand for those of the blocks since the gate before.
	SparseProofs bool
	// Evictions caps the stake that is suspended automatically, and lets a quorum evict a voter.
	Evictions bool
	// StrictGovernance ties a notice to the last restart and an approval to its key, has a restart's signers
	// say whether their keys remember, and refuses a change that would take too long to undo.
	StrictGovernance bool
	// Effects has each header commit to what its block's transactions did.
	Effects bool
	// Standbys lets a voter register a second key, which takes over when the first is silent.
	Standbys bool
	// Payouts holds the lease of a payout's row for as long as any transaction can be valid,
	// and lets a payer cancel a payout's group.
	Payouts bool
	// Roll keeps the names of a permissioned network's members, and the nodes that they vouch for.
	Roll bool
	// Machine13 allows version 13 of the virtual machine.
	Machine13 bool
	// Incentives tells programs who is paid for blocks and who has led them, and has a fee sink that takes any amount.
	Incentives bool
	// LargePrograms allows larger programs, arguments and logic signatures for a higher fee,
	// and updates that change an application's size.
	LargePrograms bool
	// Falcon allows post-quantum accounts, and falcon_verify.
	Falcon bool
}

var table = [Latest + 1]Rules{
	V1: {},
	V2: {Assets: true, Programs: true, LongNotes: true, GateSpacing: 32, Notices: true, SparseProofs: true},
	V3: {
		Assets: true, Programs: true, LongNotes: true, GateSpacing: 32, Notices: true, SparseProofs: true,
		Evictions: true, StrictGovernance: true, Effects: true, Standbys: true, Payouts: true, Roll: true,
		Machine13: true, Incentives: true, LargePrograms: true, Falcon: true,
	},
}

// Of returns the rules of a version that is no later than Latest.
func Of(v Version) Rules { return table[v] }

// Nearest returns the rules of any version, which are the latest if this program does not know it.
func Nearest(v Version) Rules { return Of(min(v, Latest)) }

// HasGates reports whether a version has gates. A node votes on no other.
func (v Version) HasGates() bool { return Nearest(v).GateSpacing > 0 }
