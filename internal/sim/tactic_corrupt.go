package sim

import (
	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/block"
	"github.com/allot-ledger/allot/internal/consensus/agreement"
	"github.com/allot-ledger/allot/internal/sim/keys"
	"github.com/allot-ledger/allot/internal/sim/money"
)

func (w *world) firstTable() money.Table {
	first := w.book.Genesis()
	return money.Table{Book: w.book, State: &first}
}

// corruptSpeakers takes over users the moment that they speak, while the budget lasts. It copies
// each one's disk, and tries to sign something else for the same step with it.
func (a *adversary) corruptSpeakers(h *host, msg agreement.Message) {
	votes := msg.Votes
	if len(msg.Proposals) > 0 {
		votes = []*block.Vote{msg.Proposals[0].Vote()}
	}
	table, c := a.firstTable(), a.contestOf(&votes[0].Ballot)
	for _, v := range votes {
		u := keys.UserOf(v.Voter)
		// The round's leader is the prize. Voters are taken slowly, so that some budget is left for later leaders.
		leads := v.Step == base.StepPropose && c.proposers[0].user == u
		if stake := table.Stake(u); stake > 0 && stake <= a.budget && (leads || a.dice.oneIn(64)) {
			key, other := h.keys.Copy(u), v.Ballot
			other.Value[0]++
			if again, _ := key.Vote(c.lottery, other); again != nil {
				a.fail(KeyNotErased, "the disk of host %d signed a second time for user %d in %s", h.id, u, v.Slot)
			}
			a.budget, a.taken[u] = a.budget-stake, true
			a.users, a.copies = append(a.users, u), append(a.copies, key)
			a.result.Corrupted++
		}
	}
}
