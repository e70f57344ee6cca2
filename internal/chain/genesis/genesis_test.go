package genesis

import (
	"bytes"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"
)

// v1Hash names testdata/v1.json in every later version.
const v1Hash = "PNYBUZOZHYDIG6XPARHBK2S56TDSJN5AZEMLD7UIH37TTJW2KBZA"

func sample(t testing.TB) *Genesis {
	g, err := Load("testdata/v1.json")
	if err != nil {
		t.Fatal(err)
	}
	return g
}

func TestAGenesisHashesTheSameHoweverItIsSaved(t *testing.T) {
	g := sample(t)
	text := string(g.JSON())
	slices.Reverse(g.Alloc)
	var fields map[string]json.RawMessage
	_ = json.Unmarshal([]byte(text), &fields)
	sorted, _ := json.Marshal(fields)
	wide, _ := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(text)
	for name, saved := range map[string]string{
		"as made": text, "with a BOM": "\ufeff" + text, "in UTF-16": wide,
		"with CRLF and stray spaces":   strings.ReplaceAll(text, "\n", " \t\r\n "),
		"on one line, fields in order": string(sorted),
		"with the accounts reversed":   string(g.JSON()),
		"with decomposed accents":      strings.ReplaceAll(text, "ü", "u\u0308"),
		"with escapes":                 strings.ReplaceAll(text, "ü", `\u00fc`),
	} {
		path := filepath.Join(t.TempDir(), "genesis.json")
		if err := os.WriteFile(path, []byte(saved), 0o600); err != nil {
			t.Fatal(err)
		}
		if got, err := Load(path); err != nil {
			t.Errorf("%s: %v", name, err)
		} else if got.Hash().String() != v1Hash {
			t.Errorf("%s: the hash is %s", name, got.Hash())
		}
	}
}

// eachValue calls f with every number and string in v, so that a field added later is covered too.
func eachValue(path string, v reflect.Value, f func(string, reflect.Value)) {
	switch v.Kind() {
	case reflect.Pointer:
		if !v.IsNil() {
			eachValue(path, v.Elem(), f)
		}
	case reflect.Struct:
		for field, value := range v.Fields() {
			eachValue(path+"."+field.Name, value, f)
		}
	case reflect.Slice, reflect.Array:
		for i := range v.Len() {
			eachValue(fmt.Sprint(path, i), v.Index(i), f)
		}
	default:
		f(path, v)
	}
}

func TestTheHashCoversEveryValue(t *testing.T) {
	g := sample(t)
	g.Version = Version
	hash := g.Hash()
	eachValue("", reflect.ValueOf(g), func(path string, v reflect.Value) {
		old := reflect.ValueOf(v.Interface())
		defer v.Set(old)
		switch {
		case v.CanInt():
			v.SetInt(v.Int() - 1)
		case v.CanUint():
			v.SetUint(v.Uint() ^ 1)
		default:
			v.SetString(v.String() + "x")
		}
		if g.Hash() == hash {
			t.Errorf("%s is not hashed", path)
		}
	})
}

func TestABadGenesisIsRefusedWithItsCause(t *testing.T) {
	g := sample(t)
	text := string(g.JSON())
	for _, c := range []struct{ old, replacement, cause string }{
		{`"version": 1`, `"version": 4`, "format version 4"},
		{`"min_fee": 1000`, `"min_fee": 1000, "min_fee": 0`, "given twice"},
		{`"min_fee": 1000`, `"min_fee": 1000, "MIN_FEE": 0`, "lower case"},
		{`"first": 0`, `"first": 0, "First": 1`, "lower case"},
		{`"first": 0`, `"frist": 0`, `unknown field "frist"`},
		{`"min_fee": 1000`, `"min_fee": 1e3`, "params.min_fee cannot be the number 1e3"},
		{`"threshold": 2760`, `"threshold": 2666`, "over two thirds"},
		{`"threshold": 2760`, `"threshold": 6148914691236519965`, "over two thirds"},
		{`"network": "sample"`, `"network": "Sample"`, "network name"},
		{`"name": "acme"`, `"name": "a\u001b[2J"`, "printable"},
		{`"name": "acme"`, "\"name\": \"a\xfc\"", "printable"},
		{`"amount": 1000000000000`, `"amount": 18446744073709551615`, "add up to more"},
		{`"amount": 1000000000000`, `"amount": 5`, "below the minimum"},
		{`"last": 1099511627775`, `"last": 70`, "must run from round 1"},
		{`"vote": "`, `"vote": "AAAA`, "32 bytes"},
		{g.Alloc[1].Address.String(), g.Alloc[0].Address.String(), "allocated twice"},
	} {
		if _, err := Parse([]byte(strings.Replace(text, c.old, c.replacement, 1))); !strings.Contains(fmt.Sprint(err), c.cause) {
			t.Errorf("%s: got %v, want %q", c.replacement, err, c.cause)
		}
	}
}

func FuzzParse(f *testing.F) {
	f.Add(sample(f).JSON())
	f.Fuzz(func(t *testing.T, text []byte) {
		g, err := Parse(text)
		if err != nil {
			return
		}
		again, err := Parse(g.JSON())
		if err != nil || again.Hash() != g.Hash() || !bytes.Equal(again.JSON(), g.JSON()) {
			t.Fatalf("saving changes it: %v", err)
		}
	})
}
