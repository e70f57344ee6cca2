//go:build !amd64 || purego

package sig

const haveIFMA = false

// KeyCache does nothing in this build.
type KeyCache struct{}

func verifyIFMA([]entry, *KeyCache) []int { panic("sig: this build has no assembly") }
