package operate

import (
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/client/paytest"
	"github.com/allot-ledger/allot/internal/crypto/mnemonic"
	"github.com/allot-ledger/allot/internal/crypto/sig"
)

// operators are those of the guide.
var operators = []string{"acme", "bolt", "cedar", "delta"}

// runbook is one emergency of docs/guides/outages.md. Its test fails unless it runs every step that has a command.
type runbook struct {
	site
	heading  string
	commands map[int]string
	done     map[int]bool
	hash     base.Digest // It stands for HASH.
}

// emergencies returns the commands of the guide, by heading and by the number of their step.
func emergencies(t *testing.T) map[string]map[int]string {
	guide := string(paytest.Must(os.ReadFile("../../docs/guides/outages.md"))(t))
	step := regexp.MustCompile("(?m)^(\\d+)\\. .*\n +```sh\n([^`]*)```")
	all := map[string]map[int]string{}
	for _, section := range strings.Split(guide, "\n## ")[1:] {
		heading, text, _ := strings.Cut(section, "\n")
		steps := step.FindAllStringSubmatch(text, -1)
		if len(steps) != strings.Count(text, "```sh") {
			t.Fatalf("%q has a command outside its numbered steps", heading)
		}
		for _, match := range steps {
			if all[heading] == nil {
				all[heading] = map[int]string{}
			}
			all[heading][paytest.Must(strconv.Atoi(match[1]))(t)] = strings.TrimSpace(match[2])
		}
	}
	return all
}

func (s site) runbook(heading string) *runbook {
	b := &runbook{site: s, heading: heading, commands: emergencies(s.T)[heading], done: map[int]bool{}}
	s.Cleanup(func() {
		for number := range b.commands {
			if !b.done[number] && !s.Failed() {
				s.Errorf("step %d of %q was not run", number, heading)
			}
		}
	})
	return b
}

// command returns a step's command as the operator of a node types it.
func (b *runbook) command(number int, node string) string {
	b.Helper()
	if b.commands[number] == "" {
		b.Fatalf("%q has no command in step %d", b.heading, number)
	}
	return strings.NewReplacer("--dir node", "--dir @"+node, "-o ", "-o @", "node/", node+"/", "HASH", b.hash.String()).Replace(b.commands[number])
}

// step has the operator of each node run a step, and returns what the last one sees.
func (b *runbook) step(number int, nodes ...string) (out string) {
	b.Helper()
	for _, node := range nodes {
		command := b.command(number, node)
		if args, isAllot := strings.CutPrefix(command, "allot "); isAllot {
			out = b.run("%s", args)
			continue
		}
		shell := exec.Command("sh", "-ec", command)
		shell.Dir = b.dir
		out = string(paytest.Must(shell.CombinedOutput())(b.T))
	}
	b.done[number] = true
	return out
}

var (
	walletMu sync.Mutex
	inWallet []string
)

// importKey puts a test's spending key in the wallet that all tests share, once.
func (s site) importKey(name string) {
	walletMu.Lock()
	defer walletMu.Unlock()
	if !slices.Contains(inWallet, name) {
		s.write("words", mnemonic.FromSeed(sig.Seed(base.Hash("test", []byte(name)))))
		s.run("key import %s --mnemonic-file @words", name)
		inWallet = append(inWallet, name)
	}
}

func TestEveryEmergencyOfTheGuideIsRehearsed(t *testing.T) {
	var source strings.Builder
	for _, name := range paytest.Must(filepath.Glob("*_test.go"))(t) {
		source.Write(paytest.Must(os.ReadFile(name))(t))
	}
	all := emergencies(t)
	for heading := range all {
		if !strings.Contains(source.String(), "runbook("+strconv.Quote(heading)+")") {
			t.Errorf("no test runs the steps of %q", heading)
		}
	}
	if len(all) == 0 {
		t.Error("the guide has no steps")
	}
}
