package signers

import (
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/allot-ledger/allot/internal/client/paytest"
)

func softHSM(t *testing.T) string {
	needs(t, "softhsm2-util", "pkcs11-tool", "python3")
	places := []string{"/usr/lib/softhsm", "/usr/lib64/pkcs11", "/usr/local/lib/softhsm", "/opt/homebrew/lib/softhsm"}
	i := slices.IndexFunc(places, func(place string) bool {
		_, err := os.Stat(filepath.Join(place, "libsofthsm2.so"))
		return err == nil
	})
	if i < 0 {
		lacks(t, "libsofthsm2.so")
	}
	return filepath.Join(places[i], "libsofthsm2.so")
}

func TestAKeyInAnHSMServesAsAWalletsDoes(t *testing.T) {
	const pin = "the-secret-pin"
	module, program := softHSM(t), paytest.Must(filepath.Abs("../../deploy/signers/allot-pkcs11"))(t)
	u, dir := newUser(t), t.TempDir()
	t.Setenv("SOFTHSM2_CONF", filepath.Join(dir, "softhsm2.conf"))
	u.write(os.Getenv("SOFTHSM2_CONF"), "directories.tokendir = "+t.TempDir()+"\n")
	tool(t, "softhsm2-util --init-token --free --label bank --so-pin officer --pin "+pin)
	tool(t, "pkcs11-tool --module "+module+" --token-label bank --login --pin "+pin+
		" --keypairgen --key-type EC:edwards25519 --usage-sign --label cashier")

	importing := "key import cashier --signer " + program + " -- --module " + module
	t.Setenv("PKCS11_PIN", "another")
	u.fails("allot-pkcs11: the PIN is wrong", importing+" --token bank --key cashier")
	t.Setenv("PKCS11_PIN", pin)
	u.fails("no keys of Ed25519 have the label", importing+" --token bank --key clerk")
	u.fails("0 tokens have the label", importing+" --token shop --key cashier")

	t.Setenv("PKCS11_PIN", "")
	u.write(filepath.Join(dir, "pin"), "\uFEFF"+pin+"\r\n")
	u.run("%s --token bank --key cashier --pin-file %s", importing, filepath.Join(dir, "pin"))
	u.spends("cashier")
	u.keeps(pin)
}
