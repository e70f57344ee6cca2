package money_test

import (
	"cmp"
	"errors"
	"maps"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/ledger/books"
	"github.com/allot-ledger/allot/internal/ledger/eval"
	"github.com/allot-ledger/allot/internal/ledger/ledgertest"
	"github.com/allot-ledger/allot/internal/ledger/money"
)

type held struct {
	holder base.Address
	asset  base.AssetID
}

// assetModel is the rules of assets at their plainest: it copies everything, and counts by looking.
type assetModel struct {
	counter  base.AssetID
	balances map[base.Address]base.Amount
	assets   map[base.AssetID]money.Asset
	holdings map[held]money.Holding
	applied  []eval.Applied
}

func (m *assetModel) usage(account base.Address) (u books.Usage) {
	for h := range m.holdings {
		if h.holder == account {
			u.Holdings++
		}
	}
	for _, a := range m.assets {
		if a.Creator == account {
			u.CreatedAssets++
		}
	}
	return u
}

func (m *assetModel) least(account base.Address) base.Amount {
	return 100_000 * base.Amount(1+m.usage(account).Holdings)
}

// group returns the model after g, or a phrase of the refusal.
func (m assetModel) group(g *txn.Group) (assetModel, string) {
	next := assetModel{
		counter:  m.counter,
		balances: maps.Clone(m.balances),
		assets:   maps.Clone(m.assets),
		holdings: maps.Clone(m.holdings),
		applied:  m.applied,
	}
	for _, s := range g.Txns() {
		if next.balances[s.Sender] < s.Fee {
			return m, "overspend"
		}
		next.counter, next.balances[s.Sender] = next.counter+1, next.balances[s.Sender]-s.Fee
		var applied eval.Applied
		if phrase := next.apply(&s.Transaction, &applied); phrase != "" {
			return m, phrase
		}
		if b := next.balances[s.Sender]; b < next.least(s.Sender) && (b > 0 || next.usage(s.Sender).Holdings > 0) {
			return m, "below min"
		}
		next.applied = append(next.applied, applied)
	}
	return next, ""
}

func (m *assetModel) apply(s *txn.Transaction, applied *eval.Applied) string {
	id := cmp.Or(s.Transfer.Asset, cmp.Or(s.Config, &txn.Config{}).Asset, cmp.Or(s.Freeze, &txn.Freeze{}).Asset)
	a, exists := m.assets[id]
	_, holds := m.holdings[held{s.Sender, id}]
	t := s.Transfer
	optsIn := s.Type == txn.AssetTransfer && t.Sender.IsZero() && t.Amount == 0 && t.Receiver == s.Sender && !holds
	switch {
	case s.Config != nil && id == 0:
		m.assets[m.counter], applied.Asset = money.Asset{Creator: s.Sender, AssetParams: s.Config.Params}, m.counter
		m.holdings[held{s.Sender, m.counter}] = money.Holding{Amount: s.Config.Params.Total}
	case !exists && (s.Type != txn.AssetTransfer || optsIn || !t.Sender.IsZero()):
		return "does not exist or has been deleted"
	case s.Config != nil:
		return m.configure(s.Sender, id, s.Config.Params)
	case s.Freeze != nil:
		h, holds := m.holdings[held{s.Freeze.Account, id}]
		if s.Sender != a.Freeze {
			return "freeze not allowed"
		} else if !holds {
			return "asset not found in account"
		}
		m.holdings[held{s.Freeze.Account, id}] = money.Holding{Amount: h.Amount, Frozen: s.Freeze.Frozen}
	case !t.Sender.IsZero() && s.Sender != a.Clawback:
		return "clawback not allowed"
	default:
		if optsIn {
			m.holdings[held{s.Sender, id}] = money.Holding{Frozen: a.DefaultFrozen}
		}
		phrase := m.move(id, cmp.Or(t.Sender, s.Sender), t.Receiver, t.Amount, !t.Sender.IsZero())
		if phrase != "" || t.CloseTo.IsZero() {
			return phrase
		}
		own, holds := m.holdings[held{s.Sender, id}]
		if s.Sender == a.Creator {
			return "in allocating account"
		} else if !holds {
			return "not present in account"
		} else if phrase := m.move(id, s.Sender, t.CloseTo, own.Amount, t.CloseTo == a.Creator); phrase != "" {
			return phrase
		} else if m.holdings[held{s.Sender, id}].Amount != 0 {
			return "after closing"
		}
		delete(m.holdings, held{s.Sender, id})
		applied.AssetClosing = own.Amount
	}
	return ""
}

func (m *assetModel) configure(sender base.Address, id base.AssetID, p txn.AssetParams) string {
	a := m.assets[id]
	switch {
	case sender != a.Manager:
		return "should be issued by the manager"
	case p != txn.AssetParams{}:
		for role, to := range map[*base.Address]base.Address{
			&a.Manager: p.Manager, &a.Reserve: p.Reserve, &a.Freeze: p.Freeze, &a.Clawback: p.Clawback,
		} {
			if !role.IsZero() {
				*role = to
			}
		}
		m.assets[id] = a
	case m.holdings[held{a.Creator, id}].Amount != a.Total:
		return "cannot destroy asset"
	default:
		delete(m.assets, id)
		delete(m.holdings, held{a.Creator, id})
	}
	return ""
}

