package wallet

import (
	"bytes"
	"encoding/base64"
	"encoding/hex"
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/allot-ledger/allot/internal/client"
)

func TestAnIssuerWorksInBulk(t *testing.T) {
	u := newWalletUser(t)
	u.withClub()
	id := fmt.Sprint(decodeOutput[client.Transaction](u, "asset create dev0 1000 --freeze dev0").Asset.ID)
	for _, holder := range []string{"dev1", "dev2", "dev3"} {
		u.ok("asset opt-in " + holder + " " + id)
	}
	u.write("some.csv", "address\ndev2\ndev4\n")
	freeze := "asset freeze " + id + " --csv some.csv "
	u.fails(freeze+"--yes", "line 3: dev4 has not opted in")
	u.fails(freeze+"--skip-unready", "add --yes")
	u.ok(freeze+"--skip-unready --dry-run", "To freeze: 1 holding")
	u.ok(freeze+"--skip-unready --yes", "Final: 1 holding of asset "+id+" frozen", "LEFT OUT, since they have not opted in: lines 3")
	u.ok(freeze+"--skip-unready", "Nothing was sent")

	// Sorted by address, the rows of those who can receive share groups with the others'.
	u.write("in.csv", "address,amount\n"+strings.Repeat("dev1,1\ndev2,1\ndev3,1\ndev4,1\n", 9))
	pay := "pay dev0 --csv in.csv --yes --report paid.csv --asset " + id
	u.fails(pay, "Give --skip-unready")
	u.holds("dev1 --asset "+id, "0")
	u.ok(pay+" --skip-unready --dry-run", "line 3, 1 of asset "+id+", since dev2 is frozen", "since dev4 has not opted in")
	u.ok(pay+" --skip-unready", "Paid 18 rows", "Every payment is final.\nLEFT OUT, and not paid: 18 rows (lines 3, 5,")
	if report, _ := os.ReadFile("paid.csv"); bytes.Count(report, []byte(",unpaid,")) != 18 || bytes.Count(report, []byte(",paid,")) != 18 {
		t.Errorf("%s", report)
	}
	u.ok(pay+" --skip-unready", "Nothing was sent.\nLEFT OUT")
	u.ok("asset opt-in dev4 " + id)
	if r := decodeOutput[payoutResult](u, pay+" --skip-unready"); r.PaidBefore != 18 || r.PaidRows != 27 || len(r.LeftOut) != 9 {
		t.Errorf("%+v", r)
	}
	u.ok("pay dev0 --csv in.csv --skip-unready --label june -o june.batch --asset "+id, "Pay 27 rows", "LEFT OUT")
	u.ok("tx sign june.batch")
	u.ok("tx send june.batch")

	u.ok("asset config " + id + " --freeze club")
	thaw := "asset thaw " + id + " --csv some.csv "
	u.fails(thaw+"--yes", "club is a multisig")
	u.ok(thaw+"-o thaw.batch", "THAW by club of asset "+id+" as held by 1 account")
	u.cosign("thaw.batch")
	u.ok("tx send thaw.batch", "Final: 1 of 1")
	u.ok(pay, "Paid 9 rows")
	u.ok("pay dev0 --csv in.csv --label june -o rest.batch --asset "+id, "Pay 9 rows")
	u.ok("tx sign rest.batch")

	// One who opts out after the batch was written keeps nobody else from being frozen.
	u.write("all.csv", "dev1\ndev2\ndev3\ndev4\n")
	u.ok("asset freeze " + id + " --csv all.csv -o all.batch")
	u.cosign("all.batch")
	u.ok("tx send rest.batch")
	for _, holder := range []string{"dev1", "dev2", "dev3", "dev4"} {
		u.holds(holder+" --asset "+id, "18")
	}
	u.ok("asset opt-out dev1 " + id + " --to dev0")
	u.fails("tx send all.batch", "3 of 4 rows")
	if r := decodeOutput[freezeResult](u, "asset freeze "+id+" --csv all.csv --skip-unready"); !slices.Equal(r.Already, []int{2, 3, 4}) {
		t.Errorf("%+v", r)
	}
}

func TestAnAssetIsCreatedWithANoteAndAHash(t *testing.T) {
	u := newWalletUser(t)
	u.withDevMode()
	hash := bytes.Repeat([]byte{0xfb}, 32)
	for _, spelled := range []string{hex.EncodeToString(hash), base64.StdEncoding.EncodeToString(hash)} {
		note := strings.Repeat("n", 2000)
		made := decodeOutput[client.Transaction](u, "asset create dev0 1 --note "+note+" --metadata-hash "+spelled)
		stored := decodeOutput[client.Asset](u, fmt.Sprint("asset show ", made.Asset.ID))
		if string(made.Note) != note || !bytes.Equal(stored.MetadataHash, hash) {
			t.Errorf("%s: %+v", spelled, stored)
		}
	}
	u.fails("asset create dev0 1 --metadata-hash "+hex.EncodeToString(hash[1:]), "is not 32 bytes")

	for flags, warns := range map[string]bool{
		"--freeze dev0": true, "--freeze dev0 --frozen": false, "--freeze dev0 --frozen=false": false, "--freeze none": false,
	} {
		var out, warning strings.Builder
		err := allot.Run(t.Context(), strings.Fields("asset create dev0 1 "+flags), strings.NewReader(""), &out, &warning)
		if err != nil || strings.Contains(warning.String(), "shed the freeze") != warns {
			t.Errorf("%s: %v, %q", flags, err, &warning)
		}
	}
}
