package avm_test

import (
	"bytes"
	"strings"
	"testing"

	"github.com/allot-ledger/allot/internal/ledger/avm"
)

func TestDisassemble(t *testing.T) {
	n := notation{t, 12}
	const zeroAddress = "AAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAY5HFKQ"
	longest := `"` + strings.Repeat("a", 256) + `"`
	for digits, want := range map[string]string{
		"20020506 23 2100 24":     "intcblock 5 6|intc_1 // 6|intc 0 // 5|intc_2",
		"260202207e017f 28 29 2a": `bytecblock 0x207e 0x7f|bytec_0 // " ~"|bytec_1 // 0x7f|bytec_2`,
		"200105 200106 22":        "intcblock 5|intcblock 6|intc_0 // 6",
		"80011f 800122":           `pushbytes 0x1f // 0x1f|pushbytes 0x22 // "\""`,
		"8020 00*32":              "pushbytes 0x" + strings.Repeat("00", 32) + " // addr " + zeroAddress,
		"2601 8002 61*256 28":     "bytecblock 0x" + strings.Repeat("61", 256) + "|bytec_0 // " + longest,
		"2601 8102 61*257 28":     "bytecblock 0x" + strings.Repeat("61", 257) + "|bytec_0",
		"420003 40fffa":           "label2:|b label1|bnz label2|label1:",
		"8d020000fffa 00":         "label2:|switch label1 label2|label1:|err",
		"00 8a0102 8bfe":          "err|label1:|proto 1 2|frame_dig -2",
	} {
		got, err := avm.Disassemble(n.program("raw " + digits))
		if err != nil || got != "#pragma version 12\n"+strings.ReplaceAll(want, "|", "\n")+"\n" {
			t.Errorf("%s gave %q, %v\nwant %s", digits, got, err, want)
		}
	}
	for digits, want := range map[string]string{
		"00 ff":    "pc=2 illegal opcode 0xff",
		"00 31":    "pc=2 txn program ends short",
		"00 31ff":  "pc=2 invalid immediate for txn: 255",
		"00*16383": "",
		"00*16384": "longer than the limit",
	} {
		_, err := avm.Disassemble(n.program("raw " + digits))
		expectError(t, digits, err, want)
	}
}

func TestTheTablesProgramsSurviveDisassembly(t *testing.T) {
	for _, path := range programTables(t) {
		for _, row := range programRows(t, path) {
			if strings.HasPrefix(row.source, "raw ") || strings.Contains(row.source, "]*") {
				continue
			}
			for _, v := range []avm.Version{row.versions.first, row.versions.last} {
				program := notation{t, v}.program(row.source)
				text, err := avm.Disassemble(program)
				if err != nil {
					t.Fatalf("%s:%d: %v", path, row.line, err)
				}
				again, err := avm.Assemble("#pragma typetrack false\n" + text)
				if err != nil || !bytes.Equal(again.Code, program) {
					t.Errorf("%s:%d did not come back: %v\n%s", path, row.line, err, text)
				}
			}
		}
	}
}

func TestValuesAreWrittenForPeople(t *testing.T) {
	if got := avm.Uint(255).String() + ", " + avm.Bytes([]byte("ab")).String(); got != "255 0xff, 0x6162" {
		t.Error(got)
	}
}
