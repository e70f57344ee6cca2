package textfile

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func TestReadDecodesWhatTheFileMarks(t *testing.T) {
	path := filepath.Join(t.TempDir(), "file")
	for raw, want := range map[string]string{
		"é\r\n": "é\r\n", "\xef\xbb\xbfé": "é", "\xff\xfe\xe9\x00": "é", "\xfe\xff\x00\xe9": "é", "": "",
		"123456789": "larger than the limit of 8 bytes",
	} {
		if err := os.WriteFile(path, []byte(raw), 0o600); err != nil {
			t.Fatal(err)
		}
		if text, err := Read(path, 8); err == nil && string(text) != want || err != nil && !strings.HasSuffix(err.Error(), path+" is "+want) {
			t.Errorf("%q: got %q, %v", raw, text, err)
		}
	}
}

type sample struct {
	Version int      `json:"version"`
	Keys    string   `json:"keys"`
	Items   []sample `json:"items"`
}

func TestJSONThatTwoProgramsCouldReadDifferentlyIsRefused(t *testing.T) {
	for text, cause := range map[string]string{
		`{"version":1,"keys":"a:{\"b\":\\","items":[{"keys":"}"},{"keys":""}]}`: "<nil>",

		"{\"version\":1,\"keys\":\"a\",\n\"keys\":\"b\"}":   `line 2: the field "keys" is given twice`,
		`{"version":1,"items":[{"keys":"","keys":""}]}`:     "given twice",
		`{"version":1,"keys":"","items":[{}],"keys":""}`:    "given twice",
		`{"version":1,"Keys":"a"}`:                          "plain lower case",
		"{\"version\":1,\"\u212aeys\":\"the Kelvin sign\"}": "plain lower case",
		`{"version":1,"keys":"a","\u006beys":"b"}`:          "plain lower case",
		`{"version":1} {"version":1}`:                       "after top-level value",
		`{"version":1,"key":""}`:                            `unknown field "key"`,
		"{\"version\":1,\n\n\"keys\":5}":                    "line 3: keys cannot be the number",
		`{"version":2,"Other":0}`:                           "format version 2, but this program reads version 1",
		`{}`:                                                `no "version"`,
		`null`:                                              `no "version"`,
		`[]`:                                                "not an object",
		`{"version":1,"items":` + strings.Repeat("[", 1e5):  "exceeded max depth",
	} {
		if err := DecodeJSON([]byte(text), "a sample", 1, new(sample)); !strings.Contains(fmt.Sprint(err), cause) {
			t.Errorf("%.80s: got %v, want %q", text, err, cause)
		}
	}
}
