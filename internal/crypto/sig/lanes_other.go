//go:build !amd64 || purego

package sig

const haveLanes = false

type lanesKeys struct{}

func verifyLanes([]entry, *KeyCache) []int { panic("sig: this build has no assembly") }
