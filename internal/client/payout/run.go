package payout

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"

	"golang.org/x/sync/errgroup"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/api"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/client"
	"github.com/allot-ledger/allot/internal/client/signer"
)

const (
	// MaxOpenGroups bounds what is sent and not yet final, to leave room in the pool for others.
	MaxOpenGroups = 512
	// resendRounds is how long a group may wait before it is offered again, in case the node lost it.
	resendRounds = 8
	// requests is how many run at once.
	requests = 8
)

// Node is the part of the algod API that a payout uses.
type Node interface {
	Account(context.Context, base.Address) (api.Account, error)
	Holding(context.Context, base.Address, base.AssetID) (client.Holding, error)
	MaxValidity(context.Context) (base.Round, error)
	WaitAfter(context.Context, base.Round) (base.Round, error)
	BlockTxIDs(context.Context, base.Round) ([]string, error)
	Payouts(ctx context.Context, payer base.Address, series txn.Series, first, last base.Round) (api.Payouts, error)
	Offer(ctx context.Context, group []byte) error
	Pending(context.Context, txn.ID) (client.Transaction, error)
}

// Run pays what is left, and returns once all of it is final. Call Check first.
// progress hears the number of rows paid so far.
func (p *Payout) Run(ctx context.Context, node Node, key signer.Signer, progress func(rows int)) error {
	validity, err := node.MaxValidity(ctx)
	if err != nil {
		return err
	}
	head := header{File: p.spec.File, Note: p.spec.Note, RowNotes: p.notes, Since: p.learned}
	if err := p.journal.begin(head, p.unrecorded); err != nil {
		return err
	}
	period := max(1, min(validity, client.UsualValidity))
	for {
		if err := p.learn(ctx, node); err != nil {
			return err
		}
		progress(p.Summary().PaidRows)
		if p.isDone() {
			return p.journal.finish()
		}
		if len(p.open) == 0 && p.Rest().Rows == 0 {
			return nil // The journal stays unfinished, for the rows that are left out.
		}
		// After a refusal nothing new is sent, but what the node took is seen to its end.
		waiting, refused := p.refusals()
		if refused != nil && waiting == 0 {
			return refused
		}
		if refused == nil {
			if err := p.plan(period); err != nil {
				return err
			}
		}
		if err := p.send(ctx, node, key, validity); err != nil {
			return err
		}
		tip, err := node.WaitAfter(ctx, p.searched)
		if err != nil {
			return err
		}
		if err := p.search(ctx, node, tip); err != nil {
			return err
		}
	}
}

// plan journals terms for as many waiting groups as may be open, valid until the end of the next round's period.
func (p *Payout) plan(period base.Round) error {
	end := (p.searched/period + 1) * period
	attempt := record{Attempt: &terms{First: p.searched, Last: end, Fee: p.spec.Network.PlainFee(), Marked: true}}
	attempt.Attempt.Without = slices.Sorted(maps.Keys(p.leftOut))
	for id, i := range p.open {
		// An attempt at a payee who cannot receive would keep its group waiting. It is of this period,
		// so the leases admit only one of it and the next.
		old := p.groups[i].terms
		if old.Marked && slices.ContainsFunc(p.membersOf(i, old), func(n int) bool { return p.leftOut[n] != nil }) {
			delete(p.open, id)
			p.groups[i] = group{}
		}
	}
	for i := 0; i < len(p.groups) && len(p.open)+len(attempt.Groups) < MaxOpenGroups; i++ {
		if p.groups[i].terms == nil && len(p.membersOf(i, attempt.Attempt)) > 0 {
			attempt.Groups = append(attempt.Groups, i)
		}
	}
	if len(attempt.Groups) == 0 {
		return nil
	}
	if err := p.commit(&attempt); err != nil {
		return err
	}
	for _, i := range attempt.Groups {
		p.watch(i)
	}
	return nil
}

