package tree

import (
	"io/fs"
	"path"
	"regexp"
	"strings"
	"testing"
)

func TestDocsLinkToFilesThatExist(t *testing.T) {
	link := regexp.MustCompile(`\]\(([\w./-]+)(#[^)]*)?\)`)
	for _, name := range files(t, ".md") {
		for _, match := range link.FindAllStringSubmatch(read(t, name), -1) {
			if _, err := fs.Stat(root, path.Join(path.Dir(name), match[1])); err != nil {
				t.Errorf("%s links to %s: %v", name, match[1], err)
			}
		}
	}
}

func TestDocsNameTestsThatExist(t *testing.T) {
	var source strings.Builder
	for _, name := range files(t, "_test.go") {
		source.WriteString(read(t, name))
	}
	test := regexp.MustCompile("`((?:Test|Benchmark|Fuzz)[A-Z]\\w+)`")
	for _, name := range files(t, ".md") {
		for _, match := range test.FindAllStringSubmatch(read(t, name), -1) {
			if !strings.Contains(source.String(), "func "+match[1]+"(") {
				t.Errorf("%s names %s, which does not exist", name, match[1])
			}
		}
	}
}
