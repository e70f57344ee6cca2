package explorer

import (
	"io/fs"
	"net/http"
	"net/http/httptest"
	"regexp"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/bubble"
	chain "github.com/allot-ledger/allot/internal/chain/block"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/ledger/ledgertest"
	"github.com/allot-ledger/allot/internal/serve/activity"
	"github.com/allot-ledger/allot/internal/serve/apitest"
	"github.com/allot-ledger/allot/internal/serve/health"
	"github.com/allot-ledger/allot/internal/serve/index"
	"github.com/allot-ledger/allot/internal/serve/web"
)

const (
	markupNote = `<img src=x onerror="document.title='hit'"><script>alert(1)</script>`
	markupName = "<b>bob</b>"
)

var proposer, alice, bob = ledgertest.NewUser(0), ledgertest.NewUser(1), ledgertest.NewUser(2)

// fixture is a node whose block 1 holds the payment noted and then 30 more from alice to bob.
type fixture struct {
	*apitest.Node
	activity *activity.Recorder
	noted    txn.ID
	stalled  *atomic.Bool
}

func newFixture(t *testing.T, indexed bool) fixture {
	g := ledgertest.Genesis(3)
	// Alice's balance has more digits than a JavaScript number holds.
	g.Alloc[1].Amount, g.Alloc[1].Name, g.Alloc[2].Name = 9_007_199_254_740_993_001, "alice", markupName
	n := apitest.New(t, g)
	stalled := new(atomic.Bool)
	c := Config{Public: true, Ledger: n.Ledger, Pool: n.Pool, Activity: activity.New(), Status: func() health.Status {
		s := health.Status{Condition: health.Ready, Round: 4, Peers: 1, Turnout: health.Turnout{Voting: 1, Needed: 0.69}}
		if stalled.Load() {
			s.Condition, s.Voting, s.Voters = health.Stalled, 0.5, []health.Voter{{Address: proposer.Address, Name: markupName, Share: 0.5, Silent: true}}
		}
		s.Summary = s.Explain()
		return s
	}}
	noted := n.Payment(alice.Address, bob.Address, 12_500_000)
	noted.Note = []byte(markupNote)
	groups := []*txn.Group{n.Sign(alice, noted)}
	for range 30 {
		groups = append(groups, n.Pay(alice, bob.Address, 1))
	}
	n.Confirm(groups...)
	c.Activity.Started(1)
	for _, step := range []base.Step{1, 2, 3, 4, base.StepFinal} {
		ballot := chain.Ballot{Slot: base.Slot{Round: 1, Step: step}, Value: n.Ledger.Final().Tip().Hash}
		c.Activity.Counted(&chain.Vote{Ballot: ballot, Voter: proposer.Address}, 2000)
		if step > 1 && step != 3 {
			c.Activity.Counted(&chain.Vote{Ballot: ballot, Voter: alice.Address}, 1000)
		}
	}
	c.Activity.Confirmed(1, len(groups))
	if indexed {
		c.Index = follow(t, n)
	}
	Register(n.Router, c)
	return fixture{n, c.Activity, noted.ID(), stalled}
}

func follow(t *testing.T, n *apitest.Node) *index.Index {
	x, err := index.Open(n.Ledger)
	if err != nil {
		t.Fatal(err)
	}
	apitest.Background(t, x.Run)
	if err := x.Await(t.Context(), n.Ledger.Final().Round()); err != nil {
		t.Fatal(err)
	}
	return x
}

func TestRoutesOnlyReadAndHoldNoToken(t *testing.T) {
	f := newFixture(t, true)
	files, _ := fs.Glob(site, "site/*")
	paths := []string{"", "data/overview", "data/stake", "data/round/1", "data/round/2", "data/block/0", "data/block/latest?offset=99",
		"data/payment/" + f.noted.String(), "data/account/" + alice.Address.String(), "data/statement/" + alice.Address.String()}
	for _, file := range files {
		paths = append(paths, strings.TrimPrefix(file, "site/"))
	}
	secretOrOutside := regexp.MustCompile(apitest.Token + "|" + apitest.AdminToken + `|https?://`)
	for _, path := range paths {
		w := f.Do(httptest.NewRequest(http.MethodGet, Path+path, nil))
		body := strings.ReplaceAll(w.Body.String(), "http://www.w3.org/2000/svg", "")
		if w.Code != 200 || secretOrOutside.MatchString(body) || w.Header().Get("Access-Control-Allow-Origin") != "" || w.Header().Get("Content-Type") == "" {
			t.Errorf("%s: %d %v %.200s", path, w.Code, w.Header(), body)
		}
		f.Refused(Path+path, []byte("x"), 405, "")
	}
	f.Refused(Path+"..%2Fexplorer.go", nil, 404, "")
	f.Refused(Path+"data/round/3", nil, 404, "has not begun")
}

func TestReadersShareABudget(t *testing.T) {
	bubble.Test(t, func(t *testing.T) {
		const cost, span = 100 * time.Millisecond, 100 * time.Second
		var worked time.Duration
		router := web.NewRouter(web.TokenHeader, "", "")
		router.Handle("GET /x", web.SameOrigin, data(newExplorer(Config{Ledger: ledgertest.New(t, ledgertest.Genesis(1)).Ledger}), func(*view, *http.Request) (bool, error) {
			worked += cost
			time.Sleep(cost)
			return true, nil
		}))
		for start := time.Now(); time.Since(start) < span; time.Sleep(10 * time.Millisecond) {
			router.ServeHTTP(httptest.NewRecorder(), httptest.NewRequest(http.MethodGet, "/x", nil))
		}
		if want := workBurst + 100*workPerSecond; (worked - want).Abs() > 2*cost {
			t.Errorf("a greedy reader got %s of work, want %s", worked, want)
		}
	})
}
