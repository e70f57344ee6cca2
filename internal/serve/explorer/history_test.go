package explorer

import (
	"fmt"
	"reflect"
	"testing"
	"time"

	"github.com/allot-ledger/allot/internal/base/bubble"
	"github.com/allot-ledger/allot/internal/serve/activity"
	"github.com/allot-ledger/allot/internal/serve/apitest"
	"github.com/allot-ledger/allot/internal/serve/health"
	"github.com/allot-ledger/allot/internal/serve/index"
)

// lagging is a node with every kind of history, whose index has not begun to run.
type lagging struct {
	*apitest.RichChain
	index *index.Index
	// routes are those of the pages with a history.
	routes []string
}

func newLagging(t *testing.T) lagging {
	c := apitest.NewRichChain(t)
	x, err := index.Open(c.Ledger)
	if err != nil {
		t.Fatal(err)
	}
	Register(c.Router, Config{
		Public: true,
		Ledger: c.Ledger, Pool: c.Pool, Activity: activity.New(), Index: x,
		Status: func() health.Status { return health.Status{Condition: health.Ready} },
	})
	routes := []string{"account/" + alice.Address.String(), fmt.Sprint("asset/", c.Asset), fmt.Sprint("app/", c.App)}
	return lagging{RichChain: c, index: x, routes: routes}
}

// listed is a page's history, as a browser reads it.
type listed struct {
	History     []struct{ ID string }
	IndexedOnly *indexed `json:"indexed_only"`
}

func TestAPageWaitsForTheIndex(t *testing.T) {
	for i := range 3 {
		bubble.Test(t, func(t *testing.T) {
			n := newLagging(t)
			path := Path + "data/" + n.routes[i]
			time.AfterFunc(maxIndexWait/2, func() { apitest.Background(t, n.index.Run) })
			got := apitest.Get[listed](n.Client, path)
			time.Sleep(maxIndexWait)
			want := apitest.Get[listed](n.Client, path)
			if len(want.History) == 0 || want.IndexedOnly != nil || !reflect.DeepEqual(got, want) {
				t.Errorf("%s: got %+v, and later %+v", path, got, want)
			}
		})
	}
}

func TestAPageSaysThatTheIndexIsBehindAndItsWaitIsFree(t *testing.T) {
	bubble.Test(t, func(t *testing.T) {
		n := newLagging(t)
		for range 2 * workBurst / maxCharge {
			for _, route := range n.routes {
				got := apitest.Get[listed](n.Client, Path+"data/"+route)
				if got.IndexedOnly == nil || *got.IndexedOnly != (indexed{}) {
					t.Fatalf("%s does not say that the index is behind: %+v", route, got)
				}
			}
		}
	})
}

func TestWhatMayBeGoneWithTheOldBlocksIsNotDenied(t *testing.T) {
	bubble.Test(t, func(t *testing.T) {
		n := newLagging(t)
		last := n.Ledger.Final().Round()
		if err := n.Store.Prune(last); err != nil {
			t.Fatal(err)
		}
		apitest.Background(t, n.index.Run)
		for _, route := range []string{"asset/7", "app/7"} {
			n.Refused(Path+"data/"+route, nil, 404, fmt.Sprintf("only blocks %d to %[1]d", last))
		}
	})
}
