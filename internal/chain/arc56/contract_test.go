package arc56

import (
	"encoding/hex"
	"encoding/json"
	"fmt"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/txn"
)

const shop = `{
	"name": "Shop",
	"structs": {
		"Item": [{"name": "title", "type": "string"}, {"name": "size", "type": "Size"}],
		"Size": [{"name": "cm", "type": "uint8"}, {"name": "box", "type": [{"name": "fits", "type": "bool"}]}]
	},
	"methods": [
		{"name": "add", "args": [{"type": "uint64"}, {"type": "uint64"}], "returns": {"type": "uint128"}},
		{"name": "add", "args": [{"name": "item", "type": "(string,(uint8,(bool)))", "struct": "Item"}],
			"returns": {"type": "(uint8,(bool))", "struct": "Size"}, "actions": {"call": ["OptIn", "NoOp"]},
			"events": [{"name": "Swapped", "args": [{"name": "a", "type": "uint64"}, {"name": "b", "type": "uint64"}]}]}
	],
	"state": {
		"keys": {"global": {"count": {"key": "Yw==", "keyType": "AVMString", "valueType": "uint64"},
			"open": {"key": "bw==", "keyType": "AVMString", "valueType": "bool"}}},
		"maps": {"box": {
			"items": {"prefix": "aQ==", "keyType": "uint16", "valueType": "Item"},
			"notes": {"prefix": "", "keyType": "AVMString", "valueType": "AVMString"},
			"plain": {"prefix": "sps", "keyType": "uint8", "valueType": "AVMUint64"}}}
	}
}`

func mustParse(t *testing.T, file string) *Contract {
	t.Helper()
	c, err := Parse([]byte(file))
	if err != nil {
		t.Fatal(err)
	}
	return c
}

func callOf(t *testing.T, m *Method, texts ...string) *txn.Transaction {
	t.Helper()
	call, encoded := &txn.Transaction{Call: &txn.Call{App: 9}}, make([][]byte, len(texts))
	for i, text := range texts {
		if m.Args[i].Type.Kind == Transaction {
			continue
		}
		var err error
		encoded[i], err = m.Args[i].Type.Encode(text, nil)
		if err != nil {
			t.Fatal(err)
		}
	}
	if err := m.SetArguments(call, encoded); err != nil {
		t.Fatal(err)
	}
	return call
}

func unhex(text string) []byte {
	b, _ := hex.DecodeString(strings.ReplaceAll(text, " ", ""))
	return b
}

func TestCallsResultsAndEvents(t *testing.T) {
	c := mustParse(t, shop)
	both := c.Named("add")
	if len(both) != 2 || both[0].Selector != Selector(unhex("8aa3b61f")) { // The example of ARC-4.
		t.Fatalf("add is %v", both)
	}
	m := c.Named("add((string,(uint8,(bool))))(uint8,(bool))")[0]
	if m.Usage() != "add(item: Item) Size" || !slices.Equal(m.Actions.Call, []txn.OnCompletion{txn.NoOp, txn.OptIn}) {
		t.Errorf("it is %s, with %v", m.Usage(), m.Actions)
	}
	call := callOf(t, m, `{"size": {"cm": 7, "box": [true]}, "title": "hat"}`)
	read, ok := c.ReadCall(call)
	if want := `add({title: "hat", size: {cm: 7, box: {fits: true}}})`; !ok || read.Text(nil) != want {
		t.Errorf("the call is read as %s", read.Text(nil))
	}
	asJSON, _ := json.Marshal(read.Args)
	if string(asJSON) != `[{"name":"item","type":"Item","value":{"title":"hat","size":{"cm":7,"box":{"fits":true}}}}]` {
		t.Errorf("its JSON is %s", asJSON)
	}
	call.Call.Args = append(call.Call.Args, nil)
	if _, ok := c.ReadCall(call); ok {
		t.Error("an argument too many is passed over")
	}

	swapped := unhex("1ccbd925 000000000000002a 0000000000000064") // The example of ARC-28.
	result, others, err := m.Result([][]byte{swapped, unhex("151f7c75 0900")})
	if err != nil || result.String() != "{cm: 9, box: {fits: false}}" || len(others) != 1 {
		t.Errorf("the result is %s: %v", result, err)
	}
	if event, ok := c.ReadEvent(swapped); !ok || event.Text(nil) != "Swapped(a: 42, b: 100)" {
		t.Errorf("the event is %s", event.Text(nil))
	}
	if _, ok := c.ReadEvent(swapped[:len(swapped)-1]); ok {
		t.Error("an event that is cut short is read")
	}
}

