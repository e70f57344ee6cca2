package avm_test

import (
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/allot-ledger/allot/internal/chain/rules"
	"github.com/allot-ledger/allot/internal/ledger/avm"
)

// entry is a line of a table, with the indented ones that continue it.
type entry struct {
	line int
	text string
}

func entries(t testing.TB, path string) (all []entry) {
	text, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	for i, line := range strings.Split(string(text), "\n") {
		switch {
		case line == "" || line[0] == '#':
		case line[0] == ' ':
			all[len(all)-1].text += " " + strings.TrimSpace(line)
		default:
			all = append(all, entry{i + 1, line})
		}
	}
	if len(all) == 0 {
		t.Fatalf("%s is empty", path)
	}
	return all
}

// columns cuts an entry at its bars, which have spaces around them.
func (e entry) columns(t testing.TB, count int) []string {
	parts := strings.Split(e.text, " | ")
	if len(parts) != count {
		t.Fatalf("line %d has %d columns instead of %d", e.line, len(parts), count)
	}
	for i := range parts {
		parts[i] = strings.TrimSpace(parts[i])
	}
	return parts
}

// programRow is a program with its right result.
type programRow struct {
	scene
	line         int
	versions     span
	source, want string
}

func programRows(t testing.TB, path string) (rows []programRow) {
	s, versions := asCall, span{}
	for _, e := range entries(t, path) {
		switch word, rest, _ := strings.Cut(e.text, " "); word {
		case "versions":
			versions = spanOf(t, rest)
		case "group":
			s = scene{group: rest}
		case "app":
			s.apps = append(slices.Clip(s.apps), rest)
		case "kin":
			s.kin = append(slices.Clip(s.kin), rest)
		case "rules":
			s.rules = rules.Version(notation{TB: t}.value(rest).Uint)
		case "budget":
			s.options.ExtraBudget = avm.Cost(notation{TB: t}.value(rest).Uint)
		case "more-logs":
			s.options.MoreLogs = true
		default:
			source, want, found := strings.Cut(e.text, " => ")
			if !found {
				t.Fatalf("%s:%d has no result", path, e.line)
			}
			row := programRow{scene: s, line: e.line, want: want}
			row.versions, row.source = cutSpan(strings.TrimSpace(source), versions)
			rows = append(rows, row)
		}
	}
	return rows
}

func programTables(t *testing.T) []string {
	paths, err := filepath.Glob("testdata/programs/*.txt")
	if err != nil || len(paths) == 0 {
		t.Fatal(paths, err)
	}
	return paths
}

// A subtest has the name of its file and line, as in TestPrograms/boxes.txt/12.
func TestPrograms(t *testing.T) {
	for _, path := range programTables(t) {
		t.Run(filepath.Base(path), func(t *testing.T) {
			for _, row := range programRows(t, path) {
				t.Run(strconv.Itoa(row.line), func(t *testing.T) {
					row.versions.each(t, func(n notation) { row.expect(n, row.source, row.want) })
				})
			}
		})
	}
}

func TestEveryOpcodeHasARowWithItsResult(t *testing.T) {
	completed := map[string]bool{"err": true} // It never completes.
	for _, path := range programTables(t) {
		for _, row := range programRows(t, path) {
			if !isValue(row.want) && row.want != "nothing" {
				continue
			}
			n := notation{t, row.versions.last}
			for _, name := range row.run(n, n.program(row.source)).completed {
				completed[name] = true
			}
		}
	}
	for name := range avm.Opcodes() {
		if !completed[name] {
			t.Errorf("no row in testdata/programs has a result of %s", name)
		}
	}
}
