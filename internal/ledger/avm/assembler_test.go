package avm_test

import (
	"bytes"
	"crypto/sha512"
	"fmt"
	"strings"
	"testing"

	"filippo.io/edwards25519"

	"github.com/allot-ledger/allot/internal/ledger/avm"
)

func TestAssemblerTables(t *testing.T) {
	for _, path := range []string{"testdata/assembler.txt", "testdata/assembler_types.txt"} {
		for _, e := range entries(t, path) {
			source, want, _ := strings.Cut(strings.ReplaceAll(e.text, "|", "\n"), " => ")
			versions, source := cutSpan(strings.TrimPrefix(strings.TrimSpace(source), "v- "), never)
			if versions != never {
				source = fmt.Sprintf("#pragma version %d\n%s", versions.first, source)
			}
			where := fmt.Sprintf("%s:%d", path, e.line)
			p, err := avm.Assemble(source)
			words, fails := strings.CutPrefix(want, "error: ")
			switch {
			case fails:
				expectError(t, where, err, words)
			case err != nil:
				t.Errorf("%s gave %v", where, err)
			case want != "ok" && !bytes.Equal(p.Code, notation{t, versions.first}.program("raw "+want)):
				t.Errorf("%s gave %x\nwant %s", where, p.Code[1:], want)
			}
		}
	}
}

func distinctInts(count int) (source string) {
	for i := range count {
		source += fmt.Sprintf("int %d\n", i)
	}
	return source
}

func nestedMacros(depth int) string {
	source := "#define m1 err\n"
	for i := 1; i < depth; i++ {
		source += fmt.Sprintf("#define m%d m%d\n", i+1, i)
	}
	return fmt.Sprint(source, "m", depth)
}

// dominoes are jumps each of which leaps the next, and so takes one byte only once that one does.
func dominoes(count int) (source string) {
	for i := range count {
		source += fmt.Sprintf("b to%d\n%sto%d:\n%s", i+1, strings.Repeat("pop\n", 20), i, strings.Repeat("pop\n", 21))
	}
	return source + fmt.Sprintf("to%d:", count)
}

func TestTheAssemblersLimits(t *testing.T) {
	const v12 = "#pragma version 12\n#pragma typetrack false\n"
	const v13 = "#pragma version 13\n#pragma typetrack false\n#pragma autosalt false\n"
	filler := func(bytes int) string {
		long := "pushbytes 0x" + strings.Repeat("00", 126) + "\n" // With its opcode and its length, 128 bytes.
		return strings.Repeat(long, bytes/128) + strings.Repeat("pop\n", bytes%128)
	}
	highStack := "#pragma version 12\nint 1\n" + strings.Repeat("dupn 255\n", 250)
	for what, c := range map[string]struct{ source, want string }{
		"no source":             {" \n\t", "1: Cannot assemble empty program text"},
		"a byte order mark":     {"\ufeff" + v12 + "pushint\t1\r\n", ""},
		"the longest source":    {"err" + strings.Repeat(" ", 1<<20-3), ""},
		"a longer source":       {"err" + strings.Repeat(" ", 1<<20-2), "the limit is 1048576"},
		"the longest string":    {"byte 0x" + strings.Repeat("00", 4096), ""},
		"a longer string":       {"byte 0x" + strings.Repeat("00", 4097), "value is too big"},
		"256 constants":         {distinctInts(256), ""},
		"257 constants":         {distinctInts(257), "257: cannot have more than 256 int constants"},
		"a 256th that is given": {"intcblock" + strings.Repeat(" 0", 255) + " 1\nint 1", ""},
		"a 257th that is given": {"intcblock" + strings.Repeat(" 0", 256) + " 1\nint 1", "does not appear"},
		"255 labels":            {v12 + "x: switch" + strings.Repeat(" x", 255), ""},
		"256 labels":            {v12 + "x: switch" + strings.Repeat(" x", 256), "more than 255 labels"},
		"the longest branch":    {v12 + "b x\n" + filler(32767) + "x:", ""},
		"a longer branch":       {v12 + "b x\n" + filler(32768) + "x:", "too far away"},
		"the longest loop":      {v12 + "x:\n" + filler(32765) + "b x", ""},
		"a longer loop":         {v12 + "x:\n" + filler(32766) + "b x", "too far away"},
		"the longest jump":      {v13 + "b x\n" + filler(65531) + "x:", ""},
		"a longer jump":         {v13 + "b x\n" + filler(65532) + "x:", "longer than the limit"},
		"jumps that settle":     {v13 + dominoes(90), ""},
		"jumps that do not":     {v13 + dominoes(110), "depend on each other too deeply"},
		"the most known values": {highStack + "dupn 249; len", "len arg 0"},
		"too many to follow":    {highStack + "dupn 250; len", ""},
		"the most words":        {"err" + strings.Repeat(";", 1<<19-1), ""},
		"more words":            {"err" + strings.Repeat(";", 1<<19), "more than 524288 words"},
		"the longest program":   {v12 + filler(65535), ""},
		"a longer program":      {v12 + filler(65536), "longer than the limit of 65536 bytes"},
		"100 macros deep":       {nestedMacros(100), ""},
		"101 macros deep":       {nestedMacros(101), "102: macro expansion cycle"},
	} {
		_, err := avm.Assemble(c.source)
		expectError(t, what, err, c.want)
	}
}

