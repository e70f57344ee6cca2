package cli

import (
	"regexp"
	"strings"
	"testing"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
)

func TestEveryCommandHasAnExample(t *testing.T) {
	root := newRoot()
	addBuiltins(root)
	for left := []*cobra.Command{root}; len(left) > 0; left = append(left[1:], left[0].Commands()...) {
		if left[0].Example == "" {
			t.Errorf("%s has no example", left[0].CommandPath())
		}
	}
}

func TestHelpGroupsCommandsByAudience(t *testing.T) {
	var out strings.Builder
	err := Run(t.Context(), []string{"--help"}, nil, &out, &out)
	if err != nil || !regexp.MustCompile(`(?s)Wallet:\n  key .*Operating a node:\n  devnet .*Research:\n  sim `).MatchString(out.String()) {
		t.Errorf("%v\n%s", err, &out)
	}
}

func TestAnEmptyFlagIsNotTakenForAnAbsentOne(t *testing.T) {
	t.Setenv("ALLOT_HOME", t.TempDir())
	t.Setenv("ALLOT_NODE", "")
	t.Setenv("ALLOT_DEVNET", "")
	for line, refused := range map[string]string{
		"voting rotate a --out=":                     "--out",
		"member remove a --out=":                     "--out",
		"asset destroy 1001 --out=":                  "--out",
		"genesis check absent.json --dir=":           "--dir",
		"pay a b 1 --node=":                          "--node",
		"pay a --csv absent.csv --label=":            "--label",
		"init --dir n --genesis absent.json --peer=": "--peer",
		"pay a b 1 --note=":                          "",
		"pay a b 1 --private-memo=":                  "",
		"asset create a 1 --name= --unit= --url=":    "",
		"node --dir absent --index.listen=":          "",
	} {
		var out strings.Builder
		err := Run(t.Context(), strings.Fields(line), nil, &out, &out)
		if err == nil || strings.Contains(err.Error(), refused+" is empty") != (refused != "") {
			t.Errorf("%s: %v", line, err)
		}
	}
}

func TestNoFlagTakesALeadingZeroForOctal(t *testing.T) {
	numbers := 0
	for left := []*cobra.Command{newRoot()}; len(left) > 0; left = append(left[1:], left[0].Commands()...) {
		left[0].Flags().VisitAll(func(f *pflag.Flag) {
			if f.Value.Set("010") != nil {
				return
			}
			switch f.Value.String() {
			case "8":
				t.Errorf("%s --%s reads 010 as 8", left[0].CommandPath(), f.Name)
			case "10":
				numbers++
			}
		})
	}
	if numbers < 30 {
		t.Errorf("only %d flags read it as ten", numbers)
	}
}

// A command that can send has a node, and waits or unlocks a key.
func TestEveryCommandThatSendsCanWriteUnsigned(t *testing.T) {
	excused := map[string]string{
		"allot tx sign": "it sends nothing",
		"allot tx send": "it signs nothing",
		"allot bench":   "it is a load test",
		"allot restart": "its --new-key is a short way for `allot voting register -o`",
	}
	senders := 0
	for left := []*cobra.Command{newRoot()}; len(left) > 0; left = append(left[1:], left[0].Commands()...) {
		path, has := left[0].CommandPath(), func(name string) bool { return left[0].Flags().Lookup(name) != nil }
		if waits := has("timeout") && has("force"); !has("node") || !has("passphrase-file") && !waits {
			continue
		}
		if _, isExcused := excused[path]; isExcused {
			delete(excused, path)
			continue
		}
		senders++
		if out := left[0].Flags().ShorthandLookup("o"); out == nil || !strings.Contains(out.Usage, "unsigned") {
			t.Errorf("%s sends, and lacks Session.WithOut", path)
		}
	}
	if senders < 18 || len(excused) > 0 {
		t.Errorf("found %d commands that send, and not these: %v", senders, excused)
	}
}
