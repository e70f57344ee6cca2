//go:build !amd64 || purego

package sig

const haveIFMA = false

type ifmaKeys struct{}

func verifyIFMA([]entry, *KeyCache) []int { panic("sig: this build has no assembly") }
