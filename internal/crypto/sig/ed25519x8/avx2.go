//go:build amd64 && !purego

//nolint:unused // Only the assembly calls these.
package ed25519x8

// The twins for AVX2 are declared to tell the collector which arguments are pointers.

func feAddAVX2(out, a, b *element)
func feSubAVX2(out, a, b *element)
func feMulAVX2(out, a, b *element)
func feSquarePairAVX2(out, in *[2]element, n int)
func feReplaceAVX2(out, a *element, where laneSet)
func feClassifyAVX2(a *element) (zero, odd laneSet)
func pointToAddendAVX2(out *addend, p *point, d2 *element)
func pointAddAVX2(p *point, q *addend, subtract laneSet)
func pointAddAffineAVX2(p *point, q *uint64, subtract laneSet)
func pointDoubleAVX2(p *point, n int)
func gatherAVX2(out *point, rows *row, index *rowIndex)
func scatterAVX2(rows *row, index *rowIndex, in *point)
func chooseFromWordsAVX2(c *choice, biased *[lanes]uint64, w *window)
func chooseFromSlicesAVX2(c *choice, biased *[2]uint64, w *window)
