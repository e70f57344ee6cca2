package main

import (
	"os"
	"regexp"
	"strings"
	"testing"

	. "github.com/allot-ledger/allot/internal/client/paytest"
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
