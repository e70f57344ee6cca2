package index

import (
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/movement"
)

// Cursor names a movement. It is the same on every node of a network.
//
// A block's reward is at the place after its last transaction, and round 0 has a place for each account of the
// genesis. Opening balances come after all else of their round.
type Cursor struct {
	Place
	// Number counts the movements of one place.
	Number uint32
	// Opening is that of an opening balance, and otherwise nil.
	Opening *movement.Holding
}

// endOf returns the cursor that is after all the movements of a round, and its opening balances.
func endOf(r base.Round) Cursor { return Cursor{Place: Place{Round: r, Offset: lastOffset}} }

func (c Cursor) String() string {
	switch {
	case c.Opening != nil:
		return fmt.Sprintf("%d.opening.%s.%d", c.Round, c.Opening.Account, c.Opening.Asset)
	case c.Offset == lastOffset:
		return fmt.Sprintf("%d.end", c.Round)
	}
	return fmt.Sprintf("%s.%d", c.Place, c.Number)
}

// ParseCursor reads what String wrote.
func ParseCursor(text string) (*Cursor, error) {
	parts := strings.Split(text, ".")
	// A part that is no number is read as some number, and so is not written back the same.
	number := func(i int) uint64 {
		n, _ := strconv.ParseUint(parts[i], 10, 64)
		return n
	}
	c := endOf(base.Round(number(0)))
	switch len(parts) {
	case 3:
		c.Offset, c.Number = uint32(number(1)), uint32(number(2))
	case 4:
		account, _ := base.ParseAddress(parts[2])
		c.Opening = &movement.Holding{Account: account, Asset: base.AssetID(number(3))}
	}
	if c.String() != text || c.Round == math.MaxUint64 {
		return nil, fmt.Errorf("%.100q is not the cursor of a movement", text)
	}
	return &c, nil
}
