package codec

import (
	"strings"
	"testing"
)

func TestRefusals(t *testing.T) {
	for _, c := range []struct {
		input []byte
		read  func(*Reader)
		want  string
	}{
		{AppendCount(nil, 9), func(r *Reader) { r.Blob(8) }, "limit is 8"},
		{AppendCount(nil, 1<<30), func(r *Reader) { r.Count(1<<30, 1<<20) }, "ends too early"},
		{[]byte{2}, func(r *Reader) { r.Bool() }, "0 or 1"},
		{[]byte{2}, func(r *Reader) { r.Version(1) }, "format version 2"},
		{[]byte{1, 2, 3}, func(r *Reader) { r.Byte() }, "2 bytes after its end"},
		{[]byte{1}, func(r *Reader) { r.Uint64() }, "ends too early"},
	} {
		r := NewReader(c.input)
		c.read(r)
		if err := r.Done("thing"); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%x: got %v, want %q", c.input, err, c.want)
		}
	}
}
