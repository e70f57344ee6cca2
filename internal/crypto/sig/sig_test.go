package sig_test

import (
	"encoding/hex"
	"testing"

	"github.com/allot-ledger/allot/internal/crypto/sig"
)

func unhex(t *testing.T, s string) []byte {
	t.Helper()
	b, err := hex.DecodeString(s)
	if err != nil {
		t.Fatal(err)
	}
	return b
}

// The first key of RFC 8032, section 7.1, which RFC 9381 uses too.
const rfcSeed = "9d61b19deffd5a60ba844af492ec2cc44449c5697b326919703bac031cae7f60"

func TestSignMatchesRFC8032(t *testing.T) {
	key := sig.NewKey(sig.Seed(unhex(t, rfcSeed)))
	want := sig.Signature(unhex(t, "e5564300c360ac729086e2cc806e828a84877f1eb8e5d974d873e06522490155"+
		"5fb8821590a33bacc61e39701cf9b46bd25bf5f0595bbe24655141438e7a100b"))
	if got := key.Sign(nil); got != want {
		t.Fatalf("signature %x, want %x", got, want)
	}
	if !sig.Verify(key.Public(), nil, want) || sig.Verify(key.Public(), []byte{0}, want) {
		t.Fatal("the signature must verify for its message and no other")
	}
}

func TestWipedKeyCannotSign(t *testing.T) {
	key := sig.NewKey(sig.RandomSeed())
	pub := key.Public()
	key.Wipe()
	if key.Public() != pub {
		t.Error("Wipe changed the public key")
	}
	defer func() {
		if recover() == nil {
			t.Error("a wiped key signed")
		}
	}()
	key.Sign(nil)
}

// Drafts before 11 give another proof for the same key and message.
func TestVRFMatchesRFC9381(t *testing.T) {
	key := sig.NewVRFKey(sig.Seed(unhex(t, rfcSeed)))
	wantProof := sig.VRFProof(unhex(t, "7d9c633ffeee27349264cf5c667579fc583b4bda63ab71d001f89c10003ab46f"+
		"14adf9a3cd8b8412d9038531e865c341cafa73589b023d14311c331a9ad15ff2fb37831e00f0acaa6d73bc9997b06501"))
	wantOut := sig.VRFOutput(unhex(t, "9d574bf9b8302ec0fc1e21c3ec5368269527b87b462ce36dab2d14ccf80c53cc"))
	if proof, out := key.Prove(nil); proof != wantProof || out != wantOut {
		t.Fatalf("proof %x, output %x", proof, out)
	}
	if out, ok := sig.VerifyVRF(key.Public(), nil, wantProof); !ok || out != wantOut {
		t.Fatalf("VerifyVRF = %x, %v", out, ok)
	}
	if _, ok := sig.VerifyVRF(key.Public(), []byte{0}, wantProof); ok {
		t.Error("the proof verifies for another message")
	}
}

func TestIsPointTakesEveryEncodingOfOne(t *testing.T) {
	const tail = "000000000000000000000000000000000000000000000000000000000000"
	for text, want := range map[string]bool{
		"01" + tail + "00": true, // The neutral point.
		"01" + tail + "80": true, // The same, with minus zero for x.
		"02" + tail + "00": false,
		"03" + tail + "00": true,
		"eeffffffffffffffffffffffffffffffffffffffffffffffffffffffffffff7f": true,  // y is p + 1.
		"efffffffffffffffffffffffffffffffffffffffffffffffffffffffffffff7f": false, // y is p + 2.
	} {
		if got := sig.IsPoint(sig.PublicKey(unhex(t, text))); got != want {
			t.Errorf("%s: got %t", text, got)
		}
	}
}
