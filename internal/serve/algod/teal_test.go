package algod_test

import (
	"bytes"
	"strings"
	"testing"
)

const compile = "/v2/teal/compile"

func TestCompilingTakesASourceAsItsAuthorSeesIt(t *testing.T) {
	n := start(t)
	n.Refused(compile, []byte("// It approves.\r#pragma version 10\rint 1\r"), 200, `"result":"CoEB"`)
	n.Refused(compile, []byte("// It approves.#pragma version 10int 1"), 400, "empty program")
	n.Refused(compile, []byte("\xff\xfee\x00r\x00r\x00"), 400, "save it as UTF-8")
}

// The Python SDK's tests compare a map as text.
func TestASourceMapHasItsFieldsInAlgodsOrder(t *testing.T) {
	want := `"sourcemap":{"version":3,"sources":["\u003cbody\u003e"],"names":[],"mappings":";AACA"}`
	start(t).Refused(compile+"?sourcemap=true", []byte("#pragma version 10\nint 1"), 200, want)
}

func TestAToolsReplyCannotOutgrowItsLimit(t *testing.T) {
	n := start(t)
	long := "#pragma version 12\n#define s \"" + strings.Repeat("x", 4000) + "\"\n"
	n.Refused(compile, []byte(long+"pushbytess"+strings.Repeat(" s", 100)), 400, "longer than the limit of 65536 bytes")
	n.Refused(compile, []byte(long+strings.Repeat("method s\n", 2000)), 400, "once its macros are expanded")

	program := append([]byte{12, 0x26, 1, 0x80, 2}, bytes.Repeat([]byte{'<'}, 256)...)
	reply := n.Call("/v2/teal/disassemble", append(program, bytes.Repeat([]byte{0x28}, 16_000)...))
	if reply.Code != 200 || reply.Body.Len() > 1<<20 {
		t.Errorf("a listing gave %d with %d bytes", reply.Code, reply.Body.Len())
	}
}
