//go:build unix

package main

import (
	"bufio"
	"bytes"
	"crypto/ed25519"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"encoding/json"
	"encoding/pem"
	"fmt"
	"net"
	"os"
	"os/exec"
	"os/signal"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/allot-ledger/allot/internal/base"
	. "github.com/allot-ledger/allot/internal/client/paytest"
	"github.com/allot-ledger/allot/internal/serve/health"
)

// newFounder has founded a network whose only voter is in the folder "voter".
func newFounder(t *testing.T) user {
	t.Parallel()
	u := user{t, t.TempDir()}
	u.run(fmt.Sprintf("init --dir voter --name voter --account %s --host %s --api.listen 127.0.0.1:0", base.Address{1}, FreeHost(t)))
	u.run("genesis --network test --preset lan --failure 0.01 --param idle_interval_ms=100 --param credential_wait_ms=50 --dir voter voter/operator.json")
	return u
}

func (u user) check(err error) {
	u.Helper()
	if err != nil {
		u.Fatal(err)
	}
}

func (u user) text(name string) string {
	text, _ := os.ReadFile(filepath.Join(u.dir, name)) // It may be yet to come.
	return strings.TrimSpace(string(text))
}

func (u user) start(cmd *exec.Cmd) *exec.Cmd {
	u.check(cmd.Start())
	u.Cleanup(func() { _, _ = cmd.Process.Kill(), cmd.Wait() })
	return cmd
}

func (u user) eventually(what string, holds func() bool) {
	u.Helper()
	for start := time.Now(); !holds(); time.Sleep(100 * time.Millisecond) {
		if time.Since(start) > 45*time.Second {
			u.Fatalf("never: %s", what)
		}
	}
}

// awaitRounds returns once a node has added three blocks to its chain.
func (u user) awaitRounds(node string) (status health.Status) {
	u.Helper()
	var target base.Round
	u.eventually(node+" follows the chain", func() bool {
		out, err := u.command("status --json --dir " + node).Output()
		if err != nil || json.Unmarshal(out, &status) != nil {
			return false
		}
		if target == 0 {
			target = status.Final + 3
		}
		return status.Final >= target
	})
	return status
}

func (u user) apiHost(node string) (host string) {
	u.eventually(node+" serves", func() (found bool) { _, host, found = strings.Cut(u.text(node+"/api.url"), "//"); return found })
	return host
}

// certify gives the voter a new certificate, and returns whether a client who trusts only that one is served.
func (u user) certify() (served func() bool) {
	public, private, err := ed25519.GenerateKey(nil)
	u.check(err)
	template := &x509.Certificate{DNSNames: []string{"node.example"}, NotAfter: time.Now().Add(time.Hour)}
	chain := pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: Must(x509.CreateCertificate(rand.Reader, template, template, public, private))(u.T)})
	key := pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: Must(x509.MarshalPKCS8PrivateKey(private))(u.T)})
	u.check(os.WriteFile(filepath.Join(u.dir, "voter/cert.pem"), chain, 0o600))
	u.check(os.WriteFile(filepath.Join(u.dir, "voter/key.pem"), key, 0o600))
	roots := x509.NewCertPool()
	roots.AppendCertsFromPEM(chain)
	return func() bool {
		conn, err := tls.Dial("tcp", u.apiHost("voter"), &tls.Config{RootCAs: roots, ServerName: "node.example"})
		if err == nil {
			conn.Close()
		}
		return err == nil
	}
}

func TestAHangupReloadsTheCertificate(t *testing.T) {
	u := newFounder(t)
	first, node := u.certify(), u.command("node --dir voter --api.tls_cert cert.pem --api.tls_key key.pem")
	log := Must(os.Create(filepath.Join(u.dir, "log")))(t)
	defer log.Close()
	node.Stderr = log
	u.start(node)
	u.eventually("the first certificate is served", first)

	u.check(os.WriteFile(filepath.Join(u.dir, "voter/key.pem"), []byte("half a renewal"), 0o600))
	u.check(node.Process.Signal(syscall.SIGHUP))
	u.eventually("the log names the fault", func() bool { return strings.Contains(u.text("log"), "api.tls_key") })
	if !first() {
		t.Fatal("a bad renewal took the old certificate away")
	}
	second := u.certify()
	u.check(node.Process.Signal(syscall.SIGHUP))
	u.eventually("the second certificate is served", second)
	terminate(t, node)
}

