//go:build linux

package netns

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"os/signal"
	"path/filepath"
	"runtime"
	"syscall"
	"testing"
)

const (
	modeVariable = "ALLOT_NETNS"
	// dirVariable names the scratch folder, and is set only inside the namespaces.
	dirVariable = "ALLOT_NETNS_DIR"

	faults, measure = "1", "measure"
)

var (
	scratch = os.Getenv(dirVariable)
	// unable is why the tests that were asked for cannot run here.
	unable error
)

func TestMain(m *testing.M) {
	switch mode := os.Getenv(modeVariable); {
	case scratch != "":
		unable = settleIn()
	case mode == faults || mode == measure:
		if unable = prerequisites(mode); unable == nil {
			os.Exit(isolated())
		}
	case mode != "":
		fmt.Fprintf(os.Stderr, "%s is %q, not %q or %q\n", modeVariable, mode, faults, measure)
		os.Exit(2)
	}
	os.Exit(m.Run())
}

// only skips a test that was not asked for, or that cannot run here. In CI the latter is a failure.
func only(t *testing.T, mode string) {
	switch {
	case os.Getenv(modeVariable) != mode:
		t.Skipf("run it as root with: %s=%s go test -count=1 -v ./test/netns", modeVariable, mode)
	case unable != nil && os.Getenv("CI") == "true":
		t.Fatal(unable)
	case unable != nil:
		t.Skip(unable)
	}
}

func namespaces() *syscall.SysProcAttr {
	return &syscall.SysProcAttr{Cloneflags: syscall.CLONE_NEWNET | syscall.CLONE_NEWPID, Unshareflags: syscall.CLONE_NEWNS, Pdeathsig: syscall.SIGKILL}
}

func prerequisites(mode string) error {
	if os.Geteuid() != 0 {
		return errors.New("only root can make network namespaces")
	}
	tools := [][2]string{{"ip", "iproute2"}, {"nft", "nftables"}}
	if mode == measure {
		tools = append(tools, [2]string{"vde_switch", "vde-switch"}, [2]string{"wirefilter", "vde-wirefilter"})
	}
	for _, tool := range tools {
		if _, err := exec.LookPath(tool[0]); err != nil {
			return fmt.Errorf("%s is missing: install the package %s", tool[0], tool[1])
		}
	}
	probe := exec.Command("ip", "link")
	probe.SysProcAttr = namespaces()
	if err := probe.Run(); err != nil {
		return fmt.Errorf("this machine does not let root make namespaces: %w", err)
	}
	return nil
}

// isolated builds allot and runs the tests again, as the first process of new namespaces.
func isolated() int {
	runtime.LockOSThread() // Pdeathsig follows the thread.
	// SIGPIPE comes if `go test` is killed first, and would end this process before it has removed its folder.
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM, syscall.SIGQUIT, syscall.SIGPIPE)
	defer stop()
	dir, err := os.MkdirTemp("", "allot-netns-")
	if err == nil {
		defer os.RemoveAll(dir)
		build := exec.CommandContext(ctx, "go", "build", "-o", filepath.Join(dir, "allot"), "../../cmd/allot")
		tests := exec.CommandContext(ctx, os.Args[0], os.Args[1:]...)
		build.Stderr, tests.Stdout, tests.Stderr, tests.SysProcAttr = os.Stderr, os.Stdout, os.Stderr, namespaces()
		tests.Env = []string{dirVariable + "=" + dir, "HOME=" + dir, "TMPDIR=" + dir}
		for _, name := range []string{"PATH", "CI", modeVariable} {
			tests.Env = append(tests.Env, name+"="+os.Getenv(name))
		}
		if err = build.Run(); err == nil {
			err = tests.Run()
		}
	}
	if err != nil {
		fmt.Fprintln(os.Stderr, err)
		return 1
	}
	return 0
}

// settleIn gives `ip netns` a list of its own, and the processes their own /proc.
func settleIn() error {
	if os.Getpid() != 1 {
		return fmt.Errorf("%s is for the tests' own use", dirVariable)
	}
	return cmp.Or(syscall.Mount("tmpfs", "/run", "tmpfs", 0, ""), syscall.Mount("proc", "/proc", "proc", 0, ""))
}
