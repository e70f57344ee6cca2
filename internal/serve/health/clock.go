package health

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"github.com/allot-ledger/allot/internal/base"
)

// Seconds is a difference between two clocks.
type Seconds int64

// SecondsOf rounds d.
func SecondsOf(d time.Duration) Seconds { return Seconds(d.Round(time.Second) / time.Second) }

func (s Seconds) size() time.Duration { return (time.Duration(s) * time.Second).Abs() }
func (s Seconds) isOff() bool         { return s.size() > base.ClockTolerance }

func (s Seconds) inWords() string {
	if s < 0 {
		return s.size().String() + " behind"
	}
	return s.size().String() + " ahead of"
}

// Clock is how this machine's clock compares with others.
type Clock struct {
	// Peers are the static and allowed peers that tell their time.
	Peers []PeerClock `json:"peers,omitempty"`
	// Postdated are the static peers that cannot connect, since their certificates begin after this machine's time.
	Postdated []string `json:"postdated_peers,omitempty"`
	// BlockLead is how far the last final block is dated ahead of this machine's clock.
	// It is negative only if the block has just been made and is dated long ago.
	BlockLead Seconds `json:"block_lead_seconds"`
}

// PeerClock is how far this machine's clock is ahead of a peer's.
type PeerClock struct {
	Peer string  `json:"peer_id"`
	Lead Seconds `json:"lead_seconds"`
}

// Lead returns the most by which this machine's clock is ahead of over half of its peers', or behind them.
func (c *Clock) Lead() Seconds {
	if len(c.Peers) == 0 {
		return 0
	}
	peers := slices.SortedFunc(slices.Values(c.Peers), func(a, b PeerClock) int { return cmp.Compare(a.Lead, b.Lead) })
	if ahead := peers[(len(peers)-1)/2].Lead; ahead > 0 {
		return ahead
	}
	return min(peers[len(peers)/2].Lead, 0)
}

// Doubt returns a sentence if this machine's clock may be the wrong one, and otherwise "".
// It names no peer, since anyone may read why a node is not ready.
func (c *Clock) Doubt() string {
	switch lead := c.Lead(); {
	case lead.isOff() && len(c.Peers) == 1:
		return fmt.Sprintf("This machine's clock is %s its peer's: set the one that is wrong.", lead.inWords())
	case lead.isOff():
		return fmt.Sprintf("This machine's clock is %s those of most of its %d peers: set it by NTP.",
			lead.inWords(), len(c.Peers))
	case len(c.Postdated) > 0 && len(c.Peers) == 0:
		return "This machine's clock is over an hour behind a static peer's, so they cannot connect: " +
			"set the one that is wrong, and if that is the peer's, restart the peer."
	case c.BlockLead < 0 && c.BlockLead.isOff():
		return fmt.Sprintf("This machine's clock is %s the time in the network's new blocks: "+
			"set it, unless it is the voters' clocks that are slow.", (-c.BlockLead).inWords())
	}
	return ""
}

// Warnings returns the Doubt, or else names the peers whose clocks are off. It also says if block time stands still.
func (c *Clock) Warnings() (warnings []string) {
	if doubt := c.Doubt(); doubt != "" {
		warnings = append(warnings, doubt)
	} else {
		warnings = c.peersOff()
	}
	if c.BlockLead > 0 && c.BlockLead.isOff() {
		warnings = append(warnings, fmt.Sprintf("The last block is dated %s this machine's clock. "+
			"Unless this clock is slow, a voter's is or was fast. Block time never goes back, "+
			"so with the right clocks it stands still for that long, in contracts too.", c.BlockLead.inWords()))
	}
	return warnings
}

func (c *Clock) peersOff() (warnings []string) {
	for _, p := range c.Peers {
		if p.Lead.isOff() && len(warnings) < maxNamed {
			warnings = append(warnings, fmt.Sprintf("The clock of the peer %s is %s this machine's: tell its operator.",
				p.Peer, (-p.Lead).inWords()))
		}
	}
	for _, id := range c.Postdated[:min(len(c.Postdated), maxNamed)] {
		warnings = append(warnings, fmt.Sprintf("The clock of the peer %s was over an hour fast when it started, "+
			"so it cannot connect: its operator must set the clock and restart it.", id))
	}
	return warnings
}
