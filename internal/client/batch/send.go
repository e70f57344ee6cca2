package batch

import (
	"context"
	"errors"
	"fmt"
	"math/big"
	"slices"
	"strings"

	"golang.org/x/sync/errgroup"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/client"
	"github.com/allot-ledger/allot/internal/client/payout"
	"github.com/allot-ledger/allot/internal/crypto/sig"
)

// resendRounds is how long a group may wait before it is offered again, in case the node lost it.
const resendRounds = 8

// The phrases of algod's refusals.
const (
	saysKnown  = "already in ledger"
	saysDead   = "txn dead"
	saysLeased = "overlapping lease"
)

// CheckSigned verifies every signature, so that a batch is never half sent for want of one. It asks for none
// of the senders that a node in developer mode impersonates.
func (f *File) CheckSigned(impersonated ...base.Address) error {
	isExcused := func(t txn.Signed) bool { return slices.Contains(impersonated, t.Sender) }
	for i := range f.Txns {
		if isExcused(f.Txns[i]) {
			continue
		}
		if err := f.Txns[i].CheckSigners(); err != nil {
			return fmt.Errorf("transaction %d: %w; see `allot tx sign`", i+1, err)
		}
	}
	if !f.IsBulk() {
		return nil // The node takes it whole or not at all.
	}
	var groups []*txn.Group
	for _, members := range f.Groups() {
		g, err := txn.NewGroup(members)
		if err != nil {
			return err
		}
		if !slices.ContainsFunc(members, isExcused) {
			groups = append(groups, g)
			continue
		}
		for i := range members {
			if isExcused(members[i]) {
				continue
			}
			if err := g.VerifyMember(i); err != nil {
				return err
			}
		}
	}
	for _, err := range txn.VerifyGroups(sig.Library, groups) {
		if err != nil {
			return err
		}
	}
	return nil
}

// Send offers every open group, and returns once each is final or the node will not take it. A group that fails
// does not keep back the others: Fates tells the outcome. progress hears how many transactions are confirmed.
func (t *Tracker) Send(ctx context.Context, progress func(confirmed int)) error {
	if err := t.checkSendable(ctx); err != nil {
		return err
	}
	for {
		progress(t.confirmed())
		if t.doubt != nil && slices.ContainsFunc(t.groups, isOpen) {
			return t.doubt
		}
		if err := t.offer(ctx); err != nil {
			return err
		}
		if !slices.ContainsFunc(t.groups, isAwaited) {
			// What made the node refuse may be final by now.
			params, err := t.node.Params(ctx)
			if err != nil {
				return err
			}
			return t.examine(ctx, params)
		}
		tip, err := t.node.WaitAfter(ctx, t.tip)
		if err != nil {
			return err
		}
		if err := t.survey(ctx, tip); err != nil {
			return err
		}
	}
}

func isOpen(g *group) bool { return g.status == Open }

func isAwaited(g *group) bool { return g.status == Open && g.refusal == "" }

func (t *Tracker) confirmed() (txns int) {
	for _, g := range t.groups {
		if g.status == Confirmed {
			txns += g.Len()
		}
	}
	return txns
}

// offer sends the awaited groups that are new or overdue, as many as may be under way.
func (t *Tracker) offer(ctx context.Context) error {
	workers, ctx := errgroup.WithContext(ctx)
	workers.SetLimit(requests)
	room := payout.MaxOpenGroups
	for _, g := range t.groups {
		if !isAwaited(g) || room == 0 {
			continue
		}
		room--
		if t.tip < g.due {
			continue
		}
		g.due = t.tip + resendRounds
		workers.Go(func() error {
			err := t.node.Offer(ctx, g.Raw)
			if !client.IsRefused(err) {
				return err
			}
			switch says := err.Error(); {
			case strings.Contains(says, saysKnown), strings.Contains(says, saysDead): // The next blocks tell.
			case g.isPayout && strings.Contains(says, saysLeased) && !g.metRival:
				// Another payout of the row is pending, and its confirmation will show.
				g.metRival = true
			default:
				g.refusal = says
			}
			return nil
		})
	}
	return workers.Wait()
}

// checkSendable refuses a batch that is not valid yet, and a payout that would run out of money halfway.
func (t *Tracker) checkSendable(ctx context.Context) error {
	for _, g := range t.groups {
		if isOpen(g) && g.first > t.tip+1 {
			return fmt.Errorf("it is valid from round %d, and the node is at round %d: let the node catch up",
				g.first, t.tip)
		}
	}
	for _, s := range t.series {
		if err := t.checkFunds(ctx, s); err != nil {
			return err
		}
	}
	return nil
}

func (t *Tracker) checkFunds(ctx context.Context, s *series) error {
	account, err := t.node.Account(ctx, s.payer)
	if err != nil {
		return err
	}
	var held client.Holding
	asset := t.file.Txns[s.groups[0].at].Transfer.Asset
	if asset != 0 {
		if held, err = t.node.Holding(ctx, s.payer, asset); err != nil {
			return err
		}
	}
	// What another run has paid by then must not be counted as due as well.
	if err := t.survey(ctx, max(account.Round, held.Round)); err != nil || !slices.ContainsFunc(s.groups, isOpen) {
		return err
	}
	var coins, units Sum
	for _, g := range s.groups {
		for i := 0; isOpen(g) && i < g.Len(); i++ {
			coins.Add(base.Units(g.Entries[i].Amount))
			coins.Add(base.Units(g.Entries[i].Fee))
			units.Add(g.Entries[i].Units)
		}
	}
	spare := account.Amount - min(account.Amount, account.MinBalance)
	switch {
	case coins.Exceeds(base.Units(spare)):
		err = fmt.Errorf("%s holds %s coins, which does not cover %s with the fees, and the minimum balance of %s",
			s.payer, account.Amount.Coins(), coins.Coins(), account.MinBalance.Coins())
	case units.Exceeds(held.Amount):
		err = fmt.Errorf("%s holds %d base units of asset %d, which does not cover %s",
			s.payer, held.Amount, asset, units.Decimal(0))
	default:
		return nil
	}
	return errors.Join(err, errors.New("nothing was sent: have it paid, and send the file again"))
}

// Sum adds amounts from a file, which may be more than there can be.
type Sum struct{ n big.Int }

// Add adds an amount.
func (s *Sum) Add(n base.Units) { s.n.Add(&s.n, new(big.Int).SetUint64(uint64(n))) }

// Exceeds reports whether the sum is more than n.
func (s *Sum) Exceeds(n base.Units) bool { return s.n.Cmp(new(big.Int).SetUint64(uint64(n))) > 0 }

// Units returns the sum, if it is an amount.
func (s *Sum) Units() (n base.Units, fits bool) { return base.Units(s.n.Uint64()), s.n.IsUint64() }

// Decimal is that of base.Units.
func (s *Sum) Decimal(decimals uint32) string {
	if n, fits := s.Units(); fits {
		return n.Decimal(decimals)
	}
	return fmt.Sprintf("MORE THAN CAN EXIST (%s base units)", &s.n)
}

// Coins is that of base.Amount.
func (s *Sum) Coins() string { return s.Decimal(base.CoinDecimals) }

// MarshalJSON writes the number of base units.
func (s *Sum) MarshalJSON() ([]byte, error) { return s.n.MarshalJSON() }
