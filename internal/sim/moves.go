package sim

import (
	"slices"

	"github.com/allot-ledger/allot/internal/chain/block"
	"github.com/allot-ledger/allot/internal/sim/keys"
	"github.com/allot-ledger/allot/internal/sim/money"
)

// blocksPerMove is how many proposed blocks there are, on average, for each that tries to move keys or stake.
const blocksPerMove = 8

// estates gives each steady honest host an heir, if anything moves. That is the next host, but
// under DeepFork all others leave theirs to host 0, so that it can have a branch to itself.
func (w *world) estates() []money.Estate {
	c := w.census
	if c.steadyHosts < 2 || !w.KeyRotation && !w.StakeMoves && w.Adversary != DeepFork {
		return nil
	}
	all := make([]money.Estate, c.steadyHosts)
	for i := range all {
		all[i].Users = share(0, c.steady, i, len(all))
		if i == 0 || w.Adversary != DeepFork {
			all[i].Heir = (i + 1) % len(all)
		}
	}
	return all
}

// rotates reports whether an estate has spare keys. Under DeepFork every other one has, and the rest move by paying.
func (w *world) rotates(estate int) bool {
	return w.KeyRotation || w.Adversary == DeepFork && (w.Permissioned || uint64(estate)%2 == w.Seed%2)
}

// sparesOf returns the users whose spare keys a host holds.
func (w *world) sparesOf(host int) (spares []keys.Span) {
	for i, e := range w.book.Estates() {
		if e.Heir == host && w.rotates(i) {
			spares = append(spares, e.Users)
		}
	}
	return spares
}

func (h *host) hasKeyOf(u keys.User) bool {
	return h.users.Has(u) || slices.ContainsFunc(h.spares, func(s keys.Span) bool { return s.Has(u) })
}

// signed reports whether a valid vote was made with a key of this host.
func (h *host) signed(v *block.Vote) bool {
	u := keys.UserOf(v.Voter)
	if !h.hasKeyOf(u) || h.adversary.took(u) {
		return false
	}
	return len(h.book.Estates()) == 0 || h.users.Has(u) != h.contestOf(&v.Ballot).table.Rotated(u)
}

// moves returns the moves for an honest block on parent. They are valid for that round alone,
// so a branch that lacks the block never has them.
func (w *world) moves(parent *node) []money.Move {
	if w.Adversary == DeepFork {
		return w.adversary.moves(parent)
	}
	estates := w.book.Estates()
	if len(estates) == 0 || !w.dice.oneIn(blocksPerMove) {
		return nil
	}
	to := money.Place{Rotated: w.KeyRotation && w.dice.oneIn(2), Paid: w.StakeMoves && w.dice.oneIn(3)}
	m := money.Move{Estate: w.dice.IntN(len(estates)), To: to}
	if parent.state.Place(m.Estate) == to {
		return nil
	}
	return []money.Move{m}
}
