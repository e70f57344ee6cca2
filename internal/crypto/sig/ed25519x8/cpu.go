//go:build amd64 && !purego

package ed25519x8

import "golang.org/x/sys/cpu"

var (
	hasAVX2 = cpu.X86.HasAVX2 && cpu.X86.HasFMA
	// useIFMA is read by every routine of the assembly, which otherwise jumps to its twin for AVX2.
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
