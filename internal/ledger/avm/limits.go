package avm

// The limits on state, for those who write it without a program.
const (
	// MaxKeyBytes also bounds a box's name.
	MaxKeyBytes      = maxKeyBytes
	MaxKeyValueBytes = maxKeyValueBytes
)
