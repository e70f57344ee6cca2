package index

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"
	"time"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/api"
	"github.com/allot-ledger/allot/internal/chain/movement"
	"github.com/allot-ledger/allot/internal/ledger/ledgertest"
	"github.com/allot-ledger/allot/internal/ledger/money"
	"github.com/allot-ledger/allot/internal/serve/apitest"
)

// books is a chain of random traffic, with what its state said after each round.
type books struct {
	*testing.T
	chain *ledgertest.Chain
	// held has the holdings, and the coins as one.
	held []map[movement.Holding]money.Holding
}

const bookRounds = 24

func newBooks(t *testing.T, seed uint64) *books {
	traffic := ledgertest.NewTraffic(rand.New(rand.NewPCG(seed, 0)), false)
	traffic.AppShare = 3
	b := &books{T: t, chain: ledgertest.New(t, traffic.Genesis)}
	b.chain.UseTreasuries(carol, ledgertest.NewUser(4))
	b.held = make([]map[movement.Holding]money.Holding, b.chain.Ledger.Final().Round())
	for b.note(); len(b.held) <= bookRounds; b.note() {
		b.chain.Proposer = traffic.Address()
		b.chain.Commit(traffic.Valid(b.chain.Ledger.Final(), []int{40, 0, 10}[len(b.held)%3])...)
	}
	return b
}

func (b *books) must(err error) {
	b.Helper()
	if err != nil {
		b.Fatal(err)
	}
}

func (b *books) note() {
	state, held := b.chain.Ledger.Final(), map[movement.Holding]money.Holding{}
	moment, err := b.chain.Store.Moment()
	b.must(err)
	defer moment.Close()
	b.must(moment.ScanAccounts(func(key, _ []byte) error {
		account := base.Address(key[1:])
		coins, err := state.Balance(account, movement.Coins)
		b.must(err)
		held[movement.Holding{Account: account}] = money.Holding{Amount: coins}
		return state.Holdings(account, 0, func(id base.AssetID, h money.Holding) bool {
			held[movement.Holding{Account: account, Asset: id}] = h
			return true
		})
	}))
	b.held = append(b.held, held)
}

// everHeld returns every balance that was ever noted.
func (b *books) everHeld() []movement.Holding {
	all := map[movement.Holding]money.Holding{}
	for _, held := range b.held {
		maps.Copy(all, held)
	}
	return slices.SortedFunc(maps.Keys(all), func(x, y movement.Holding) int {
		return 2*x.Account.Compare(y.Account) + min(1, max(-1, int(x.Asset)-int(y.Asset)))
	})
}

// eachNode runs a check on a node with all history, and on one that has pruned.
func eachNode(t *testing.T, check func(b *books, c apitest.Client, first base.Round)) {
	for seed := range uint64(2) {
		b := newBooks(t, seed)
		c := serveIndex(t, open(t, b.chain.Ledger))
		check(b, c, 0)
		b.must(b.chain.Store.Prune(16))
		check(b, c, 16)
	}
}

func streamOf(c apitest.Client, query string) (all []api.Movement) {
	for after := ""; ; {
		page := apitest.Get[api.MovementPage](c, "/allot/v1/movements?"+query+after)
		if len(page.Movements) == 0 {
			return all
		}
		all, after = append(all, page.Movements...), "&after="+page.Movements[len(page.Movements)-1].Cursor
	}
}

func plain(m *api.Movement) *movement.Movement {
	out := &movement.Movement{Kind: m.Kind, Asset: m.Asset, Amount: m.Amount}
	if m.From != nil {
		out.From = movement.Side{Account: *m.From, Balance: *m.FromBalance}
	}
	if m.To != nil {
		out.To = movement.Side{Account: *m.To, Balance: *m.ToBalance}
	}
	return out
}

func only(all []api.Movement, keep func(*api.Movement) bool) (kept []api.Movement) {
	for i := range all {
		if keep(&all[i]) {
			kept = append(kept, all[i])
		}
	}
	return kept
}

