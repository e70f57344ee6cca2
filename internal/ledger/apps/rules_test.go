package apps_test

import (
	"errors"
	"fmt"
	"math"
	"strings"
	"testing"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/codec"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/ledger/apps"
	"github.com/allot-ledger/allot/internal/ledger/avm"
	"github.com/allot-ledger/allot/internal/ledger/books"
	"github.com/allot-ledger/allot/internal/ledger/eval"
	"github.com/allot-ledger/allot/internal/ledger/ledgertest"
)

// These are the rules that the model leaves out: programs' form, budgets and work, and reads that fail.

var (
	alice = ledgertest.NewUser(1)
	boxA  = []txn.BoxRef{{Name: []byte("a")}}
)

func newChain(t *testing.T) *ledgertest.Chain { return ledgertest.New(t, ledgertest.Genesis(3)) }

// chainOf starts from a genesis of some version, and so on the rules of that version.
func chainOf(t *testing.T, version int) *ledgertest.Chain {
	g := ledgertest.Genesis(3)
	g.Version = version
	return ledgertest.New(t, g)
}

// tryOn returns the work of a group as the first of the block after a state, and why it is refused.
func tryOn(t *testing.T, c *ledgertest.Chain, state eval.Source, g *txn.Group, limit avm.Work) (avm.Work, error) {
	t.Helper()
	e, err := eval.NewEvaluator(books.ConstantsOf(c.Ledger.Genesis()), state)
	if err != nil {
		t.Fatal(err)
	}
	return e.AddWithin(g, 0, limit)
}

func try(t *testing.T, c *ledgertest.Chain, g *txn.Group) error {
	t.Helper()
	_, err := tryOn(t, c, c.Ledger.Final(), g, apps.MaxGroupWork)
	return err
}

func wantRefusal(t *testing.T, err error, phrase string) {
	t.Helper()
	if !errors.Is(err, books.ErrRefused) || !strings.Contains(err.Error(), phrase) {
		t.Errorf("got %v, want a refusal with %q", err, phrase)
	}
}

// altered is a state in which the records of one kind read differently.
type altered struct {
	eval.Source
	kind  books.Kind
	value []byte
	err   error
}

func (s altered) Record(key books.Key) ([]byte, error) {
	if books.Kind(key[0]) == s.kind {
		return s.value, s.err
	}
	return s.Source.Record(key)
}

func TestProgramsAreCheckedAtCreationAndUpdate(t *testing.T) {
	c := newChain(t)
	id := c.Deploy(alice, "")
	sound, older := ledgertest.Program("int 1"), ledgertest.Program("#pragma version 11\nint 1")
	faulty := append(ledgertest.Program("int 1; return"), 0xff) // No run would reach this opcode.
	for phrase, call := range map[string]txn.Call{
		"check failed on ApprovalProgram":   {Approval: faulty, Clear: sound},
		"check failed on ClearStateProgram": {Approval: sound, Clear: faulty},
		"program version mismatch":          {Approval: sound, Clear: older},
	} {
		wantRefusal(t, try(t, c, c.CallApps(alice, call)), phrase)
		call.App, call.OnCompletion = id, txn.UpdateApplication
		wantRefusal(t, try(t, c, c.CallApps(alice, call)), phrase)
	}
}

// Otherwise a user could starve a clear state program, and leave without its having run.
func TestClearingNeedsAWholeBudget(t *testing.T) {
	c := newChain(t)
	id := c.Deploy(alice, "txn NumAppArgs; bz approve; burn: global OpcodeBudget; int 690; >; bnz burn")
	c.Commit(c.CallApps(alice, txn.Call{App: id, OnCompletion: txn.OptIn}))
	burn, leave := txn.Call{App: id, Args: [][]byte{{1}}}, txn.Call{App: id, OnCompletion: txn.ClearState}
	wantRefusal(t, try(t, c, c.CallApps(alice, burn, leave)), "low OpcodeBudget")
	c.Commit(c.CallApps(alice, txn.Call{App: id}, leave))
}

