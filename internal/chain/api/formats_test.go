package api_test

import (
	"bytes"
	"encoding/base64"
	"encoding/json"
	"fmt"
	"reflect"
	"strings"
	"testing"

	"github.com/tinylib/msgp/msgp"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/api"
	"github.com/allot-ledger/allot/internal/serve/apitest"
)

// encode fails the test unless the MessagePack is canonical, and says the same as the JSON.
func encode(t *testing.T, value msgp.Marshaler) (unpacked map[string]any, text string) {
	t.Helper()
	packed, err := value.MarshalMsg(nil)
	if err != nil {
		t.Fatal(err)
	}
	encoded, err := json.Marshal(value)
	if err != nil {
		t.Fatal(err)
	}
	if err := apitest.SameInBoth(packed, encoded); err != nil {
		t.Fatalf("%T: %v", value, err)
	}
	fields, _ := apitest.Unpack(packed)
	return fields.(map[string]any), string(encoded)
}

// filler sets every field of a value. Its count of the types that it is inside ends the recursive ones.
type filler map[reflect.Type]int

func (inside filler) fill(v reflect.Value) {
	inside[v.Type()]++
	defer func() { inside[v.Type()]-- }()
	switch v.Kind() {
	case reflect.Struct:
		for _, field := range v.Fields() {
			inside.fill(field)
		}
		if verbatim, ok := v.Addr().Interface().(*api.Verbatim); ok {
			verbatim.Raw, _ = verbatim.Signed.MarshalMsg(nil)
		}
	case reflect.Pointer:
		v.Set(reflect.New(v.Type().Elem()))
		inside.fill(v.Elem())
	case reflect.Slice:
		if inside[v.Type()] == 1 {
			v.Set(reflect.MakeSlice(v.Type(), 1, 1))
			inside.fill(v.Index(0))
		}
	case reflect.Array:
		inside.fill(v.Index(0))
	case reflect.Map:
		key, value := reflect.New(v.Type().Key()).Elem(), reflect.New(v.Type().Elem()).Elem()
		inside.fill(key)
		inside.fill(value)
		v.Set(reflect.MakeMap(v.Type()))
		v.SetMapIndex(key, value)
	case reflect.String:
		v.SetString("text")
	case reflect.Bool:
		v.SetBool(true)
	default:
		v.Set(reflect.ValueOf(200).Convert(v.Type())) // msgp would give it three bytes as a signed number.
	}
}

// msgp writes fields in the order in which they are declared, and sorts nothing.
func TestEveryFieldIsWrittenInOrder(t *testing.T) {
	for _, value := range []msgp.Marshaler{
		new(api.Transaction), new(api.BlockReply), new(api.Outcome), new(api.PendingList),
		new(api.AccountRecord), new(api.AccountAssetRecord), new(api.AccountAppRecord),
		new(api.SimulationRequest), new(api.Simulation),
	} {
		v := reflect.ValueOf(value).Elem()
		filler{}.fill(v)
		if fields, _ := encode(t, value); len(fields) != v.NumField() {
			t.Errorf("%T: %d of %d fields are written", value, len(fields), v.NumField())
		}
	}
}

func TestZeroValuesAreLeftOut(t *testing.T) {
	for want, value := range map[string]msgp.Marshaler{
		`{"txn":{"type":""}}`:                    new(api.Signed),
		`{"block":{"gen":"","proto":""}}`:        new(api.BlockReply),
		`{}`:                                     &api.AccountRecord{Assets: map[base.AssetID]*api.HoldingRecord{}},
		`{"asset-holding":{}}`:                   new(api.AccountAssetRecord),
		`{"asset-holding":{},"asset-params":{}}`: &api.AccountAssetRecord{Created: new(api.AssetRecord)},
		`{"action":0}`:                           &api.DeltaValue{Bytes: []byte{}},
	} {
		if _, got := encode(t, value); got != want {
			t.Errorf("got %s, want %s", got, want)
		}
	}
}

// MessagePack's header of a map grows at 16 entries, and again at 65,536.
func TestMapsOfAnySizeAreSorted(t *testing.T) {
	for _, size := range []int{0, 15, 16, 17, 1 << 16} {
		byText := api.TextMap[*api.HoldingRecord]{}
		byNumber := api.NumberMap[base.AssetID, *api.HoldingRecord]{}
		for i := range size {
			holding := &api.HoldingRecord{Amount: base.Units(i)}
			byText[fmt.Sprint(i)], byNumber[base.AssetID(i)] = holding, holding
		}
		for _, m := range []msgp.Marshaler{byText, byNumber} {
			if fields, _ := encode(t, m); len(fields) != size {
				t.Errorf("%T: %d of %d entries are written", m, len(fields), size)
			}
		}
	}
}

func TestTheTypeAndNotTheKeySaysHowAValueIsWritten(t *testing.T) {
	address := base.Address{1, 2, 3}
	for _, key := range apitest.StateKeys {
		link := fmt.Sprintf(`{%q:"blk-%s"}`, key, base.Digest(address))
		if _, got := encode(t, api.TextMap[api.BlockLink]{key: api.BlockLink(address)}); got != link {
			t.Errorf("got %s, want %s", got, link)
		}
		for _, data := range [][]byte{address[:], {1}} {
			want := fmt.Sprintf("{%q:%q}", key, base64.StdEncoding.EncodeToString(data))
			if _, got := encode(t, api.TextMap[api.Base64]{key: data}); got != want {
				t.Errorf("got %s, want %s", got, want)
			}
		}
	}
	binary, text := encode(t, &api.AccessItem{Address: address})
	if !bytes.Equal(binary["d"].([]byte), address[:]) || !strings.Contains(text, address.String()) {
		t.Errorf("a BinaryAddress is %v and %s", binary, text)
	}
	if spelled, _ := encode(t, &api.UnnamedHolding{Account: address}); spelled["account"] != address.String() {
		t.Errorf("an Address is %v", spelled)
	}
}
