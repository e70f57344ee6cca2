package avm_test

import (
	"errors"
	"fmt"
	"math"
	"strings"
	"testing"

	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/ledger/avm"
)

// Clients pick the application and the place out of these words.
func TestAFailureSaysWhereItHappened(t *testing.T) {
	const source = "pushint 9; pushint 1; bnz x; x: pushint 0; assert; err"
	for group, want := range map[string]string{
		"pay | sig pay": "rejected by logic err=assert failed pc=10. Details: pc=10",
		"pay | appl": "logic eval error: assert failed pc=10. Details: app=1001, pc=10, " +
			"opcodes=bnz label1; label1:; pushint 0; assert",
	} {
		r := scene{group: group}.expect(notation{t, 12}, source, "fails:")
		f, _ := errors.AsType[*avm.Failure](r.err)
		if f == nil || f.Error() != want || f.PC != 10 || f.Member != 1 {
			t.Errorf("%s gave %#v\n%v\nwant %s", group, f, r.err, want)
		}
	}
}

// The words show only what began within 256 bytes of the place, so a long constant cannot swell them.
func TestAFailureShowsOnlyNearOpcodes(t *testing.T) {
	for length, want := range map[int]string{
		253: "opcodes=label1:; pushbytes 0x0101",
		254: "opcodes=err",
	} {
		source := fmt.Sprintf("x: 0x01*%d; err; b x", length)
		asCall.expect(notation{t, lastVersion}, source, "fails: "+want)
	}
}

// A clear state program's own failure is forgiven, so these must not look like one, even from an inner call.
func TestPanicsAndTooMuchWorkAreNotTheProgramsFailure(t *testing.T) {
	n := notation{t, lastVersion}
	s := scene{
		group:   `appl Applications=$peer Boxes=0:""`,
		apps:    []string{"$peer {top: 4096; bzero; pop; b top}"},
		options: avm.Options{MaxWork: 2000},
	}
	for source, want := range map[string]error{
		"top: 4096; bzero; pop; b top":                                         avm.ErrTooMuchWork,
		"send appl ApplicationID=$peer":                                        avm.ErrTooMuchWork,
		`send create ApprovalProgram={"panic"; box_len} ClearStateProgram={1}`: avm.ErrPanic,
	} {
		r := s.run(n, n.program(source))
		if _, failed := errors.AsType[*avm.Failure](r.err); failed || !errors.Is(r.err, want) {
			t.Errorf("%s gave %v", source, r.err)
		}
	}
}

func TestAGroupMayDoExactlyItsWork(t *testing.T) {
	n := notation{t, lastVersion}
	program := n.program("pushint 1; !; !") // Checking its 5 bytes takes 5, and running it 3.
	for _, group := range []string{"sig pay", "appl"} {
		scene{group: group, options: avm.Options{MaxWork: 8}}.expect(n, fmt.Sprintf("raw %x", program[1:]), "approves")
		r := scene{group: group, options: avm.Options{MaxWork: 7}}.run(n, program)
		if !errors.Is(r.err, avm.ErrTooMuchWork) {
			t.Errorf("%s gave %v", group, r.err)
		}
	}
}

func TestWorkIsRoundedUpOnRequest(t *testing.T) {
	n := notation{t, lastVersion}
	g := asCall.expect(n, "pushint 1; bzero", "0x00").group // 4 bytes, 2 steps and a little.
	got := []avm.Work{g.Work(), g.RoundWork(), g.RoundWork()}
	g.Charge(10)
	if fmt.Sprint(got, g.Work()) != "[6 7 7] 17" {
		t.Error(got, g.Work())
	}
}

// Submitting takes 1 for 2 bytes, and 1 for each pair that the transaction could reach.
func TestSubmittingIsWork(t *testing.T) {
	n := notation{t, lastVersion}
	s := scene{group: namingAll.group, apps: []string{"$peer {v8 pushint 1}"}}
	for member, rest := range map[string]int{
		`pay Note="n"*1000`: 1,
		// The step, the callee's step, and 3 accounts with an asset and an application.
		"appl ApplicationID=$peer Accounts=@bob Assets=$gold": 1 + 1 + 3*2,
	} {
		r := s.expect(n, "@bob $gold; asset_holding_get AssetFrozen; send "+member, "ok")
		want := avm.Work(rest + len(r.members[0].Inner[0].Raw)/2)
		if got := r.workAfter - r.workBefore; got != want {
			t.Errorf("%s works %d instead of %d", member, got, want)
		}
	}
}

