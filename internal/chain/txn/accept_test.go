package txn

import (
	"bytes"
	"encoding/binary"
	"encoding/json"
	"errors"
	"math"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/tinylib/msgp/msgp"
	"pgregory.net/rapid"
)

func TestWhatThePythonSDKSimulatesIsWhatItSends(t *testing.T) {
	var recorded struct {
		Groups []struct {
			Name            string
			Simulated, Sent []byte
			IDs             []ID
		}
	}
	err := json.Unmarshal(must(os.ReadFile("testdata/python.json")), &recorded)
	if err != nil || len(recorded.Groups) == 0 {
		t.Fatal("cannot read the recorded groups:", err)
	}
	for _, c := range recorded.Groups {
		t.Run(c.Name, func(t *testing.T) {
			_, err := DecodeGroups(c.Simulated, 1)
			if err == nil {
				t.Error("a peer may send it too")
			}
			g, err := AcceptGroup(c.Simulated)
			if err != nil {
				t.Fatal(err)
			}
			if !bytes.Equal(g.Raw, c.Sent) {
				t.Errorf("got %x, want %x", g.Raw, c.Sent)
			}
			for i, id := range c.IDs {
				err := g.VerifyMember(i)
				if err != nil || g.Entries[i].ID != id {
					t.Errorf("member %d has the ID %s, not %s, or fails: %v", i, g.Entries[i].ID, id, err)
				}
			}
		})
	}
}

// loosener writes a value in any of the ways that mean the same.
type loosener struct{ *rapid.T }

func (l loosener) oneOf(forms ...[]byte) []byte { return rapid.SampledFrom(forms).Draw(l.T, "form") }

func wideHeader(prefix byte, n int) []byte {
	return binary.BigEndian.AppendUint32([]byte{prefix}, uint32(n))
}

func (l loosener) bytes(b []byte) []byte {
	return l.oneOf(msgp.AppendBytes(nil, b), msgp.AppendStringFromBytes(nil, b),
		append(wideHeader(0xc6, len(b)), b...), append(wideHeader(0xdb, len(b)), b...))
}

// value rewrites what msgp decoded. A map gains fields that are zero.
func (l loosener) value(s shape, v any) []byte {
	switch v := v.(type) {
	case int64:
		return l.value(s, uint64(v))
	case uint64:
		wide := binary.BigEndian.AppendUint64([]byte{0xcf}, v)
		if v > math.MaxInt64 {
			return wide
		}
		return l.oneOf(wide, msgp.AppendUint64(nil, v), msgp.AppendInt64(nil, int64(v)))
	case bool:
		return msgp.AppendBool(nil, v)
	case string:
		return l.bytes([]byte(v))
	case []byte:
		numbers := msgp.AppendArrayHeader(nil, uint32(len(v)))
		for _, n := range v {
			numbers = msgp.AppendUint8(numbers, n)
		}
		return l.oneOf(l.bytes(v), numbers)
	case []any:
		b := wideHeader(0xdd, len(v))
		for _, item := range v {
			b = append(b, l.value(s.(listShape).item, item)...)
		}
		return b
	}
	var pairs [][]byte
	for _, key := range slices.Sorted(slices.Values(s.(layout).keys())) {
		inner := s.(layout)[key]
		value := l.oneOf(nil, msgp.AppendNil(nil), inner.zero())
		if given, ok := v.(map[string]any)[key[1:]]; ok {
			value = l.value(inner, given)
		}
		if value != nil {
			pairs = append(pairs, append(l.bytes([]byte(key[1:])), value...))
		}
	}
	return append(wideHeader(0xdf, len(pairs)), slices.Concat(rapid.Permutation(pairs).Draw(l.T, "order")...)...)
}

func TestAnyEncodingComesToTheCanonicalOne(t *testing.T) {
	vectors := []string{"multisig", "escrow", "delegated", "delegated by multisig", "signed by the rekeyed-to key"}
	rapid.Check(t, func(t *rapid.T) {
		canonical := signedGroup(rapid.SliceOfN(rapid.Custom(anyTransaction), 1, 2).Draw(t, "txns")...)
		if rapid.Bool().Draw(t, "other authority") {
			canonical = sdk.bytes(rapid.SampledFrom(vectors).Draw(t, "vector"))
		}
		var loose []byte
		for _, s := range must(DecodeGroup(canonical)).Txns() {
			decoded, _, _ := msgp.ReadIntfBytes(s.Raw)
			loose = append(loose, loosener{T: t}.value(signedLayout, decoded)...)
		}
		g, err := AcceptGroup(loose)
		if err != nil {
			t.Fatal(err)
		}
		if !bytes.Equal(g.Raw, canonical) || !bytes.Equal(EncodeFile(must(DecodeFile(loose))), canonical) {
			t.Fatalf("%x comes to %x, not %x", loose, g.Raw, canonical)
		}
	})
}

func TestASenderMayNameThemselvesAsTheSigner(t *testing.T) {
	canonical := sdk.bytes("payment")
	named := slices.Concat([]byte{0x83}, canonical[1:], []byte("\xa4sgnr\xc4\x20"), sdk.Accounts[0].Address[:])
	if got := must(AcceptGroup(named)).Raw; !bytes.Equal(got, canonical) {
		t.Errorf("got %x", got)
	}
}

func TestWhatHasNoOneMeaningIsRefused(t *testing.T) {
	const fee, more = "\xa3fee\xcd\x03\xe8", "txn\x8a"
	adding := func(field string) []string { return []string{"txn\x89", more, fee, fee + field} }
	for want, edits := range map[string][]string{
		`field "txn": field "fee" occurs twice`:      adding("\xa3fee\x00"),
		`field "fez" is unknown`:                     adding("\xa3fez\xc0"),
		`field "fee" is not an unsigned integer`:     {fee, "\xa3fee\xff"},
		`field "apid" is not an unsigned integer`:    adding("\xa4apid\xca\x3f\x80\x00\x00"),
		`field "afrz" is not a boolean`:              adding("\xa4afrz\x01"),
		`field "close" has 1 bytes, not 32`:          adding("\xa5close\xc4\x01\x00"),
		`field "note" is not a byte string`:          adding("\xa4note\x91\xcd\x01\x00"),
		`field "apaa": item 1 is not a byte string`:  adding("\xa4apaa" + strings.Repeat("\x91", 100_000)),
		`has 4294967295 items where the limit is 32`: adding("\xa4apat\xdd\xff\xff\xff\xff"),
		`field "lx" is cut off`:                      adding("\xa2lx\xc6\x7f\xff\xff\xff"),
		`a field's name is not a string`:             adding("\x01\x01"),
		`a payment has fields of an application`:     adding("\xa4apan\x01"),
		`type "hb" is not supported`:                 append(adding("\xa2hb\x80"), "\xa3pay", "\xa2hb"),
		`after transaction 1`:                        {"\xa3pay", "\xa3pay\x00"},
	} {
		_, err := AcceptGroup([]byte(strings.NewReplacer(edits...).Replace(string(sdk.bytes("payment")))))
		wantError(t, err, want)
		if errors.Is(err, ErrUnsupported) != strings.Contains(want, "not supported") {
			t.Errorf("%v: wrong kind of error", err)
		}
	}
	_, err := AcceptGroup(signedGroup(payments(MaxGroupSize + 2)...))
	wantError(t, err, "exceeds the maximum of 16")
}
