package operator

import (
	"cmp"
	"fmt"
	"io"
	"time"

	"github.com/spf13/cobra"

	"github.com/allot-ledger/allot/internal/base/textfile"
	"github.com/allot-ledger/allot/internal/chain/genesis"
	"github.com/allot-ledger/allot/internal/cli/console"
	"github.com/allot-ledger/allot/internal/serve/health"
)

// maxVoterRows keeps a status on one screen or two. --json has more.
const maxVoterRows = 25

func newStatusCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "status",
		Short: "Say how a node and its network are doing, and why if they are stalled",
		Example: "  allot status --dir node\n" +
			"  allot status --node https://node.example:4001 --token-file api.token --json",
		Args: cobra.NoArgs,
	}
	s, asJSON := newNodeSession(cmd), console.JSONFlag(cmd)
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		status, err := s.anyStatus()
		if err != nil {
			return err
		}
		return printStatus(cmd, &status, *asJSON)
	}
	return cmd
}

func printStatus(cmd *cobra.Command, s *health.Status, asJSON bool) error {
	if asJSON {
		return console.PrintJSON(cmd, s)
	}
	out, text := console.Columns(cmd), textfile.Printable // The node may be anyone's.
	fmt.Fprintln(out, text(s.Summary))
	for _, warning := range s.Warnings {
		fmt.Fprintln(out, "WARNING:", text(warning))
	}
	fmt.Fprintf(out, "\nNetwork\t%s %s\n", text(s.Network), s.GenesisHash)
	if s.Snapshot != nil { // It has opened neither its ledger nor its keys.
		fmt.Fprintf(out, "Peers\t%d, and this node is %s\n", s.Peers, text(s.PeerID))
		return out.Flush()
	}
	fmt.Fprintf(out, "Final\tround %d %s, made %s ago\n",
		s.Final, s.FinalHash, max(0, time.Since(s.FinalTime.Time())).Round(time.Second))
	fmt.Fprintf(out, "Rules\tversion %d\n", s.Version)
	if s.DevMode {
		return out.Flush()
	}
	for _, c := range s.Changes {
		fmt.Fprintf(out, "Change\t%s\n", text(c.Describe(s.Needed)))
	}
	for _, e := range s.Evictions {
		fmt.Fprintf(out, "Eviction\t%s\n", text(e.Describe(s.Needed)))
	}
	if r := s.Restart; r != nil {
		fmt.Fprintf(out, "Restart\tin round %d as %s, awaiting %s\n",
			r.Round, r.Hash, text(cmp.Or(r.Awaited(), "this node's operator")))
	}
	if s.NotReady != "" {
		fmt.Fprintf(out, "Not ready\t%s\n", text(s.NotReady))
	}
	fmt.Fprintf(out, "Pending\t%d payments\nPeers\t%d, and this node is %s\n", s.Pending, s.Peers, text(s.PeerID))
	if s.Condition != health.CatchingUp { // Its stake table is an old one.
		fmt.Fprintln(out, "\nVoter\tShare\tLast heard")
		for _, v := range s.Voters[:min(len(s.Voters), maxVoterRows)] {
			heard := fmt.Sprint("round ", v.LastHeard)
			if v.LastHeard == 0 {
				heard = "never"
			}
			if v.Silent {
				heard += " (silent)"
			}
			if v.Standby {
				heard += ", has a standby"
			}
			fmt.Fprintf(out, "%s\t%s\t%s\n", text(v.Label()), health.Percent(v.Share), heard)
		}
		if more := len(s.Voters) - maxVoterRows; more > 0 {
			fmt.Fprintf(out, "and %d more\n", more)
		}
		for _, v := range s.Suspended[max(0, len(s.Suspended)-maxVoterRows):] {
			state := "suspended"
			if v.Evicted {
				state = "evicted"
			}
			fmt.Fprintf(out, "%s\t%s\tround %d\n", text(v.Label()), state, v.LastSeen)
		}
	}
	printCompany(out, &s.Company)
	if len(s.Keys) == 0 {
		fmt.Fprintln(out, "\nThis node has no voting key: it only follows the chain.")
	} else {
		fmt.Fprintln(out, "\nVoting key\tState\tExpires\tAccount")
	}
	for _, k := range s.Keys {
		expiry := fmt.Sprint("round ", k.Public.Last)
		if k.Public.Last == genesis.LastRound {
			expiry = "never"
		}
		fmt.Fprintf(out, "%s\t%s\t%s\t%s\n", text(k.File), text(string(k.State)), expiry, k.Account)
	}
	return out.Flush()
}

// printCompany lists the peers of a permissioned network. Those of an open one have no names, and --json has them.
func printCompany(out io.Writer, c *health.Company) {
	text := textfile.Printable
	if len(c.Members) > 0 && len(c.Connected) > 0 {
		fmt.Fprintln(out, "\nPeer\tID")
		for _, p := range c.Connected[:min(len(c.Connected), maxVoterRows)] {
			fmt.Fprintf(out, "%s\t%s\n", text(cmp.Or(p.Label(), "(no member's)")), text(p.Peer))
		}
		if more := len(c.Connected) - maxVoterRows; more > 0 {
			fmt.Fprintf(out, "and %d more\n", more)
		}
	}
	if len(c.TurnedAway) > 0 {
		fmt.Fprintln(out, "\nRefused\tID")
	}
	for _, p := range c.TurnedAway {
		fmt.Fprintf(out, "%s\t%s from %s, last %s ago: %s\n", text(cmp.Or(p.Label(), "(a stranger)")), text(p.Peer),
			text(p.Address), max(0, time.Since(p.Last.Time())).Round(time.Second), text(p.Reason))
	}
}
