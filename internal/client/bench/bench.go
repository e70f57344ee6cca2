// Package bench loads any node that speaks the algod API with payments, and measures how many
// become final and how soon.
//
// It often shares its cores with the nodes, so it signs ahead of time and learns of
// confirmations from each block's list of IDs, at one request a block. A short trial run
// shows how much there is to sign.
package bench

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/api"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/client"
	"github.com/allot-ledger/allot/internal/client/signer"
)

// Limits on a Config.
const (
	MaxAccounts = 100_000_000
	// MaxSenders is how many of the accounts have keys. The others only receive.
	MaxSenders  = 4096
	MaxWindow   = 1_000_000
	MaxPresign  = 20_000_000
	MaxRate     = 10_000_000
	MaxDuration = 24 * time.Hour
)

const (
	trialPayments = 20_000
	trialDuration = time.Second
	// presignMargin allows for a network that is faster than it was in the trial.
	presignMargin = 1.5
	// feeMargin times as many as that have their fees provided. The run ends early if it uses them all.
	feeMargin = 8
)

// Node is the part of the algod API that a run uses.
type Node interface {
	Params(context.Context) (client.Params, error)
	MaxValidity(context.Context) (base.Round, error)
	Account(context.Context, base.Address) (api.Account, error)
	Send(ctx context.Context, group []byte) error
	WaitAfter(context.Context, base.Round) (base.Round, error)
	BlockTxIDs(context.Context, base.Round) ([]string, error)
}

// Config describes a run. Every count is of payments, not of groups.
type Config struct {
	// Nodes take the requests in turn. The last also reports the confirmations.
	Nodes []Node
	// Funder pays for the accounts and their fees, and signs with Key.
	Funder base.Address
	Key    signer.Signer

	Duration time.Duration
	Accounts int
	Group    int // Payments in one request.
	// Window bounds what is sent and not yet final. Rate, unless it is zero, replaces it with
	// a fixed number a second, however the nodes cope.
	Window      int
	Rate        float64
	Connections int
	Presign     int // The most to sign ahead.
	// Patience is how long to wait for a confirmation before giving up on the rest.
	Patience time.Duration

	// Log hears of each stage.
	Log func(stage string)
}

// Check refuses a Config whose numbers make no run.
func (c *Config) Check() error {
	for _, setting := range []struct {
		name               string
		value, least, most float64
	}{
		{name: "group", value: float64(c.Group), least: 1, most: txn.MaxGroupSize},
		{name: "accounts", value: float64(c.Accounts), least: 2, most: MaxAccounts},
		{name: "window", value: float64(c.Window), least: 1, most: MaxWindow},
		{name: "rate", value: c.Rate, least: 0, most: MaxRate},
		{name: "connections", value: float64(c.Connections), least: 1, most: client.MaxConnections},
		{name: "presign", value: float64(c.Presign), least: 0, most: MaxPresign},
	} {
		if !(setting.value >= setting.least && setting.value <= setting.most) {
			return fmt.Errorf("--%s must be from %.0f to %.0f", setting.name, setting.least, setting.most)
		}
	}
	switch {
	case c.Duration <= 0 || c.Duration > MaxDuration:
		return fmt.Errorf("--duration must be above zero and at most %s", MaxDuration)
	case c.Patience <= 0:
		return errors.New("--patience must be above zero")
	case c.Window < c.Group:
		return fmt.Errorf("a --window of %d cannot hold a --group of %d", c.Window, c.Group)
	case c.Rate > 0 && c.Rate*c.Duration.Seconds() < float64(c.Group):
		return fmt.Errorf("--rate and --duration do not add up to one --group of %d", c.Group)
	}
	return nil
}

// Run prepares the accounts, applies the load, waits for it to become final, and returns the money that is left.
func Run(ctx context.Context, c Config) (result *Result, err error) {
	if err := c.Check(); err != nil {
		return nil, err
	}
	w, err := newWorkload(ctx, &c)
	if err != nil {
		return nil, err
	}
	defer func() {
		// An interrupt ends the load, and a second one the program.
		if lost := w.refund(context.WithoutCancel(ctx), &c); lost != nil {
			c.Log(fmt.Sprintf(
				"Not all the money is back (%v). The next run with the same funder and accounts returns the rest.",
				lost))
		}
	}()
	trial, planned := c, c.Rate*c.Duration.Seconds()
	trial.Duration, trial.Rate = min(c.Duration, trialDuration), 0
	warmUp := min(trialPayments, 4*c.Window, cmp.Or(int(planned), trialPayments))
	if err := w.provide(ctx, &c, warmUp+c.Group); err != nil {
		return nil, fmt.Errorf("preparing the accounts: %w", err)
	}
	c.Log("Warming up")
	warm, err := w.measure(ctx, &trial, warmUp, warmUp)
	if err != nil {
		return nil, fmt.Errorf("warming up: %w", err)
	}
	if warm.Confirmed == 0 {
		return nil, fmt.Errorf("warming up: no payment became final in %s", c.Patience)
	}
	expected := presignMargin * warm.PerSecond * c.Duration.Seconds()
	most := int(feeMargin*expected) + c.Window
	if c.Rate > 0 {
		// The nodes may take a whole pool's worth more than they confirm.
		expected, most = min(2*expected, planned), int(planned)+2*c.Group
	}
	if err := w.provide(ctx, &c, most+c.Group); err != nil {
		return nil, fmt.Errorf("providing the fees: %w", err)
	}
	presign := min(c.Presign, int(expected)+c.Window, most)
	c.Log(fmt.Sprintf("Signing %d payments, then sending for %s", presign, c.Duration))
	return w.measure(ctx, &c, presign, most)
}