func (m *assetModel) move(id base.AssetID, from, to base.Address, amount base.Units, forced bool) string {
	source, sends := m.holdings[held{from, id}]
	target, takes := m.holdings[held{to, id}]
	switch {
	case amount == 0:
	case !sends:
		return "missing from"
	case source.Frozen && !forced:
		return "frozen in"
	case source.Amount < amount:
		return "underflow on subtracting"
	case !takes:
		return "must optin"
	case target.Frozen && !forced:
		return "asset frozen in recipient"
	case from != to:
		source.Amount, target.Amount = source.Amount-amount, target.Amount+amount
		m.holdings[held{from, id}], m.holdings[held{to, id}] = source, target
	}
	return ""
}

func (m *assetModel) compare(t *testing.T, state *ledgertest.Memory, accounts []base.Address, ids []base.AssetID) {
	for _, id := range ids {
		got, _, err := money.AssetOf(state, id)
		if err != nil || got != m.assets[id] {
			t.Fatalf("asset %d is %+v, %v, want %+v", id, got, err, m.assets[id])
		}
		for _, account := range accounts {
			want, wanted := m.holdings[held{account, id}]
			h, found, err := money.HoldingOf(state, account, id)
			got.Total -= h.Amount
			if h != want || found != wanted || err != nil {
				t.Fatalf("%s holds %+v of %d, %v, want %+v", account, h, id, err, want)
			}
		}
		if got.Total != 0 {
			t.Fatalf("asset %d lacks %d units", id, got.Total)
		}
	}
	for _, account := range accounts {
		a, _ := state.Account(account)
		u, _ := books.UsageOf(state, account)
		if u != m.usage(account) || a.Balance != m.balances[account] ||
			money.MinBalance(&state.Agenda().Params, a.Weight) != m.least(account) {
			t.Fatalf("%s is %+v with %+v, want %d with %+v", account, a, u, m.balances[account], m.usage(account))
		}
	}
}

func TestAssetsAgreeWithThePlainModel(t *testing.T) {
	outcomes := map[string]int{}
	for seed := range uint64(30) {
		compareWithAssetModel(t, ledgertest.NewTraffic(rand.New(rand.NewPCG(seed, 0)), false), outcomes)
	}
	for _, outcome := range []string{
		"", "overspend", "below min", "does not exist or has been deleted", "freeze not allowed",
		"asset not found in account", "clawback not allowed", "in allocating account", "not present in account",
		"after closing", "should be issued by the manager", "cannot destroy asset",
		"missing from", "frozen in", "underflow on subtracting", "must optin", "asset frozen in recipient",
	} {
		if outcomes[outcome] < 2 {
			t.Errorf("the outcome %q occurred only %d times", outcome, outcomes[outcome])
		}
	}
}

func compareWithAssetModel(t *testing.T, traffic *ledgertest.Traffic, outcomes map[string]int) {
	g := traffic.Genesis
	traffic.AssetShare, traffic.Addresses, g.Alloc[4].Amount = 10, traffic.Addresses[:6], 330_000
	m := assetModel{
		counter:  1000,
		balances: map[base.Address]base.Amount{},
		assets:   map[base.AssetID]money.Asset{},
		holdings: map[held]money.Holding{},
	}
	for _, a := range g.Alloc {
		m.balances[a.Address] = a.Amount
	}
	state, ids := ledgertest.NewMemory(g), []base.AssetID{}
	for range 30 {
		e, err := eval.NewEvaluator(books.ConstantsOf(g), state)
		m.applied = nil
		if err != nil {
			t.Fatal(err)
		}
		for range 30 {
			group := traffic.Next(state)
			if _, is := group.Notice(); is || e.Twin(group) != nil || eval.CheckFresh(state, group, 0) != nil {
				continue
			}
			var want string
			m, want = m.group(group)
			err := e.Add(group)
			if want == "" && err != nil ||
				want != "" && (!errors.Is(err, books.ErrRefused) || !strings.Contains(err.Error(), want)) {
				t.Fatalf("got %v, want %q for %+v", err, want, group.Txns())
			}
			outcomes[want]++
		}
		delta, err := e.Finish(base.Address{9})
		if err != nil {
			t.Fatal(err)
		}
		got := map[int]string{}
		for _, o := range delta.Outcomes {
			got[o.Index] = string(o.Append(nil))
		}
		for i, want := range m.applied {
			if got[i] != string(want.Append(nil)) {
				t.Fatalf("transaction %d has the apply data %x, want %+v", i, got[i], want)
			} else if want.Asset != 0 {
				ids = append(ids, want.Asset)
			}
		}
		state = state.With(delta)
		m.compare(t, state, traffic.Addresses, ids)
	}
}
