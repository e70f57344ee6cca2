//go:build unix

package main

import (
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"syscall"
	"testing"
	"time"

	. "github.com/allot-ledger/allot/internal/client/paytest"
	"github.com/allot-ledger/allot/internal/serve/apitest"
)

// A comment after a command in the walk-through that starts with "prints" gives its output.
func TestTheReadmesWalkThrough(t *testing.T) {
	t.Parallel()
	_, section, _ := strings.Cut(string(Must(os.ReadFile("../../README.md"))(t)), "## A first payment")
	steps := regexp.MustCompile(`(?m)^allot ([^#\n]+)(?:# prints (.*))?`).FindAllStringSubmatch(strings.Split(section, "\n## ")[0], -1)
	if len(steps) < 4 {
		t.Fatalf("found %d commands", len(steps))
	}
	u := user{t, t.TempDir()}
	network, net := launch(t, u.command("devnet --api-port 0 --json"))
	var printed strings.Builder
	for _, step := range steps {
		printed.WriteString(u.run(step[1], step[2]))
	}
	if !strings.Contains(printed.String(), net.Explorer+"#/payment/") {
		t.Errorf("no link to the explorer in:\n%s", &printed)
	}
	terminate(t, network)
}

// follow types a tutorial's commands into one shell, and saves the files that it shows.
// In both, each pair of changes is made, since a test may not take fixed ports.
func (u user) follow(tutorial string, changes ...string) {
	if testing.Short() {
		u.Skip("under the race detector, a tutorial's passphrases alone take a minute")
	}
	text := strings.NewReplacer(changes...).Replace(string(Must(os.ReadFile("../../docs/tutorials/" + tutorial))(u.T)))
	for _, file := range regexp.MustCompile("(?s)Save this as `(.*?)`.*?```\\w+\n(.*?)```").FindAllStringSubmatch(text, -1) {
		if err := os.WriteFile(filepath.Join(u.dir, file[1]), []byte(file[2]), 0o600); err != nil {
			u.Fatal(err)
		}
	}
	script, prints := "set -ex\n", regexp.MustCompile(`(?m)^(.*?) +# prints (.*)$`)
	for _, block := range regexp.MustCompile("(?s)```sh\n(.*?)```").FindAllStringSubmatch(text, -1) {
		script += prints.ReplaceAllString(block[1], `printed=$$($1); echo "$$printed" | grep -F -e '$2'`)
	}
	if !prints.MatchString(text) {
		u.Fatal("the tutorial promises no output")
	}
	bin, program := u.TempDir(), u.command("")
	if err := os.Symlink(Must(filepath.Abs(program.Path))(u.T), filepath.Join(bin, "allot")); err != nil {
		u.Fatal(err)
	}
	shell := exec.CommandContext(Context(u.T), "sh", "-c", script)
	shell.Dir, shell.Env = u.dir, append(program.Env, "PATH="+bin+":"+os.Getenv("PATH"))
	shell.Stdout, shell.Stderr, shell.WaitDelay = u.Output(), u.Output(), time.Second
	shell.SysProcAttr = &syscall.SysProcAttr{Setpgid: true}
	if err := shell.Run(); err != nil {
		_ = syscall.Kill(-shell.Process.Pid, syscall.SIGKILL) // Its nodes, if any are left.
		u.Fatal(err)
	}
}

// followOnDevnet is follow for a tutorial that starts with a devnet in another terminal.
func (u user) followOnDevnet(tutorial string, changes ...string) {
	u.followOn("devnet", tutorial, changes...)
}

// followOn is followOnDevnet for the command with which the tutorial starts it.
func (u user) followOn(start, tutorial string, changes ...string) {
	network, net := launch(u.T, u.command(start+" --api-port 0 --json"))
	port := func(url string) string { return url[strings.LastIndex(url, ":")+1:] }
	u.follow(tutorial, append(changes, "allot "+start+"\n", "", "4001", port(net.Nodes[0].API), "8980", port(net.Indexer))...)
	terminate(u.T, network)
}

func TestTheTutorialOfAFirstPayment(t *testing.T) {
	t.Parallel()
	user{t, t.TempDir()}.followOnDevnet("first-payment.md")
}

func TestTheTutorialOfAnApplication(t *testing.T) {
	t.Parallel()
	modules := Must(filepath.Abs("../../test/sdk/node_modules"))(t)
	if _, err := os.Stat(modules + "/algosdk"); err != nil {
		apitest.Lacks(t, "run `npm ci` in test/sdk first")
	}
	user{t, t.TempDir()}.followOnDevnet("sdk.md", "npm install algosdk", "ln -s '"+modules+"' node_modules")
}

func TestTheTutorialOfAContract(t *testing.T) {
	t.Parallel()
	user{t, t.TempDir()}.followOnDevnet("contract.md")
}

func TestTheTutorialOfAFork(t *testing.T) {
	t.Parallel()
	inBackground := `--api-port 0 --dir fork & trap 'kill $!; wait' EXIT
until allot dev snapshots; do sleep 0.1; done`
	user{t, t.TempDir()}.followOn("devnet --dir live", "fork.md", "--api-port 4101", inBackground)
}

func TestTheGuideToClosingAMonth(t *testing.T) {
	t.Parallel()
	if _, err := exec.LookPath("curl"); err != nil {
		apitest.Lacks(t, "install curl first")
	}
	user{t, t.TempDir()}.followOn("devnet --dev", "../guides/month-end.md")
}

func TestTheTutorialOfFourOperators(t *testing.T) {
	t.Parallel()
	var changes []string
	for _, port := range strings.Fields("4101 4102 4103 4104 4161 4162 4163 4164") {
		changes = append(changes, "127.0.0.1:"+port, FreeHost(t))
	}
	user{t, t.TempDir()}.follow("four-operators.md", changes...)
}
