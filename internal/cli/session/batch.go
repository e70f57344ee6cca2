package session

import (
	"context"
	"fmt"
	"time"

	"github.com/allot-ledger/allot/internal/chain/rules"
	"github.com/allot-ledger/allot/internal/cli/console"
	"github.com/allot-ledger/allot/internal/client"
	"github.com/allot-ledger/allot/internal/client/batch"
	"github.com/allot-ledger/allot/internal/serve/health"
)

// SendBatch is SendAndWait for many groups. The timeout starts again whenever one of them is confirmed.
func (s *Session) SendBatch(tracker *batch.Tracker) error {
	if err := s.CheckStake(tracker.Live()...); err != nil {
		return err
	}
	ctx, cancel := context.WithCancelCause(s.Cmd.Context())
	defer cancel(nil)
	renew := func() {}
	if s.timeout > 0 {
		timer := time.AfterFunc(s.timeout, func() { cancel(fmt.Errorf("nothing more was final after %s", s.timeout)) })
		defer timer.Stop()
		renew = func() { timer.Reset(s.timeout) }
	}
	show, stop := console.ShowProgress(s.Cmd, "rows confirmed", len(tracker.Fates()))
	defer stop()
	before := 0
	return tracker.Send(ctx, func(confirmed int) {
		if confirmed > before {
			before = confirmed
			renew()
		}
		show(confirmed)
	})
}

// CheckPayoutRules refuses a network whose ledger would let two batches pay one row.
func (s *Session) CheckPayoutRules() error {
	status, err := client.Get[health.Status](s.Cmd.Context(), s.Node, "/allot/v1/status")
	if err != nil {
		return fmt.Errorf("a payout's batch needs a node of Allot: %w", err)
	}
	if !rules.Nearest(status.Version).Payouts {
		return fmt.Errorf("a payout's batch needs rules version %d, which pays its rows once and can cancel it, "+
			"and the network has version %d: see `allot upgrade status`", rules.V3, status.Version)
	}
	return nil
}
