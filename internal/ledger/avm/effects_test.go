package avm_test

import (
	"crypto/sha512"
	"encoding/binary"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/ledger/avm"
)

func showStore(s avm.Store) string {
	if s.Local {
		return fmt.Sprintf("%d/%x", s.App, s.Account[0])
	}
	return fmt.Sprint(s.App)
}

func showChange(c avm.Change) string {
	if c.Deleted {
		return fmt.Sprintf("%s %s deleted", showStore(c.Store), c.Key)
	}
	return fmt.Sprintf("%s %s=%s", showStore(c.Store), c.Key, show(c.Value))
}

func TestACallListsEachKeyThatItChangedOnce(t *testing.T) {
	for _, c := range []struct {
		source, want string
		writes       int
	}{
		{`"b" 1; app_global_put; "a" "x"; app_global_put; "b" 2; app_global_put`, "1001 b=2, 1001 a=0x78", 3},
		{`"a" 1; app_global_put; 0 "a" 2; app_local_put; 1 "a" 3; app_local_put`,
			"1001 a=1, 1001/a1 a=2, 1001/b0 a=3", 3},
		{`"who"; app_global_del; 1 "who"; app_local_del`, "1001 who deleted, 1001/b0 who deleted", 2},
		{`"a" 1; app_global_put; "a"; app_global_del`, "1001 a deleted", 2},
		{`"a" 0; app_global_put`, "1001 a=0", 1},
		{`"who" "self"; app_global_put; "none"; app_global_del`, "", 0},
	} {
		r := namingAll.expect(notation{t, lastVersion}, c.source, "nothing")
		var changes []string
		for _, change := range r.members[0].Changes {
			changes = append(changes, showChange(change))
		}
		if got := strings.Join(changes, ", "); got != c.want || r.ledger.writes != c.writes {
			t.Errorf("%s\ngave %q in %d writes\nwant %q in %d", c.source, got, r.ledger.writes, c.want, c.writes)
		}
	}
}

// The real ledger counts each question as work.
func TestAKeyThatIsFoundTakesOneQuestion(t *testing.T) {
	r := asCall.expect(notation{t, lastVersion}, `"who"; app_global_get`, `"self"`)
	if r.ledger.probes != 0 {
		t.Errorf("it also asked %d times whether the store exists", r.ledger.probes)
	}
}

// Or else a byte that is stored with a block would hold 4,096 in memory.
func TestWhatIsKeptIsACopy(t *testing.T) {
	n := notation{t, lastVersion}
	program := n.program(`pushbytes "k"; dup; dupn 2; log; app_global_put; pop`)
	r := asCall.run(n, program)
	clear(program)
	e := r.members[0].Effects
	if got := fmt.Sprintf("%s %s", e.Logs, showChange(e.Changes[0])); got != "[k] 1001 k=0x6b" {
		t.Error(got)
	}
}

// The formulas are those of docs/formats/transactions.md.
func TestInnerTransactionsHaveIDsAndGroupsOfTheirOwn(t *testing.T) {
	idOf := func(parent txn.ID, place uint64, t txn.Transaction) txn.ID {
		prefix := binary.BigEndian.AppendUint64(append([]byte("TX"), parent[:]...), place)
		return sha512.Sum512_256(slices.Concat(prefix, t.Encode()))
	}
	n := notation{t, lastVersion}
	alone := n.member("pay Sender=@self").Transaction
	top, grouped := txn.ID(filled(0x11)), alone
	grouped.Group = txn.GroupID([]txn.ID{idOf(top, 1, alone), idOf(top, 2, alone)})
	ids := []txn.ID{idOf(top, 0, alone), idOf(top, 1, grouped), idOf(top, 2, grouped)}
	want := fmt.Sprintf("0x%x 0x%x 0x%x 0x%[3]x", ids[0][:], ids[1][:], ids[2][:])
	source := "send pay; itxn TxID; begin pay; next pay; itxn_submit; gitxn 0 TxID; gitxn 1 TxID; itxn TxID"
	scene{group: "pay | appl | pay"}.expect(n, source, want)

	call := idOf(top, 0, n.member("appl Sender=@peer").Transaction)
	nested := idOf(call, 0, alone)
	s := scene{group: "pay | appl ApplicationID=$peer Applications=$self"}
	s.apps = []string{"$peer {send appl ApplicationID=$self; 1}"}
	s.expect(n, "txn TxID; send pay; itxn TxID", fmt.Sprintf("0x%x 0x%x", call[:], nested[:]))
}

func TestEffectsHoldTheTreeOfInnerTransactions(t *testing.T) {
	s := scene{group: namingAll.group, apps: []string{"$peer {send pay Fee=1002; send acfg Fee=1003; 1}"}}
	source := "send appl ApplicationID=$peer Fee=1001; send create Fee=1004 ApprovalProgram={1} ClearStateProgram={1}"
	top := s.expect(notation{t, lastVersion}, source, "nothing").members[0]
	var fees []base.Amount
	var apps []base.AppID
	for each := range top.All() {
		fees = append(fees, each.Fee)
		apps = append(apps, each.AppID())
	}
	if got, want := fmt.Sprint(fees, apps), "[1000 1001 1002 1003 1004] [1001 1002 0 0 3002]"; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
	if top.InnerFees() != 4010 {
		t.Errorf("the inner fees are %d", top.InnerFees())
	}
	seen := 0
	for each := range top.All() {
		seen++
		if each.Fee == 1002 {
			break
		}
	}
	if seen != 3 {
		t.Errorf("a loop that ends at the third saw %d", seen)
	}
}
