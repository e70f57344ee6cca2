//go:build !amd64 || purego

package sig

const haveIFMA = false

func verifyIFMA([]entry) []int { panic("sig: this build has no assembly") }
