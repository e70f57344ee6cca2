package avm

import (
	"bytes"
	"encoding/base64"
	"encoding/json"
)

var (
	base64Encodings = choices("base64_decode", "URLEncoding", "StdEncoding")
	jsonTypes       = &fieldSet{"json_ref", []field{
		{"JSONString", 0, bytesType}, {"JSONUint64", 0, uintType}, {"JSONObject", 0, bytesType},
	}}

	// base64Codecs holds each encoding with its padding and without.
	base64Codecs = [2][2]*base64.Encoding{
		{base64.URLEncoding.Strict(), base64.RawURLEncoding.Strict()},
		{base64.StdEncoding.Strict(), base64.RawStdEncoding.Strict()},
	}
)

func opBase64Decode(m *machine) {
	codecs := base64Codecs[m.field(base64Encodings, 0)]
	text := m.popBytes()
	codec := codecs[1]
	if bytes.HasSuffix(bytes.TrimRight(text, "\r\n"), []byte("=")) {
		codec = codecs[0]
	}
	m.pushBytes(must(codec.AppendDecode(nil, text)))
}

// jsonWork is for setting the decoders up.
const jsonWork = 100

func opJSONRef(m *machine) {
	want := m.field(jsonTypes, 0)
	key, text := m.popBytes(), m.popBytes()
	m.scan((jsonWork + len(text)) * scansPerWork)
	raw, found := jsonMembers(text)[string(key)]
	if !found {
		fail("key %s not found in JSON text", key)
	}
	require(string(raw) != "null", "json: the value is null")
	switch jsonTypes.fields[want].name {
	case "JSONString":
		var s string
		succeed(json.Unmarshal(raw, &s))
		m.pushBytes([]byte(s))
	case "JSONUint64":
		var n uint64
		succeed(json.Unmarshal(raw, &n))
		m.pushUint(n)
	default:
		require(raw[0] == '{', "json: the value is not an object")
		m.pushBytes(raw)
	}
}

// jsonMembers splits an object. Only its own keys must be unique, not those of objects within it.
// As on Algorand, whatever follows the object is ignored.
func jsonMembers(text []byte) map[string]json.RawMessage {
	const invalid = "error while parsing JSON text, invalid json text"
	var object json.RawMessage
	require(json.NewDecoder(bytes.NewReader(text)).Decode(&object) == nil, invalid)
	decoder := json.NewDecoder(bytes.NewReader(object))
	first, err := decoder.Token()
	require(err == nil && first == json.Delim('{'), invalid+", only json object is allowed")
	members := map[string]json.RawMessage{}
	for decoder.More() {
		key, _ := must(decoder.Token()).(string)
		var value json.RawMessage
		succeed(decoder.Decode(&value))
		require(members[key] == nil, invalid+", duplicate keys not allowed")
		members[key] = value
	}
	return members
}
