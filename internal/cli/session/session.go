// Package session finds what a command needs in order to act for a user, and shows what it did.
package session

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/url"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/textfile"
	"github.com/allot-ledger/allot/internal/chain/api"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/cli/console"
	"github.com/allot-ledger/allot/internal/client"
	"github.com/allot-ledger/allot/internal/client/batch"
	"github.com/allot-ledger/allot/internal/client/devnetfile"
)

// slowNotice is how long a wait for finality lasts before the user is told.
const slowNotice = 3 * time.Second

// Session is what a command needs in order to act for a user: a node, names and keys.
// Each is looked up when it is first asked for, so an offline command touches no network.
//
//	s := session.New(cmd).WithNode().WithKeys().WithWait()
//	node, err := s.Connect()
//	sender, err := s.Account(args[0])
//	key, err := s.SignerOf(sender)
//	round, err := s.SendAndWait(group)
type Session struct {
	// Cmd is the command that is running.
	Cmd *cobra.Command
	// Node is set once Connect has succeeded.
	Node *client.Node

	named []string // The keys that the command has asked for by name.

	nodeURL, indexerURL, tokenFile, devnetDir string
	passphraseFile, caFile                    string
	timeout                                   time.Duration
	force, falcon                             bool
	out                                       string
	format                                    batch.Format

	devnet   *devnetfile.File
	searched bool
}

// New returns a session without flags.
func New(cmd *cobra.Command) *Session { return &Session{Cmd: cmd} }

// WithNode adds the flags that choose a node.
func (s *Session) WithNode() *Session {
	flags := s.Cmd.Flags()
	flags.StringVar(&s.nodeURL, "node", "", "the node's `URL` (default $ALLOT_NODE, else the running devnet)")
	flags.StringVar(&s.tokenFile, "token-file", "", "a `FILE` with the node's API token (default $ALLOT_TOKEN)")
	flags.StringVar(&s.caFile, "ca-file", "",
		"a PEM `FILE` with the authority of the node's certificate (default $ALLOT_CA_FILE, else the system's)")
	flags.StringVar(&s.devnetDir, "devnet", "",
		"the `DIR` of the devnet to use (default $ALLOT_DEVNET, else the one started last)")
	return s
}

// WithIndexer adds the flag that chooses an index.
func (s *Session) WithIndexer() *Session {
	s.Cmd.Flags().StringVar(&s.indexerURL, "indexer", "",
		"the index's `URL` (default $ALLOT_INDEXER, else that of the node or the running devnet)")
	return s
}

// WithWait adds the flags of SendAndWait.
func (s *Session) WithWait() *Session {
	s.Cmd.Flags().DurationVar(&s.timeout, "timeout", 2*time.Minute,
		"how long to wait for finality; 0 waits until it expires")
	s.Cmd.Flags().BoolVar(&s.force, "force", false, "do it even if that leaves too little stake voting")
	return s
}

// ChosenNodes returns the addresses that the user gave, if any.
func (s *Session) ChosenNodes() []string {
	urls := cmp.Or(s.nodeURL, os.Getenv("ALLOT_NODE"))
	return strings.FieldsFunc(urls, func(r rune) bool { return r == ',' || r == ' ' })
}

// FindDevnet returns the devnet in use, or nil. With a node of another network chosen there is
// none, so that money is never paid to a devnet's name, whose key is no secret.
func (s *Session) FindDevnet() (*devnetfile.File, error) {
	if s.searched {
		return s.devnet, nil
	}
	var found *devnetfile.File
	var err error
	if dir := cmp.Or(s.devnetDir, os.Getenv("ALLOT_DEVNET")); dir != "" {
		found, err = devnetfile.Read(dir)
	} else if found, err = devnetfile.Find(); errors.Is(err, devnetfile.ErrNone) ||
		err != nil && len(s.ChosenNodes()) > 0 {
		err = nil
	}
	for _, chosen := range s.ChosenNodes() {
		isChosen := func(n devnetfile.Node) bool { return hostOf(n.API) == hostOf(chosen) }
		if found != nil && !slices.ContainsFunc(found.Nodes, isChosen) {
			found = nil
		}
	}
	s.devnet, s.searched = found, err == nil
	return found, err
}

func hostOf(address string) string {
	if u, err := url.Parse(address); err == nil && u.Host != "" {
		address = u.Host
	}
	if port, ok := strings.CutPrefix(address, "localhost:"); ok {
		return "127.0.0.1:" + port
	}
	return address
}

// ReadToken returns the API token in a file.
func ReadToken(path string) (string, error) {
	text, err := textfile.Read(path, console.MaxSecretBytes)
	token := strings.TrimSpace(string(text))
	if err == nil && token == "" { // As `allot token new … > FILE` leaves it after a failure.
		err = fmt.Errorf("%s is empty, and should hold a token", path)
	}
	return token, err
}

