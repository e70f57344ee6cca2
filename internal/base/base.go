// Package base holds the few types that every other package speaks in. Its wing also has the small
// helpers that all share, for binary fields, files and spreadsheets. None of them knows the ledger.
package base

// Round numbers a block. The genesis block is round 0.
type Round uint64

// Back returns the round n before r, or 0 if there is none.
func (r Round) Back(n Round) Round { return r - min(r, n) }
