package apitest

import (
	"fmt"
	"strings"
	"testing"
)

func TestSameInBothFindsEachFault(t *testing.T) {
	for _, c := range []struct{ packed, text, want string }{
		{"\x82\xa1a\x01\xa1b\xc4\x01\xff", `{"b":"/w==","a":1}`, "<nil>"},
		{"\x82\x09\xc3\x0a\xc2", `{"9":true,"10":false}`, "<nil>"},
		{"\x82\xa1b\x01\xa1a\x01", `{"a":1,"b":1}`, "out of order"},
		{"\x82\x0a\xc3\x09\xc3", `{"9":true,"10":true}`, "out of order"},
		{"\xd1\x00\x80", `128`, "shorter encoding"},
		{"\xde\x00\x00", `{}`, "shorter encoding"},
		{"\x01\x01", `1`, "bytes after"},
		{"\x81\xa1a\x90", `{}`, "/a is []"},
		{"\x80", `{"a":0}`, "in JSON"},
		{"\x91\xc4\x00", `[null]`, "/0 is"},
	} {
		if got := fmt.Sprint(SameInBoth([]byte(c.packed), []byte(c.text))); !strings.Contains(got, c.want) {
			t.Errorf("%q and %s: got %s, want %s", c.packed, c.text, got, c.want)
		}
	}
}
