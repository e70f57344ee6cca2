//go:build amd64 && !purego

package ed25519x8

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

// window says where a digit lies in each lane's word, and where the lane's rows
// begin. The assembly knows its layout, and that of choice.
type window struct {
	firstRow          [lanes]uint64
	shift, mask, half uint64
}

// newWindow returns a window whose choices all lie in rows, where lane i's begin at i·stride.
func newWindow(shift, width uint, rows []row, stride int) window {
	_ = rows[(lanes-1)*stride+tableRows(width)-1]
	w := window{shift: uint64(shift), mask: 1<<width - 1, half: 1 << (width - 1)}
	for lane := range w.firstRow {
		w.firstRow[lane] = uint64(lane * stride)
	}
	return w
}

// choice is a signed digit for each lane: the row for its magnitude, and its sign.
type choice struct {
	index    rowIndex
	negative laneSet
}

// chooseFromWords reads each lane's digit from its own word.
//
//go:noescape
func chooseFromWords(c *choice, biased *[lanes]uint64, w *window)

// chooseFromSlices reads lane i's digit from bits 16i to 16i+15.
//
//go:noescape
func chooseFromSlices(c *choice, biased *[2]uint64, w *window)

// laneScalars is eight biased scalars, word by word.
type laneScalars [len(scalar{})][lanes]uint64

func (s *laneScalars) set(lane int, biased scalar) {
	for i, w := range biased {
		s[i][lane] = w
	}
}
