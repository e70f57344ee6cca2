//go:build linux

package netns

import (
	"context"
	"math/rand/v2"
	"sync"
	"testing"
	"time"

	"github.com/anishathalye/porcupine"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/codec"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/client"
	"github.com/allot-ledger/allot/internal/ledger/ledgertest"
)

const (
	// Each payer pays into the tills, and reads their balances.
	payers, tills = 8, 3
	funds         = 1_000_000 * base.Coin

	// attemptTime is how long a client tries one node before it takes the same payment to another.
	attemptTime = 2 * time.Second
	// maxPayments bounds each payer.
	maxPayments = 10_000
	validity    = 50_000
)

// operation is a payment into a till, or a reading of its balance.
type operation struct {
	till   int
	paid   base.Amount // 0 for a reading.
	amount base.Amount // What was read.
}

// tillModel is what one machine that never fails would do.
var tillModel = porcupine.Model{
	Partition: func(history []porcupine.Operation) [][]porcupine.Operation {
		parts := make([][]porcupine.Operation, tills)
		for _, op := range history {
			till := op.Input.(operation).till
			parts[till] = append(parts[till], op)
		}
		return parts
	},
	Init: func() any { return funds },
	Step: func(state, input, _ any) (bool, any) {
		balance, op := state.(base.Amount), input.(operation)
		return op.paid > 0 || op.amount == balance, balance + op.paid
	},
}

// clients pay until they are stopped, and record all that they are told.
type clients struct {
	nodes    []*node
	params   client.Params
	origin   time.Time
	stopping chan struct{}
	running  sync.WaitGroup

	mu        sync.Mutex
	history   []porcupine.Operation
	confirmed map[txn.ID]base.Round
	latest    base.Round // The highest round that any client has been told of.
}

func newClients(t *testing.T, nodes []*node) *clients {
	params, err := nodes[0].api.Params(t.Context())
	must(t, err)
	c := &clients{nodes: nodes, params: params, origin: time.Now(), stopping: make(chan struct{}), confirmed: map[txn.ID]base.Round{}}
	t.Cleanup(c.running.Wait)
	return c
}

func (c *clients) start(ctx context.Context) {
	for payer := range payers {
		c.running.Go(func() {
			for serial := 0; serial < maxPayments && ctx.Err() == nil; serial++ {
				select {
				case <-c.stopping:
					return
				default:
				}
				c.pay(ctx, payer, serial)
				c.read(ctx, c.nodes[rand.N(len(c.nodes))], rand.N(tills))
			}
		})
	}
}

// stop returns once every payment under way is confirmed.
func (c *clients) stop(t *testing.T) {
	close(c.stopping)
	overdue := time.AfterFunc(startTime, func() { panic("a payment is never confirmed") })
	c.running.Wait()
	overdue.Stop()
	t.Logf("%d payments were confirmed, in a history of %d operations", len(c.confirmed), len(c.history))
}

func (c *clients) sign(payer int, to base.Address, amount base.Amount, note []byte) *txn.Signed {
	user := ledgertest.NewUser(payer)
	payment := c.params.New(txn.Pay, user.Address, validity)
	payment.Receiver, payment.Amount, payment.Note = to, amount, note
	group, err := txn.NewGroup([]txn.Signed{payment.Sign(user.Key)})
	if err != nil {
		panic(err)
	}
	return group.Txn(0)
}

// pay takes one payment to node after node until one calls it confirmed, so most faults have it sent several times.
func (c *clients) pay(ctx context.Context, payer, serial int) {
	op := operation{till: rand.N(tills), paid: 1 + rand.N(base.Coin)}
	payment := c.sign(payer, ledgertest.NewUser(payers+op.till).Address, op.paid, codec.AppendCount(nil, serial))
	for called := time.Now(); ctx.Err() == nil; time.Sleep(20 * time.Millisecond) {
		if round := confirm(ctx, c.nodes[rand.N(len(c.nodes))].api, payment); round > 0 {
			c.record(called, op, round)
			c.mu.Lock()
			defer c.mu.Unlock()
			c.confirmed[payment.ID] = round
			return
		}
	}
}

// confirm returns the round in which a node says that a payment is, or 0.
func confirm(ctx context.Context, api *client.Node, payment *txn.Signed) base.Round {
	ctx, cancel := context.WithTimeout(ctx, attemptTime)
	defer cancel()
	round, err := api.LastRound(ctx)
	_ = api.Send(ctx, payment.Raw) // The node may have it already. Pending tells.
	for ; err == nil; round, err = api.WaitAfter(ctx, round) {
		if p, err := api.Pending(ctx, payment.ID); err != nil || p.Round > 0 {
			return p.Round
		}
	}
	return 0
}

// read records a balance. A node answers as of its own last final round, so a client who wants
// to see all that was confirmed before it asked has to wait for the node to reach that round.
func (c *clients) read(ctx context.Context, from *node, till int) bool {
	ctx, cancel := context.WithTimeout(ctx, attemptTime)
	defer cancel()
	called := time.Now()
	c.mu.Lock()
	wanted := c.latest
	c.mu.Unlock()
	if round, err := from.api.WaitAfter(ctx, wanted.Back(1)); err != nil || round < wanted {
		return false
	}
	account, err := from.api.Account(ctx, ledgertest.NewUser(payers+till).Address)
	if err == nil {
		c.record(called, operation{till: till, amount: account.Amount}, account.Round)
	}
	return err == nil
}

func (c *clients) record(called time.Time, op operation, round base.Round) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.latest = max(c.latest, round)
	c.history = append(c.history, porcupine.Operation{Input: op, Call: int64(called.Sub(c.origin)), Return: int64(time.Since(c.origin))})
}

func (c *clients) count() int {
	c.mu.Lock()
	defer c.mu.Unlock()
	return len(c.confirmed)
}

func TestTheModelCatchesLostAndDoubledPayments(t *testing.T) {
	for read, want := range map[base.Amount]bool{funds: false, funds + 5: true, funds + 10: false} {
		history := []porcupine.Operation{{Input: operation{paid: 5}, Call: 1, Return: 2}, {Input: operation{amount: read}, Call: 3, Return: 4}}
		if got := porcupine.CheckOperations(tillModel, history); got != want {
			t.Errorf("reading %d after a payment of 5 to %d passes: %t, want %t", read, funds, got, want)
		}
	}
}
