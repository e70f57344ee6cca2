package tree

import (
	"go/ast"
	"go/parser"
	"go/token"
	"go/types"
	"regexp"
	"slices"
	"strings"
	"testing"
	"unicode/utf8"
)

// handWritten parses the Go files that no tool has made.
func handWritten(t *testing.T, visit func(name string, positions *token.FileSet, file *ast.File)) {
	for _, name := range files(t, ".go") {
		positions := token.NewFileSet()
		file, err := parser.ParseFile(positions, name, read(t, name), parser.ParseComments)
		if err != nil {
			t.Fatal(err)
		}
		if !ast.IsGenerated(file) {
			visit(name, positions, file)
		}
	}
}

func TestSourceLinesEndAtColumn120(t *testing.T) {
	tag := regexp.MustCompile("`\\w+:\".*\"`") // A field's tag cannot be split.
	handWritten(t, func(name string, _ *token.FileSet, _ *ast.File) {
		if strings.HasSuffix(name, "_test.go") {
			return
		}
		for i, line := range strings.Split(read(t, name), "\n") {
			if utf8.RuneCountInString(strings.ReplaceAll(line, "\t", "    ")) > 120 && !tag.MatchString(line) {
				t.Errorf("%s:%d is too long", name, i+1)
			}
		}
	})
}

func TestVirtualTimeIsSafeUnderTheRaceDetector(t *testing.T) {
	for _, name := range files(t, ".go") {
		if strings.Contains(read(t, name), "synctest."+"Test(") && name != "internal/base/bubble/bubble.go" {
			t.Errorf("%s must call bubble.Test, or it may crash the race detector", name)
		}
	}
}

// hidesWork reports whether the statement in a header does anything but get a value for the condition.
func hidesWork(first ast.Stmt, condition ast.Expr) bool {
	assignment, assigns := first.(*ast.AssignStmt)
	switch {
	case first == nil || assigns && assignment.Tok == token.DEFINE:
		return false
	case !assigns || assignment.Tok != token.ASSIGN || condition == nil:
		return true
	}
	for node := range ast.Preorder(condition) {
		used, _ := node.(ast.Expr)
		isUsed := func(target ast.Expr) bool { return used != nil && types.ExprString(target) == types.ExprString(used) }
		if slices.ContainsFunc(assignment.Lhs, isUsed) {
			return false
		}
	}
	return true
}

func TestNoHeaderHidesACall(t *testing.T) {
	handWritten(t, func(_ string, positions *token.FileSet, file *ast.File) {
		for node := range ast.Preorder(file) {
			var hides bool
			switch s := node.(type) {
			case *ast.IfStmt:
				hides = hidesWork(s.Init, s.Cond)
			case *ast.SwitchStmt:
				hides = hidesWork(s.Init, s.Tag)
			}
			if hides {
				t.Errorf("%s: put the first statement on a line of its own", positions.Position(node.Pos()))
			}
		}
	})
}
