package notices

import (
	"time"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/consensus/keyring"
	"github.com/allot-ledger/allot/internal/ledger"
	"github.com/allot-ledger/allot/internal/ledger/books"
	"github.com/allot-ledger/allot/internal/ledger/governance"
)

const (
	// leastSilence lets the first node restart without losing its place.
	leastSilence = 10 * time.Second
	// warySilence follows a claim that was answered, so that a standby which merely does not hear the first node
	// claims less often. With any longer one, a takeover would take over 90 seconds.
	warySilence = 25 * time.Second
	// silentRounds is how many must pass without a vote meanwhile.
	silentRounds base.Round = 2
	// trustRounds is how long the first node must be heard in every round before the standby is no longer wary.
	trustRounds base.Round = 16
)

// watch is what a standby has noticed of the node that votes.
type watch struct {
	// The silence began after this round, at this time. So did the hearing, if there is no silence.
	heard, lastGap base.Round
	heardAt        time.Time
	isWary         bool
	claimed        base.Round // The last claim that has made it so.
}

// reset starts the silence again.
func (w *watch) reset(round base.Round, now time.Time) {
	w.heard, w.heardAt = round, now
}

// isSilent takes the last round in which the first node showed itself, after each final round.
func (w *watch) isSilent(final, shown base.Round, now time.Time) bool {
	if shown > w.heard {
		w.reset(shown, now)
	}
	quiet := final.Back(w.heard)
	if quiet >= silentRounds {
		w.lastGap = final
	} else if final >= w.lastGap+trustRounds {
		w.isWary = false
	}
	silence := now.Sub(w.heardAt)
	return quiet >= silentRounds && (silence >= warySilence || silence >= leastSilence && !w.isWary)
}

// answered notes that the first node was there after all.
func (w *watch) answered(claim base.Round) {
	if claim > w.claimed {
		w.claimed, w.isWary = claim, true
	}
}

// standbyDue returns the notice that a key should send as its account's standby, or "".
func (s *Sender) standbyDue(final *ledger.State, k *keyring.Info, account *books.Account) txn.Notice {
	standing, now := account.Presence(), time.Now()
	w, known := s.watches[k.Address]
	if !known {
		w = new(watch)
		s.watches[k.Address] = w
	}
	// There is no other node's vote to be heard while the table lacks the account or still has this key,
	// or while this node is behind.
	inTable, votes := s.Ledger.Stakes(final.Tip().Hash, final.Round()).Voter(k.Address)
	audible := account.Suspended() || votes && inTable.Keys.Vote != k.Public.Vote
	if !known || !audible || !s.InStep() || governance.IsSpent(standing.Standby) {
		w.reset(final.Round(), now)
		return ""
	}
	silent := w.isSilent(final.Round(), max(s.LastHeard(k.Address), standing.Seen), now)
	switch {
	case !standing.IsClaimed():
		w.answered(standing.Standby.Claimed)
		if silent {
			return txn.NoticeClaim
		}
	// A first node that is heard again keeps its place, even if leaders leave its answer out.
	case silent && governance.TakeoverDue(account, final.Round()):
		return txn.NoticeTakeOver
	}
	return ""
}
