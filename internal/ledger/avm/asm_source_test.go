package avm

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"strings"
	"testing"
)

const commentedSource = "// A note.\n#pragma version 10\nbyte \"é\" // Another.\nlen\n"

func TestEveryWayToEndLinesGivesTheSameProgramAndMap(t *testing.T) {
	want := []byte{10, 0x80, 2, 0xc3, 0xa9, 0x15}
	for _, end := range []string{"\n", "\r\n", "\r", "\r\r\n"} {
		for _, last := range []string{"", "\n"} {
			p, err := Assemble(strings.ReplaceAll(commentedSource, "\n", end) + last)
			if err != nil || !bytes.Equal(p.Code, want) || p.Positions[5].Line != 3 {
				t.Errorf("%q and then %q gave %+v, %v", end, last, p, err)
			}
		}
	}
}

func TestASourceThatIsNotWhatItSeemsGetsOneError(t *testing.T) {
	edited := func(old, with string) string { return strings.ReplaceAll(commentedSource, old, with) }
	for _, c := range []struct{ source, want string }{
		{edited("Another.\n", "Another.\r"), "3: it has a carriage return"},
		{edited("\n", "\u2028"), "1: it has the control character U+2028"},
		{edited("\n", "\u2029"), "U+2029"},
		{edited("\n", "\u0085"), "U+0085"},
		{edited("\n", "\v"), "U+000B"},
		{edited("\n", "\f"), "U+000C"},
		{edited("Another.", "\x1b[2K"), "3: it has the control character U+001B"},
		{commentedSource + "\x1a", "5: it has the control character U+001A"},
		{edited("", "\x00"), "it has a NUL"},
		{edited("é", "\xe9"), "3: it has bytes that are not UTF-8"},
		{edited("é", "\ufffd"), "3: it has bytes that are not UTF-8"},
		{edited("é", "\u202e"), "3: it has the invisible character U+202E"},
		{edited("é", "5\u00a0€"), "3: it has the invisible character U+00A0"},
		{edited("é", "e\u0301"), "3: it has a string that is not in Unicode's usual form"},
		{edited("é", "\u1112\u1161\u09df"), "3: it has a string that is not in Unicode's usual form"},
		{edited("é", "admin\u200b"), "3: it has the invisible character U+200B"},
		{edited("é", "é\u200b"), "3: it has the invisible character U+200B"},
		{edited("é", "שם\u202e"), "3: it has the invisible character U+202E"},
		{edited("é", "\u009b"), "3: it has the control character U+009B"},
		{edited("len", "len\u00a0end:"), "4: it has the invisible character U+00A0"},
		{edited("len", "\ufefflen"), "4: it has the invisible character U+FEFF"},
		{edited("\n", " "), "empty program"},
		{"#pragma version 10// Its line ends are lost.int 1", "empty program"},
		{"#define one int 1", "empty program"},
		{"\ufeff", "empty program"},
		{"# A contract\nfrom algopy import Contract\n", "1: this is not TEAL"},
		{"addr\tamount\nalice\t5\nbob\t7\n", "2: this is not TEAL"},
	} {
		_, err := Assemble(c.source)
		if err == nil || !strings.Contains(err.Error(), c.want) || strings.Contains(err.Error(), "\n") {
			t.Errorf("%q gave %v, want only %q", c.source, err, c.want)
		}
	}
}

func TestWhatCannotMisleadIsTaken(t *testing.T) {
	for source, want := range map[string]string{
		"#pragma version 10\n":                        "\x0a",     // A clear state program, as TEALScript writes one.
		"#pragma version 10\nerr // Itâ\u0080\u0099s": "\x0a\x00", // UTF-8 that was once read as Latin-1.
		"#pragma version 10\nerr // Caf\xe9\u00a0!":   "\x0a\x00",
		"#pragma version 10\nbyte \"👨\u200d🔬\"\nfür:": "\x0a\x80\x0b👨\u200d🔬",
	} {
		p, err := Assemble(source)
		if err != nil || string(p.Code) != want {
			t.Errorf("%q gave %+v, %v", source, p, err)
		}
	}
}

func TestAStringMayBeInAnyScriptAsItIsTyped(t *testing.T) {
	for script, text := range map[string]string{
		"Bengali":            "সম\u09df",
		"Hindi":              "\u095bरूर",
		"Arabic with vowels": "محم\u0651\u064eد",
		"an Arabic verse":    "الله \u06dd١",
		"Hebrew":             "\u200fשלום!\u200f",
		"Persian":            "می\u200cروم",
		"Thai":               "ภาษา\u200bไทย",
		"Khmer":              "ភាសា\u200bខ្មែរ",
		"Mongolian":          "ᠬᠠᠷ\u180eᠠ",
		"a Japanese name":    "山\ufa11\u3000\ufa19",
		"ohms":               "5 \u2126",
		"Scotland's flag":    "🏴\U000e0067\U000e0062\U000e0073\U000e0063\U000e0074\U000e007f",
	} {
		p, err := Assemble("#pragma version 10\nbyte \"" + text + "\"")
		if err != nil || string(p.Code[3:]) != text {
			t.Errorf("%s gave %+v, %v", script, p, err)
		}
	}
}

