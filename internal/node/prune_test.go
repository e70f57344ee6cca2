package node

import (
	"fmt"
	"net/http"
	"testing"
	"testing/synctest"
	"time"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/bubble"
	"github.com/allot-ledger/allot/internal/chain/api"
	"github.com/allot-ledger/allot/internal/ledger"
	"github.com/allot-ledger/allot/internal/ledger/ledgertest"
	"github.com/allot-ledger/allot/internal/serve/apitest"
	"github.com/allot-ledger/allot/internal/serve/index"
)

func TestPruningWaitsForAReaderOfMovementsButNotForEver(t *testing.T) {
	const keep, slack = ledger.ConfirmedRounds, 300
	bubble.Test(t, func(t *testing.T) {
		g := ledgertest.Genesis(2)
		g.Params.Lookback, g.Params.CheckpointInterval = 4, 128
		chain := ledgertest.New(t, g)
		x, err := index.Open(chain.Ledger)
		if err != nil {
			t.Fatal(err)
		}
		apitest.Background(t, x.Run)
		apitest.Background(t, prune(chain.Ledger, x, keep))
		c := apitest.NewClient(t, x.Handler("", ""))
		grow := func(to base.Round) base.Round {
			for chain.Ledger.Final().Round() < to {
				chain.AwaitNaming()
				chain.Commit()
			}
			synctest.Wait()
			return chain.Store.First()
		}
		from := func(r base.Round) string { return fmt.Sprintf("/allot/v1/movements?after=%d.end", r) }

		apitest.Get[api.MovementPage](c, from(0))
		if first := grow(2 * keep); first > 1 {
			t.Errorf("with a reader at round 1, the first round is %d", first)
		}
		if first := grow(2*keep + slack); first <= 1 || first > slack {
			t.Errorf("with that reader far behind, the first round is %d", first)
		}
		c.Refused(from(0), nil, http.StatusBadRequest, "the cursor is from before round")
		time.Sleep(5 * time.Minute)
		if first := grow(2*keep + slack + 1); first < keep {
			t.Errorf("with no reader, the first round is %d", first)
		}
	})
}
