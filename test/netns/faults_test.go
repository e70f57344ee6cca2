//go:build linux

package netns

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/anishathalye/porcupine"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/codec"
	"github.com/allot-ledger/allot/internal/client"
	"github.com/allot-ledger/allot/internal/ledger/ledgertest"
)

const (
	// healTime is how soon after a fault every node must have new final blocks.
	healTime = 10 * time.Second
	// outage outlasts the silence after which nodes give up a connection.
	outage = 8 * time.Second
	// inFlight is how many rounds may still become final on votes cast before a fault.
	inFlight = 2

	checkpointInterval = 150
	smallDisk          = "size=192m"
	maxFillers         = 100_000
)

// trial is four founders, two hosts for late joiners, and clients who pay throughout.
type trial struct {
	*testing.T
	hosts   []host
	nodes   []*node
	clients *clients
	disk    string // A small file system, which holds the folder of the fourth node.
}

func TestFaults(t *testing.T) {
	only(t, faults)
	x := &trial{T: t, hosts: newHosts(t, 6), disk: t.TempDir()}
	must(t, syscall.Mount("tmpfs", x.disk, "tmpfs", 0, smallDisk))
	t.Cleanup(func() { must(t, syscall.Unmount(x.disk, syscall.MNT_DETACH)) })
	home := func(h host) string {
		if h == 3 {
			return x.disk
		}
		return t.TempDir()
	}
	x.nodes = found(t, x.hosts[:4], home, "--preset", "lan", "--param", fmt.Sprint("checkpoint_interval=", checkpointInterval))
	x.clients = newClients(t, x.nodes)
	x.clients.start(t.Context())
	x.goesOn("at first", x.nodes)
	for _, fault := range []func(){x.splitEvenly, x.isolateOne, x.losePackets, x.killOne, x.killAll, x.restartEach, x.fillDisk, x.joinByReplay, x.joinBySnapshot} {
		fault()
	}
	x.clients.stop(t)
	x.checkChains()
	x.checkHistory()
	for _, n := range x.nodes {
		n.stop(t)
		if strings.Contains(n.logged(), "dropping a peer") {
			t.Errorf("%s dropped an honest peer", n.host)
		}
	}
	allot(t, "verify", "--dir", string(x.nodes[4].dir))
}

// goesOn waits for new rounds on the given nodes, and for new payments.
func (x *trial) goesOn(when string, nodes []*node) {
	x.Helper()
	paid := x.clients.count()
	awaitRound(x.T, nodes, highest(nodes)+inFlight+3, startTime)
	eventually(x.T, startTime, "payments are confirmed "+when, func() bool { return x.clients.count() > paid+payers })
}

// healed checks that a round which was undecided everywhere is soon final everywhere.
func (x *trial) healed(fault string, reached base.Round, at time.Time) {
	x.Helper()
	awaitRound(x.T, x.nodes, reached+inFlight+1, healTime-time.Since(at))
	x.Logf("finality is back on every node %.1f s after %s", time.Since(at).Seconds(), fault)
	x.goesOn("after "+fault, x.nodes)
}

func (x *trial) reconnect(fault string) {
	x.Helper()
	reached, at := highest(x.nodes), time.Now()
	filterAll(x.T, x.hosts[:4], "")
	x.healed(fault, reached, at)
}

func (x *trial) restart(fault string, reached base.Round, nodes ...*node) {
	x.Helper()
	at := time.Now()
	startAll(x.T, nodes)
	x.healed(fault, reached, at)
}

// stalls checks that nodes without a quorum make nothing final during an outage.
func (x *trial) stalls(nodes []*node) {
	x.Helper()
	time.Sleep(time.Second)
	before := highest(nodes)
	time.Sleep(outage - time.Second)
	if after := highest(nodes); after > before+inFlight {
		x.Fatalf("%v went from round %d to %d without a quorum", nodes, before, after)
	}
}

func (x *trial) splitEvenly() {
	partition(x.T, x.hosts[:2], x.hosts[2:4])
	x.stalls(x.nodes)
	x.reconnect("a 2|2 partition")
}

func (x *trial) isolateOne() {
	partition(x.T, x.hosts[:1], x.hosts[1:4])
	x.stalls(x.nodes[:1])
	x.goesOn("among three of four", x.nodes[1:])
	x.reconnect("a 3|1 partition")
}

func (x *trial) losePackets() {
	filterAll(x.T, x.hosts[:4], "numgen random mod 100 < 20 drop")
	start, before := time.Now(), highest(x.nodes)
	time.Sleep(outage)
	x.goesOn("with 20% loss", x.nodes)
	x.Logf("with 20%% loss, %d rounds became final in %.0f s", highest(x.nodes)-before, time.Since(start).Seconds())
	x.reconnect("20% loss")
}

func (x *trial) killOne() {
	x.nodes[2].kill()
	x.goesOn("while one is dead", []*node{x.nodes[0], x.nodes[1], x.nodes[3]})
	x.restart("kill -9 of one", highest(x.nodes), x.nodes[2])
}

func (x *trial) killAll() {
	reached := highest(x.nodes)
	for _, n := range x.nodes {
		must(x.T, n.cmd.Process.Kill())
	}
	for _, n := range x.nodes {
		<-n.exited
	}
	x.restart("kill -9 of all", reached+inFlight, x.nodes...)
}