func TestStructsThatAreMistyped(t *testing.T) {
	item := mustParse(t, shop).Methods[1].Args[0].Type
	for typed, want := range map[string]string{
		`{"title": "a"}`:                                  `the field "size" is missing`,
		`{"title": "a", "title": "b"}`:                    `the field "title" is given twice`,
		`{"Title": "a"}`:                                  `it has no field "Title"`,
		`{"title": "a", "size": {"cm": 300, "box": [0]}}`: `in size, in cm, the largest is 255`,
	} {
		if _, err := item.Encode(typed, nil); !strings.HasPrefix(fmt.Sprint(err), want) {
			t.Errorf("%s gives %v", typed, err)
		}
	}
}

func TestReferencesAndTheSharedTuple(t *testing.T) {
	m, err := ParseSignature("f(pay,asset,account," + strings.Repeat("uint8,", 12) +
		"application,bool,axfer,bool,string,asset)void")
	if err != nil {
		t.Fatal(err)
	}
	ada := base.Address{1}
	texts := slices.Concat([]string{"<pay>", "70", ada.String()}, slices.Repeat([]string{"3"}, 12),
		[]string{"80", "true", "<axfer>", "true", `"hi"`, "71"})
	call := callOf(t, m, texts...)
	c := call.Call
	if len(c.Args) != 16 || !slices.Equal(c.Args[15], unhex("01 c0 0005 01 00026869")) ||
		!slices.Equal(c.Assets, []base.AssetID{70, 71}) || c.Args[1][0] != 0 || c.Args[2][0] != 1 {
		t.Fatalf("the call is %x, with %v", c.Args, c.Assets)
	}
	args, err := m.Arguments(call)
	if got := (Call{m, args}).Text(nil); err != nil || got != "f("+strings.Join(texts, ", ")+")" {
		t.Errorf("it is read as %s: %v", got, err)
	}
	c.Assets = c.Assets[:1]
	if _, err := m.Arguments(call); err == nil {
		t.Error("a reference to nothing is read")
	}
	fifteen, _ := ParseSignature("f(" + strings.Repeat("uint8,", 14) + "string)void")
	if last := callOf(t, fifteen, slices.Repeat([]string{"3"}, 15)...).Call.Args[15]; string(last) != "\x00\x013" {
		t.Errorf("the last of fifteen is %x", last)
	}
}

func TestState(t *testing.T) {
	c := mustParse(t, shop)
	for _, e := range []struct {
		scope Scope
		key   string
		value Value
		want  string
	}{
		{Global, "c", Number(7), "count 7"},
		{Global, "c", Bytes([]byte("odd")), `count "odd"`},
		{Global, "o", Number(1), "open true"},
		{Global, "o", Bytes([]byte{0}), "open false"},
		{Local, "c", Number(7), ""},
		{Box, "i\x00\x05", Bytes(unhex("0004 0780 000161")), `items[5] {title: "a", size: {cm: 7, box: {fits: true}}}`},
		{Box, "ink", Bytes([]byte("blue")), `notes["ink"] "blue"`},
		{Box, "sps\x02", Bytes(unhex("00000000000000ff")), `plain[2] 255`},
		{Box, "\xff", Bytes(nil), ""},
	} {
		got := ""
		if entry, ok := c.ReadEntry(e.scope, []byte(e.key), e.value); ok {
			got = entry.KeyText(nil) + " " + entry.Value.String()
		}
		if got != e.want {
			t.Errorf("%s %q is %s, and not %s", e.scope, e.key, got, e.want)
		}
	}
}

