// Package sortition is the cryptographic self-selection of Chen and Micali's "Algorand", and the
// odds that come with it.
//
// A user evaluates a verifiable random function (VRF) on a public seed. [Select] turns the output
// into a number of votes in proportion to the user's stake, and [Rank] turns it into a priority
// for choosing a leader or flipping a common coin. Whoever checks the VRF proof gets the same
// answers: both use integers only. The package does not depend on any one VRF.
//
// [Plan] sizes committees and the other parameters for an honest share of the stake and a
// tolerated chance of failure, and [Params.Check] judges a given choice. [Goal] does both for a
// network that suspends absent voters, and [Params.HolderOdds] judges one of a few known holders.
// They use floating point, so their results belong in a network's configuration and never inside
// consensus.
package sortition

import (
	"bytes"
	"crypto/sha256"
	"encoding/binary"
	"math/bits"
)

// Weight is a number of votes: the paper's selected copies of a user.
type Weight uint64

// Stake is an amount of whatever earns votes: money, or one unit for each member.
type Stake uint64

// Output is a VRF output, read as a big-endian fraction in [0, 1).
type Output [32]byte

// Priority orders selected users. The least wins.
type Priority [32]byte

// rankTag keeps Rank's hashes apart from every other use of SHA-256.
const rankTag = "allot/sortition/rank/v1\x00"

// Copies splits committee·stake/total into the copies that a user holds for certain and a
// remainder: they hold one more with probability remainder/total.
// A total of 0 gives nothing, and a stake above the total counts as the total.
func Copies(stake, total Stake, committee Weight) (certain Weight, remainder Stake) {
	if total == 0 {
		return 0, 0
	}
	hi, lo := bits.Mul64(uint64(min(stake, total)), uint64(committee))
	quotient, rest := bits.Div64(hi, lo, uint64(total))
	return Weight(quotient), Stake(rest)
}

// Select returns the votes of a user who holds stake out of total, in a committee whose expected
// weight is committee. Zero means that they are not selected. The arguments are those of [Copies].
func Select(out Output, stake, total Stake, committee Weight) Weight {
	certain, remainder := Copies(stake, total, committee)
	if out.scale(total) < remainder {
		return certain + 1
	}
	return certain
}

// scale returns ⌊out·total/2²⁵⁶⌋, which is below r exactly when out/2²⁵⁶ is below r/total.
func (out Output) scale(total Stake) Stake {
	var carry uint64
	for i := len(out) - 8; i >= 0; i -= 8 {
		hi, lo := bits.Mul64(binary.BigEndian.Uint64(out[i:]), uint64(total))
		_, overflow := bits.Add64(lo, carry, 0)
		carry = hi + overflow
	}
	return Stake(carry)
}

// Rank returns a user's priority: the least hash of (out, copy number) over copies 1 to weight.
//
// The hash must be fresh. The output itself is small whenever a small holder is selected at all,
// so ranking by it would reward splitting stake over many keys.
//
// Rank costs one hash for each copy, so pass a weight from [Select], never one that a peer claims.
// A weight of 0 gives the greatest priority, which beats nobody.
func Rank(out Output, weight Weight) Priority {
	var input [len(rankTag) + len(out) + 8]byte
	copy(input[:], rankTag)
	copy(input[len(rankTag):], out[:])

	var least Priority
	for i := range least {
		least[i] = 0xff
	}
	for number := weight; number > 0; number-- {
		binary.BigEndian.PutUint64(input[len(input)-8:], uint64(number))
		if p := Priority(sha256.Sum256(input[:])); p.Less(least) {
			least = p
		}
	}
	return least
}

// Less reports whether p beats other.
func (p Priority) Less(other Priority) bool { return bytes.Compare(p[:], other[:]) < 0 }

// Coin returns the least significant bit. That of a step's least priority is its common coin.
func (p Priority) Coin() uint8 { return p[len(p)-1] & 1 }
