// Package production follows the pages on going to production and on Kubernetes, with real processes and servers.
package production

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/allot-ledger/allot/internal/cli"
	"github.com/allot-ledger/allot/internal/cli/clitest"
	"github.com/allot-ledger/allot/internal/client/paytest"
	"github.com/allot-ledger/allot/internal/serve/apitest"
	"github.com/allot-ledger/allot/internal/serve/health"
)

// patience is for a busy machine. No test waits this long unless it fails.
const patience = 5 * time.Minute

// TestMain lets the tests' own program stand in for allot, under that name.
func TestMain(m *testing.M) {
	if filepath.Base(os.Args[0]) == "allot" {
		os.Exit(cli.Main(os.Args[1:], os.Stdin, os.Stdout, os.Stderr))
	}
	m.Run()
}

// machine is a folder in which commands run, with an environment of its own.
type machine struct {
	*testing.T
	dir string
	env []string
}

func newMachine(t *testing.T, tools ...string) machine {
	if os.Getenv("ALLOT_SOAK") == "" {
		t.Skip("this takes minutes: set ALLOT_SOAK=1")
	}
	for _, tool := range tools {
		if _, err := exec.LookPath(tool); err != nil {
			apitest.Lacks(t, "this test needs "+tool)
		}
	}
	t.Parallel()
	m, bin := machine{T: t, dir: t.TempDir()}, t.TempDir()
	m.check(os.Symlink(paytest.Must(os.Executable())(t), filepath.Join(bin, "allot")))
	m.env = []string{"PATH=" + bin + ":" + os.Getenv("PATH"), "HOME=" + m.dir, "ALLOT_HOME=" + m.path("wallet")}
	return m
}

// another returns a machine in a folder of this one's.
func (m machine) another(name string) machine {
	m.dir = m.path(name)
	m.check(os.MkdirAll(m.dir, 0o700))
	return m.with("HOME="+m.dir, "ALLOT_HOME="+m.path("wallet"))
}

func (m machine) with(variables ...string) machine {
	m.env = append(m.env[:len(m.env):len(m.env)], variables...)
	return m
}

func (m machine) path(name string) string { return filepath.Join(m.dir, name) }

func (m machine) check(err error) {
	m.Helper()
	if err != nil {
		m.Fatal(err)
	}
}

func (m machine) write(name, text string) {
	m.Helper()
	m.check(os.WriteFile(m.path(name), []byte(text), 0o600))
}

func (m machine) read(name string) string {
	m.Helper()
	return string(paytest.Must(os.ReadFile(m.path(name)))(m))
}

func (m machine) command(ctx context.Context, script string, args ...string) *exec.Cmd {
	cmd := exec.CommandContext(ctx, "bash", append([]string{"-euo", "pipefail", "-c", script, "bash"}, args...)...)
	cmd.Dir, cmd.Env, cmd.WaitDelay = m.dir, m.env, time.Second
	return cmd
}

// try runs a script, and returns its output. Its error has what the script said.
func (m machine) try(script string, args ...string) (string, error) {
	ctx, cancel := context.WithTimeout(m.Context(), patience)
	defer cancel()
	var remarks strings.Builder
	cmd := m.command(ctx, script, args...)
	cmd.Stderr = &remarks
	out, err := cmd.Output()
	if err != nil {
		err = fmt.Errorf("%s %q: %w\n%s%s", script, args, err, out, &remarks)
	}
	return strings.TrimSpace(string(out)), err
}

func (m machine) run(script string, args ...string) string {
	m.Helper()
	out, err := m.try(script, args...)
	m.check(err)
	return out
}

func (m machine) refuses(cause, script string) {
	m.Helper()
	if _, err := m.try(script); err == nil || !strings.Contains(strings.TrimPrefix(err.Error(), script), cause) {
		m.Fatalf("%s: got %v, want %q", script, err, cause)
	}
}

func (m machine) contains(text string, wanted ...string) {
	m.Helper()
	for _, w := range wanted {
		if !strings.Contains(text, w) {
			m.Fatalf("%q is not in:\n%s", w, text)
		}
	}
}

func decode[T any](m machine, text string) (value T) {
	m.Helper()
	if err := json.Unmarshal([]byte(text), &value); err != nil {
		m.Fatalf("%v in:\n%s", err, text)
	}
	return value
}

// process runs until it is killed or the test ends.
type process struct {
	log  *clitest.Buffer
	kill func()
}

// start runs one command in the background.
func (m machine) start(line string, args ...string) process {
	m.Helper()
	cmd, p := m.command(context.Background(), "exec "+line, args...), process{log: new(clitest.Buffer)}
	cmd.Stdout, cmd.Stderr = p.log, p.log
	m.check(cmd.Start())
	p.kill = sync.OnceFunc(func() {
		_ = cmd.Process.Signal(syscall.SIGKILL) // It may have ended by itself.
		_ = cmd.Wait()
	})
	m.Cleanup(func() {
		p.kill()
		if text := p.log.String(); m.Failed() {
			m.Logf("%s %q in %s ends with:\n%s", line, args, filepath.Base(m.dir), text[max(0, len(text)-3000):])
		}
	})
	return p
}

// await retries until there is no error.
func (m machine) await(what string, attempt func() error) {
	m.Helper()
	for deadline := time.Now().Add(patience); ; time.Sleep(250 * time.Millisecond) {
		err := attempt()
		if err == nil {
			return
		}
		if time.Now().After(deadline) {
			m.Fatalf("%s waited in vain for %s: %v", filepath.Base(m.dir), what, err)
		}
	}
}

func (m machine) awaitSuccess(script string) {
	m.Helper()
	m.await(script, func() error {
		_, err := m.try(script)
		return err
	})
}

// awaitStatus returns the first status of the node in a folder for which something holds.
func (m machine) awaitStatus(dir, what string, holds func(health.Status) bool) (status health.Status) {
	m.Helper()
	m.await(what, func() error {
		out, err := m.try(`allot status --json --dir "$1"`, dir)
		if err != nil {
			return err
		}
		if status = decode[health.Status](m, out); !holds(status) {
			return fmt.Errorf("%s", out)
		}
		return nil
	})
	return status
}

func isReady(s health.Status) bool { return s.Condition == health.Ready }

func hasKey(state health.KeyState) func(health.Status) bool {
	return func(s health.Status) bool { return isReady(s) && len(s.Keys) == 1 && s.Keys[0].State == state }
}

// page is a guide, whose examples the tests run.
type page struct {
	*testing.T
	text string
}

func guide(t *testing.T, name string) page {
	return page{t, string(paytest.Must(os.ReadFile("../../docs/guides/" + name))(t))}
}

// example returns the one that has some text, with pairs of old and new words replaced.
func (p page) example(with string, replacements ...string) (found string) {
	p.Helper()
	for i, part := range strings.Split(p.text, "```") {
		if _, code, _ := strings.Cut(part, "\n"); i%2 == 1 && strings.Contains(code, with) {
			found = cmp.Or(found, code)
		}
	}
	if found == "" {
		p.Fatalf("the guide has no example with %q", with)
	}
	return strings.NewReplacer(replacements...).Replace(found)
}
