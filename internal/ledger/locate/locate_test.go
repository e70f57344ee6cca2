package locate

import (
	"bytes"
	"encoding/base64"
	"fmt"
	"strings"
	"testing"

	"github.com/allot-ledger/allot/internal/chain/arc56"
	"github.com/allot-ledger/allot/internal/ledger/avm"
)

const teal = `#pragma version 11
intcblock 0 TMPL_N
bytecblock TMPL_B
    // src/shop.algo.ts:7
    // assert(open, 'closed')
    intc_0
    assert // a remark
    intc_1; pop; err
`

// deployed returns a contract with some more fields, its code with long template values, and the place of its assert.
func deployed(t *testing.T, fields string) (c *arc56.Contract, code []byte, pc int) {
	t.Helper()
	c, err := arc56.Parse(fmt.Appendf(nil, `{"methods": [], "source": {"approval": %q} %s}`,
		base64.StdEncoding.EncodeToString([]byte(teal)), fields))
	if err != nil {
		t.Fatal(err)
	}
	values := strings.NewReplacer("TMPL_N", "70000", "TMPL_B", "0x"+strings.Repeat("20", 200))
	p, err := avm.Assemble(values.Replace(teal))
	if err != nil {
		t.Fatal(err)
	}
	return c, p.Code, bytes.LastIndexByte(p.Code, opAssert)
}

func TestEachWayOfCountingFindsTheMessage(t *testing.T) {
	_, _, absolute := deployed(t, "")
	const info = `, "compilerInfo": {"compiler": %q}, "sourceInfo": {"approval": {"pcOffsetMethod": %q,
		"sourceInfo": [{"pc": [%d], "errorMessage": "closed"}]}}`
	for fields, message := range map[string]string{
		fmt.Sprintf(info, "puya", "none", absolute): "closed",
		fmt.Sprintf(info, "puya", "cblocks", 1):     "closed",
		fmt.Sprintf(info, "algod", "cblocks", 2):    "closed",
		"":                                          "a remark",
	} {
		c, code, pc := deployed(t, fields)
		want := arc56.Place{
			Message: message, Source: "src/shop.algo.ts:7", SourceText: "assert(open, 'closed')",
			Line: 7, TEAL: "assert // a remark",
		}
		if got := Approval(c, nil, code).At(pc); got != want {
			t.Errorf("with %s it is %+v", fields, got)
		}
	}
}

func TestInstructionsOfOneLine(t *testing.T) {
	c, code, pc := deployed(t, "")
	m := Approval(c, nil, code)
	for i, want := range []string{"assert // a remark", "intc_1", "pop", "err"} {
		if got := m.Instruction(pc + i); got != want {
			t.Errorf("%q is given for %q", got, want)
		}
	}
}

func TestAFileOfAnotherProgramIsNotBelieved(t *testing.T) {
	c, code, pc := deployed(t, `, "sourceInfo": {"approval": {"pcOffsetMethod": "cblocks",
		"sourceInfo": [{"pc": [2], "errorMessage": "closed"}]}}`)
	m := Approval(c, nil, append(code, opErr))
	if got := m.At(pc); !m.Foreign || !m.Disassembled || got != (arc56.Place{Line: 5, TEAL: "assert"}) {
		t.Errorf("it is %+v", got)
	}
}

// Constants hold a contract's selectors, so only a file with template variables may have other ones.
func TestBytecodeWithOtherConstantsIsAnotherProgram(t *testing.T) {
	const file = `{"methods": [], "byteCode": {"approval": %q}, "templateVariables": {%s}}`
	code := base64.StdEncoding.EncodeToString([]byte{11, 0x20, 1, 7, 0x22})
	for templates, isForeign := range map[string]bool{"": true, `"N": {"type": "uint64"}`: false} {
		c, err := arc56.Parse(fmt.Appendf(nil, file, code, templates))
		if err != nil {
			t.Fatal(err)
		}
		if m := Approval(c, nil, []byte{11, 0x20, 1, 8, 0x22}); m.Foreign != isForeign {
			t.Errorf("with the variables %q, Foreign is %v", templates, m.Foreign)
		}
	}
}
