package cli

import (
	"regexp"
	"strings"
	"testing"

	"github.com/spf13/cobra"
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
