//go:build amd64 && !purego

package ed25519x8

import "golang.org/x/sys/cpu"

var (
	hasAVX2 = cpu.X86.HasAVX2 && cpu.X86.HasFMA
	// useIFMA is read by every routine of the assembly, which otherwise jumps to its twin below.
	useIFMA = cpu.X86.HasAVX512F && cpu.X86.HasAVX512DQ && cpu.X86.HasAVX512VL && cpu.X86.HasAVX512IFMA
)

// Instructions names those that a Verifier uses on this CPU. It is empty if the CPU cannot run one.
func Instructions() string {
	switch {
	case useIFMA:
		return "avx512-ifma"
	case hasAVX2:
		return "avx2-fma"
	}
	return ""
}

// Fewest returns the least numbers of signatures and of proofs for which a Verifier beats curve25519-voi.
func Fewest() (signatures, proofs int) {
	if useIFMA {
		return 2, 2
	}
	return 7, 4
}

// Only the assembly calls these. Their declarations tell the collector which arguments are pointers.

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
