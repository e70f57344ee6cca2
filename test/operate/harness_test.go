// Package operate runs the commands of docs/guides as operators would, against real nodes on loopback.
package operate

import (
	"bytes"
	"context"
	"encoding/json"
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"runtime/debug"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/cli"
	"github.com/allot-ledger/allot/internal/cli/clitest"
	"github.com/allot-ledger/allot/internal/client/paytest"
	"github.com/allot-ledger/allot/internal/crypto/sig"
	"github.com/allot-ledger/allot/internal/serve/health"
)

// patience is for a busy machine. No test waits this long unless it fails.
const patience = 90 * time.Second

// quick makes rounds follow one another and registrations take effect soon.
const quick = "--preset lan --failure 0.01 --param lookback=8 --param idle_interval_ms=50 --param credential_wait_ms=50 --param block_delay_ms=500"

func TestMain(m *testing.M) {
	home, err := os.MkdirTemp("", "allot-home-")
	if err != nil {
		panic(err)
	}
	defer os.RemoveAll(home)
	os.Setenv("ALLOT_HOME", home)
	os.Setenv("ALLOT_PASSPHRASE", "a passphrase for tests")
	// Each node would tune the runtime as if it had the process to itself.
	for _, variable := range []string{"GOMAXPROCS", "GOGC", "GOMEMLIMIT"} {
		os.Setenv(variable, "set")
	}
	debug.SetGCPercent(200)
	// These tests mostly wait for rounds, so two cores can take four. The command line, which is read later, goes first.
	if err := flag.Set("test.parallel", fmt.Sprint(max(4, runtime.GOMAXPROCS(0)))); err != nil {
		panic(err)
	}
	m.Run()
}

// site is a folder with nodes in it. In a command, "@name" is a path there.
type site struct {
	*testing.T
	dir string
}

func newSite(t *testing.T) site {
	t.Parallel()
	return site{t, t.TempDir()}
}

func (s site) path(name string) string { return filepath.Join(s.dir, name) }

func (s site) args(format string, values ...any) []string {
	args := strings.Fields(fmt.Sprintf(format, values...))
	for i, arg := range args {
		if name, ok := strings.CutPrefix(arg, "@"); ok {
			args[i] = s.path(name)
		}
	}
	return args
}

func (s site) try(format string, values ...any) (string, error) {
	var out bytes.Buffer
	err := cli.Run(s.Context(), s.args(format, values...), strings.NewReader(""), &out, new(buffer))
	return out.String(), err
}

func (s site) run(format string, values ...any) string {
	s.Helper()
	out, err := s.try(format, values...)
	if err != nil {
		s.Fatalf("allot %s: %v", fmt.Sprintf(format, values...), err)
	}
	return out
}

func (s site) refused(cause, format string, values ...any) {
	s.Helper()
	if _, err := s.try(format, values...); err == nil || !strings.Contains(err.Error(), cause) {
		s.Fatalf("allot %s: got %v, want %q", fmt.Sprintf(format, values...), err, cause)
	}
}

func (s site) check(err error) {
	s.Helper()
	if err != nil {
		s.Fatal(err)
	}
}

func (s site) contains(text string, wanted ...string) {
	s.Helper()
	for _, w := range wanted {
		if !strings.Contains(text, w) {
			s.Fatalf("%q is not in:\n%s", w, text)
		}
	}
}

func (s site) write(name, text string) { s.check(os.WriteFile(s.path(name), []byte(text), 0o600)) }

func (s site) read(name string) string {
	text, err := os.ReadFile(s.path(name))
	s.check(err)
	return string(text)
}

func decode[T any](s site, text string) (value T) {
	s.Helper()
	s.check(json.Unmarshal([]byte(text), &value))
	return value
}

// keyOf stands for a spending key on another machine. It spares most tests the wallet's slow encryption.
func keyOf(name string) *sig.Key { return sig.NewKey(sig.Seed(base.Hash("test", []byte(name)))) }

func addressOf(name string) base.Address { return base.Address(keyOf(name).Public()) }

// signAndSend signs a transaction file, as each of a multisig's signers if there are several, and sends it to a node.
func (s site) signAndSend(file, node string, signers ...string) {
	s.Helper()
	txns, err := txn.DecodeFile([]byte(s.read(file)))
	s.check(err)
	for _, name := range signers {
		if txns[0].Multisig == nil {
			txns[0] = txns[0].Sign(keyOf(name))
		} else {
			txns[0], err = txns[0].Cosign(keyOf(name))
			s.check(err)
		}
	}
	s.write(file, string(txn.EncodeFile(txns)))
	s.run("tx send @%s %s", file, s.client(node))
}

