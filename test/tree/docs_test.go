package tree

import (
	"cmp"
	"io/fs"
	"path"
	"regexp"
	"slices"
	"strings"
	"testing"
)

// anchors returns the fragments by which a page's headings are linked.
func anchors(page string) (names []string) {
	for _, heading := range regexp.MustCompile(`(?m)^#+ (.*)`).FindAllStringSubmatch(page, -1) {
		plain := regexp.MustCompile(`[^\pL\pN _-]`).ReplaceAllString(strings.ToLower(heading[1]), "")
		names = append(names, "#"+strings.ReplaceAll(plain, " ", "-"))
	}
	return names
}

func TestDocsLinkToFilesThatExist(t *testing.T) {
	link := regexp.MustCompile(`\]\(([\w./-]*)(#[^)]*)?\)`)
	for _, name := range files(t, ".md") {
		for _, match := range link.FindAllStringSubmatch(read(t, name), -1) {
			target := path.Join(path.Dir(name), cmp.Or(match[1], path.Base(name)))
			if _, err := fs.Stat(root, target); err != nil {
				t.Errorf("%s links to %s: %v", name, match[1], err)
			} else if match[2] != "" && !slices.Contains(anchors(read(t, target)), match[2]) {
				t.Errorf("%s links to %s, which has no heading %s", name, target, match[2])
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