func TestTheStreamAddsUpToTheLedger(t *testing.T) {
	eachNode(t, func(b *books, c apitest.Client, first base.Round) {
		all, tally := streamOf(c, "limit=10000"), movement.Tally{}
		for i := range all {
			b.must(tally.Add(plain(&all[i])))
		}
		for _, h := range b.everHeld() {
			if want := b.held[bookRounds][h].Amount; tally[h] != want {
				t.Fatalf("from round %d, %+v adds up to %d, not %d", first, h, tally[h], want)
			}
		}
		if want := map[bool]movement.Kind{true: movement.Genesis, false: movement.Opening}[first == 0]; all[0].Kind != want {
			t.Errorf("from round %d, it begins with a %s", first, all[0].Kind)
		}
		same := func(query string, keep func(*movement.Movement) bool) {
			got, want := streamOf(c, query), only(all, func(m *api.Movement) bool { return keep(plain(m)) })
			if !reflect.DeepEqual(got, want) {
				t.Fatalf("from round %d, %s has %d movements, not the %d of the whole", first, query, len(got), len(want))
			}
		}
		same("limit=7", func(*movement.Movement) bool { return true })
		for i, h := range b.everHeld() {
			theirs := func(m *movement.Movement) bool { return m.Concerns(h.Account) }
			ofAsset := func(m *movement.Movement) bool { return m.Asset == h.Asset }
			same(fmt.Sprint("account=", h.Account, "&asset=", h.Asset), func(m *movement.Movement) bool {
				return theirs(m) && ofAsset(m)
			})
			if i%16 == 1 {
				same(fmt.Sprint("limit=3&account=", h.Account), theirs)
				same(fmt.Sprint("limit=9&asset=", h.Asset), ofAsset)
			}
		}
		if first > 0 {
			for _, cursor := range []string{"15.0.0", "14.end", "0.0.0", "14.opening." + alice.Address.String() + ".0"} {
				c.Refused("/allot/v1/movements?after="+cursor, nil, 400, `"first-round":16`)
			}
		}
	})
}

func TestPastBalancesAreThoseThatTheLedgerHad(t *testing.T) {
	eachNode(t, func(b *books, c apitest.Client, first base.Round) {
		for r := max(first.Back(1), 10); r < bookRounds; r++ {
			got := map[movement.Holding]money.Holding{}
			for _, a := range apitest.Get[api.PastAccountPage](c, fmt.Sprint("/v2/accounts?round=", r)).Accounts {
				got[movement.Holding{Account: a.Address}] = money.Holding{Amount: base.Units(a.Amount)}
				for _, h := range a.Assets {
					key := movement.Holding{Account: a.Address, Asset: h.Asset}
					got[key] = money.Holding{Amount: h.Amount, Frozen: h.Frozen}
					if h.FreezeUnknown && first > 0 {
						got[key] = money.Holding{Amount: h.Amount, Frozen: b.held[r][key].Frozen}
					}
				}
			}
			for _, h := range b.everHeld() {
				have, exists := got[h]
				want, existed := b.held[r][h]
				// Across a gap, an empty holding that opts in again cannot be told from a new one.
				if have != want && exists || exists != existed && (first == 0 || exists || want.Amount > 0) {
					t.Errorf("from round %d, %+v after round %d: got %+v (%t), want %+v (%t)", first, h, r, have, exists, want, existed)
				}
				if h.Asset == movement.Coins || r%5 != 0 {
					continue
				}
				holders := apitest.Get[api.BalancePage](c, fmt.Sprintf("/v2/assets/%d/balances?round=%d", h.Asset, r)).Balances
				i := slices.IndexFunc(holders, func(b api.Balance) bool { return b.Address == h.Account })
				if i >= 0 != exists || exists && holders[i].Amount != want.Amount {
					t.Errorf("the holders of %+v after round %d: %+v", h, r, holders)
				}
			}
		}
		mine := "/v2/accounts/" + carol.Address.String()
		c.Refused(fmt.Sprint(mine, "?round=", bookRounds+1), nil, 400, "not final yet")
		c.Refused("/v2/accounts?online-only=true&round=20", nil, 400, "only balances")
		if first > 0 {
			c.Refused(mine+"?round=14", nil, 400, "only from round 15 on")
		} else if got := apitest.Get[api.PastAccountLookup](c, mine+"?round=0").Account; got.Amount != b.chain.Ledger.Genesis().Alloc[3].Amount {
			t.Errorf("in the genesis: %+v", got)
		}
	})
}

