package arc56

import (
	"bytes"
	"encoding/base64"
	"encoding/json"
	"fmt"
	"math/big"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/allot-ledger/allot/internal/base"
)

func mustType(t *testing.T, text string) *Type {
	t.Helper()
	kind, err := ParseType(text)
	if err != nil {
		t.Fatal(err)
	}
	return kind
}

func drawType(t *rapid.T, depth int) string {
	leaves := []string{"bool", "bool", "byte", "uint8", "uint64", "uint256", "ufixed64x3", "address", "string"}
	switch shape := rapid.IntRange(0, 4).Draw(t, "shape"); {
	case depth == 0 || shape < 2:
		return rapid.SampledFrom(leaves).Draw(t, "leaf")
	case shape == 2:
		return drawType(t, depth-1) + rapid.SampledFrom([]string{"[]", "[1]", "[3]", "[9]"}).Draw(t, "length")
	}
	parts := make([]string, rapid.IntRange(1, 10).Draw(t, "parts"))
	for i := range parts {
		parts[i] = drawType(t, depth-1)
	}
	return "(" + strings.Join(parts, ",") + ")"
}

func drawJSON(t *rapid.T, kind *Type) string {
	drawBytes := func(n int) []byte { return rapid.SliceOfN(rapid.Byte(), n, n).Draw(t, "bytes") }
	count := kind.length
	if kind.Kind == Tuple {
		count = len(kind.parts)
	} else if count == variable {
		count = rapid.IntRange(0, 9).Draw(t, "count")
	}
	switch {
	case kind.Kind == Bool:
		return fmt.Sprint(rapid.Bool().Draw(t, "bool"))
	case kind.Kind == Uint:
		n := new(big.Int).SetBytes(drawBytes(kind.size))
		return new(big.Rat).SetFrac(n, big.NewInt([]int64{1, 10, 100, 1000}[kind.decimals])).FloatString(kind.decimals)
	case kind.Kind == Address:
		return `"` + base.Address(drawBytes(kind.size)).String() + `"`
	case kind.Kind == String:
		quoted, _ := json.Marshal(rapid.StringMatching(`[a-zé"\\\n]{0,5}`).Draw(t, "text"))
		return string(quoted)
	case kind.isBytes():
		return `"` + base64.StdEncoding.EncodeToString(drawBytes(count)) + `"`
	}
	items := make([]string, count)
	for i := range items {
		items[i] = drawJSON(t, kind.part(i))
	}
	return "[" + strings.Join(items, ",") + "]"
}

// Algorand's library is the judge of the encoding.
func TestValuesAreEncodedAsByTheLibrary(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		name := drawType(t, 3)
		kind, err := ParseType(name)
		if err != nil || kind.String() != name {
			t.Fatalf("%s is read as %v: %v", name, kind, err)
		}
		text := drawJSON(t, kind)
		want, err := base.EncodeABI(name, text)
		if err != nil {
			t.Fatal(err)
		}
		got, err := kind.Encode(text, nil)
		if err != nil || !bytes.Equal(got, want) {
			t.Fatalf("%s is %x, and not %x: %v", text, got, want, err)
		}
		value, err := kind.Decode(want)
		if err != nil || string(value.appendJSON(nil)) != text {
			t.Fatalf("%s came back as %s: %v", text, value.appendJSON(nil), err)
		}
		if len(want) > 0 {
			want[rapid.IntRange(0, len(want)-1).Draw(t, "place")] ^= 1 << rapid.IntRange(0, 7).Draw(t, "bit")
			checkExact(t, kind, want)
		}
	})
}

// checkExact fails if bytes are read as a value that has another encoding.
func checkExact(t rapid.TB, kind *Type, data []byte) {
	value, err := kind.Decode(data)
	if err != nil {
		return
	}
	again, err := value.encoded()
	if err != nil || !bytes.Equal(again, data) || !json.Valid(value.appendJSON(nil)) {
		t.Fatalf("%x is read as %s, which is %x: %v", data, value, again, err)
	}
}

func FuzzDecode(f *testing.F) {
	f.Add("(string,bool[],uint8)", []byte("\x00\x05\x00\x08\x07\x00\x01a\x00\x02\x40"))
	f.Add("()[65535][]", []byte{0xff, 0xff})
	f.Fuzz(func(t *testing.T, name string, data []byte) {
		kind, err := ParseType(name)
		if err != nil {
			return
		}
		if kind.String() != name {
			t.Fatalf("%q is read as %q", name, kind)
		}
		checkExact(t, kind, data)
	})
}

func TestTypesThatAreRefused(t *testing.T) {
	for _, name := range []string{
		"", "uint", "uint7", "uint520", "uint064", "ufixed64x0", "ufixed64x161", "byte[01]", "byte[65536]", "byte[-1]",
		"(uint8", "(uint8,)", "(uint8, bool)", "(uint8))", "[]", "(pay)", "account[]", "AVMBytes", "void",
		"uint512[65535][65535]", strings.Repeat("(", 40) + "bool" + strings.Repeat(")", 40),
		"bool" + strings.Repeat("[]", 40), "(" + strings.Repeat("(),", maxParts) + "())",
	} {
		if _, err := ParseType(name); err == nil {
			t.Errorf("%.40q is taken", name)
		}
	}
}

func TestValuesThatTakeNoRoomAreBounded(t *testing.T) {
	for name, data := range map[string][]byte{"()[65535][65535]": nil, "byte[0][65535][]": {0xff, 0xff}} {
		if _, err := mustType(t, name).Decode(data); err == nil {
			t.Errorf("%s is decoded", name)
		}
	}
	if _, err := mustType(t, "bool[65535][4]").Decode(make([]byte, 32768)); err != nil {
		t.Errorf("the largest box of booleans: %v", err)
	}
}

func TestTypedText(t *testing.T) {
	for _, c := range []struct{ kind, typed, want string }{
		{"string", `plum`, `"plum"`},
		{"string", `"a\u001b[2J"`, `"a\x1b[2J"`},
		{"byte[]", `0xff00`, `0xff00`},
		{"byte[2]", `str:hi`, `0x6869`},
		{"byte[]", `"aGk="`, `0x6869`},
		{"ufixed16x3", `0.05`, `0.050`},
		{"(uint8,bool[])", ` [7, [true]] `, `[7, [true]]`},
		{"uint8", `256`, `the largest is 255`},
		{"uint8", `-1`, `it is negative`},
		{"uint8", `seven`, `it is not JSON: write a whole number such as 7`},
		{"uint8", `1e1`, `write a whole number such as 7`},
		{"ufixed16x1", `0.05`, `it has more than 1 decimals`},
		{"ufixed16x1", `1e999999999`, `it is too long a number`},
		{"byte[2]", `0xff`, `it has 1 bytes, and not 2`},
		{"byte[]", `0xf`, `after 0x come pairs of hexadecimal digits`},
		{"bool[]", `[true,1]`, `in item 2, write true or false`},
	} {
		kind := mustType(t, c.kind)
		encoded, err := kind.Encode(c.typed, nil)
		got := fmt.Sprint(err)
		if err == nil {
			value, _ := kind.Decode(encoded)
			got = value.String()
		}
		if got != c.want {
			t.Errorf("%s as a %s gives %s, and not %s", c.typed, c.kind, got, c.want)
		}
	}
}