func TestANodeOutlivesItsTerminalAndItsLog(t *testing.T) {
	for name, spoil := range map[string]func(reader, writer *os.File) error{
		"closed": func(reader, _ *os.File) error { return reader.Close() },
		"unread": func(_, writer *os.File) error {
			err := writer.SetWriteDeadline(time.Now().Add(200 * time.Millisecond))
			_, _ = writer.Write(make([]byte, 2<<20)) // It times out with the pipe full.
			return err
		},
	} {
		t.Run(name, func(t *testing.T) {
			u := newFounder(t)
			reader, writer, err := os.Pipe()
			u.check(err)
			defer reader.Close()
			defer writer.Close()
			u.check(spoil(reader, writer))
			node := u.command("node --dir voter --log.level debug")
			node.Stderr = writer
			u.start(node)
			u.awaitRounds("voter")
			u.check(node.Process.Signal(syscall.SIGHUP))
			u.awaitRounds("voter")
			terminate(t, node)
		})
	}
}

func TestADevnetEndsCleanlyWithItsTerminal(t *testing.T) {
	t.Parallel()
	if signal.Ignored(syscall.SIGHUP) {
		t.Skip("it would inherit nohup")
	}
	cmd := allot(t, "devnet", "--nodes", "1", "--api-port", "0", "--json")
	network, file := launch(t, cmd)
	if err := network.Process.Signal(syscall.SIGHUP); err != nil {
		t.Fatal(err)
	}
	err := network.Wait()
	if _, left := os.Stat(file.Nodes[0].Dir); err != nil || left == nil {
		t.Fatalf("it ended with %v, and its temporary folder is there: %t", err, left == nil)
	}
}

func TestTheUnitRestartsANodeHoweverItEnds(t *testing.T) {
	unit := Must(os.ReadFile("../../deploy/allot.service"))(t)
	for _, line := range []string{"Restart=always", "ExecReload=/bin/kill -HUP $MAINPID"} {
		if !bytes.Contains(unit, []byte("\n"+line+"\n")) {
			t.Errorf("it lacks %s", line)
		}
	}
}

func TestClientsCannotTakeTheFilesThatPeersNeed(t *testing.T) {
	for name, path := range map[string]string{"idle": "/health", "waiting": "/v2/status/wait-for-block-after/999999"} {
		t.Run(name, func(t *testing.T) {
			u := newFounder(t)
			u.run("init --dir follower --genesis voter/genesis.json --peer voter/operator.json --api.listen 127.0.0.1:0 --host " + FreeHost(t))
			follower := u.command("node --dir follower")
			follower.Path, follower.Args = "/bin/sh", append([]string{"sh", "-c", `ulimit -n 1024 && exec "$@"`, "sh"}, follower.Args...)
			u.start(follower)
			host, token := u.apiHost("follower"), u.text("follower/api.token")
			for range 1100 {
				conn := Must(net.DialTimeout("tcp", host, 10*time.Second))(t)
				defer conn.Close()
				fmt.Fprintf(conn, "GET %s HTTP/1.1\r\nHost: x\r\nAuthorization: Bearer %s\r\n\r\n", path, token)
				if name == "idle" {
					u.check(conn.SetDeadline(time.Now().Add(20 * time.Second)))
					Must(bufio.NewReader(conn).ReadString('\n'))(t)
				}
			}
			u.start(u.command("node --dir voter"))
			u.awaitRounds("follower")
			terminate(t, follower)
		})
	}
}