func (x *trial) restartEach() {
	for _, n := range x.nodes {
		n.stop(x.T)
		x.restart("a restart of "+n.String(), highest(x.nodes), n)
	}
}

func (x *trial) fillDisk() {
	victim := x.nodes[3]
	ballast, err := os.Create(filepath.Join(x.disk, "ballast"))
	for block := make([]byte, 1<<20); err == nil; {
		_, err = ballast.Write(block)
	}
	if !errors.Is(err, syscall.ENOSPC) {
		x.Fatal(err)
	}
	// The store may have reserved room for its log. Long notes use that up.
	sink, start := ledgertest.NewUser(0).Address, time.Now()
	for i := 0; !victim.hasExited(); i++ {
		if i == maxFillers || time.Since(start) > startTime {
			x.Fatal("the node goes on with a full disk")
		}
		_ = x.nodes[0].api.Send(x.Context(), x.clients.sign(0, sink, 1, codec.AppendCount(make([]byte, 1000), i)).Raw)
	}
	lines := strings.Split(strings.TrimSpace(victim.logged()), "\n")
	last := lines[len(lines)-1]
	if victim.cmd.ProcessState.ExitCode() != 1 || !strings.Contains(last, "no space left") || !strings.Contains(last, string(victim.dir)) {
		x.Fatalf("on a full disk the node ended with %s and said: %s", victim.cmd.ProcessState, last)
	}
	x.Logf("on a full disk the node says: %s", last)
	x.goesOn("while one has a full disk", x.nodes[:3])
	must(x.T, errors.Join(ballast.Close(), os.Remove(ballast.Name())))
	allot(x.T, "verify", "--dir", string(victim.dir))
	x.restart("a full disk", highest(x.nodes), victim)
}

// join starts a stranger who knows one founder, and waits until it has caught up.
func (x *trial) join(how string, args func() []string) *node {
	first := x.nodes[0]
	n := newNode(x.T, x.hosts[len(x.nodes)], x.TempDir(), "--genesis", first.dir.GenesisFile(), "--peer", first.operatorFile())
	n.start(x.T, args()...)
	target := highest(x.nodes)
	x.nodes = append(x.nodes, n)
	x.Logf("joining by %s took %s, to round %d", how, awaitRound(x.T, x.nodes, target, startTime), target)
	x.goesOn("after a join by "+how, x.nodes)
	return n
}

func (x *trial) joinByReplay() {
	n := x.join("replay", func() []string { return nil })
	eventually(x.T, startTime, "the joiner finds the other founders through the DHT", func() bool {
		log := n.logged()
		return strings.Contains(log, x.hosts[1].peerIP()) && strings.Contains(log, x.hosts[2].peerIP()) && strings.Contains(log, x.hosts[3].peerIP())
	})
}

func (x *trial) joinBySnapshot() {
	awaitRound(x.T, x.nodes, 3*checkpointInterval/2, 2*startTime)
	n := x.join("snapshot", func() []string {
		round := x.nodes[1].round()
		hash, err := x.nodes[1].hash(x.T, round)
		must(x.T, err)
		return []string{"--chain.trusted_block", fmt.Sprintf("%d:%s", round, hash)}
	})
	if _, err := n.api.BlockTxIDs(x.Context(), 1); !client.IsNotFound(err) {
		x.Fatalf("the node that joined by snapshot answers %v for block 1, so it has replayed", err)
	}
}

// checkChains compares every block of every node, and looks for each confirmed payment.
func (x *trial) checkChains() {
	last := highest(x.nodes)
	awaitRound(x.T, x.nodes, last, healTime)
	found := map[string]base.Round{}
	for r := base.Round(1); r <= last; r++ {
		want, err := x.nodes[0].hash(x.T, r)
		must(x.T, err)
		for i, n := range x.nodes[1:] {
			got, err := n.hash(x.T, r)
			skipped := i == 4 && client.IsNotFound(err) && r < last // The node that joined by snapshot.
			if got == "" && !skipped || got != "" && got != want {
				x.Fatalf("block %d is %q on %s and %q on %s: %v", r, want, x.hosts[0], got, n.host, err)
			}
		}
		ids, err := x.nodes[0].api.BlockTxIDs(x.Context(), r)
		must(x.T, err)
		for _, id := range ids {
			if earlier := found[id]; earlier != 0 {
				x.Fatalf("payment %s is in blocks %d and %d", id, earlier, r)
			}
			found[id] = r
		}
	}
	for id, r := range x.clients.confirmed {
		if found[id.String()] != r {
			x.Errorf("payment %s was confirmed in round %d, but the chain has it in round %d", id, r, found[id.String()])
		}
	}
	x.Logf("all %d nodes hold the same %d blocks", len(x.nodes), last)
}

func (x *trial) checkHistory() {
	for _, n := range x.nodes {
		for till := range tills {
			eventually(x.T, healTime, n.String()+" tells a balance", func() bool { return x.clients.read(x.Context(), n, till) })
		}
	}
	if result := porcupine.CheckOperationsTimeout(tillModel, x.clients.history, startTime); result != porcupine.Ok {
		x.Errorf("porcupine finds the history %s", result)
	}
}
