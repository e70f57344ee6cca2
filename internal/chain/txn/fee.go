package txn

import (
	"fmt"
	"math/bits"

	"github.com/allot-ledger/allot/internal/base"
)

// Usage is a price in millionths of the least fee.
type Usage uint64

// The prices.
const (
	// TxnUsage is what any transaction costs.
	TxnUsage Usage = 1_000_000
	// byteUsage is for each byte beyond what that covers.
	byteUsage Usage = 100
	// FalconUsage is for a post-quantum signature, also that of a logic signature.
	FalconUsage = 2 * TxnUsage
)

func usageBeyond(covered, bytes int) Usage { return byteUsage * Usage(max(0, bytes-covered)) }

// Fee returns what u comes to, rounded up.
func (u Usage) Fee(minFee base.Amount) (fee base.Amount, fits bool) {
	hi, lo := bits.Mul64(uint64(minFee), uint64(u))
	if hi >= uint64(TxnUsage) {
		return 0, false
	}
	whole, rest := bits.Div64(hi, lo, uint64(TxnUsage))
	return base.Amount(whole).Add(base.Amount(min(rest, 1)))
}

// Usage returns what t adds to the fees that its group owes, without its signature.
func (t *Transaction) Usage() Usage {
	u := TxnUsage + usageBeyond(MaxNoteBytes, len(t.Note))
	if c := t.Call; c != nil {
		u += usageBeyond(BasicArgBytes, c.ArgBytes()) + usageBeyond(BasicAppBytes, len(c.Approval)+len(c.Clear))
	}
	return u
}

// Usage returns what the group owes before its programs run. The arguments of logic signatures are free:
// nobody signs them, so anybody could add to them.
func (g *Group) Usage() Usage {
	return TxnUsage*Usage(g.Len()) + g.needs.surcharge + usageBeyond(LogicBytes*g.Len(), g.needs.logicBytes)
}

// fees cannot overflow in a group that has passed CheckForm.
func (g *Group) fees() (sum base.Amount) {
	for i := range g.Entries {
		sum += g.Entries[i].Fee
	}
	return sum
}

// Surplus returns what a group that has passed CheckFees pays beyond its due. Inner transactions draw on it.
func (g *Group) Surplus(minFee base.Amount) base.Amount {
	least, _ := g.Usage().Fee(minFee)
	return g.fees() - least
}

// CheckFees refuses a group that pays less than its usage. It must have passed CheckForm.
func (g *Group) CheckFees(minFee base.Amount) error {
	usage, fees := g.Usage(), g.fees()
	least, fits := usage.Fee(minFee)
	switch {
	case fits && fees >= least:
		return nil
	case g.needs.pq:
		return fmt.Errorf("txgroup with %d fees is less than the minimum of %d, of which each post-quantum "+
			"signature takes 2 × %d", fees, least, minFee)
	case usage > TxnUsage*Usage(g.Len()):
		return fmt.Errorf("txgroup with %d fees is less than the minimum of %d: at its size it costs %d.%06d × %d",
			fees, least, usage/TxnUsage, usage%TxnUsage, minFee)
	}
	return fmt.Errorf("txgroup with %d fees is less than the minimum of %d × %d", fees, g.Len(), minFee)
}

// FeeSink is where contracts send what they give up. It gets no fees, and under rules with Incentives it takes any
// amount and spends nothing. It has the address A7NMWS3N…HIBGDE, which contracts' tests know from Algorand's.
var FeeSink = base.Address{
	0x07, 0xda, 0xcb, 0x4b, 0x6d, 0x9e, 0xd1, 0x41, 0xb1, 0x75, 0x76, 0xbd, 0x45, 0x9a, 0xe6, 0x42,
	0x1d, 0x48, 0x6d, 0xa3, 0xd4, 0xef, 0x22, 0x47, 0xc4, 0x09, 0xa3, 0x96, 0xb8, 0x2e, 0xa2, 0x21,
}
