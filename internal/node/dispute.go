package node

import (
	"fmt"
	"net/http"
	"time"

	"github.com/allot-ledger/allot/internal/chain/block"
	"github.com/allot-ledger/allot/internal/node/restart"
	"github.com/allot-ledger/allot/internal/serve/algod"
	"github.com/allot-ledger/allot/internal/serve/health"
	"github.com/allot-ledger/allot/internal/serve/web"
)

// meetRival stops the node if another ledger has as much of the old stake behind it, and otherwise only warns.
func (n *Node) meetRival(own *block.Restart, what string, weights restart.Weights) {
	if weights.Theirs == 0 {
		return
	}
	text := fmt.Sprintf("There are two ledgers: %s has %s of the old stake behind it, where this one has %s. What either confirms is not on the other.",
		what, health.Percent(weights.Theirs), health.Percent(weights.Ours))
	n.restarts.rival.Store(&rivalWarning{text: text, at: time.Now()})
	if !weights.Outweighed() {
		return
	}
	if stops, err := n.restarts.Record.Dispute(own, weights.Theirs); err != nil {
		n.stop(err)
	} else if stops {
		n.log.Warn("confirming nothing until the operator has chosen a ledger", "reason", text)
	}
}

// rivalWarning is the last word of another ledger.
type rivalWarning struct {
	text string
	at   time.Time
}

// rivalWarningTime is how long the status repeats it, unless the node has stopped for it.
const rivalWarningTime = time.Hour

func (n *Node) warningOfRival() *string {
	if w := n.restarts.rival.Load(); w != nil && (time.Since(w.at) < rivalWarningTime || n.isDisputed()) {
		return &w.text
	}
	return nil
}

// isDisputed reports whether the node has met a rival ledger, and confirms nothing until its operator chooses.
func (n *Node) isDisputed() bool { return n.restarts.Record.IsDisputed() }

// checkUndisputed returns the reason for which a disputed node is not ready, and takes no transaction.
func (n *Node) checkUndisputed() error {
	if n.isDisputed() {
		return algod.ErrDisputed
	}
	return nil
}

// KeepLedger lets a node that has met a rival go on with its own ledger.
func (n *Node) KeepLedger() error {
	return inLoopErr(n.loop, func() error {
		if !n.isDisputed() {
			return web.Errorf(http.StatusBadRequest, "this node has met no ledger that stops it, so there is nothing to choose")
		}
		if err := n.restarts.Record.Keep(); err != nil {
			return err
		}
		n.log.Warn("the operator keeps this ledger")
		n.loop.rejoin()
		return nil
	})
}