func (s *Session) token() (string, error) {
	if s.tokenFile != "" {
		return ReadToken(s.tokenFile)
	}
	devnet, err := s.FindDevnet()
	if devnet != nil {
		return devnet.Token, nil
	}
	return strings.TrimSpace(os.Getenv("ALLOT_TOKEN")), err
}

// ConnectAll returns a client for each node that the user chose, or else for each of the devnet's.
func (s *Session) ConnectAll() ([]*client.Node, error) {
	token, err := s.token()
	if err != nil {
		return nil, err
	}
	devnet, err := s.FindDevnet()
	if err != nil {
		return nil, err
	}
	addresses := s.ChosenNodes()
	if len(addresses) == 0 {
		if devnet == nil {
			return nil, errors.New("no devnet is running: start one with `allot devnet`, or name a node with --node")
		}
		for _, n := range devnet.Nodes {
			addresses = append(addresses, n.API)
		}
	}
	nodes := make([]*client.Node, len(addresses))
	for i, address := range addresses {
		if nodes[i], err = client.NewNode(address, token); err != nil {
			return nil, err
		}
		if err := s.trust(address, nodes[i]); err != nil {
			return nil, err
		}
	}
	return nodes, nil
}

// Connect returns a client of the node to use.
func (s *Session) Connect() (*client.Node, error) {
	if s.Node == nil {
		nodes, err := s.ConnectAll()
		if err != nil {
			return nil, err
		}
		s.Node = nodes[0]
	}
	return s.Node, nil
}

// UseNode chooses a node as --node and --token-file would.
func (s *Session) UseNode(url, tokenFile string) { s.nodeURL, s.tokenFile = url, tokenFile }

var errNoIndex = errors.New("no index is known: run a devnet without --no-index, or name a node with --node")

// ConnectIndexer returns a client of the index to use, or errNoIndex.
func (s *Session) ConnectIndexer() (*client.Indexer, error) {
	devnet, err := s.FindDevnet()
	if err != nil {
		return nil, err
	}
	address := cmp.Or(s.indexerURL, os.Getenv("ALLOT_INDEXER"))
	if address == "" && devnet != nil {
		address = devnet.Indexer
	}
	if nodes := s.ChosenNodes(); address == "" && len(nodes) > 0 {
		address = strings.TrimRight(nodes[0], "/") + api.IndexPath
	}
	if address == "" {
		return nil, errNoIndex
	}
	token, err := s.token()
	if err != nil {
		return nil, err
	}
	index, err := client.NewIndexer(address, token)
	if err != nil {
		return nil, err
	}
	return index, s.trust(address, index)
}

// FindTransaction asks the index if there is one, and then the node, which also searches rounds
// first to last.
func (s *Session) FindTransaction(id txn.ID, first, last base.Round) (client.Transaction, error) {
	index, err := s.ConnectIndexer()
	if err == nil {
		var p client.Transaction
		if p, err = index.Transaction(s.Cmd.Context(), id); err == nil {
			return p, nil
		}
	}
	if !client.IsNotFound(err) && !errors.Is(err, errNoIndex) {
		return client.Transaction{}, err
	}
	node, err := s.Connect()
	if err != nil {
		return client.Transaction{}, err
	}
	p, err := node.Find(s.Cmd.Context(), id, first, last)
	if err != nil {
		return p, fmt.Errorf("transaction %s: %w", id, err)
	}
	return p, nil
}

// SendAndWait sends a group and returns the final round that holds it.
func (s *Session) SendAndWait(g *txn.Group) (base.Round, error) {
	node, err := s.Connect()
	if err != nil {
		return 0, err
	}
	var txns []txn.Transaction
	for _, t := range g.Txns() {
		txns = append(txns, t.Transaction)
	}
	if err := s.CheckStake(txns...); err != nil {
		return 0, err
	}
	ctx := s.Cmd.Context()
	if s.timeout > 0 {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeoutCause(ctx, s.timeout, fmt.Errorf("not final after %s", s.timeout))
		defer cancel()
	}
	told := make(chan struct{})
	notice := time.AfterFunc(slowNotice, func() {
		defer close(told)
		fmt.Fprintf(s.Cmd.ErrOrStderr(), "Waiting for %s to become final…\n", g.ID())
	})
	round, err := node.SendAndWait(ctx, g)
	if !notice.Stop() {
		<-told
	}
	return round, err
}

// transactionLink returns the explorer's page for a transaction, or "" if no explorer is known.
func (s *Session) transactionLink(id txn.ID) string {
	if devnet, _ := s.FindDevnet(); devnet != nil && devnet.Explorer != "" {
		return devnet.Explorer + "#/payment/" + id.String()
	}
	return ""
}