func TestAnAccountsWeightCannotOverflow(t *testing.T) {
	c := newChain(t)
	id := c.Deploy(alice, `txn NumAppArgs; bz approve; byte "a"; int 1000; box_create; pop`)
	full := altered{Source: c.Ledger.Final(), kind: books.KindUsage}
	full.value = codec.Append64(nil, uint64(math.MaxUint32/1000)) // So many holdings.
	for account, call := range map[base.Address]txn.Call{
		alice.Address:      {App: id, OnCompletion: txn.OptIn},
		txn.AppAddress(id): {App: id, Args: [][]byte{{1}}, Boxes: boxA},
	} {
		g := c.CallApps(alice, call)
		_, err := tryOn(t, c, full, g, apps.MaxGroupWork)
		wantRefusal(t, err, fmt.Sprintf("transaction %s: account %s would keep more than", g.ID(), account))
	}
}

func TestAProgramSeesEachCountOfAnAccount(t *testing.T) {
	c := newChain(t)
	want := books.Usage{
		Holdings: 1, CreatedAssets: 2, Apps: 3, CreatedApps: 4, ExtraPages: 5,
		SchemaUints: 6, SchemaBytes: 7, Boxes: 8, BoxBytes: 9,
	}
	counted, source := altered{kind: books.KindUsage}, ""
	for _, count := range []struct {
		field string
		n     uint64
	}{
		{"Assets", want.Holdings}, {"AssetsCreated", want.CreatedAssets},
		{"AppsOptedIn", want.Apps}, {"AppsCreated", want.CreatedApps}, {"ExtraAppPages", want.ExtraPages},
		{"NumUint", want.SchemaUints}, {"NumByteSlice", want.SchemaBytes},
		{"Boxes", want.Boxes}, {"BoxBytes", want.BoxBytes},
	} {
		counted.value = codec.Append64(counted.value, count.n)
		source += fmt.Sprintf("int 0; acct_params_get AcctTotal%s; pop; int %d; ==; assert\n", count.field, count.n)
	}
	id := c.Deploy(alice, source)
	counted.Source = c.Ledger.Final()
	if got, err := books.UsageOf(counted, alice.Address); got != want {
		t.Fatalf("the record reads as %+v: %v", got, err)
	}
	if _, err := tryOn(t, c, counted, c.CallApps(alice, txn.Call{App: id}), apps.MaxGroupWork); err != nil {
		t.Error(err)
	}
}

// To a program, a record that cannot be read looks like none. Other nodes would see it, and judge otherwise.
func TestAFailedReadOverridesAProgramsVerdict(t *testing.T) {
	c, errDisk := newChain(t), errors.New("the disk has failed")
	for _, body := range []string{`byte "a"; box_len; pop; pop`, `byte "a"; box_len; assert; pop`} {
		id := c.Deploy(alice, body)
		g := c.CallApps(alice, txn.Call{App: id, Boxes: boxA})
		failing := altered{Source: c.Ledger.Final(), kind: books.KindBox, err: errDisk}
		_, err := tryOn(t, c, failing, g, apps.MaxGroupWork)
		if !errors.Is(err, errDisk) || errors.Is(err, books.ErrRefused) {
			t.Errorf("%s: %v", body, err)
		}
	}
}