// send offers each open group that is new or overdue.
func (p *Payout) send(ctx context.Context, node Node, key signer.Signer, validity base.Round) error {
	var due, sizes []int
	var unsigned []txn.Transaction
	for _, i := range slices.Sorted(maps.Values(p.open)) {
		if g := &p.groups[i]; g.refusal == nil && p.searched >= g.due {
			txns := p.build(i)
			due, sizes, unsigned = append(due, i), append(sizes, len(txns)), append(unsigned, txns...)
		}
	}
	signed, err := signer.Sign(ctx, key, unsigned...)
	if err != nil {
		return err
	}
	workers, ctx := errgroup.WithContext(ctx)
	workers.SetLimit(requests)
	for n, i := range due {
		g, txns := &p.groups[i], signed[:sizes[n]]
		signed = signed[sizes[n]:]
		g.due = p.searched + resendRounds
		workers.Go(func() error {
			var raw []byte
			for j := range txns {
				raw = append(raw, txns[j].Raw...)
			}
			err := node.Offer(ctx, raw)
			if !client.IsRefused(err) {
				return err
			}
			// The next blocks tell whether its period has ended, or another machine has paid one of its rows.
			// A row's lease may be held since before the first round that the node shows.
			showsRivals := p.shownFrom <= g.terms.First.Back(validity)+1
			if strings.Contains(err.Error(), "txn dead") ||
				strings.Contains(err.Error(), "overlapping lease") && showsRivals {
				return nil
			}
			// A node also refuses what it already has.
			if known, unknown := node.Pending(ctx, txns[0].ID); unknown != nil || known.PoolError != "" {
				g.refusal = err
			}
			return nil
		})
	}
	return workers.Wait()
}

// search reads the final blocks up to tip, and settles the groups that they hold or outlast.
func (p *Payout) search(ctx context.Context, node Node, tip base.Round) error {
	for ; p.searched < tip && len(p.open) > 0; p.expire() {
		found := record{Paid: p.searched + 1}
		ids, err := node.BlockTxIDs(ctx, found.Paid)
		if client.IsNotFound(err) {
			return fmt.Errorf("%w: only a node that keeps this block can show who is paid", err)
		}
		if err != nil {
			return err
		}
		for _, id := range ids {
			if i, ok := p.open[id]; ok {
				p.notePaid(i, &found)
				delete(p.open, id)
			}
		}
		if len(found.Groups) > 0 || len(found.Earlier) > 0 {
			if err := p.commit(&found); err != nil {
				return err
			}
		}
		p.searched = found.Paid
	}
	p.searched = max(p.searched, tip)
	p.expire()
	return nil
}

// notePaid adds a confirmed group to a record. One that left rows out is noted row by row, and goes on with those.
func (p *Payout) notePaid(i int, found *record) {
	if p.isWhole(i) {
		found.Groups = append(found.Groups, i)
		return
	}
	members := p.membersOf(i, p.groups[i].terms)
	for j, t := range p.build(i) {
		found.Earlier = append(found.Earlier, earlier{Row: members[j], Round: found.Paid, ID: t.ID()})
	}
	p.ownEarlier += len(members)
}

// expire frees the groups that no later block can hold.
func (p *Payout) expire() {
	for id, i := range p.open {
		if p.groups[i].terms.Last <= p.searched {
			delete(p.open, id)
			p.groups[i] = group{}
		}
	}
}

// refusals returns how many open groups have no refusal, and the first refusal.
func (p *Payout) refusals() (waiting int, first error) {
	for _, i := range slices.Sorted(maps.Values(p.open)) {
		if refusal := p.groups[i].refusal; refusal == nil {
			waiting++
		} else if first == nil {
			var lines []string
			for _, n := range p.membersOf(i, p.groups[i].terms) {
				lines = append(lines, fmt.Sprint(p.rows[n].Line))
			}
			first = fmt.Errorf("the node refused the group of lines %s: %w", strings.Join(lines, ", "), refusal)
		}
	}
	return waiting, first
}
