package money_test

import (
	"cmp"
	"errors"
	"maps"
	"math"
	"math/big"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/genesis"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/ledger/books"
	"github.com/allot-ledger/allot/internal/ledger/eval"
	"github.com/allot-ledger/allot/internal/ledger/ledgertest"
	"github.com/allot-ledger/allot/sortition"
)

// model is the rules of money at their plainest: it copies everything, and sums over all accounts.
type model struct {
	g        *genesis.Genesis
	round    base.Round
	accounts map[base.Address]books.Account
	leases   map[eval.LeaseKey]base.Round
	seen     map[txn.ID]bool
	fees     base.Amount
	closings int
}

func (m model) totals() (t books.Totals) {
	lottery := m.round + m.g.Params.Lookback
	for _, a := range m.accounts {
		if a.Keys == nil {
			continue
		}
		t.Online += a.Balance
		if covers := a.Keys.First <= lottery && lottery <= a.Keys.Last; covers && !m.g.Permissioned() {
			t.Stake += sortition.Stake(a.Balance)
		} else if covers && a.Member {
			t.Stake++
		}
	}
	return t
}

func (m model) edit(address base.Address, change func(*books.Account)) {
	a := m.accounts[address]
	change(&a)
	m.accounts[address] = a
}

// bare returns what may remain of an account that has no money.
func (m model) bare(address base.Address) books.Account {
	a := m.accounts[address]
	a.Balance = 0
	if a.Member {
		return a
	}
	if address == m.g.Authority {
		return books.Account{AuthAddr: a.AuthAddr}
	}
	return books.Account{}
}

// group returns the model after g, or a phrase of the refusal.
func (m model) group(g *txn.Group) (model, string) {
	next := m
	next.accounts, next.leases, next.seen = maps.Clone(m.accounts), maps.Clone(m.leases), maps.Clone(m.seen)
	for i := range g.Entries {
		if s := g.Txn(i); m.round < s.FirstValid || m.round > s.LastValid {
			return m, "txn dead"
		} else if m.seen[s.ID] {
			return m, "transaction already in ledger"
		}
	}
	for i := range g.Entries {
		if phrase := next.apply(g.Txn(i)); phrase != "" {
			return m, phrase
		}
	}
	if m.totals().Stake > 0 && next.totals().Stake == 0 {
		return m, "last voter"
	}
	return next, ""
}

func (m *model) apply(s *txn.Signed) string {
	sender, lease := m.accounts[s.Sender], eval.LeaseKey{Sender: s.Sender, Lease: s.Lease}
	cost := new(big.Int).Add(new(big.Int).SetUint64(uint64(s.Fee)), new(big.Int).SetUint64(uint64(s.Amount)))
	switch {
	case cmp.Or(sender.AuthAddr, s.Sender) != s.Authorizer():
		return "should have been authorized by"
	case !s.Lease.IsZero() && m.leases[lease] >= m.round:
		return "overlapping lease"
	case cost.Cmp(new(big.Int).SetUint64(uint64(sender.Balance))) > 0:
		return "overspend"
	case s.Type == txn.KeyReg && sender.NonParticipating:
		return "non-participating"
	case s.Keys.Online() && s.Keys.Last < m.round:
		return "keys expired"
	}
	m.seen[s.ID], m.leases[lease], m.fees = true, s.LastValid, m.fees+s.Fee
	m.edit(s.Sender, func(a *books.Account) {
		a.Balance -= s.Fee + s.Amount
		if a.AuthAddr = cmp.Or(s.RekeyTo, a.AuthAddr); a.AuthAddr == s.Sender {
			a.AuthAddr = base.Address{}
		}
		if s.Keys.Online() {
			a.Keys = &genesis.Keys{
				Vote: s.Keys.VoteKey, Selection: s.Keys.SelectionKey, First: s.Keys.First, Last: s.Keys.Last,
			}
		} else if s.Type == txn.KeyReg {
			a.Keys, a.NonParticipating = nil, s.Keys != nil
		}
	})
	touched := []base.Address{s.Sender}
	credit := func(to base.Address, amount base.Amount) {
		m.edit(to, func(a *books.Account) { a.Balance += amount })
		if amount > 0 {
			touched = append(touched, to)
		}
	}
	credit(s.Receiver, s.Amount)
	note := string(s.Note)
	if s.Type == txn.Pay && s.Sender == m.g.Authority && (note == "allot:admit" || note == "allot:remove") {
		if note == "allot:remove" && !m.accounts[s.Receiver].Member {
			return "not a member"
		}
		m.edit(s.Receiver, func(a *books.Account) { a.Member = note == "allot:admit" })
		if m.accounts[s.Receiver].Balance == 0 {
			m.accounts[s.Receiver] = m.bare(s.Receiver)
		}
	}
	if !s.CloseTo.IsZero() {
		credit(s.CloseTo, m.accounts[s.Sender].Balance)
		m.accounts[s.Sender] = m.bare(s.Sender)
		m.closings++
	}
	for _, address := range touched {
		if a := m.accounts[address]; a.Balance < m.g.Params.MinBalance && a != m.bare(address) {
			return "below min"
		}
	}
	return ""
}

