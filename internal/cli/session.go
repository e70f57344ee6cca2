package cli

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
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/client"
	"github.com/allot-ledger/allot/internal/client/devnetfile"
)

const (
	// maxSecretBytes bounds a token, a passphrase or a mnemonic.
	maxSecretBytes = 4 << 10
	// slowNotice is how long a wait for finality lasts before the user is told.
	slowNotice = 3 * time.Second
)

// session is what a command needs in order to act for a user: a node, names and keys.
// Each is looked up when it is first asked for, so an offline command touches no network.
//
//	s := newSession(cmd).withNode().withKeys().withWait()
//	node, err := s.connect()
//	sender, err := s.account(args[0])
//	key, err := s.signerOf(sender)
//	round, err := s.sendAndWait(group)
type session struct {
	cmd                                       *cobra.Command
	nodeURL, indexerURL, tokenFile, devnetDir string
	passphraseFile                            string
	timeout                                   time.Duration

	node     *client.Node
	devnet   *devnetfile.File
	searched bool
}

func newSession(cmd *cobra.Command) *session { return &session{cmd: cmd} }

// withNode adds the flags that choose a node.
func (s *session) withNode() *session {
	flags := s.cmd.Flags()
	flags.StringVar(&s.nodeURL, "node", "", "the node's `URL` (default $ALLOT_NODE, else the running devnet)")
	flags.StringVar(&s.tokenFile, "token-file", "", "a `FILE` with the node's API token (default $ALLOT_TOKEN)")
	flags.StringVar(&s.devnetDir, "devnet", "", "the `DIR` of the devnet to use (default $ALLOT_DEVNET, else the one started last)")
	return s
}

// withIndexer adds the flag that chooses an index.
func (s *session) withIndexer() *session {
	s.cmd.Flags().StringVar(&s.indexerURL, "indexer", "", "the index's `URL` (default $ALLOT_INDEXER, else the running devnet's)")
	return s
}

// withWait adds the flag that bounds sendAndWait.
func (s *session) withWait() *session {
	s.cmd.Flags().DurationVar(&s.timeout, "timeout", 2*time.Minute, "how long to wait for finality; 0 waits until it expires")
	return s
}

// chosenNodes returns the addresses that the user gave, if any.
func (s *session) chosenNodes() []string {
	return strings.FieldsFunc(cmp.Or(s.nodeURL, os.Getenv("ALLOT_NODE")), func(r rune) bool { return r == ',' || r == ' ' })
}

// findDevnet returns the devnet in use, or nil. With a node of another network chosen there is
// none, so that money is never paid to a devnet's name, whose key is no secret.
func (s *session) findDevnet() (*devnetfile.File, error) {
	if s.searched {
		return s.devnet, nil
	}
	var found *devnetfile.File
	var err error
	if dir := cmp.Or(s.devnetDir, os.Getenv("ALLOT_DEVNET")); dir != "" {
		found, err = devnetfile.Read(dir)
	} else if found, err = devnetfile.Find(); errors.Is(err, devnetfile.ErrNone) || err != nil && len(s.chosenNodes()) > 0 {
		err = nil
	}
	for _, chosen := range s.chosenNodes() {
		if found != nil && !slices.ContainsFunc(found.Nodes, func(n devnetfile.Node) bool { return hostOf(n.API) == hostOf(chosen) }) {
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

func (s *session) token() (string, error) {
	if s.tokenFile != "" {
		text, err := textfile.Read(s.tokenFile, maxSecretBytes)
		return strings.TrimSpace(string(text)), err
	}
	devnet, err := s.findDevnet()
	if devnet != nil {
		return devnet.Token, nil
	}
	return strings.TrimSpace(os.Getenv("ALLOT_TOKEN")), err
}

// connectAll returns a client for each node that the user chose, or else for each of the devnet's.
func (s *session) connectAll() ([]*client.Node, error) {
	token, err := s.token()
	if err != nil {
		return nil, err
	}
	devnet, err := s.findDevnet()
	if err != nil {
		return nil, err
	}
	addresses := s.chosenNodes()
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
	}
	return nodes, nil
}

// connect returns a client of the node to use.
func (s *session) connect() (*client.Node, error) {
	if s.node == nil {
		nodes, err := s.connectAll()
		if err != nil {
			return nil, err
		}
		s.node = nodes[0]
	}
	return s.node, nil
}

var errNoIndex = errors.New("no index is known: run a devnet without --no-index, or name one with --indexer")

// connectIndexer returns a client of the index to use, or errNoIndex.
func (s *session) connectIndexer() (*client.Indexer, error) {
	devnet, err := s.findDevnet()
	if err != nil {
		return nil, err
	}
	address := cmp.Or(s.indexerURL, os.Getenv("ALLOT_INDEXER"))
	if address == "" && devnet != nil {
		address = devnet.Indexer
	}
	if address == "" {
		return nil, errNoIndex
	}
	token, err := s.token()
	if err != nil {
		return nil, err
	}
	return client.NewIndexer(address, token)
}

// findPayment asks the index if there is one, and then the node, which also searches rounds
// first to last.
func (s *session) findPayment(id txn.ID, first, last base.Round) (client.Payment, error) {
	index, err := s.connectIndexer()
	if err == nil {
		var p client.Payment
		if p, err = index.Payment(s.cmd.Context(), id); err == nil {
			return p, nil
		}
	}
	if !client.IsNotFound(err) && !errors.Is(err, errNoIndex) {
		return client.Payment{}, err
	}
	node, err := s.connect()
	if err != nil {
		return client.Payment{}, err
	}
	p, err := node.Find(s.cmd.Context(), id, first, last)
	if err != nil {
		return p, fmt.Errorf("transaction %s: %w", id, err)
	}
	return p, nil
}

// sendAndWait sends a group and returns the final round that holds it.
func (s *session) sendAndWait(g *txn.Group) (base.Round, error) {
	node, err := s.connect()
	if err != nil {
		return 0, err
	}
	ctx := s.cmd.Context()
	if s.timeout > 0 {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeoutCause(ctx, s.timeout, fmt.Errorf("not final after %s", s.timeout))
		defer cancel()
	}
	told := make(chan struct{})
	notice := time.AfterFunc(slowNotice, func() {
		defer close(told)
		fmt.Fprintf(s.cmd.ErrOrStderr(), "Waiting for %s to become final…\n", g.ID())
	})
	round, err := node.SendAndWait(ctx, g)
	if !notice.Stop() {
		<-told
	}
	return round, err
}

// paymentLink returns the explorer's page for a payment, or "" if no explorer is known.
func (s *session) paymentLink(id txn.ID) string {
	if devnet, _ := s.findDevnet(); devnet != nil && devnet.Explorer != "" {
		return devnet.Explorer + "#/payment/" + id.String()
	}
	return ""
}
