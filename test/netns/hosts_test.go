//go:build linux

package netns

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"
)

// host is a network namespace with two links: one to its peers, where the faults are, and one for its clients.
type host int

func (h host) String() string   { return fmt.Sprintf("host%d", int(h)) }
func (h host) peerIP() string   { return fmt.Sprintf("10.1.0.%d", h+1) }
func (h host) clientIP() string { return fmt.Sprintf("10.2.0.%d", h+1) }

func run(t *testing.T, input, command string, args ...string) string {
	t.Helper()
	cmd := exec.Command(command, args...)
	cmd.Stdin = strings.NewReader(input)
	out, err := cmd.CombinedOutput()
	if err != nil {
		t.Fatalf("%s %s: %v\n%s", command, strings.Join(args, " "), err, out)
	}
	return string(out)
}

// ip runs lines of commands.
func ip(t *testing.T, format string, args ...any) {
	t.Helper()
	run(t, fmt.Sprintf(format, args...)+"\n", "ip", "-batch", "-")
}

func newHosts(t *testing.T, n int) (hosts []host) {
	ip(t, "link add peers up type bridge\nlink add clients up type bridge\naddr add 10.2.0.254/24 dev clients")
	t.Cleanup(func() { ip(t, "link del peers\nlink del clients") })
	for h := range host(n) {
		ip(t, `netns add %[1]s
			link add %[1]s-p up master peers type veth peer name p netns %[1]s
			link add %[1]s-c up master clients type veth peer name c netns %[1]s`, h)
		t.Cleanup(func() { ip(t, "link del %[1]s-p\nlink del %[1]s-c\nnetns del %[1]s", h) })
		// Without offloading, a lost packet is one segment, as on a wire.
		setup := fmt.Sprintf("addr add %s/24 dev p\naddr add %s/24 dev c\nlink set p up gso_max_segs 1\nlink set c up\nlink set lo up\n", h.peerIP(), h.clientIP())
		run(t, setup, "ip", "-n", h.String(), "-batch", "-")
		hosts = append(hosts, h)
	}
	return hosts
}

// filter replaces a host's firewall with one rule for what its peers send. They get no word of a drop.
func (h host) filter(t *testing.T, rule string) {
	t.Helper()
	rules := "flush ruleset\n"
	if rule != "" {
		rules += "table ip faults { chain input { type filter hook input priority 0; iifname p " + rule + "; }; }\n"
	}
	run(t, rules, "ip", "netns", "exec", h.String(), "nft", "-f", "-")
}

// partition cuts one side off from the other, in both directions.
func partition(t *testing.T, a, b []host) {
	for _, sides := range [][2][]host{{a, b}, {b, a}} {
		var others []string
		for _, h := range sides[1] {
			others = append(others, h.peerIP())
		}
		for _, h := range sides[0] {
			h.filter(t, "ip saddr { "+strings.Join(others, ", ")+" } drop")
		}
	}
}

func filterAll(t *testing.T, hosts []host, rule string) {
	for _, h := range hosts {
		h.filter(t, rule)
	}
}

// delay holds back each packet to or from a host's peers. It uses wirefilter, since not every kernel has netem.
func (h host) delay(t *testing.T, each time.Duration) {
	ip(t, `tuntap add mode tap name %[1]s-a
		tuntap add mode tap name %[1]s-b
		link add %[1]s-br up type bridge
		link set %[1]s-p master %[1]s-br
		link set %[1]s-a up master %[1]s-br
		link set %[1]s-b up master peers`, h)
	t.Cleanup(func() { ip(t, "link del %[1]s-a\nlink del %[1]s-b\nlink del %[1]s-br", h) })
	socket := filepath.Join(scratch, fmt.Sprint(h, each))
	background(t, "vde_switch", "--hub", "--tap", h.String()+"-a", "--sock", socket)
	eventually(t, 10*time.Second, "vde_switch listens", func() bool {
		_, err := os.Stat(filepath.Join(socket, "ctl"))
		return err == nil
	})
	background(t, "wirefilter", "-v", socket+":tap://"+h.String()+"-b", "-d", fmt.Sprint(each.Milliseconds()))
}

// background runs a tool until the test ends. Its input stays open, or it would quit.
func background(t *testing.T, command string, args ...string) {
	cmd := exec.Command(command, args...)
	_, err := cmd.StdinPipe()
	must(t, err)
	must(t, cmd.Start())
	t.Cleanup(func() { _, _ = cmd.Process.Kill(), cmd.Wait() })
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// eventually returns how long a condition took to hold.
func eventually(t *testing.T, limit time.Duration, what string, holds func() bool) time.Duration {
	t.Helper()
	start := time.Now()
	for !holds() {
		if time.Since(start) > limit {
			t.Fatalf("not within %s: %s", limit, what)
		}
		time.Sleep(50 * time.Millisecond)
	}
	return time.Since(start).Round(10 * time.Millisecond)
}
