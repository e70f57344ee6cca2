package avm

import (
	"bytes"
	"encoding/hex"
	"fmt"
	"os"
	"strings"
	"testing"
)

// cases yields the two sides of each line of a file.
func cases(t testing.TB, name string, each func(given, want string)) {
	text, err := os.ReadFile("testdata/" + name)
	if err != nil {
		t.Fatal(err)
	}
	for line := range strings.Lines(string(text)) {
		if given, want, ok := strings.Cut(strings.TrimSpace(line), " => "); ok && !strings.HasPrefix(line, "# ") {
			each(given, want)
		}
	}
}

func TestAssemble(t *testing.T) {
	cases(t, "assemble.txt", func(source, want string) {
		p, err := Assemble(strings.ReplaceAll(source, "|", "\n"))
		code, notHex := hex.DecodeString(strings.ReplaceAll(want, " ", ""))
		right := err == nil && bytes.Equal(p.Code, code)
		if notHex != nil {
			right = err != nil && strings.Contains(err.Error(), want)
		}
		if !right {
			t.Errorf("%s\ngave %x, %v\nwant %s", source, orElse(p, new(Program)).Code, err, want)
		}
	})
}

func TestSourceMapNamesLinesAndColumns(t *testing.T) {
	p, err := Assemble("#pragma version 10\nint 1; int 1\n  byte \"hello\"\npop; pop")
	if err != nil {
		t.Fatal(err)
	}
	if got, want := p.SourceMap("").Mappings, ";;;;AACA;AAAO;AACL;;;;;;;AACF;AAAK"; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}

func TestMacrosCannotGrowWithoutBound(t *testing.T) {
	source := "#define m0 int 1; pop;\n"
	for i := range 60 {
		source += fmt.Sprintf("#define m%d m%d m%[2]d\n", i+1, i)
	}
	if _, err := Assemble(source); err == nil || !strings.Contains(err.Error(), "once its macros are expanded") {
		t.Error(err)
	}
}

func FuzzAssemble(f *testing.F) {
	cases(f, "assemble.txt", func(source, _ string) { f.Add(strings.ReplaceAll(source, "|", "\n")) })
	f.Fuzz(func(t *testing.T, source string) {
		p, err := Assemble(source)
		if err != nil || len(p.Code) > MaxDisassembleBytes {
			return
		}
		p.SourceMap("")
		text, err := Disassemble(p.Code)
		if err != nil {
			t.Fatal(err)
		}
		again, err := Assemble("#pragma typetrack false\n" + text)
		if err == nil && !bytes.Equal(again.Code, p.Code) {
			t.Fatalf("%x came back as %x", p.Code, again.Code)
		}
	})
}
