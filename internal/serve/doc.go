// Package serve is the wing for what a node answers over HTTP: the API, the index, the explorer and its
// own health. It reads the ledger and fills the pool, and never imports network.
package serve
