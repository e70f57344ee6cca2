//go:build unix

package command

import (
	"crypto/ed25519"
	"crypto/x509"
	"encoding/base64"
	"encoding/pem"
	"strings"
	"testing"
	"time"

	"github.com/allot-ledger/allot/internal/base"
)

func script(t *testing.T, text string, args ...string) (*Keeper, *strings.Builder) {
	program, err := Find("sh", append([]string{"-c", text, "sh"}, args...), DefaultTimeout)
	if err != nil {
		t.Fatal(err)
	}
	remarks := new(strings.Builder)
	return &Keeper{Program: program, Remarks: remarks}, remarks
}

func TestAPublicKeyIsReadAsToolsPrintIt(t *testing.T) {
	want := base.Address{1, 2, 3}
	der, _ := x509.MarshalPKIXPublicKey(ed25519.PublicKey(want[:]))
	encode := base64.StdEncoding.EncodeToString
	for text, isKey := range map[string]bool{
		"\uFEFF" + encode(want[:]) + "\r\n": true,
		encode(der):                         true,
		string(pem.EncodeToMemory(&pem.Block{Type: "PUBLIC KEY", Bytes: der})): true,
		encode(want[1:]): false,
		"":               false,
	} {
		k, _ := script(t, `test "$2" = public-key && printf %s "$1"`, text)
		if got, err := k.Address(t.Context()); (err == nil) != isKey || isKey && got != want {
			t.Errorf("%q: %s, %v", text, got, err)
		}
	}
}

func TestAProgramGetsItsArgumentsAsTheyAreAndNoPassphrase(t *testing.T) {
	t.Setenv("ALLOT_PASSPHRASE", "secret")
	t.Setenv("OTHER", "kept")
	k, remarks := script(t, `printf '%s|' "$@" "$ALLOT_PASSPHRASE" "$OTHER" "$(cat)" >&2; printf '\033[2J' >&2`, "a; $b")
	if _, err := k.Sign(t.Context(), [][]byte{[]byte("TX")}); err != nil {
		t.Fatal(err)
	}
	if want := `sh: a; $b|sign||kept|VFg=|\x1b[2J` + "\n"; remarks.String() != want {
		t.Errorf("got %q, want %q", remarks, want)
	}
}

func TestAProgramIsHeldToItsLimits(t *testing.T) {
	for text, want := range map[string]string{
		"exit 3":                           "exit status 3",
		"echo secret":                      "line 1 from sh is no signature",
		"exec yes":                         "printed more than",
		"exec sleep 60":                    "longer than its timeout of 1s",
		"yes | head -c 100000 >&2; exit 1": "exit status 1",
	} {
		k, remarks := script(t, text)
		if strings.Contains(text, "sleep") {
			k.Program.Seconds = 1
		}
		_, err := k.Sign(t.Context(), [][]byte{{1}})
		if err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "secret") {
			t.Errorf("%s: %v", text, err)
		}
		if lines := strings.Count(remarks.String(), "\n"); lines > MaxRemarkBytes/2+1 {
			t.Errorf("%s: %d lines were shown", text, lines)
		}
	}
	if _, err := Find("sh -c true", nil, time.Second); err == nil || !strings.Contains(err.Error(), "no shell") {
		t.Error(err)
	}
	if _, err := Find("sh", nil, time.Millisecond); err == nil {
		t.Error("a timeout of a millisecond is accepted")
	}
}
