//go:build !amd64 || purego

package sha512x8

const supported = false

func compress(*[8][Lanes]uint64, *byte, int, uint8) {
	panic("sha512x8: this build has no assembly")
}
