//go:build !amd64 || purego

package sha256x16

const supported = false

func compress(*[8][lanes]uint32, *byte, int, uint16) { panic("sha256x16: this build has no assembly") }
