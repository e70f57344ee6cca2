package main

import (
	"bytes"
	"context"
	"encoding/json"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/client/devnetfile"
	. "github.com/allot-ledger/allot/internal/client/paytest"
	"github.com/allot-ledger/allot/internal/node/audit"
)

// TestMain lets the test binary stand in for allot, which saves building it.
func TestMain(m *testing.M) {
	if os.Getenv("RUN_AS_ALLOT") != "" {
		main()
	}
	os.Exit(m.Run())
}

func allot(t *testing.T, args ...string) *exec.Cmd {
	if runtime.GOOS == "windows" {
		t.Skip("this test sends signals")
	}
	cmd := exec.CommandContext(Context(t), os.Args[0], args...)
	cmd.Env = append(os.Environ(), "RUN_AS_ALLOT=1", "ALLOT_HOME="+t.TempDir())
	return cmd
}

func startDevnet(t *testing.T, dir string) (*exec.Cmd, devnetfile.File) {
	return launch(t, allot(t, "devnet", "--dir", dir, "--api-port", "0", "--json"))
}

// launch returns once a devnet's process has described its network.
func launch(t *testing.T, cmd *exec.Cmd) (*exec.Cmd, devnetfile.File) {
	cmd.Stderr = t.Output()
	out := Must(cmd.StdoutPipe())(t)
	var file devnetfile.File
	if err := cmd.Start(); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _, _ = cmd.Process.Kill(), cmd.Wait() })
	if err := json.NewDecoder(out).Decode(&file); err != nil {
		t.Fatal(err)
	}
	return cmd, file
}

func terminate(t *testing.T, cmd *exec.Cmd) {
	if err := cmd.Process.Signal(syscall.SIGTERM); err != nil {
		t.Fatal(err)
	}
	if err := cmd.Wait(); err != nil {
		t.Fatalf("after SIGTERM: %v", err)
	}
}

// payUntilKilled loads all nodes, kills the devnet at its nth confirmation, and returns all that were confirmed.
func payUntilKilled(t *testing.T, cmd *exec.Cmd, net devnetfile.File, nth int, confirmed map[txn.ID]base.Round) {
	ctx, cancel := context.WithCancel(Context(t))
	defer cancel()
	var mu sync.Mutex
	var clients sync.WaitGroup
	ready := make(chan struct{}) // Or the first clients could kill the devnet while the last still ask it for parameters.
	for i := range 16 {
		api := Connect(t, net.Nodes[i%len(net.Nodes)].API, net.Token)
		payer := NewPayer(t, api, net.Accounts[i%len(net.Accounts)].Seed)
		clients.Go(func() {
			<-ready
			for ctx.Err() == nil {
				group := payer.Sign(payer.Payment(base.Address{1}, base.Coin), payer.Payment(base.Address{2}, base.Coin))
				round, err := api.SendAndWait(ctx, group)
				mu.Lock()
				if err == nil {
					confirmed[group.ID()] = round
					nth--
					if nth == 0 {
						_ = cmd.Process.Kill()
						cancel()
					}
				}
				mu.Unlock()
			}
		})
	}
	close(ready)
	clients.Wait()
	if err := cmd.Wait(); nth > 0 {
		t.Fatalf("%d payments were never confirmed; the devnet ended with %v", nth, err)
	}
}

func TestAKilledDevnetKeepsEveryConfirmedPayment(t *testing.T) {
	t.Parallel()
	dir, confirmed := t.TempDir(), map[txn.ID]base.Round{}
	for _, nth := range []int{33, 60, 17} {
		cmd, net := startDevnet(t, dir)
		payUntilKilled(t, cmd, net, nth, confirmed)
	}
	cmd, net := startDevnet(t, dir)
	for _, n := range net.Nodes {
		api := Connect(t, n.API, net.Token)
		for id, round := range confirmed {
			Reach(t, api, round)
			if Must(api.Pending(Context(t), id))(t).Round != round {
				t.Fatalf("%s no longer has %s in round %d", n.API, id, round)
			}
		}
	}

	// A running node's folder is locked.
	for _, command := range []string{"node", "verify"} {
		out, err := allot(t, command, "--dir", net.Nodes[0].Dir).CombinedOutput()
		if err == nil || bytes.Count(out, []byte("\n")) != 1 || !strings.Contains(string(out), "in use by another process") {
			t.Errorf("allot %s on a folder in use: %v: %s", command, err, out)
		}
	}
	terminate(t, cmd)
	for _, n := range net.Nodes {
		var got audit.Verified
		if err := json.Unmarshal(Must(allot(t, "verify", "--dir", n.Dir, "--json").Output())(t), &got); err != nil || got.Payments < 2*len(confirmed) {
			t.Errorf("verified %+v of %d confirmed groups: %v", got, len(confirmed), err)
		}
	}

	// The verifier is the one that is set, also for a copy that has no settings.
	if err := os.Remove(filepath.Join(net.Nodes[0].Dir, "config.toml")); err != nil {
		t.Fatal(err)
	}
	verify := allot(t, "verify", "--dir", net.Nodes[0].Dir, "--json")
	verify.Env = append(verify.Env, "ALLOT_VERIFIER=library")
	if out := Must(verify.Output())(t); !bytes.Contains(out, []byte(`"curve25519-voi"`)) {
		t.Errorf("with the library chosen, it says %s", out)
	}
}

func TestADevnetsNodesRunAsProcesses(t *testing.T) {
	t.Parallel()
	cmd, net := startDevnet(t, t.TempDir())
	terminate(t, cmd)
	for _, n := range net.Nodes[:3] {
		process := allot(t, "node", "--dir", n.Dir)
		process.Stderr = t.Output()
		if err := process.Start(); err != nil {
			t.Fatal(err)
		}
		defer terminate(t, process)
	}
	api, ctx := Connect(t, net.Nodes[2].API, net.Token), Context(t)
	for _, err := api.LastRound(ctx); err != nil && ctx.Err() == nil; _, err = api.LastRound(ctx) {
		time.Sleep(20 * time.Millisecond)
	}
	Must(api.SendAndWait(ctx, NewPayer(t, api, net.Accounts[0].Seed).Pay(base.Address{1}, base.Coin)))(t)
}
