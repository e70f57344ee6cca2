//go:build !amd64 || purego

package sig

const laneInstructions, minSignatures, minProofs = "", 0, 0

type lanesKeys struct{}

func acceptProofs([]VRFClaim, []VRFVerdict) {}

func verifyLanes([]entry, *KeyCache) []int { panic("sig: this build has no assembly") }