func TestTheAssemblerReportsEachMistakeOnceUpToTwenty(t *testing.T) {
	for source, want := range map[string]int{
		"err\n" + strings.Repeat("juggle\n", 30): 20,
		"err; " + strings.Repeat("juggle; ", 30): 20,
		strings.Repeat("juggle\n", 30):           1,
		"txn Colour\n#pragma version 2":          2,
		"int 1; juggle; len":                     1,
		"int 1; txn Colour; len":                 1,
		"int 1; byte; len":                       1,
		"#pragma version 14\npushint 1":          1,
		"#define x x\nx:\n#define y err":         1,
	} {
		_, err := avm.Assemble(source)
		if err == nil || 1+strings.Count(err.Error(), "\n") != want {
			t.Errorf("%.40q gave %v\nwant %d errors", source, err, want)
		}
	}
}

// A salted program gets the least unused integer with which its address is no public key.
func TestSaltKeepsAnAddressOffTheCurve(t *testing.T) {
	onCurve := func(code []byte) bool {
		address := sha512.Sum512_256(append([]byte("Program"), code...))
		_, err := new(edwards25519.Point).SetBytes(address[:])
		return err == nil
	}
	n := notation{t, 12}
	for i := range byte(20) {
		want := []byte{12, 0x81, i}
		for salt := byte(0); onCurve(want); salt++ {
			want = []byte{12, 0x81, i, 0x20, 1, salt}
		}
		source := fmt.Sprintf("#pragma autosalt true; %d", i)
		if got := n.program(source); !bytes.Equal(got, want) {
			t.Errorf("%s gave %x instead of %x", source, got, want)
		}
		_, err := n.assemble(source+"; b nowhere", false)
		if strings.Count(fmt.Sprint(err), "undefined label") != 1 {
			t.Errorf("one mistake gave %v", err)
		}
	}
}

// Algorand's node gave these bytes. In the last, each jump would fit one byte if the other did.
func TestJumpsShrinkAsAlgorandsDo(t *testing.T) {
	n := notation{t, lastVersion}
	for source, want := range map[string]string{
		"b a; [err]*61; b a; a:":          "427e 00*61 4200",
		"b a; [err]*62; b a; a:":          "428001 00*62 4200",
		"a:; [err]*63; b a; b a":          "00*63 427d 428101",
		"a:; [err]*8190; b a; b a":        "00*8190 42fb7f 42818001",
		"a:; b b; [err]*61; b a; b:":      "427e 00*61 427d",
		"a:; err; b b; [err]*61; b a; b:": "00 428001 00*61 428101",
	} {
		if got := n.program(source); !bytes.Equal(got, n.program("raw "+want)) {
			t.Errorf("%s gave %x\nwant %s", source, got, want)
		}
	}
}

// Version 3 of source maps writes 16 as gB, since one digit holds four bits and the sign.
func TestSourceMapsWriteLongDistances(t *testing.T) {
	p, err := avm.Assemble(strings.Repeat("\n", 16) + strings.Repeat(" ", 15) + "err\nerr")
	if err != nil {
		t.Fatal(err)
	}
	if got, want := fmt.Sprint(p.SourceMap("a.teal")), "{3 [a.teal] [] ;AAgBe;AACf}"; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}
