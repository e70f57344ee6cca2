package tree

import (
	"path"
	"slices"
	"strings"
	"testing"
)

// A ledger can impersonate, decree or fork only if OpenDev has made it, and only a devnet starts the node that does so.
func TestOnlyDeveloperModeCanSetTheRulesAside(t *testing.T) {
	allowed := map[string][]string{
		"OpenDev(":                    {"internal/ledger", "internal/node/dev"},
		".Decrees(":                   {"internal/ledger"},
		module + `internal/node/dev"`: {"devnet"},
	}
	seen := map[string]bool{}
	for _, name := range files(t, ".go") {
		if strings.HasSuffix(name, "_test.go") {
			continue
		}
		source := read(t, name)
		for use, dirs := range allowed {
			if !strings.Contains(source, use) {
				continue
			}
			seen[use] = true
			if !slices.Contains(dirs, path.Dir(name)) {
				t.Errorf("%s has %s, which only %v may", name, use, dirs)
			}
		}
	}
	if len(seen) != len(allowed) {
		t.Errorf("of %v, only %v exist", allowed, seen)
	}
}
