// Package consensus is the wing that decides which block comes next: the agreement machine, its
// lotteries and the voting keys. It sees balances only through an interface, and never imports ledger.
package consensus
