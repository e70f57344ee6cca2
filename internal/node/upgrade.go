package node

import (
	"errors"
	"fmt"
	"net/http"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/codec"
	"github.com/allot-ledger/allot/internal/chain/genesis"
	"github.com/allot-ledger/allot/internal/chain/rules"
	"github.com/allot-ledger/allot/internal/consensus/agreement"
	"github.com/allot-ledger/allot/internal/ledger/store"
	"github.com/allot-ledger/allot/internal/serve/web"
)

// approvalKey holds the operator's last approval, and approvalVersion is that record's format.
var approvalKey = store.Meta.Key([]byte("approved"))

const approvalVersion = 1

func savedUpgrade(s *store.Store) (u rules.Upgrade, err error) {
	_, err = s.View(approvalKey, func(value []byte) error {
		r := codec.NewReader(value)
		r.Version(approvalVersion)
		u = rules.Upgrade{Version: rules.Version(r.Version(byte(rules.Latest))), Round: base.Round(r.Uint64())}
		return r.Done("the approved upgrade")
	})
	return u, err
}

// Approve makes the node vote for a later rules version from a round on, in place of any round approved before.
// It returns once that is on the disk.
func (n *Node) Approve(u rules.Upgrade) error {
	return inLoopErr(n.loop, func() error { return n.loop.approve(u) })
}

func (l *loop) approve(u rules.Upgrade) error {
	if u == *l.approved.Load() {
		return nil
	}
	if err := checkUpgrade(u, l.ledger.Final().Tip().Version, l.replica.Status()); err != nil {
		return web.Errorf(http.StatusBadRequest, "%w", err)
	}
	b := l.store.NewBatch()
	b.Set(approvalKey, codec.Append64([]byte{approvalVersion, byte(u.Version)}, u.Round))
	if err := l.store.Write(b); err != nil {
		return err
	}
	l.approved.Store(&u)
	l.log.Info("the operator has approved an upgrade", "rules_version", u.Version, "round", u.Round)
	l.handle(agreement.Approved{Upgrade: u})
	return nil
}

// checkUpgrade goes by the version of the last confirmed block, since a switch can be put off until then.
func checkUpgrade(u rules.Upgrade, current rules.Version, s agreement.Status) error {
	switch {
	case u.Version == 0 || u.Version > rules.Latest:
		return fmt.Errorf("this node knows rules versions 1 to %d, and not %d", rules.Latest, u.Version)
	case u.Version <= current:
		return fmt.Errorf("the network is on rules version %d already", current)
	case u.Round > genesis.LastRound:
		return fmt.Errorf("there is no round after %d", genesis.LastRound)
	case u.Round < s.EarliestSwitch:
		return fmt.Errorf("this node can no longer switch at round %d: its earliest is %d, and every operator must approve one and the same round; "+
			"if the network is waiting, take the highest that any node names", u.Round, s.EarliestSwitch)
	}
	return nil
}

func (n *Node) serveApprove(w http.ResponseWriter, r *http.Request) error {
	version, versionErr := web.QueryValue(r, "version", 0, web.ParseNumber[uint64])
	round, err := web.QueryValue(r, "round", 0, web.ParseNumber[base.Round])
	if err := errors.Join(versionErr, err); err != nil {
		return err
	}
	if !r.URL.Query().Has("round") {
		return n.serveChange(w, r)
	}
	if version > 255 {
		return web.Errorf(http.StatusBadRequest, "there is no rules version %d", version)
	}
	if err := n.Approve(rules.Upgrade{Version: rules.Version(version), Round: round}); err != nil {
		return err
	}
	return web.WriteJSON(w, n.Status())
}
