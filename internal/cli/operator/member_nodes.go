package operator

import (
	"bytes"
	"cmp"
	"fmt"
	"io"
	"os"
	"path"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/textfile"
	"github.com/allot-ledger/allot/internal/chain/genesis"
	"github.com/allot-ledger/allot/internal/chain/member"
	"github.com/allot-ledger/allot/internal/cli/console"
	"github.com/allot-ledger/allot/internal/cli/session"
	"github.com/allot-ledger/allot/internal/ledger/books"
	"github.com/allot-ledger/allot/internal/node/config"
	"github.com/allot-ledger/allot/internal/node/founding"
	"github.com/allot-ledger/allot/internal/serve/health"
)

type ticketResult struct {
	Account base.Address  `json:"account"`
	Peer    member.NodeID `json:"peer_id"`
	Ticket  member.Ticket `json:"ticket"`
}

func newTicketCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "ticket MEMBER --dir NODE_DIR",
		Short: "Print a node's consent to be a member's, for \"allot member vouch\" on another machine",
		Long: `A ticket is the node's ID and a signature. It holds no secret, and serves only that member.
The node need not be running. MEMBER is an address, or a name in the wallet or in the genesis.`,
		Example: "  allot member ticket acme --dir replica",
		Args:    console.WantArgs(1, 1),
	}
	s, dir, asJSON := session.New(cmd), requiredDirFlag(cmd), console.JSONFlag(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		var names map[base.Address]string
		if g, err := genesis.Load(dir.GenesisFile()); err == nil { // A newcomer may have none yet.
			names = health.NamesOf(g).All()
		}
		account, err := accountAmong(s, names, args[0])
		if err != nil {
			return err
		}
		ticket, err := founding.TicketOf(*dir, account)
		if err != nil {
			return err
		}
		if *asJSON {
			return console.PrintJSON(cmd, ticketResult{account, ticket.Node, ticket})
		}
		_, err = fmt.Fprintln(cmd.OutOrStdout(), ticket)
		return err
	}
	return cmd
}

func newVouchCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "vouch MEMBER NODE...",
		Short: "Let further nodes of a member connect, such as a standby or a read replica",
		Long: fmt.Sprintf(`The member's account signs this. A NODE is its folder on this machine, its operator file,
or its ticket from "allot member ticket", or a file with that.
A member vouches for at most %d nodes at a time.`, books.MaxMemberNodes),
		Example: "  allot member vouch acme ./replica --dir node\n" +
			"  allot member vouch acme 12D3KooW…:… --dir node -o vouch.tx",
		Args: console.WantArgs(2, 1+member.MaxOrderNodes),
	}
	o := newOrder(cmd)
	cmd.RunE = func(_ *cobra.Command, args []string) error {
		status, m, err := o.currentMember(args[0])
		if err != nil {
			return err
		}
		order := member.Order{Verb: member.Vouch}
		if order.Tickets, err = readTickets(m.Address, args[1:]); err != nil {
			return err
		}
		return o.govern(&status, m.Address, m.Address, &order, 0, "All nodes admit them")
	}
	return cmd
}

func newWithdrawNodeCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "withdraw MEMBER NODE...",
		Short: "Shut out nodes that a member has vouched for",
		Long: `The member's account signs this. A NODE is its ID from "allot member list", its folder or
its operator file. It is then refused also where it is in p2p.peers, unless it holds a voting key of the
member's: replace that too.`,
		Example: "  allot member withdraw acme 12D3KooW… --dir node",
		Args:    console.WantArgs(2, 1+member.MaxOrderNodes),
	}
	o := newOrder(cmd)
	cmd.RunE = func(_ *cobra.Command, args []string) error {
		status, m, err := o.currentMember(args[0])
		if err != nil {
			return err
		}
		order := member.Order{Verb: member.Unvouch}
		if order.Nodes, err = readNodeIDs(args[1:]); err != nil {
			return err
		}
		for _, id := range order.Nodes {
			if !slices.Contains(m.Nodes, id) {
				return fmt.Errorf("%.70s does not vouch for the node %s: see `allot member list`", args[0], id)
			}
		}
		return o.govern(&status, m.Address, m.Address, &order, 0, "Without a voting key, they are shut out")
	}
	return cmd
}

