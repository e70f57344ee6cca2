package cli

import (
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
