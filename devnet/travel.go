package devnet

import (
	"context"
	"fmt"
	"time"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/serve/devmode"
)

// Snapshot names a saved state of a devnet in developer mode. It lasts as long as the devnet's data.
type Snapshot uint64

func (s Snapshot) ref() devmode.SnapshotRef { return devmode.SnapshotRef{ID: devmode.SnapshotID(s)} }

// Snapshot saves the ledger, the index and the clock. It leaves out kmd's wallets, and who is impersonated.
func (n *Network) Snapshot() (Snapshot, error) { return n.snapshot("") }

// SnapshotAs is Snapshot with a name, by which FindSnapshot and `allot dev` know it.
func (n *Network) SnapshotAs(name string) (Snapshot, error) {
	if _, err := devmode.ParseSnapshotName(name); err != nil {
		return 0, err
	}
	return n.snapshot(name)
}

func (n *Network) snapshot(name string) (Snapshot, error) {
	if n.dev == nil {
		return 0, ErrNotDev
	}
	made, err := n.dev.Snapshot(name)
	return Snapshot(made.ID), err
}

// FindSnapshot returns the one that has a name, which may be from an earlier run on the same Config.Dir.
func (n *Network) FindSnapshot(name string) (_ Snapshot, found bool) {
	if n.dev == nil || name == "" {
		return 0, false
	}
	for _, s := range n.dev.Snapshots() {
		if s.Name == name {
			return Snapshot(s.ID), true
		}
	}
	return 0, false
}

// Revert returns to a snapshot, and to its round. That one and all others can be used again.
func (n *Network) Revert(s Snapshot) error { return n.revert(s, false) }

// RevertKeepingRound is Revert, but that empty blocks take the place of those that are undone.
// The round never falls, so a subscriber that is running misses nothing.
func (n *Network) RevertKeepingRound(s Snapshot) error { return n.revert(s, true) }

func (n *Network) revert(s Snapshot, keepRound bool) error {
	if n.dev == nil {
		return ErrNotDev
	}
	_, err := n.dev.Revert(s.ref(), keepRound)
	return err
}

// DeleteSnapshot frees the disk that a snapshot takes.
func (n *Network) DeleteSnapshot(s Snapshot) error {
	if n.dev == nil {
		return ErrNotDev
	}
	return n.dev.DeleteSnapshot(s.ref())
}

// Advance makes 1 to 100,000 blocks without transactions.
func (n *Network) Advance(ctx context.Context, rounds uint64) error {
	if n.dev == nil {
		return ErrNotDev
	}
	_, err := n.dev.Advance(ctx, base.Round(rounds))
	return err
}

// secondsOf returns a span for the clock of developer mode.
func (n *Network) secondsOf(what string, span time.Duration) (devmode.Seconds, error) {
	if n.dev == nil {
		return 0, ErrNotDev
	} else if span < 0 || span%time.Second != 0 {
		return 0, fmt.Errorf("the %s must be a whole number of seconds from 0 up, not %s", what, span)
	}
	return devmode.Seconds(span / time.Second), nil
}

// SetTimestampOffset stamps each later block a whole number of seconds after the one before it. Zero stops the clock.
func (n *Network) SetTimestampOffset(offset time.Duration) error {
	seconds, err := n.secondsOf("offset", offset)
	if err != nil {
		return err
	}
	return n.dev.SetOffset(seconds)
}

// ClearTimestampOffset lets the clock run with the machine's again.
func (n *Network) ClearTimestampOffset() error {
	if n.dev == nil {
		return ErrNotDev
	}
	return n.dev.ClearOffset()
}

// Jump moves the clock forward once, by a whole number of seconds, and makes a block with that time.
func (n *Network) Jump(span time.Duration) error {
	seconds, err := n.secondsOf("jump", span)
	if err != nil {
		return err
	}
	_, err = n.dev.JumpBy(seconds)
	return err
}

// JumpTo is Jump to the second of a time, which must not be before the last block's.
func (n *Network) JumpTo(t time.Time) error {
	if n.dev == nil {
		return ErrNotDev
	}
	_, err := n.dev.JumpTo(devmode.Seconds(max(t.Unix(), 0)))
	return err
}
