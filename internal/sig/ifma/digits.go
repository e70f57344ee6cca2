//go:build amd64 && !purego

package ifma

// Scalars are cut into signed digits, which halves every table. Adding a bias
// with the top bit of each window set does this without a chain of carries: a
// window of w bits that then reads v stands for the digit v − 2^(w−1).

// windows cuts every 16 bits of a scalar into windows of these widths, lowest first.
type windows []uint

const sliceBits = 16

var (
	nibbles = windows{4, 4, 4, 4}
	thirds  = windows{6, 5, 5}
	octets  = windows{8, 8}
)

// bias returns the bias of a whole scalar. A reduced scalar plus its bias is below 2^256.
func (ws windows) bias() scalar {
	var slice uint64
	var end uint
	for _, w := range ws {
		end += w
		slice |= 1 << (end - 1)
	}
	word := slice * 0x0001_0001_0001_0001
	return scalar{word, word, word, word}
}

// tableRows returns the number of magnitudes that a digit can have, zero included.
func tableRows(width uint) int { return 1<<(width-1) + 1 }

// choice is a signed digit for each lane: the row for its magnitude, and its sign.
type choice struct {
	index    rowIndex
	negative laneSet
}

// set reads each lane's digit from the window at shift in its biased word. A
// lane's rows start at lane·stride.
func (c *choice) set(words *[lanes]uint64, shift, width uint, stride int) {
	mask, half := int64(1)<<width-1, int64(1)<<(width-1)
	var negative laneSet
	for lane := lanes - 1; lane >= 0; lane-- {
		digit := int64(words[lane]>>(shift&63))&mask - half
		sign := digit >> 63
		c.index[lane] = uint32(int64(lane*stride) + ((digit ^ sign) - sign))
		negative += negative - laneSet(sign)
	}
	c.negative = negative
}

// laneScalars is eight biased scalars, word by word.
type laneScalars [len(scalar{})][lanes]uint64

func (s *laneScalars) set(lane int, biased scalar) {
	for i, w := range biased {
		s[i][lane] = w
	}
}