func sameAccount(a, b books.Account) bool { return string(a.Append(nil)) == string(b.Append(nil)) }

func TestTheEvaluatorAgreesWithThePlainModel(t *testing.T) {
	outcomes := map[string]int{}
	for seed := range uint64(60) {
		traffic := ledgertest.NewTraffic(rand.New(rand.NewPCG(seed, 0)), seed%2 == 0)
		g := traffic.Genesis
		if seed%3 == 0 { // The supply is then 2^64 − 1.
			g.Alloc[1].Amount = math.MaxUint64
			for i, a := range g.Alloc {
				if i != 1 {
					g.Alloc[1].Amount -= a.Amount
				}
			}
		}
		compareWithModel(t, traffic, outcomes)
	}
	for _, outcome := range []string{
		"", "txn dead", "transaction already in ledger", "last voter", "should have been authorized by",
		"overlapping lease", "overspend", "non-participating", "keys expired", "not a member", "below min",
	} {
		if outcomes[outcome] < 3 {
			t.Errorf("the outcome %q occurred only %d times", outcome, outcomes[outcome])
		}
	}
}

func compareWithModel(t *testing.T, traffic *ledgertest.Traffic, outcomes map[string]int) {
	g := traffic.Genesis
	g.Version = 1 // The model knows no notices; see voters_test.go.
	m := model{
		g:        g,
		accounts: map[base.Address]books.Account{},
		leases:   map[eval.LeaseKey]base.Round{},
		seen:     map[txn.ID]bool{},
	}
	var supply base.Amount
	for _, a := range g.Alloc {
		member := a.Keys != nil && g.Permissioned()
		m.accounts[a.Address] = books.Account{Balance: a.Amount, Keys: a.Keys, Member: member}
		supply += a.Amount
	}
	state := ledgertest.NewMemory(g)
	for range 30 {
		m.round, m.fees, m.closings = m.round+1, 0, 0
		e, err := eval.NewEvaluator(books.ConstantsOf(g), state)
		if err != nil {
			t.Fatal(err)
		}
		for range 12 {
			group := traffic.Next(state)
			var want string
			m, want = m.group(group)
			err := e.Add(group)
			if want == "" && err != nil ||
				want != "" && (!errors.Is(err, books.ErrRefused) || !strings.Contains(err.Error(), want)) {
				t.Fatalf("round %d: got %v, want %q for %+v", m.round, err, want, group.Txns())
			}
			outcomes[want]++
		}
		proposer := traffic.Address()
		m.edit(proposer, func(a *books.Account) { a.Balance += m.fees })
		delta, err := e.Finish(proposer)
		if err != nil {
			t.Fatal(err)
		}
		state = state.With(delta)
		left := supply
		for _, address := range traffic.Addresses {
			got, _ := state.Account(address)
			left -= got.Balance
			if !sameAccount(got, m.accounts[address]) {
				t.Fatalf("round %d: %s is %+v, want %+v", m.round, address, got, m.accounts[address])
			}
		}
		if left != 0 || state.Totals() != m.totals() || len(delta.Outcomes) != m.closings {
			t.Fatalf("round %d: %d of the supply is missing; totals %+v, want %+v; %d closings, want %d",
				m.round, left, state.Totals(), m.totals(), len(delta.Outcomes), m.closings)
		}
	}
}
