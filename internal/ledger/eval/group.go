package eval

import (
	"crypto/sha256"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/codec"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/ledger/apps"
	"github.com/allot-ledger/allot/internal/ledger/avm"
	"github.com/allot-ledger/allot/internal/ledger/books"
)

const callTag base.Tag = "call"

// Trial says how a group's programs are run.
type Trial struct {
	avm.Options
	// Signer, unless it is nil, is asked whether a member may pass as signed by the address that should sign it.
	Signer func(member int, authorizer base.Address) bool
}

// applyGroup returns the work of the group's programs. After an error the caller rolls back.
func (e *Evaluator) applyGroup(g *txn.Group, trial *Trial) (work avm.Work, err error) {
	if n, is := e.clerk.Agenda().NoticeIn(g); is {
		e.draft.BeginEffect(&g.Entries[0].ID)
		e.draft.Count()
		e.draft.EndEffect(base.Digest{})
		return 0, books.Blame(g.Entries[0].ID, e.clerk.TakeNotice(g, n))
	}
	hadVoters := e.draft.Accounts.TotalStake() > 0
	if trial == nil {
		err = e.applyMembers(g)
	} else {
		work, err = e.runner.Run(g, trial.Options, func(running *avm.Group, i int) error {
			return e.runMember(g, running, i, trial)
		})
	}
	if err == nil && hadVoters && e.draft.Accounts.TotalStake() == 0 {
		refusal := books.Refuse("it removes the last voter, after which no block could be made")
		err = books.Blame(g.Entries[g.Len()-1].ID, refusal)
	}
	return work, err
}

// applyMembers carries out a group without programs.
func (e *Evaluator) applyMembers(g *txn.Group) error {
	var t transaction
	for i := range g.Entries {
		t = memberOf(g, i)
		e.draft.BeginEffect(&t.ID)
		if err := e.apply(&t); err != nil {
			return books.Blame(t.ID, err)
		}
		e.draft.EndEffect(base.Digest{})
		if t.applied != nil {
			e.delta.Outcomes = append(e.delta.Outcomes, Outcome{e.Len() + i, t.applied})
		}
	}
	return nil
}

// runMember carries out a member of a group that may have programs.
func (e *Evaluator) runMember(g *txn.Group, running *avm.Group, i int, trial *Trial) error {
	start := e.draft.Save()
	t := memberOf(g, i)
	t.runsIn(running)
	if trial.Signer != nil {
		signer := e.runner.Signer(t.Sender)
		if trial.Signer(i, signer) {
			t.Terms = new(*t.Terms)
			t.AuthAddr = signer
		}
	}
	e.draft.BeginEffect(&t.ID)
	if err := e.apply(&t); err != nil {
		return books.Blame(t.ID, err)
	}
	if err := e.runner.Refusal(); err != nil {
		return err
	}
	running.Created(t.applied.Asset, 0)
	for place := range e.draft.ChangedSince(&start) {
		if err := e.checkMinimum(place); err != nil {
			return books.Blame(t.ID, err)
		}
	}
	if running.Work() > trial.MaxWork {
		return books.Blame(t.ID, books.Refuse("%w", avm.ErrTooMuchWork))
	}
	var call base.Digest
	if t.Type == txn.AppCall {
		call = e.finishCall(t.applied, &start)
	}
	e.draft.EndEffect(call)
	if !t.applied.IsZero() {
		e.delta.Outcomes = append(e.delta.Outcomes, Outcome{e.Len() + i, new(*t.applied)})
	}
	return nil
}

// finishCall adds to a call's apply data the boxes that it has changed since it began, and returns its hash.
func (e *Evaluator) finishCall(applied *Applied, start *books.Savepoint) base.Digest {
	changes := e.draft.RecordsChangedSince(start)
	call := e.hashCall(applied, changes)
	applied.Boxes = apps.BoxChanges(changes)
	return call
}

// hashCall covers what a call did beside its movements: its logs and inner transactions, and each record it changed.
func (e *Evaluator) hashCall(applied *Applied, changes []books.RecordChange) base.Digest {
	b := codec.AppendCount(callTag.Begin(e.hashed[:0]), len(changes))
	for _, c := range changes {
		b = codec.AppendBlob(b, []byte(c.Key))
		b = codec.AppendBlob(b, c.After)
	}
	e.hashed = applied.Append(b)
	return sha256.Sum256(e.hashed)
}

// performInner carries out a transaction that a program has submitted.
// Its refusal names no transaction, since that of the program will name the outer one.
func (e *Evaluator) performInner(running *avm.Group, i int) error {
	t := transaction{member: i}
	t.runsIn(running)
	t.Entry, t.Terms = t.decoded.Summary(running.Txns[i].ID)
	from, err := e.draft.Accounts.Touch(&t.Sender)
	if err != nil {
		return err
	}
	return e.perform(&t, from)
}