func TestAKeyWithoutItsValueIsNamedOnlyIfThereIsNoDoubt(t *testing.T) {
	c := mustParse(t, `{"methods": [], "state": {
		"keys": {"box": {"one": {"key": "YQE=", "valueType": "bool"}}},
		"maps": {"box": {
			"small": {"prefix": "YQ==", "keyType": "uint8", "valueType": "bool"},
			"large": {"prefix": "YQ==", "keyType": "uint16", "valueType": "bool"},
			"pairs": {"prefix": "YQ==", "keyType": "(uint8,uint8)", "valueType": "string"}}}}}`)
	for key, want := range map[string]string{"a\x01": "one", "a\x02": "small[2]", "a\x00\x01": "", "b": ""} {
		if entry, ok := c.ReadKey(Box, []byte(key)); entry.KeyText(nil) != want || ok != (want != "") {
			t.Errorf("%q is %s, and not %s", key, entry.KeyText(nil), want)
		}
	}
}

func TestARC32SaysTheSame(t *testing.T) {
	old := mustParse(t, `{
		"contract": {"name": "A", "methods": [{"name": "f", "returns": {"type": "(bool)"}, "args": [
			{"name": "a", "type": "uint8"}, {"name": "b", "type": "string"}, {"name": "c", "type": "uint64"}]}]},
		"hints": {"f(uint8,string,uint64)(bool)": {
			"read_only": true, "call_config": {"opt_in": "ALL", "no_op": "NEVER"},
			"structs": {"output": {"name": "S", "elements": [["ok", "bool"]]}},
			"default_arguments": {"a": {"source": "constant", "data": 7}, "b": {"source": "local-state", "data": "k"},
				"c": {"source": "abi-method", "data": {"name": "g", "args": [], "returns": {"type": "uint64"}}}}}},
		"source": {"approval": "aW50IDE="}, "bare_call_config": {"no_op": "CREATE"},
		"state": {"global": {"num_uints": 1, "num_byte_slices": 2}, "local": {"num_uints": 3, "num_byte_slices": 4}},
		"schema": {"local": {"declared": {"key": {"type": "bytes", "key": "k"}}}}}`)
	current := mustParse(t, `{"name": "A", "structs": {"S": [{"name": "ok", "type": "bool"}]},
		"methods": [{"name": "f", "readonly": true, "returns": {"type": "(bool)", "struct": "S"},
			"actions": {"create": ["OptIn"], "call": ["OptIn"]}, "args": [
			{"name": "a", "type": "uint8",
				"defaultValue": {"source": "literal", "data": "AAAAAAAAAAc=", "type": "AVMUint64"}},
			{"name": "b", "type": "string", "defaultValue": {"source": "local", "data": "aw=="}},
			{"name": "c", "type": "uint64", "defaultValue": {"source": "method", "data": "g()uint64"}}]}],
		"source": {"approval": "aW50IDE="}, "bareActions": {"create": ["NoOp"]},
		"state": {"schema": {"global": {"ints": 1, "bytes": 2}, "local": {"ints": 3, "bytes": 4}},
			"keys": {"local": {"key": {"key": "aw==", "valueType": "AVMBytes"}}}}}`)
	if !reflect.DeepEqual(old, current) {
		t.Errorf("%+v\nis not\n%+v", old, current)
	}
}

func TestFilesThatAreRefused(t *testing.T) {
	var doubling strings.Builder
	for i := range 25 {
		fmt.Fprintf(&doubling, `"S%d": [{"name": "a", "type": "S%d"}, {"name": "b", "type": "S%[2]d"}],`, i, i+1)
	}
	const usesS0 = `"methods": [], "state": {"keys": {"box": {"b": {"valueType": "S0"}}}}}`
	const f = `{"name": "f", "returns": {"type": "void"}}`
	for file, want := range map[string]string{
		``:                                    "line 1 is not JSON",
		`[]`:                                  "the file cannot be a JSON array",
		`{"name": "package"}`:                 "neither an ARC-56 file",
		"{\n\"methods\": 7}":                  "line 2: methods cannot be a JSON number",
		`{"methods": [` + f + "," + f + `]}`:  "the same selector",
		`{"methods": [{"name": "f"}]}`:        `the method "f": its result: "" is not a type`,
		`{` + usesS0:                          `the box state "b": "S0" is not a type`,
		strings.Repeat(" ", MaxFileBytes+1):   "larger than the limit",
		strings.Repeat("{", maxFileObjects+1): "objects and items",
		`{"methods": [], "state": {"schema": {"local": {"ints": null}}}}`:         "line 1: the room for state",
		`{"methods": [], "source": {"clear": "!"}}`:                               "its source: it is not base64",
		`{"methods": [], "bareActions": {"call": ["Noop"]}}`:                      `"Noop" is not an action`,
		`{"structs": {"S0": [{"type": "S0[]"}]},` + usesS0:                        "contains itself",
		`{"structs": {` + doubling.String() + `"S25": []},` + usesS0:              "4096 parts",
		`{"methods": [` + strings.Repeat(f+",", maxItems) + f + `]}`:              "1025 methods",
		`{"methods": [], "sourceInfo": {"approval": {"pcOffsetMethod": "some"}}}`: "pcOffsetMethod",
	} {
		if _, err := Parse([]byte(file)); !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("%.80s gives %.200v", file, err)
		}
	}
}

