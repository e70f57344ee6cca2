package operate

import (
	"fmt"
	"io"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/allot-ledger/allot/internal/cli"
	"github.com/allot-ledger/allot/internal/serve/health"
	"github.com/allot-ledger/allot/sortition"
)

func TestFourOperatorsFoundANetworkAndAStrangerJoins(t *testing.T) {
	s := newSite(t)
	s.write("alloc.csv", fmt.Sprintf("name,address,amount\n,acme,1000000\npayroll,%s,5000000\n", addressOf("payroll")))
	s.found("--alloc @alloc.csv", "acme", "bolt", "cedar", "delta")
	s.contains(s.run("genesis check @acme/genesis.json --dir @bolt --failure 0.01"),
		"1 can fail", "1 can turn malicious", "Your account and voting key are in it, as bolt")

	s.start("acme")
	s.start("bolt")
	stalled := s.await("acme", "to hear bolt", func(status health.Status) bool { return status.Condition == health.Stalled && status.Voting == 0.5 })
	s.contains(stalled.Summary, "50% of stake is voting and 69% is needed", "Silent: cedar (25%), delta (25%)")
	s.start("cedar")
	delta := s.start("delta")
	s.awaitReady("acme", "bolt", "cedar", "delta")

	// The stranger's spending key is in a wallet, and signs both at once and through a file.
	stranger := decode[struct{ Address string }](s, s.run("key new erin --json")).Address
	defer os.Remove(filepath.Join(os.Getenv("ALLOT_HOME"), "keys", "erin.json"))
	s.join("erin", "acme")
	s.start("erin")
	s.awaitReady("erin")
	s.refused("have it paid first", "voting register erin --dir @erin")
	s.run("tx build %s %s 2000000 -o @pay.tx %s", addressOf("payroll"), stranger, s.client("acme"))
	s.signAndSend("pay.tx", "erin", "payroll")
	s.contains(s.run("voting register erin --dir @erin"), "The new key votes from round")
	s.awaitKeys("erin", health.Voting)

	// The other founders now hold 50%, so every block from here on needs the stranger's vote.
	delta.stop()
	s.await("erin", "to miss delta", func(status health.Status) bool { return voterIn(status, "delta").Silent })
	s.awaitRounds("acme", 2)
	for _, secret := range []string{"api.token", "admin.token", "peer.key"} {
		if strings.Contains(delta.log.String(), strings.TrimSpace(s.read("delta/"+secret))) {
			t.Errorf("the log holds %s", secret)
		}
	}
}

func TestTheGenesisIsRefusedWithItsCause(t *testing.T) {
	s := newSite(t)
	s.found("", "a", "b")
	s.run("init --dir @impostor --name c --account %s", addressOf("a"))
	s.write("twice.csv", "address,amount\na,5\na,6\n")
	s.write("future.json", strings.Replace(s.read("a/operator.json"), `"created_ms": `, `"created_ms": 1`, 1))
	s.refused("in the future", "genesis --network n -o @g.json @future.json")
	const files = "@a/operator.json @b/operator.json -o @g.json"
	for flags, cause := range map[string]string{
		"--param lookback=3":                          "unsafe parameters",
		"--param committee=400 --param threshold=276": "unsafe parameters",
		"--honest 0.7":                                "unsafe parameters",
		"--param lookbak=100":                         "names no parameter",
		"--protocol 3":                                "protocol must be 1 or 2",
		"--alloc @twice.csv":                          "on line 2 too",
		"--authority " + addressOf("nobody").String(): "needs coins for its fees",
		"@a/operator.json":                            "same voting key",
		"@impostor/operator.json":                     "same account",
		"@a/genesis.json":                             "this is a genesis",
		"--dir @impostor":                             "not with the voting key of",
	} {
		s.refused(cause, "genesis --network n %s %s", flags, files)
	}
	s.write("pasted.csv", fmt.Sprintf("name,address,amount\n,a,5\nAnn\u00a0Lee\u200b,%s,6\n", addressOf("ann")))
	var warned strings.Builder
	s.check(cli.Run(t.Context(), s.args("genesis --network n --alloc @pasted.csv @a/operator.json @b/operator.json -o @pasted.json"), strings.NewReader(""), io.Discard, &warned))
	s.contains(warned.String(), "leaves out the founder b, who gets 1000000 coins", "Unit: coins")
	s.contains(s.read("pasted.json"), `"Ann Lee"`)
	if _, err := os.Stat(s.path("g.json")); err == nil {
		t.Error("a refused genesis was written")
	}
	s.refused("already holds a node", "init --dir @a --name a --account %s", addressOf("a"))
	s.refused("not with the voting key of", "init --dir @impostor --genesis @a/genesis.json")
	s.refused("has no genesis yet", "node --dir @impostor")
	s.refused("a notice of at least", "node --dir @a --voting.lazy")
	s.run("genesis --network n --protocol 1 %s", files)
	s.refused("holds something else", "genesis --network n %s", files)
}

func TestTheGenesisTakesWhatParamsRecommends(t *testing.T) {
	s := newSite(t)
	s.found("", "a")
	flagsFor := func(goal string) string {
		p := decode[sortition.Params](s, s.run("params --json %s", goal))
		return fmt.Sprintf("--param committee=%d --param threshold=%d --param proposers=%d --param lookback=%d",
			p.Committee, p.Threshold, p.Leaders, p.Lookback)
	}
	for i, goal := range []string{"--honest 0.8 --failure 1e-12", "--honest 0.75 --failure 1e-12", "--honest 1 --failure 0.1"} {
		s.contains(s.run("genesis --network n %s %s @a/operator.json -o @%d.json", goal, flagsFor(goal), i), "Hash")
	}
	papers := flagsFor("--honest 0.8 --failure 1e-12 --suspended 0")
	s.refused("with 0.11 suspended", "genesis --network n %s @a/operator.json -o @papers.json", papers)
}

func TestEveryCommandInTheManualParses(t *testing.T) {
	s := newSite(t)
	var manual []byte
	for _, page := range []string{"founding", "operating", "voting-keys", "upgrading"} {
		text, err := os.ReadFile("../../docs/guides/" + page + ".md")
		s.check(err)
		manual = append(manual, text...)
	}
	commands := regexp.MustCompile("(?m)(?:^|`)allot ([^`#\n]+)").FindAllStringSubmatch(strings.ReplaceAll(string(manual), "\\\n", ""), -1)
	if len(commands) < 20 {
		t.Fatalf("found only %d commands", len(commands))
	}
	for _, command := range commands {
		name, rest, _ := strings.Cut(command[1], " ")
		if strings.HasSuffix(rest, "--dir") || strings.HasSuffix(rest, "--genesis") {
			rest += " x"
		}
		s.contains(s.run("%s %s --help", name, rest), "allot "+name)
	}
}