func TestLogicSignaturesShareTheirBudgetButNotTheirArguments(t *testing.T) {
	n := notation{t, lastVersion}
	members := n.group(`sig pay Args="a" | sig pay Args="bc"`)
	members[0].Logic.Program = n.program(`"a"; keccak256; len`)
	// Of 40,000, the first has spent 132 and the second 1.
	members[1].Logic.Program = n.program("global OpcodeBudget; 39867; ==; assert; arg_0; len; 2; ==")
	g := avm.NewGroup(members, &network, avm.Payment{}, avm.Options{MaxWork: 1000})
	for i := range members {
		n.must(g.Authorize(i, newFakeLedger()))
	}
}

// The outer note's one long byte has been charged as ten, so nine more are free.
func TestTheNotesOfAClientsGroupCountTowardsTheRounding(t *testing.T) {
	n := notation{t, lastVersion}
	s := scene{group: `appl Note="n"*1025`}
	s.expect(n, `send pay Note="n"*1033`, "nothing")
	s.expect(n, `send pay Note="n"*1034`, "fails: needs 1 more")
}

func TestFeesThatOverflowCannotBePaid(t *testing.T) {
	n, dear := notation{t, lastVersion}, network
	dear.MinFee = math.MaxUint64/2 + 1
	g := avm.NewGroup(n.group("appl"), &dear, avm.Payment{}, avm.Options{MaxWork: 1000})
	err := g.Call(0, self, n.program("begin pay Fee=0; next pay Fee=1; itxn_submit; 1"), newFakeLedger())
	expectError(t, "two fees of 2⁶³", err, "fee too small")
}

// expectError checks that an error has some words, or that there is none if they are empty.
func expectError(t *testing.T, what string, err error, words string) {
	t.Helper()
	if (err == nil) != (words == "") || err != nil && !strings.Contains(err.Error(), words) {
		t.Errorf("%s gave %v\nwant %q", what, err, words)
	}
}

func TestAProgramBeginsWithAVersion(t *testing.T) {
	n := notation{t, lastVersion}
	g := avm.NewGroup(n.group("appl"), &network, avm.Payment{}, avm.Options{})
	for digits, want := range map[string]string{
		"0d":       "",
		"8c008101": "", // A needlessly long 12.
		"":         "invalid program (empty)",
		"80":       "invalid version",
		"0e":       "program version 14 greater than",
		"8c02":     "program version 268 greater than",
	} {
		expectError(t, digits, g.Check(n.member("appl Access=app:$peer").Call, n.hex(digits)), want)
		_, err := avm.Disassemble(n.hex(digits))
		expectError(t, digits, err, want)
	}
}

func TestBothProgramsHaveOneVersionFromVersion6(t *testing.T) {
	for versions, want := range map[[2]byte]string{
		{2, 5}: "", {5, 2}: "", {6, 6}: "", {12, 12}: "",
		{5, 6}: "mismatch", {6, 5}: "mismatch", {11, 12}: "mismatch",
		{14, 13}: "bad ApprovalProgram", {13, 14}: "bad ClearStateProgram",
	} {
		err := avm.CheckVersions(&txn.Call{Approval: versions[:1], Clear: versions[1:]})
		expectError(t, fmt.Sprint(versions), err, want)
	}
}

func TestAnUpdateCannotLowerAVersionFrom4(t *testing.T) {
	// The versions of the two programs before the update, and after it.
	for versions, want := range map[[4]byte]string{
		{3, 3, 2, 2}: "", {4, 4, 4, 4}: "", {4, 5, 12, 12}: "", {5, 3, 5, 2}: "",
		{4, 4, 3, 4}: "approval program version downgrade",
		{4, 4, 4, 3}: "clearstate program version downgrade",
		{9, 9, 8, 8}: "approval program version downgrade",
	} {
		app := &avm.App{Approval: versions[0:1], Clear: versions[1:2]}
		err := avm.CheckUpdate(app, &txn.Call{Approval: versions[2:3], Clear: versions[3:4]})
		expectError(t, fmt.Sprint(versions), err, want)
	}
}

func TestVersionsSayWhatTheyShare(t *testing.T) {
	for v := range lastVersion + 1 {
		if v.Shares() != (v >= 9) || v.SeesAppAccounts() != (v >= 7) {
			t.Errorf("v%d: %t, %t", v, v.Shares(), v.SeesAppAccounts())
		}
	}
}
