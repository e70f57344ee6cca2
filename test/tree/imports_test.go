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

// wingOf names a folder as the table of wings does.
func wingOf(dir string) string {
	name, _, _ := strings.Cut(strings.TrimPrefix(dir, "internal/"), "/")
	return name
}

// wings returns the first column of the table in the docs, from the top down.
func wings(t *testing.T) (order []string) {
	_, table, _ := strings.Cut(read(t, "docs/design/architecture.md"), "\n## Wings")
	table, _, _ = strings.Cut(table, "\n## ")
	for _, row := range regexp.MustCompile("(?m)^\\| \\[?`(\\w+)`").FindAllStringSubmatch(table, -1) {
		order = append(order, row[1])
	}
	return order
}

// apart lists, for a wing, the wings below it that it still may not import.
var apart = map[string][]string{
	"client":    {"node", "serve", "network", "consensus", "ledger"},
	"serve":     {"network"},
	"consensus": {"ledger"},
}

func TestImportsPointDownTheTable(t *testing.T) {
	order := wings(t)
	unused := slices.Clone(order)
	for _, name := range files(t, ".go") {
		from := wingOf(path.Dir(name))
		if strings.HasSuffix(name, "_test.go") || from == "test" || from == "tools" {
			continue
		}
		if !slices.Contains(order, from) {
			t.Fatalf("docs/design/architecture.md does not list %s", from)
		}
		unused = slices.DeleteFunc(unused, func(listed string) bool { return listed == from })
		for _, imported := range imports(t, name) {
			dir, ours := strings.CutPrefix(imported, module)
			if to := wingOf(dir); ours && slices.Index(order, to) < slices.Index(order, from) {
				t.Errorf("%s imports %s, which is above it in docs/design/architecture.md", name, dir)
			} else if ours && slices.Contains(apart[from], to) {
				t.Errorf("%s imports %s, but %s and %s never meet", name, dir, from, to)
			}
		}
	}
	if len(unused) > 0 {
		t.Errorf("docs/design/architecture.md lists %v, which do not exist", unused)
	}
}

func TestEachWingSaysWhatBelongsInIt(t *testing.T) {
	entries, err := fs.ReadDir(root, "internal")
	if err != nil {
		t.Fatal(err)
	}
	for _, wing := range entries {
		sources, _ := fs.Glob(root, "internal/"+wing.Name()+"/*.go")
		if !slices.ContainsFunc(sources, func(name string) bool { return strings.HasPrefix(read(t, name), "// Package "+wing.Name()+" ") }) {
			t.Errorf("internal/%s has no package comment", wing.Name())
		}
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

// sources returns the files of a folder and of those below it, but for tests.
func sources(t *testing.T, dir string) []string {
	return slices.DeleteFunc(files(t, ".go"), func(name string) bool {
		return !strings.HasPrefix(name, dir+"/") || strings.HasSuffix(name, "_test.go")
	})
}

func TestOnlyServeChoosesHTTPStatuses(t *testing.T) {
	status := regexp.MustCompile(`\bhttp\.Status[A-Z]\w+|\bweb\.Errorf`)
	for _, name := range sources(t, "internal/node") {
		if found := status.FindString(read(t, name)); found != "" {
			t.Errorf("%s uses %s, where package refuse would do", name, found)
		}
	}
}

// Whatever can open the keys or start a machine could use them beside the voter's goroutine.
func TestOnlyTheVoterReachesTheKeysAndTheMachine(t *testing.T) {
	reach := regexp.MustCompile(`\bkeyring\.(OpenDir|Ring|Key)\b|\breplica\.`)
	exempt := []string{"internal/node/voter", "internal/node/nodetest"}
	for _, name := range sources(t, "internal/node") {
		if found := reach.FindString(read(t, name)); found != "" && !slices.Contains(exempt, path.Dir(name)) {
			t.Errorf("%s uses %s", name, found)
		}
	}
}

// An operator who distrusts the assembly sets verifier = "library", and then it may check no signature.
func TestOnlyTheSettingsChooseTheFastestVerifier(t *testing.T) {
	exempt := regexp.MustCompile(`^internal/(node/config|sim/.*|.*test)$`)
	for _, name := range sources(t, "internal") {
		if strings.Contains(read(t, name), "sig.Fastest") && !exempt.MatchString(path.Dir(name)) {
			t.Errorf("%s uses sig.Fastest, whatever the settings say", name)
		}
	}
}

func TestNodeOnlyWires(t *testing.T) {
	const mostMethods, mostLines = 25, 1200
	var methods, lines int
	for _, name := range sources(t, "internal/node") {
		if path.Dir(name) == "internal/node" {
			methods += strings.Count(read(t, name), "\nfunc (n *Node) ")
			lines += strings.Count(read(t, name), "\n")
		}
	}
	if methods == 0 || methods > mostMethods || lines > mostLines {
		t.Errorf("Node has %d methods, and its package %d lines: move a job to a part of its own", methods, lines)
	}
}
