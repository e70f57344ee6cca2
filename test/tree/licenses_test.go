package tree

import (
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"
	"testing/fstest"
)

// runIn runs a program with the settings of a release for Linux, and returns all that it prints.
func runIn(t *testing.T, dir, program string, args ...string) (string, error) {
	cmd := exec.CommandContext(t.Context(), program, args...)
	cmd.Dir, cmd.Env = dir, append(os.Environ(), "CGO_ENABLED=0", "GOOS=linux")
	out, err := cmd.CombinedOutput()
	return string(out), err
}

// gatherLicences returns the folder that scripts/licenses has filled, and what it printed.
func gatherLicences(t *testing.T, dir, program string) (fs.FS, string, error) {
	goRoot, _ := runIn(t, dir, "go", "env", "GOROOT")
	if _, err := os.Stat(strings.TrimSpace(goRoot) + "/LICENSE"); err != nil || runtime.GOOS == "windows" {
		t.Skip("a release needs bash, and a Go with its LICENSE, as from go.dev")
	}
	script, err := filepath.Abs("../../scripts/licenses")
	if err != nil {
		t.Fatal(err)
	}
	folder := filepath.Join(t.TempDir(), "licenses")
	out, err := runIn(t, dir, script, program, folder)
	return os.DirFS(folder), out, err
}

func TestEveryModuleInTheBinaryShipsItsLicence(t *testing.T) {
	t.Parallel()
	gathered, out, err := gatherLicences(t, "../..", "./cmd/allot")
	if err != nil {
		t.Fatalf("%v: %s", err, out)
	}
	list, err := runIn(t, "../..", "go", "list", "-deps", "-f", "{{with .Module}}{{if not .Main}}{{.Path}}{{end}}{{end}}", "./cmd/allot")
	modules := slices.Compact(slices.Sorted(strings.FieldsSeq(list)))
	if err != nil || len(modules) == 0 {
		t.Fatalf("%v: %s", err, list)
	}
	index, _ := fs.ReadFile(gathered, "README.txt")
	for _, name := range append(modules, "go") {
		if texts, _ := fs.Glob(gathered, name+"/L[Ii][Cc][Ee]*"); len(texts) == 0 || !strings.Contains(string(index), "\n"+name+"\t") {
			t.Errorf("%s has no licence, or is not listed", name)
		}
	}
	for _, name := range []string{
		"github.com/prometheus/client_golang/NOTICE", "github.com/cockroachdb/pebble/v2/internal/arenaskl/LICENSE",
		"go/PATENTS", "go/src/vendor/golang.org/x/net/LICENSE",
	} {
		if _, err := fs.Stat(gathered, name); err != nil {
			t.Error(err)
		}
	}
	for _, recipe := range []string{"scripts/release", "deploy/Containerfile"} {
		if !strings.Contains(read(t, recipe), "scripts/licenses ./cmd/allot ") {
			t.Errorf("%s does not gather the licences", recipe)
		}
	}
}

func TestAModuleWithoutALicenceStopsARelease(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	err := os.CopyFS(dir, fstest.MapFS{
		"go.mod":          {Data: []byte("module app\ngo 1.26\nrequire example.com/bare v1.0.0\nreplace example.com/bare => ./bare\n")},
		"main.go":         {Data: []byte("package main\nimport _ \"example.com/bare\"\nfunc main() {}\n")},
		"bare/go.mod":     {Data: []byte("module example.com/bare\n")},
		"bare/license.go": {Data: []byte("package bare\n")},
		"bare/NOTICE":     {Data: []byte("A notice is no licence.\n")},
	})
	if err != nil {
		t.Fatal(err)
	}
	if _, out, err := gatherLicences(t, dir, "."); err == nil || !strings.Contains(out, "example.com/bare has no licence") {
		t.Fatalf("%v: %s", err, out)
	}
}
