package explorer

import (
	"testing"

	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/crypto/sig"
	"github.com/allot-ledger/allot/internal/serve/index"
)

func TestAStandbysRegistrationIsNotShownAsTheVoters(t *testing.T) {
	keys, note := &txn.Registration{VoteKey: sig.PublicKey{1}, SelectionKey: sig.VRFPublicKey{1}}, []byte(txn.NoteStandby)
	for want, x := range map[action]txn.Transaction{
		goesOnline: {Keys: keys}, goesAway: {}, standsBy: {Keys: keys, Note: note}, standsDown: {Note: note},
	} {
		x.Type = txn.KeyReg
		p := part{Entry: &index.Entry{Txn: &txn.Signed{Transaction: x}}}
		if got := actionOf(&p); got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}
