// Package chain is the wing for data and its one encoding: transactions, blocks, votes and the genesis.
// Nothing here does I/O beyond reading a file, or knows any balance.
package chain
