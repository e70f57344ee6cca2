//go:build linux

package netns

import (
	"context"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/client"
	"github.com/allot-ledger/allot/internal/ledger/ledgertest"
	"github.com/allot-ledger/allot/internal/node/config"
)

const (
	startTime = time.Minute
	// firstOperator keeps the operators' accounts apart from the clients'.
	firstOperator = 1000
	shownLogLines = 40
)

// node is one operator's folder and, while it runs, its process.
type node struct {
	host
	dir    config.Dir
	log    string
	api    *client.Node
	cmd    *exec.Cmd
	exited chan struct{}
}

func allot(t *testing.T, args ...string) string {
	t.Helper()
	return run(t, "", filepath.Join(scratch, "allot"), args...)
}

// newNode runs `allot init`. The first two hosts listen on TCP alone, so both transports are in use.
func newNode(t *testing.T, h host, home string, args ...string) *node {
	n := &node{host: h, dir: config.Dir(filepath.Join(home, "node")), log: filepath.Join(t.TempDir(), "log")}
	listen := "/ip4/" + h.peerIP() + "/tcp/4160"
	if h >= 2 {
		listen += ",/ip4/" + h.peerIP() + "/udp/4160/quic-v1"
	}
	address := h.clientIP() + ":4001"
	allot(t, append([]string{"init", "--dir", string(n.dir), "--api.listen", address, "--p2p.listen", listen}, args...)...)
	token, err := n.dir.Token()
	must(t, err)
	n.api, err = client.NewNode(address, token)
	must(t, err)
	t.Cleanup(func() {
		if n.cmd != nil {
			n.kill()
		}
		if lines := strings.Split(n.logged(), "\n"); t.Failed() {
			t.Logf("the log of %s ends:\n%s", n.host, strings.Join(lines[max(0, len(lines)-shownLogLines):], "\n"))
		}
	})
	return n
}

func (n *node) operatorFile() string { return filepath.Join(string(n.dir), "operator.json") }

// found makes a network as its operators would: each runs `allot init`, and then `allot genesis` on all public files.
func found(t *testing.T, hosts []host, home func(host) string, params ...string) (nodes []*node) {
	alloc := filepath.Join(t.TempDir(), "alloc.csv")
	rows := "address,amount\n"
	for i := range payers + tills {
		rows += fmt.Sprintf("%s,%d\n", ledgertest.NewUser(i).Address, funds/base.Coin)
	}
	must(t, os.WriteFile(alloc, []byte(rows), 0o600))
	args := append([]string{"genesis", "--network", "netns", "--alloc", alloc}, params...)
	for _, h := range hosts {
		account := ledgertest.NewUser(firstOperator + int(h)).Address
		n := newNode(t, h, home(h), "--name", h.String(), "--account", account.String(), "--host", h.peerIP())
		nodes, args = append(nodes, n), append(args, n.operatorFile())
	}
	for _, n := range nodes {
		allot(t, append(args, "--dir", string(n.dir))...)
	}
	startAll(t, nodes)
	awaitRound(t, nodes, 2, startTime)
	return nodes
}

func (n *node) start(t *testing.T, args ...string) {
	log, err := os.OpenFile(n.log, os.O_APPEND|os.O_CREATE|os.O_WRONLY, 0o600)
	must(t, err)
	defer log.Close()
	cmd := exec.Command("ip", append([]string{"netns", "exec", n.String(), filepath.Join(scratch, "allot"), "node", "--dir", string(n.dir)}, args...)...)
	cmd.Stderr = log
	must(t, cmd.Start())
	exited := make(chan struct{})
	n.cmd, n.exited = cmd, exited
	go func() {
		_ = cmd.Wait() // ProcessState has the outcome.
		close(exited)
	}()
}

func startAll(t *testing.T, nodes []*node) {
	for _, n := range nodes {
		n.start(t)
	}
}

func (n *node) kill() {
	_ = n.cmd.Process.Kill() // It may have ended already.
	<-n.exited
}

// stop insists on a clean exit.
func (n *node) stop(t *testing.T) {
	t.Helper()
	must(t, n.cmd.Process.Signal(syscall.SIGTERM))
	eventually(t, 10*time.Second, n.String()+" stops on SIGTERM", n.hasExited)
	if !n.cmd.ProcessState.Success() {
		t.Fatalf("%s ended with %s on SIGTERM", n.host, n.cmd.ProcessState)
	}
}

func (n *node) hasExited() bool {
	select {
	case <-n.exited:
		return true
	default:
		return false
	}
}

func (n *node) logged() string {
	text, _ := os.ReadFile(n.log) // It is missing if the node never ran.
	return string(text)
}

// round returns the last final round, or 0 if the node does not answer.
func (n *node) round() base.Round {
	ctx, cancel := context.WithTimeout(context.Background(), attemptTime)
	defer cancel()
	r, _ := n.api.LastRound(ctx)
	return r
}

func (n *node) hash(t *testing.T, r base.Round) (string, error) {
	reply, err := client.Get[struct{ BlockHash string }](t.Context(), n.api, fmt.Sprintf("/v2/blocks/%d/hash", r))
	return reply.BlockHash, err
}

func highest(nodes []*node) (r base.Round) {
	for _, n := range nodes {
		r = max(r, n.round())
	}
	return r
}

// awaitRound returns how long it took until a round was final on all the nodes.
func awaitRound(t *testing.T, nodes []*node, r base.Round, limit time.Duration) time.Duration {
	t.Helper()
	return eventually(t, limit, fmt.Sprintf("round %d is final on %v", r, nodes), func() bool {
		for len(nodes) > 0 && nodes[0].round() >= r {
			nodes = nodes[1:]
		}
		return len(nodes) == 0
	})
}