func (s nodeSession) currentMember(text string) (health.Status, *health.Member, error) {
	status, account, _, err := s.memberOrFile(text)
	if err != nil {
		return status, nil, err
	}
	m := memberIn(&status, account)
	if m == nil {
		err = fmt.Errorf("%s is no member, as far as this node knows: see `allot member list`", account)
	}
	return status, m, err
}

// isNodeName tells an ID, a ticket or a multiaddress from a path.
func isNodeName(text string) bool { return strings.HasPrefix(path.Base(text), "12D3KooW") }

func isFolder(text string) bool {
	info, err := os.Stat(text)
	return err == nil && info.IsDir()
}

func readTickets(account base.Address, nodes []string) (tickets []member.Ticket, err error) {
	for _, text := range nodes {
		ticket, err := readTicket(account, strings.TrimSpace(text))
		if err == nil {
			err = ticket.Check(account)
		}
		if err != nil {
			return nil, err
		}
		tickets = append(tickets, ticket)
	}
	return tickets, nil
}

// maxTicketFileBytes is ample for a file that holds one ticket.
const maxTicketFileBytes = 1024

func readTicket(account base.Address, text string) (member.Ticket, error) {
	wayOn := fmt.Sprintf("on the node's machine, `allot member ticket %s --dir FOLDER` prints one", account)
	if saved, err := textfile.Read(text, maxTicketFileBytes); err == nil && !bytes.ContainsRune(saved, '{') {
		text = strings.TrimSpace(string(saved))
		if !isNodeName(text) {
			text = ""
		}
	}
	switch {
	case text == "":
		return member.Ticket{}, fmt.Errorf("no ticket was given: %s", wayOn)
	case isFolder(text):
		return founding.TicketOf(config.Dir(text), account)
	case isNodeName(text) && !strings.Contains(path.Base(text), ":"):
		return member.Ticket{}, fmt.Errorf("a node's ID is not enough, since it must consent with a ticket: %s", wayOn)
	case isNodeName(text):
		return member.ParseTicket(text)
	}
	file, err := founding.LoadOperator(text)
	if err == nil && file.Ticket == (member.Ticket{}) {
		err = fmt.Errorf("%s is of version 1, and has no ticket: %s", text, wayOn)
	}
	return file.Ticket, err
}

func readNodeIDs(nodes []string) (ids []member.NodeID, err error) {
	for _, text := range nodes {
		id, err := readNodeID(strings.TrimSpace(text))
		if err != nil {
			return nil, err
		}
		if !slices.Contains(ids, id) {
			ids = append(ids, id)
		}
	}
	return ids, nil
}

func readNodeID(text string) (member.NodeID, error) {
	switch {
	case isFolder(text):
		ticket, err := founding.TicketOf(config.Dir(text), base.Address{})
		return ticket.Node, err
	case isNodeName(text) || !isPath(text):
		id, _, _ := strings.Cut(path.Base(text), ":")
		return member.ParseNodeID(id)
	}
	file, err := founding.LoadOperator(text)
	if err != nil {
		return member.NodeID{}, err
	}
	id, err := file.Node()
	if err == nil && id.IsZero() {
		err = fmt.Errorf("%s names no node: give its ID", text)
	}
	return id, err
}

func newMemberListCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "list",
		Short:   "List the members and their nodes",
		Example: "  allot member list --dir node",
		Args:    cobra.NoArgs,
	}
	s, asJSON := newNodeSession(cmd), console.JSONFlag(cmd)
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		status, err := s.permissionedStatus()
		if err != nil {
			return err
		}
		if *asJSON {
			return console.PrintJSON(cmd, append([]health.Member{}, status.Members...))
		}
		for _, m := range status.Members {
			describeMember(cmd.OutOrStdout(), &status, &m)
		}
		return nil
	}
	return cmd
}

func describeMember(out io.Writer, status *health.Status, m *health.Member) {
	fmt.Fprintf(out, "%s  %s\n", m.Address, textfile.Printable(cmp.Or(m.Name, "(no name)")))
	for i, node := range slices.Concat(m.Nodes, m.KeyHolders) {
		id, state := node.String(), "not connected"
		if id == status.PeerID {
			state = "this node"
		} else if slices.ContainsFunc(status.Connected, func(n health.Neighbour) bool { return n.Peer == id }) {
			state = "connected"
		}
		if i >= len(m.Nodes) {
			state += "; admitted only for its voting key"
		}
		fmt.Fprintf(out, "  %s  %s\n", id, state)
	}
}
