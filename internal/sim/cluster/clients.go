package cluster

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"time"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/codec"
	"github.com/allot-ledger/allot/internal/chain/block"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/client"
	"github.com/allot-ledger/allot/internal/consensus/agreement"
	"github.com/allot-ledger/allot/internal/crypto/sig"
)

const (
	// validity is short, so that payments expire in a run.
	validity base.Round = 40
	// maxWaiting is how many payments clients make while no block is confirmed.
	maxWaiting = 20
)

// account is somebody who can pay.
type account struct {
	address base.Address
	key     *sig.Key
}

// order is a payment with its signed bytes.
type order struct {
	*payment
	group *txn.Group
}

// draft returns a payment that can be confirmed from now on.
func (c *cluster) draft(from account, to base.Address, amount base.Amount) txn.Transaction {
	now := c.history.round()
	return txn.Transaction{
		Type:        txn.Pay,
		Sender:      from.address,
		Receiver:    to,
		Amount:      amount,
		Fee:         c.genesis.Params.MinFee,
		FirstValid:  now,
		LastValid:   now + validity,
		GenesisID:   c.genesis.ID(),
		GenesisHash: c.network,
		Note:        codec.Append64(nil, c.serial.Add(1)),
	}
}

func (c *cluster) sign(from account, x txn.Transaction) order {
	group, err := txn.NewGroup([]txn.Signed{x.Sign(from.key)})
	if err != nil {
		panic(err) // Every draft is well formed.
	}
	p := &payment{id: group.ID().String(), to: x.Receiver, amount: x.Amount}
	c.history.expect(p)
	return order{p, group}
}

// rivals signs two of the payer's drafts under one lease.
func (c *cluster) rivals(x, y txn.Transaction) (first, second order) {
	x.Lease = txn.Lease(base.Hash("lease", x.Note))
	y.Lease, y.FirstValid, y.LastValid = x.Lease, x.FirstValid, x.LastValid
	first, second = c.sign(c.payer, x), c.sign(c.payer, y)
	first.rival, second.rival = second.payment, first.payment
	return first, second
}

// send hands an order to some honest node. That may be down, behind or of another mind,
// so only a block counts as an answer.
func (c *cluster) send(random *rand.Rand, o order) {
	if l := pick(random, c.honest...).running.Load(); l != nil {
		_ = l.client.Send(l.ctx, o.group.Raw)
	}
}

// offer hands an order to all of some nodes.
func offer(o order, hosts []*host) {
	for _, l := range lives(hosts) {
		_ = l.client.Offer(l.ctx, o.group.Raw)
	}
}

// shop makes payments until the run ends: single ones, bursts, rivals under one lease,
// some that move stake, assets and calls.
func (c *cluster) shop(random *rand.Rand) {
	const minPause, maxPause = 20 * time.Millisecond, 500 * time.Millisecond
	for seen, waiting := c.history.round(), 0; sleep(c.ctx, between(random, minPause, maxPause)); waiting++ {
		if now := c.history.round(); now > seen {
			seen, waiting = now, 0
		}
		if waiting >= maxWaiting {
			continue
		}
		pay := func() txn.Transaction {
			return c.draft(c.payer, pick(random, c.payees...), base.Amount(1+random.IntN(1000)))
		}
		switch random.IntN(16) {
		case 0:
			for range 8 {
				c.send(random, c.sign(c.payer, pay()))
			}
		case 1, 2:
			first, second := c.rivals(pay(), pay())
			c.send(random, first)
			c.send(random, second)
		case 3:
			from := pick(random, c.voters...)
			c.send(random, c.sign(from.account, c.draft(from.account, pick(random, c.voters...).address, funds/500)))
		case 4, 5, 6:
			c.trade(random)
		case 7, 8, 9:
			c.callApp(random)
		default:
			c.send(random, c.sign(c.payer, pay()))
		}
	}
}

// follow is a client who reads every block that the node confirms, for as long as it lives.
func (l *life) follow() {
	last, err := l.client.LastRound(l.ctx)
	told := base.Round(l.confirmed.Load())
	if err == nil && last < told {
		err = fmt.Errorf("it had confirmed round %d, and is back at round %d", told, last)
	}
	// The first to be read is the last of the life before.
	for next := max(told, base.Round(l.since.Load()), 1); err == nil; {
		for ; next <= last && err == nil; next++ {
			if err = l.read(next); err == nil {
				l.confirmed.Store(uint64(next))
			}
		}
		if err == nil {
			err = l.checkBalance(l.payees[int(last)%len(l.payees)], last)
		}
		if err == nil && last%4 == 0 {
			err = l.checkAssets(last)
		} else if err == nil && last%4 == 2 {
			err = l.checkApps(last)
		} else if err == nil && last%4 == 3 {
			err = l.checkBooks()
		}
		if err == nil {
			last, err = l.client.WaitAfter(l.ctx, last)
		}
	}
	l.complain(err)
}

// read compares one of the node's blocks with the history.
func (l *life) read(r base.Round) error {
	reply, err := client.Get[struct {
		Hash base.Digest `json:"blockHash"`
	}](l.ctx, l.client, fmt.Sprintf("/v2/blocks/%d/hash", r))
	if err != nil {
		return fmt.Errorf("block %d: %w", r, err)
	}
	ids, err := l.client.BlockTxIDs(l.ctx, r)
	if err != nil {
		return err
	}
	if !l.history.expects(ids) {
		b, err := l.client.Block(l.ctx, r)
		if err != nil {
			return err
		}
		for _, p := range b.Transactions {
			if p.Fee == 0 && p.Amount == 0 && strings.HasPrefix(string(p.Note), "allot:") { // A node's own notice.
				ids = slices.DeleteFunc(ids, func(id string) bool { return id == p.ID.String() })
			}
		}
	}
	return l.history.confirm(r, reply.Hash, ids)
}

// checkBalance compares a payee's balance with their payments, unless the node has gone past the blocks that were read.
func (l *life) checkBalance(payee base.Address, read base.Round) error {
	a, err := l.client.Account(l.ctx, payee)
	if err != nil || a.Round > read {
		return err
	}
	if want := funds + l.history.received(payee, a.Round); a.Amount != want {
		return fmt.Errorf("it gives %s a balance of %d in round %d, and the confirmed payments make it %d",
			payee, a.Amount, a.Round, want)
	}
	return nil
}

// reread checks that the node still has every block that it has confirmed.
func (l *life) reread() {
	for r := base.Round(max(l.since.Load(), 1)); r <= base.Round(l.confirmed.Load()) && l.ctx.Err() == nil; r++ {
		if err := l.read(r); err != nil {
			l.complain(err)
		}
	}
}

// checkVotes looks among votes that the node has cast or verified for two of one voter in one step.
func (l *life) checkVotes(m agreement.Message) {
	check := func(v *block.Vote) {
		switch {
		case !l.history.contradicts(v):
		case l.evil.signed(v.Voter):
			l.count(func(r *Report) { r.Equivocations++ })
		default:
			l.complain(fmt.Errorf("the honest voter %s has voted twice in %s", v.Voter, v.Slot))
		}
	}
	for _, p := range m.Proposals {
		check(p.Vote())
	}
	for _, v := range m.Votes {
		check(v)
	}
}