func statementOf(c apitest.Client, h movement.Holding, query string) api.Statement {
	path := fmt.Sprintf("/allot/v1/accounts/%s/statement?asset=%d&%s", h.Account, h.Asset, query)
	whole := apitest.Get[api.Statement](c, path)
	for next := whole.Next; next != ""; {
		page := apitest.Get[api.Statement](c, path+"&next="+next)
		whole.Rows, next = append(whole.Rows, page.Rows...), page.Next
	}
	whole.Next = ""
	return whole
}

func TestAStatementRunsFromItsOpeningToItsClosing(t *testing.T) {
	eachNode(t, func(b *books, c apitest.Client, first base.Round) {
		for i, h := range b.everHeld() {
			s := statementOf(c, h, "min-round=18&max-round=22&limit=5")
			tally := movement.Tally{h: s.Opening}
			for j := range s.Rows {
				m := plain(&s.Rows[j])
				if m.Before(h.Account) != tally[h] {
					t.Fatalf("%+v: row %s follows a balance of %d", h, s.Rows[j].Cursor, tally[h])
				}
				tally[h] = m.After(h.Account)
			}
			if s.Opening != b.held[17][h].Amount || s.Closing != b.held[22][h].Amount || tally[h] != s.Closing {
				t.Fatalf("%+v: from %d to %d, by rows that end at %d", h, s.Opening, s.Closing, tally[h])
			}
			if i%8 != 0 {
				continue
			}
			whole, newest := statementOf(c, h, ""), statementOf(c, h, "order=newest&limit=3")
			slices.Reverse(newest.Rows)
			if !reflect.DeepEqual(whole, newest) || whole.MinRound != first {
				t.Fatalf("%+v: %d rows from round %d, and %d newest first", h, len(whole.Rows), whole.MinRound, len(newest.Rows))
			}
			between := only(whole.Rows, func(m *api.Movement) bool {
				return m.From != nil && m.To != nil &&
					(*m.From == h.Account && *m.To == bob.Address || *m.To == h.Account && *m.From == bob.Address)
			})
			got := statementOf(c, h, "counterparty="+bob.Address.String()).Rows
			if len(got) != len(between) || len(got) > 0 && !reflect.DeepEqual(got, between) {
				t.Fatalf("%+v: %d rows with one counterparty, not %d", h, len(got), len(between))
			}
		}
	})
}

func TestAStatementsPeriodHasItsFirstInstantAndNotItsLast(t *testing.T) {
	eachNode(t, func(b *books, c apitest.Client, first base.Round) {
		at := func(r base.Round, d time.Duration) string {
			header, err := b.chain.Store.Header(r)
			b.must(err)
			return header.Time.Time().Add(d).UTC().Format(time.RFC3339Nano)
		}
		h := movement.Holding{Account: carol.Address}
		for query, want := range map[string][2]base.Round{
			"from=" + at(18, 0) + "&to=" + at(21, 0):             {18, 20},
			"from=" + at(18, 1) + "&to=" + at(21, 1):             {19, 21},
			"from=" + at(18, 0) + "&min-round=20":                {20, bookRounds},
			"from=2000-01-01T00:00:00Z&min-round=16":             {16, bookRounds},
			"from=" + at(18, 1) + "&to=" + at(18, 2):             {19, 18},
			"from=2100-01-01T00:00:00Z":                          {bookRounds + 1, bookRounds},
			"to=2100-01-01T00:00:00%2B01:00&max-round=100000000": {first, bookRounds},
		} {
			if s := statementOf(c, h, query); [2]base.Round{s.MinRound, s.MaxRound} != want {
				t.Errorf("%s: rounds %d to %d, want %v", query, s.MinRound, s.MaxRound, want)
			}
		}
		path := fmt.Sprintf("/allot/v1/accounts/%s/statement?", h.Account)
		c.Refused(path+"from=2030-01-01", nil, 400, "time zone")
		c.Refused(path+"min-round=20&max-round=19", nil, 400, "after max-round")
		for _, query := range []string{"min-round=15", "from=2000-01-01T00:00:00Z", "to=2000-01-01T00:00:00Z", "max-round=3"} {
			if first > 0 {
				c.Refused(path+query, nil, 400, `"first-round":16`)
			}
		}
	})
}
