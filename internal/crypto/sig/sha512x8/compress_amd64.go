//go:build !purego

package sha512x8

import "golang.org/x/sys/cpu"

var supported = cpu.X86.HasAVX512F && cpu.X86.HasAVX512BW && cpu.X86.HasAVX512DQ

// compress reads eight blocks, strideBytes apart, and absorbs those of the active lanes.
//
//go:noescape
func compress(state *[8][Lanes]uint64, block *byte, strideBytes int, active uint8)
