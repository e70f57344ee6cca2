package operator

import (
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/textfile"
	"github.com/allot-ledger/allot/internal/chain/member"
	"github.com/allot-ledger/allot/internal/chain/rules"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/cli/console"
	"github.com/allot-ledger/allot/internal/cli/session"
	"github.com/allot-ledger/allot/internal/node/founding"
	"github.com/allot-ledger/allot/internal/serve/health"
)

func newMemberCommand() *cobra.Command {
	return console.WithSubcommands(&cobra.Command{
		Use:   "member",
		Short: "Admit, remove and list the members of a permissioned network, and vouch for their nodes",
		Long: `The network's authority admits and removes members, and each member vouches for their own nodes.
Only those can connect. For a multisig, write the order with -o, and pass the file through
"allot tx sign" and "allot tx send".`,
		Example: `  allot member admit erin.json --amount 1 --dir node -o admit.tx
  allot tx sign admit.tx --key alice
  allot tx sign admit.tx --key bob
  allot tx send admit.tx`,
	}, newAdmitCommand(), newRemoveCommand(), newMemberListCommand(),
		newTicketCommand(), newVouchCommand(), newWithdrawNodeCommand())
}

func newAdmitCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "admit OPERATOR_FILE|ACCOUNT",
		Short: "Let a member's node connect, and give them one vote once they have registered a key",
		Long: `An operator file, from the newcomer's "allot init --name", has their account, their name and their node.
For a member, --name changes their name and --ticket adds a node.`,
		Example: "  allot member admit erin.json --amount 1 --dir node\n" +
			"  allot member admit ADDRESS --name erin --ticket 12D3KooW…:… --dir node",
		Args: console.WantArgs(1, 1),
	}
	o := newOrder(cmd)
	coins := cmd.Flags().String("amount", "0", "also pay it these `COINS`, so that it can register")
	name := cmd.Flags().String("name", "", "the `NAME` under which all nodes show the member (default the file's)")
	nodes := cmd.Flags().StringArray("ticket", nil, "let in the node with this `TICKET`, from \"allot member ticket\"")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		amount, err := base.ParseCoins(*coins)
		if err != nil {
			return fmt.Errorf("--amount: %w", err)
		}
		status, account, file, err := o.memberOrFile(args[0])
		if err != nil {
			return err
		}
		order, tickets := member.Order{Verb: member.Admit, Name: textfile.Plain(*name)}, *nodes
		if file != nil {
			if m := memberIn(&status, account); m != nil && m.Name != "" && !describes(file, m) {
				return fmt.Errorf("%s has the account of the member %q, and another name or node: "+
					"to change those, give the member in its place, with --name or --ticket", args[0], m.Name)
			}
			tickets = append([]string{args[0]}, tickets...)
		}
		if file != nil && order.Name == "" {
			order.Name = file.Name
		}
		if order.Tickets, err = readTickets(account, tickets); err != nil {
			return err
		}
		if err := checkNewName(&status, account, order.Name); err != nil {
			return fmt.Errorf("%w: give another with --name", err)
		}
		err = o.govern(&status, status.Authority, account, &order, amount, "With a registered key, the member votes")
		if known := memberIn(&status, account); err == nil && len(order.Tickets) == 0 && !hasNodes(known) {
			fmt.Fprintln(cmd.ErrOrStderr(), wayIn(&status, account))
		}
		return err
	}
	return cmd
}

// describes reports whether an operator file says nothing new of a member. Anyone can write any account in one.
func describes(file *founding.Operator, m *health.Member) bool {
	return file.Name == m.Name && slices.Contains(m.Nodes, file.Ticket.Node)
}

// wayIn says how a member who has no node on the roll gets one in.
func wayIn(status *health.Status, account base.Address) string {
	if !rules.Nearest(status.Version).Roll {
		return "Their node can connect only to one that has its ID in p2p.allow, until it has registered a voting key."
	}
	return fmt.Sprintf("No node of theirs can connect yet. Have them run `allot member ticket %s --dir FOLDER`, "+
		"and then run this command again with --ticket and --name.", account)
}

// checkNewName spares signers an order that the ledger would refuse.
func checkNewName(status *health.Status, account base.Address, name string) error {
	if name == "" {
		return nil
	}
	for _, m := range status.Members {
		if m.Address != account && m.Name != "" && member.Likeness(m.Name) == member.Likeness(name) {
			return fmt.Errorf("the name %q is too like that of the member %q", name, m.Name)
		}
	}
	return member.CheckName(name)
}

func newRemoveCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "remove MEMBER|OPERATOR_FILE",
		Short: "Take a member's vote away, and shut out their nodes; they keep their coins",
		Long: `Every node that the member has ever vouched for is refused, also where it is in p2p.peers.
An operator file or --peer-id adds nodes that the ledger does not know as theirs, also after a removal.`,
		Example: "  allot member remove erin --dir node\n  allot member remove bolt.json --dir node -o remove.tx",
		Args:    console.WantArgs(1, 1),
	}
	o := newOrder(cmd)
	nodes := cmd.Flags().StringArray("peer-id", nil, "also shut out the node with this `ID`")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		status, account, file, err := o.memberOrFile(args[0])
		if err != nil {
			return err
		}
		order, named := member.Order{Verb: member.Remove}, *nodes
		if file != nil {
			if m := memberIn(&status, account); m != nil && m.Name != "" && m.Name != file.Name {
				return fmt.Errorf("%s has the name %q, but the account of the member %q: "+
					"give the member in its place, and any node with --peer-id", args[0], file.Name, m.Name)
			}
			named = append([]string{args[0]}, named...)
		}
		if order.Nodes, err = readNodeIDs(named); err != nil {
			return err
		}
		if err := o.govern(&status, status.Authority, account, &order, 0, "The account has no vote"); err != nil {
			return err
		}
		if isNeeded(&status, account) {
			fmt.Fprintf(cmd.ErrOrStderr(), "The network needs their votes through the look-back of %d rounds, "+
				"so their voting node stays connected, and must keep running, until then.\n", status.Horizon)
		}
		if known := memberIn(&status, account); known != nil && !hasNodes(known) && len(order.Nodes) == 0 {
			fmt.Fprintln(cmd.ErrOrStderr(), "No node of theirs is known. "+
				"To shut out one that is in others' p2p.peers, run this with their operator file or --peer-id.")
		}
		return nil
	}
	return cmd
}

func isNeeded(status *health.Status, account base.Address) bool {
	i := slices.IndexFunc(status.Voters, func(v health.Voter) bool { return v.Address == account })
	return i >= 0 && !status.Voters[i].Silent && status.Voting-status.Voters[i].Share <= status.Needed
}

func memberIn(status *health.Status, account base.Address) *health.Member {
	if i := slices.IndexFunc(status.Members, func(m health.Member) bool { return m.Address == account }); i >= 0 {
		return &status.Members[i]
	}
	return nil
}

func hasNodes(m *health.Member) bool { return m != nil && len(m.Nodes)+len(m.KeyHolders) > 0 }

// permissionedStatus refuses any other network.
func (s nodeSession) permissionedStatus() (health.Status, error) {
	status, err := s.nodeStatus()
	if err == nil && status.Authority.IsZero() {
		err = errors.New("this network is not permissioned: anyone with coins can register and vote")
	}
	return status, err
}

func isPath(text string) bool {
	return strings.EqualFold(filepath.Ext(text), ".json") || filepath.Base(text) != text
}

// memberOrFile returns the account that an argument means, and the operator file if it is one.
func (s nodeSession) memberOrFile(text string) (health.Status, base.Address, *founding.Operator, error) {
	status, err := s.permissionedStatus()
	if err != nil {
		return status, base.Address{}, nil, err
	}
	if isPath(text) {
		file, err := founding.LoadOperator(text)
		return status, file.Address, &file, err
	}
	names := map[base.Address]string{}
	for _, m := range status.Members {
		names[m.Address] = m.Name
	}
	account, err := accountAmong(s.Session, names, text)
	return status, account, nil, err
}

// accountAmong is Session.Account with the network's names too.
func accountAmong(s *session.Session, names map[base.Address]string, text string) (base.Address, error) {
	account, err := s.RealAccount(text)
	if _, notAddress := base.ParseAddress(strings.ToUpper(strings.TrimSpace(text))); notAddress == nil {
		return account, err
	}
	for address, name := range names {
		if name == "" || !strings.EqualFold(name, textfile.Plain(text)) {
			continue
		}
		if err == nil && account != address {
			return account, fmt.Errorf("%.70q names both %s and %s: give the address", text, account, address)
		}
		account, err = address, nil
	}
	return account, err
}

// govern places an order about a member.
func (o order) govern(
	status *health.Status, sender, about base.Address, what *member.Order, amount base.Amount, outcome string,
) error {
	// Earlier rules would take it for an ordinary payment.
	if !what.IsBare() && !rules.Nearest(status.Version).Roll {
		return fmt.Errorf("the network is on rules version %d, which keeps no names or nodes of members, "+
			"and admits and removes only by the account: see `allot upgrade status`. Meanwhile, "+
			"a node without a voting key gets in where its ID is in p2p.allow", status.Version)
	}
	if _, err := member.ParseOrder(what.Note()); err != nil {
		return err
	}
	horizon := status.Horizon
	if what.Verb == member.Vouch || what.Verb == member.Unvouch {
		horizon = 0
	}
	return o.place(status, txn.Pay, sender, horizon, outcome, func(t *txn.Transaction) error {
		t.Receiver, t.Amount, t.Note = about, amount, what.Note()
		return nil
	})
}