// costlySources are the worst that are known, each with words of its error if it has one.
func costlySources() map[string]struct{ source, want string } {
	const v12 = "#pragma version 12\n"
	repeat := strings.Repeat
	long := v12 + `#define s "` + repeat("x", 4000) + "\"\n"
	highStack := v12 + "int 1\n" + repeat("dupn 255\n", 240)
	var names, different strings.Builder
	for i := range 50_000 {
		fmt.Fprintf(&names, "#define m%d 1\n", i)
		fmt.Fprintf(&different, "int %d\n", i)
	}
	return map[string]struct{ source, want string }{
		"pushbytess":    {long + "pushbytess" + repeat(" s", 1000), "longer than the limit"},
		"bytecblock":    {long + "bytecblock" + repeat(" s", 200_000), "more than 4194304 bytes"},
		"pushbytes":     {long + repeat("pushbytes s\n", 50_000), "longer than the limit"},
		"byte":          {long + repeat("byte s\n", 100_000), "more than 4194304 bytes"},
		"method":        {v12 + `#define m method "` + repeat("x", 500_000) + "\"\n" + repeat("m\n", 60_000), "more than 4194304 bytes"},
		"long name":     {v12 + "#define " + repeat("x", 300_000) + " 1\n#define m int " + repeat("x", 300_000) + "\n" + repeat("m\n", 60_000), "more than 4194304 bytes"},
		"long mistakes": {v12 + "#define m " + repeat("x", 100_000) + "\n" + repeat("m\n", 30), "unknown opcode: xxx"},
		"long labels":   {v12 + "#define m " + repeat("<", 10_000) + "\nint 0; switch" + repeat(" m", 255), "undefined label"},
		"many mistakes": {v12 + repeat("x;", 250_000), "unknown opcode"},
		"semicolons":    {v12 + "err" + repeat(";", MaxSourceBytes-30), "more than 524288 words"},
		"accents":       {v12 + `byte "` + repeat("\u0651\u064e", 250_000) + `"`, "too big"},
		"empty lines":   {v12 + repeat("\n", MaxSourceBytes-30) + "err", ""},
		"definitions":   {v12 + names.String() + "err", ""},
		"constants":     {v12 + different.String(), "longer than the limit"},
		"statements":    {v12 + "#pragma autosalt true\n" + repeat("err\n", 65_000), ""},
		"uncover":       {highStack + repeat("uncover 255\n", 32_000), ""},
		"frame_bury":    {highStack + repeat("frame_bury 0\n", 32_000), ""},
	}
}

func TestNoSourceGrowsIntoALongProgramOrALongError(t *testing.T) {
	for name, c := range costlySources() {
		if c.want == "" {
			continue // Only its time is of interest.
		}
		_, err := Assemble(c.source)
		if err == nil || !strings.Contains(err.Error(), c.want) || len(err.Error()) > 5000 {
			t.Errorf("%s gave %.200v, want a short error with %q", name, err, c.want)
		}
	}
}

func TestTheAssemblerGivesUpWithItsContext(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	_, err := AssembleContext(ctx, commentedSource)
	if !errors.Is(err, context.Canceled) {
		t.Error(err)
	}
}

func TestTheLongestListingStillAssembles(t *testing.T) {
	program := append([]byte{12, 0x26, 1, 0x80, 2}, bytes.Repeat([]byte{'"'}, 256)...)
	program = append(program, bytes.Repeat([]byte{0x28}, MaxDisassembleBytes-len(program))...)
	text, err := Disassemble(program)
	if err != nil {
		t.Fatal(err)
	}
	again, err := Assemble(text)
	if err != nil || !bytes.Equal(again.Code, program) {
		t.Errorf("%d bytes of text gave %v", len(text), err)
	}
}

func BenchmarkCostlySources(b *testing.B) {
	for name, c := range costlySources() {
		b.Run(name, func(b *testing.B) {
			b.ReportAllocs()
			for b.Loop() {
				p, err := Assemble(c.source)
				if (err == nil) != (c.want == "") {
					b.Fatal(err)
				} else if err == nil {
					p.SourceMap("")
				}
			}
		})
	}
}
