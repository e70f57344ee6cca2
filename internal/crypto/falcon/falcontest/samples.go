package falcontest

import (
	_ "embed"
	"encoding/json"
	"testing"
)

// samples.json was made for these tests with `algokey pq generate` and `algokey pq sign-program`, of go-algorand 5.1.
//
//go:embed samples.json
var samples []byte

// Sample is a message with its signature.
type Sample struct {
	Key       []byte `json:"key"`
	Message   []byte `json:"message"`
	Signature []byte `json:"signature"`
}

// Samples returns valid signatures that a real signer made with real keys.
func Samples(t testing.TB) (all []Sample) {
	t.Helper()
	if err := json.Unmarshal(samples, &all); err != nil {
		t.Fatal(err)
	}
	return all
}