func FuzzParse(f *testing.F) {
	f.Add(shop, []byte("i\x00\x05"), unhex("0004 0780 000161"))
	f.Fuzz(func(t *testing.T, file string, key, data []byte) {
		c, err := Parse([]byte(file))
		if err != nil {
			return
		}
		entry, _ := c.ReadEntry(Box, key, Bytes(data))
		event, _ := c.ReadEvent(data)
		texts := entry.KeyText(nil) + entry.Value.String() + event.Text(nil) + c.Approval.Place(data, len(key)).Message
		for _, m := range c.Methods {
			args, _ := m.Arguments(&txn.Transaction{Call: &txn.Call{Args: [][]byte{m.Selector[:], key, data}}})
			texts += m.Usage() + Call{m, args}.Text(nil)
		}
		if texts != printable(texts) {
			t.Fatalf("%q could steer a terminal", texts)
		}
		_, _ = c.Fill(&c.Approval, nil)
	})
}

func TestTemplates(t *testing.T) {
	const teal = "intcblock 1 TMPL_N TMPL_ON OWN_Z\nbytecblock \"TMPL_NO // \\\" \" b64 //8= MY_B TMPL_X " +
		"// TMPL_NO\nint TMPL_N; addr TMPL_A\nb MY_B"
	c := mustParse(t, fmt.Sprintf(`{"methods": [], "source": {"approval": %q}, "templateVariables": {
		"ON": {"type": "bool"}, "MY_B": {"type": "string"}, "UNUSED": {"type": "uint8"}}}`, inBase64([]byte(teal))))
	listed := joined(c.Templates(), " ", func(v Template) string { return v.Name + ":" + v.Type.Name() })
	if listed != "A:address MY_B:string N:AVMUint64 ON:bool OWN_Z:AVMUint64 X:AVMBytes" {
		t.Errorf("the variables are %s", listed)
	}
	filled, err := c.Fill(&c.Approval, map[string][]byte{"N": Number(300).bytes, "ON": {topBit}, "MY_B": {0, 1, 'a'}})
	want := "intcblock 1 300 1 0\nbytecblock \"TMPL_NO // \\\" \" b64 //8= 0x000161 0x // TMPL_NO\n" +
		"int 300; addr " + base.Address{}.String() + "\nb MY_B"
	if err != nil || filled != want {
		t.Errorf("it is filled as\n%s\n%v", filled, err)
	}
}

func TestTheSourceThatACommentQuotes(t *testing.T) {
	lines := SplitLines("// a.ts:7\n// f(\n//   x)\nassert\nlabel:\nerr")
	for _, c := range []struct{ given, want Place }{
		{Place{Line: 4}, Place{Line: 4, TEAL: "assert", Source: "a.ts:7", SourceText: "f( x)"}},
		{Place{Line: 4, Source: "a.ts:8"}, Place{Line: 4, TEAL: "assert", Source: "a.ts:8", SourceText: "f( x)"}},
		{Place{Line: 4, Source: "a.ts:9"}, Place{Line: 4, TEAL: "assert", Source: "a.ts:9"}},
		{Place{Line: 4, Source: "b.ts:7"}, Place{Line: 4, TEAL: "assert", Source: "b.ts:7"}},
		{Place{Line: 6}, Place{Line: 6, TEAL: "err"}},
	} {
		if got := lines.Describe(c.given); got != c.want {
			t.Errorf("%+v becomes %+v", c.given, got)
		}
	}
}
