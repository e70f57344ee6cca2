package devnet_test

import (
	"errors"
	"fmt"
	"io"
	"net/http"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/allot-ledger/allot/devnet"
	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/txn"
	. "github.com/allot-ledger/allot/internal/client/paytest"
	"github.com/allot-ledger/allot/internal/ledger/ledgertest"
)

// tally counts the requests to an origin, apart from those that only make sure which network it is.
type tally struct {
	mu    sync.Mutex
	asked map[string]int
}

func (t *tally) count(r *http.Request) (isCounted bool) {
	if r.URL.Path == "/v2/transactions/params" {
		return false
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.asked == nil {
		t.asked = map[string]int{}
	}
	t.asked[r.URL.String()]++
	return true
}

// has reports whether a request has had each of these in it.
func (t *tally) has(parts ...string) bool {
	t.mu.Lock()
	defer t.mu.Unlock()
	all := fmt.Sprint(t.asked)
	for _, part := range parts {
		if !strings.Contains(all, part) {
			return false
		}
	}
	return true
}

func (t *tally) wantNoneTwice(test testing.TB) {
	test.Helper()
	t.mu.Lock()
	defer t.mu.Unlock()
	for path, times := range t.asked {
		if times > 1 {
			test.Errorf("%s was asked for %d times", path, times)
		}
	}
}

// wideCall names something of each kind, in the four lists or in an access list. It returns a part of each one's route.
func (c cast) wideCall(withAccess bool) (_ txn.Transaction, routes []string) {
	t := call(c.accounts[2], c.apps[0], txn.NoOp, "put", "a", "b")
	t.Call.Accounts, t.Call.Assets, t.Call.Apps = c.accounts[3:], c.assets[2:3], c.apps[1:]
	if withAccess {
		t.Call = &txn.Call{App: c.apps[0], Args: t.Call.Args, Access: []txn.Resource{
			{Address: c.accounts[3]}, {Asset: c.assets[2]}, {App: c.apps[1]}, {Box: txn.BoxRef{Name: []byte("a")}},
		}}
	}
	return t, []string{
		c.accounts[2].String(), c.accounts[3].String(), txn.AppAddress(c.apps[0]).String(),
		fmt.Sprint("assets/", c.assets[2]), fmt.Sprint("applications/", c.apps[0]), fmt.Sprint("applications/", c.apps[1]),
	}
}

func TestAForkReadsWhatAGroupNamesAtOnceAndHoldsUpNobodyMeanwhile(t *testing.T) {
	t.Parallel()
	origin := newWorld(t, devnet.Config{})
	c, g := origin.assemble(), newGateway(origin)
	origin.play(c, 1, false)
	for _, withAccess := range []bool{false, true} {
		g.meddle.Store(nil)
		fork, ctx := newWorld(t, g.config()), Context(t)
		own := pay(fork.dev(1), fork.dev(2), 1)
		fork.do(own)
		clean := Must(fork.Snapshot())(t)
		wide, routes := c.wideCall(withAccess)
		check(t, fork.Impersonate(wide.Sender.String()))
		wide = *fork.fill(wide)

		var requests tally
		held := make(chan struct{})
		release := sync.OnceFunc(func() { close(held) })
		defer release()
		g.meddle.Store(new(meddler(func(_ http.ResponseWriter, r *http.Request) bool {
			if requests.count(r) {
				<-held
			}
			return false
		})))
		done := make(chan error, 2)
		go func() { done <- fork.node.Send(ctx, wide.Unsigned(nil).Raw) }()
		go func() {
			wide := wide
			wide.Note = []byte("simulated")
			_, err := fork.node.Simulate(ctx, []txn.Transaction{wide})
			done <- err
		}()
		for !requests.has(routes...) {
			select {
			case err := <-done:
				t.Fatalf("it ended with %v before it had asked for all of %v", err, routes)
			case <-time.After(time.Millisecond):
			}
		}
		own.Amount++
		Must(fork.node.Simulate(ctx, []txn.Transaction{*fork.fill(own)}))(t)
		fork.do(own)
		check(t, fork.RevertKeepingRound(clean))
		release()
		check(t, <-done)
		check(t, <-done)
		same(t, "the box", string(Must(fork.node.Box(ctx, c.apps[0], []byte("a")))(t).Value), "b")
	}
}

func TestWhatWaitsForUnnamedStateHoldsUpNoSubmissionOrSimulation(t *testing.T) {
	t.Parallel()
	origin, ctx := newWorld(t, devnet.Config{}), Context(t)
	g := newGateway(origin)
	fork := newWorld(t, g.config())
	unnamed := base.Address{9}
	curious := call(fork.dev(0), 0, txn.NoOp)
	curious.Call.Approval = ledgertest.Program(fmt.Sprintf("#pragma version 13\naddr %s; balance; !", unnamed))
	curious.Call.Clear = curious.Call.Approval
	curious = *fork.fill(curious)

	asked, held := make(chan struct{}, 2), make(chan struct{})
	g.meddle.Store(new(meddler(func(_ http.ResponseWriter, r *http.Request) bool {
		if strings.Contains(r.URL.Path, payee.String()) || strings.Contains(r.URL.Path, unnamed.String()) {
			asked <- struct{}{}
			<-held
		}
		return false
	})))
	done := make(chan error)
	go func() { done <- fork.SetBalance(payee.String(), 1e6) }()
	go func() {
		_, err := fork.node.Simulate(ctx, []txn.Transaction{curious})
		done <- err
	}()
	<-asked
	<-asked
	own := pay(fork.dev(1), fork.dev(2), 1)
	_, simulateErr := fork.node.Simulate(ctx, []txn.Transaction{*fork.fill(own)})
	_, err := fork.try(own)
	close(held)
	check(t, errors.Join(simulateErr, err, <-done, <-done))
}

func TestAnOriginThatIsDownIsAskedForNothingTwiceByOneRequest(t *testing.T) {
	t.Parallel()
	origin := newWorld(t, devnet.Config{})
	c, g := origin.assemble(), newGateway(origin)
	config := g.config()
	config.Terminal = io.Discard // It reads what a call is about.
	fork := newWorld(t, config)
	var requests tally
	g.meddle.Store(new(meddler(func(w http.ResponseWriter, r *http.Request) bool {
		return requests.count(r) && (*answering(http.StatusGatewayTimeout, ""))(w, r)
	})))
	_, err := fork.try(transfer(fork.dev(1), txn.Transfer{Asset: c.assets[2], Receiver: fork.dev(2), Amount: 1}))
	refused(t, err, "answered 504")
	refused(t, fork.SetBalance(payee.String(), 1e6), "answered 504")
	requests.wantNoneTwice(t)
}

// BenchmarkDevFirstCall is on a new fork of an origin that takes 50 ms over each reply.
func BenchmarkDevFirstCall(b *testing.B) {
	origin := newWorld(b, devnet.Config{})
	c, g := origin.assemble(), newGateway(origin)
	origin.play(c, 1, false)
	slowly := meddler(func(http.ResponseWriter, *http.Request) bool {
		time.Sleep(50 * time.Millisecond)
		return false
	})
	wide, _ := c.wideCall(false)
	wide.Call.App, wide.Call.Apps = c.apps[1], c.apps[:1]
	for b.Loop() {
		b.StopTimer()
		g.meddle.Store(nil)
		fork := newWorld(b, g.config())
		group := []txn.Transaction{
			*fork.fill(pay(c.accounts[3], txn.AppAddress(c.apps[1]), base.Coin)),
			*fork.fill(transfer(c.accounts[2], txn.Transfer{Asset: c.assets[2], Receiver: c.accounts[2]})),
			*fork.fill(wide),
		}
		txn.GroupIfSeveral(group)
		var raw []byte
		for _, member := range group {
			check(b, fork.Impersonate(member.Sender.String()))
			raw = append(raw, member.Unsigned(nil).Raw...)
		}
		g.meddle.Store(&slowly)
		b.StartTimer()
		check(b, fork.node.Send(b.Context(), raw))
	}
}
