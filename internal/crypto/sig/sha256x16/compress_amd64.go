//go:build !purego

package sha256x16

import "golang.org/x/sys/cpu"

var supported = cpu.X86.HasAVX512F && cpu.X86.HasAVX512BW

// compress reads sixteen blocks, strideBytes apart, and absorbs those of the active lanes.
//
//go:noescape
func compress(state *[8][lanes]uint32, block *byte, strideBytes int, active uint16)