// client returns the flags with which a user reaches a node.
func (s site) client(node string) string {
	return fmt.Sprintf("--node %s --token-file @%s/api.token", s.read(node+"/api.url"), node)
}

// found makes a folder for each name, and has each derive and install the genesis.
func (s site) found(flags string, names ...string) {
	s.Helper()
	var files []string
	for _, name := range names {
		s.run("init --dir @%s --name %[1]s --account %s --host %s --api.listen 127.0.0.1:0", name, addressOf(name), paytest.FreeHost(s.T))
		files = append(files, "@"+name+"/operator.json")
	}
	for _, name := range names {
		s.run("genesis --network test %s %s --dir @%s %s", quick, flags, name, strings.Join(files, " "))
		slices.Reverse(files)
		if s.read(name+"/genesis.json") != s.read(names[0]+"/genesis.json") {
			s.Fatalf("%s made another genesis than %s", name, names[0])
		}
	}
}

func (s site) join(name, founder string) {
	s.Helper()
	s.run("init --dir @%s --genesis @%s/genesis.json --peer @%[2]s/operator.json --host %s --api.listen 127.0.0.1:0", name, founder, paytest.FreeHost(s.T))
}

type buffer = clitest.Buffer

type process struct {
	log  *buffer
	stop func()
	// ended waits for the node to stop by itself, and returns why.
	ended func() error
}

// start is launch, and waits for the node to answer.
func (s site) start(name string, flags ...string) process {
	s.Helper()
	p := s.launch(name, flags...)
	s.await(name, "to answer", func(health.Status) bool { return true })
	return p
}

// launch runs `allot node` until stop, as SIGTERM would end it.
func (s site) launch(name string, flags ...string) process {
	_ = os.Remove(s.path(name + "/api.url")) // Another test may have been given its old port.
	ctx, cancel := context.WithCancel(context.Background())
	p, done := process{log: new(buffer)}, make(chan error, 1)
	go func() {
		done <- cli.Run(ctx, s.args("node --dir @%s %s", name, strings.Join(flags, " ")), nil, p.log, p.log)
	}()
	var expected atomic.Bool
	result := sync.OnceValue(func() error { return <-done })
	p.ended = func() error {
		expected.Store(true)
		defer time.AfterFunc(patience, cancel).Stop()
		return result()
	}
	p.stop = sync.OnceFunc(func() {
		cancel()
		if err := result(); err != nil && !expected.Load() {
			s.Errorf("node %s: %v", name, err)
		}
	})
	s.Cleanup(func() {
		p.stop()
		if s.Failed() {
			s.Logf("the log of %s:\n%s", name, p.log)
		}
	})
	return p
}

func (s site) await(node, what string, holds func(health.Status) bool) health.Status {
	s.Helper()
	for deadline := time.Now().Add(patience); ; time.Sleep(50 * time.Millisecond) {
		out, err := s.try("status --dir @%s --json", node)
		if err == nil {
			if status := decode[health.Status](s, out); holds(status) {
				return status
			}
		}
		if time.Now().After(deadline) {
			s.Fatalf("waited in vain for %s %s: %v\n%s", node, what, err, out)
		}
	}
}

func (s site) status(node string) health.Status {
	s.Helper()
	return decode[health.Status](s, s.run("status --dir @%s --json", node))
}

func (s site) awaitReady(nodes ...string) {
	s.Helper()
	for _, node := range nodes {
		s.await(node, "to be ready", func(status health.Status) bool { return status.Condition == health.Ready })
	}
}

func (s site) awaitRounds(node string, rounds base.Round) health.Status {
	s.Helper()
	target := s.status(node).Final + rounds
	return s.await(node, fmt.Sprint("to reach round ", target), func(status health.Status) bool { return status.Final >= target })
}

func (s site) awaitKeys(node string, states ...health.KeyState) health.Status {
	s.Helper()
	return s.await(node, fmt.Sprint("to have keys that are ", states), func(status health.Status) bool {
		return slices.EqualFunc(status.Keys, states, func(k health.Key, state health.KeyState) bool { return k.State == state })
	})
}

// voterIn returns the entry of a named account, which is zero if it has no stake.
func voterIn(status health.Status, name string) health.Voter {
	for _, v := range status.Voters {
		if v.Address == addressOf(name) {
			return v
		}
	}
	return health.Voter{}
}

// awaitVote returns once a node has counted a vote that the named account casts from now on.
func (s site) awaitVote(node, name string) {
	s.Helper()
	after := s.status(node).Round
	s.await(node, "to hear "+name, func(status health.Status) bool { return voterIn(status, name).LastHeard > after })
}
