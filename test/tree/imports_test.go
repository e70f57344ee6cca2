// Package tree tests the repository itself: its import order and its docs.
package tree

import (
	"go/parser"
	"go/token"
	"io/fs"
	"os"
	"path"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
)

const module = "github.com/allot-ledger/allot/"

var root = os.DirFS("../..")

func read(t *testing.T, name string) string {
	t.Helper()
	text, err := fs.ReadFile(root, name)
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}

// files returns the project's own files that end in a suffix.
func files(t *testing.T, suffix string) (names []string) {
	err := fs.WalkDir(root, ".", func(name string, entry fs.DirEntry, err error) error {
		if err == nil && entry.IsDir() && slices.Contains([]string{".git", "dist", "node_modules"}, entry.Name()) {
			return fs.SkipDir
		}
		if strings.HasSuffix(name, suffix) {
			names = append(names, name)
		}
		return err
	})
	if err != nil || len(names) == 0 {
		t.Fatalf("found %d files ending in %s: %v", len(names), suffix, err)
	}
	return names
}

func imports(t *testing.T, name string) (paths []string) {
	file, err := parser.ParseFile(token.NewFileSet(), name, read(t, name), parser.ImportsOnly)
	if err != nil {
		t.Fatal(err)
	}
	for _, spec := range file.Imports {
		imported, _ := strconv.Unquote(spec.Path.Value)
		paths = append(paths, imported)
	}
	return paths
}

// topPackage names a folder as the table does.
func topPackage(dir string) string {
	name, _, _ := strings.Cut(strings.TrimPrefix(dir, "internal/"), "/")
	return name
}

func TestImportsPointDownTheTable(t *testing.T) {
	table, _, _ := strings.Cut(read(t, "docs/architecture.md"), "\n## Agreement")
	var order []string
	for _, row := range regexp.MustCompile("(?m)^\\| (`.*?) \\|").FindAllStringSubmatch(table, -1) {
		order = append(order, strings.Split(strings.ReplaceAll(row[1], "`", ""), ", ")...)
	}
	unused := slices.Clone(order)
	for _, name := range files(t, ".go") {
		from := topPackage(path.Dir(name))
		if strings.HasSuffix(name, "_test.go") || from == "test" || from == "tools" {
			continue
		}
		if !slices.Contains(order, from) {
			t.Fatalf("docs/architecture.md does not list package %s", from)
		}
		unused = slices.DeleteFunc(unused, func(listed string) bool { return listed == from })
		for _, imported := range imports(t, name) {
			if dir, ours := strings.CutPrefix(imported, module); ours && slices.Index(order, topPackage(dir)) < slices.Index(order, from) {
				t.Errorf("%s imports %s, which is above it in docs/architecture.md", name, dir)
			}
		}
	}
	if len(unused) > 0 {
		t.Errorf("docs/architecture.md lists %v, which do not exist", unused)
	}
}

func TestAgreementIsPure(t *testing.T) {
	allowed := []string{"cmp", "errors", "fmt", "maps", "math", "math/bits", "slices", "time"}
	impure := regexp.MustCompile(`(?m)^\s*go |\btime\.(Now|Since|Until|Sleep|After|NewT)|\bfmt\.(Print|Fprint)`)
	for _, name := range files(t, ".go") {
		if path.Dir(name) != "internal/consensus/agreement" || strings.HasSuffix(name, "_test.go") {
			continue
		}
		for _, imported := range imports(t, name) {
			if !strings.HasPrefix(imported, module) && !slices.Contains(allowed, imported) {
				t.Errorf("%s imports %s", name, imported)
			}
		}
		if found := impure.FindString(read(t, name)); found != "" {
			t.Errorf("%s uses %q", name, found)
		}
	}
}
