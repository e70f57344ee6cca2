//go:build amd64 && !purego

package ed25519x8

import "testing"

// Every 16-bit value, in every lane, is the sum of the digits chosen from it.
func TestDigitsSumToTheirScalar(t *testing.T) {
	start(t)
	rows := make([]row, maxBuckets)
	for _, ws := range []windows{nibbles, thirds, octets} {
		var wins []window
		var shift uint
		for _, width := range ws {
			wins = append(wins, newWindow(shift, width, rows, tableRows(width)))
			shift += width
		}
		for value := range uint64(1 << sliceBits) {
			var words [lanes]uint64
			var packed [2]uint64
			for lane := range words {
				words[lane] = (value + 0x1357*uint64(lane)) & 0xffff
				packed[lane/4] |= words[lane] << (lane % 4 * sliceBits)
			}
			var sums [lanes]uint64
			for _, w := range wins {
				var c, same choice
				chooseFromWords(&c, &words, &w)
				chooseFromSlices(&same, &packed, &w)
				if same != c {
					t.Fatalf("%x: words give %v, slices %v", packed, c, same)
				}
				for lane := range sums {
					digit := uint64(c.index[lane]) - w.firstRow[lane]
					if digit > w.half {
						t.Fatalf("%x: lane %d chose another lane's row", packed, lane)
					}
					if c.negative.has(lane) {
						digit = -digit
					}
					sums[lane] += digit << w.shift
				}
			}
			for lane, sum := range sums {
				if sum+ws.bias()[0]&0xffff != words[lane] {
					t.Fatalf("windows %v: the digits of %#x sum to %d", ws, words[lane], int64(sum))
				}
			}
		}
	}
}