// Work decides which blocks are valid, so these figures may change only with the rules version.
func TestTheLedgerChargesExactWork(t *testing.T) {
	const (
		pay   = "itxn_begin; int pay; itxn_field TypeEnum; txn Sender; "
		asset = "itxn_begin; int acfg; itxn_field TypeEnum; "
		boxes = `byte "a"; int 500; box_create; pop; byte "a"; int 0; byte "b"; box_replace`
	)
	for name, test := range map[string]struct {
		body   string
		action txn.OnCompletion
		work   avm.Work
	}{
		"a bare call":      {work: 273},
		"opting in":        {action: txn.OptIn, work: 731},
		"deleting":         {action: txn.DeleteApplication, work: 729},
		"a key, twice":     {body: `byte "a"; int 1; app_global_put; byte "a"; int 2; app_global_put`, work: 581},
		"a box":            {body: boxes, work: 814},
		"an inner payment": {body: pay + "itxn_field Receiver; int 1; itxn_field Amount; itxn_submit", work: 842},
		"an inner closing": {body: pay + "itxn_field CloseRemainderTo; itxn_submit", work: 939},
		"an inner rekey":   {body: pay + "itxn_field RekeyTo; itxn_submit", work: 839},
		"an inner asset":   {body: asset + "int 1; itxn_field ConfigAssetTotal; itxn_submit", work: 1524},
		"going offline":    {body: "itxn_begin; int keyreg; itxn_field TypeEnum; itxn_submit", work: 817},
	} {
		// Version 3 looks at the size of the application too.
		for version, more := range map[int]avm.Work{2: 0, 3: 4} {
			t.Run(fmt.Sprint(name, ", genesis ", version), func(t *testing.T) {
				c, want := chainOf(t, version), test.work+more
				id := c.Deploy(alice, test.body)
				g := c.CallApps(alice, txn.Call{App: id, OnCompletion: test.action, Boxes: boxA})
				work, err := tryOn(t, c, c.Ledger.Final(), g, want+1) // Work is rounded down.
				if err != nil || work != want {
					t.Errorf("it took %d units of work, want %d: %v", work, want, err)
				}
				_, err = tryOn(t, c, c.Ledger.Final(), g, want-1)
				if !errors.Is(err, avm.ErrTooMuchWork) {
					t.Errorf("with one unit less: %v", err)
				}
			})
		}
	}
}

// A network that allows programs only later has kept no record of the blocks before.
func TestABlockThatWasNotKeptIsNotMadeUp(t *testing.T) {
	c := newChain(t)
	id := c.Deploy(alice, "int 1; block BlkSeed; pop")
	c.Commit()
	call := c.Transaction(alice, txn.Transaction{Type: txn.AppCall, Call: &txn.Call{App: id}})
	call.LastValid = call.FirstValid + 10
	g := c.Sign(alice, call)
	if err := try(t, c, g); err != nil {
		t.Fatal(err)
	}
	_, err := tryOn(t, c, altered{Source: c.Ledger.Final(), kind: books.KindBlock}, g, apps.MaxGroupWork)
	wantRefusal(t, err, "round 1 is not available")
}

func TestALogicSignatureRunsAgainWhenWhatItCanReadChanges(t *testing.T) {
	c := newChain(t)
	program := ledgertest.Program("global MinTxnFee; int 1000; ==; global MinBalance; int 100000; ==; &&")
	g := c.Delegate(alice, 1, program)
	if err := try(t, c, g); err != nil || g.Approval() == nil {
		t.Fatalf("its verdict is kept as %v: %v", g.Approval(), err)
	}
	cheaper, lighter := ledgertest.Genesis(3), ledgertest.Genesis(3)
	cheaper.Params.MinFee--
	lighter.Params.MinBalance--
	for _, state := range []*ledgertest.Memory{ledgertest.NewMemory(cheaper), ledgertest.NewMemory(lighter)} {
		_, err := tryOn(t, c, state, g, apps.MaxGroupWork)
		wantRefusal(t, err, "rejected by logic")
	}
}

func TestAnUpdateKeepsWhatItsProgramHasShared(t *testing.T) {
	c := newChain(t)
	sharer := ledgertest.Program("#pragma version 13\ntxn OnCompletion; app_params_set AppFamilyBoxAccess; int 1")
	call := txn.Call{Approval: sharer, Clear: sharer}
	c.Commit(c.CallApps(alice, call))
	made, err := c.Ledger.TransactionAt(c.Ledger.Final().Round(), 0)
	if err != nil {
		t.Fatal(err)
	}
	call.App, call.OnCompletion = made.Applied.App, txn.UpdateApplication
	c.Commit(c.CallApps(alice, call))
	c.Reopen()
	app, err := apps.AppOf(c.Ledger.Final(), call.App)
	if err != nil || app.Sharing != avm.FamilyAccess || app.Updates != 1 {
		t.Errorf("the application is %+v: %v", app, err)
	}
}
