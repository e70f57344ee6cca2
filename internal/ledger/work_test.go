package ledger_test

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/codec"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/crypto/falcon/falcontest"
	"github.com/allot-ledger/allot/internal/ledger"
	"github.com/allot-ledger/allot/internal/ledger/apps"
	"github.com/allot-ledger/allot/internal/ledger/avm"
	"github.com/allot-ledger/allot/internal/ledger/ledgertest"
)

// fill returns groups up to the block's limit on work or on bytes, their work, and the group that is one too many.
func fill(
	t testing.TB, c *ledgertest.Chain, next func() *txn.Group,
) (groups []*txn.Group, work avm.Work, over *txn.Group) {
	t.Helper()
	final := c.Ledger.Final()
	e, err := final.Evaluator(0)
	must(t, err)
	for room := int(final.Agenda().Params.BlockBytes); ; {
		g := next()
		must(t, e.Add(g))
		room -= len(g.Raw)
		if room < 0 || e.Work() > apps.BlockWork(&final.Agenda().Params) {
			return groups, work, g
		}
		groups, work = append(groups, g), e.Work()
	}
}

// loop repeats a body as many times as an expression says.
func loop(times, body string) string {
	return times + "; store 255\nagain: " + body + "\nload 255; int 1; -; dup; store 255; bnz again\n"
}

func TestABlockAndAGroupHaveALimitOnWork(t *testing.T) {
	g := ledgertest.Genesis(3)
	g.Params.BlockDelay = 1000
	c := ledgertest.New(t, g)
	copying := func(times int) *txn.Group {
		inverting := loop(fmt.Sprint("int ", times), strings.Repeat("b~; ", 8))
		return c.Delegate(alice, 16, ledgertest.Program("int 4096; bzero\n"+inverting+"len"))
	}
	groups, work, over := fill(t, c, func() *txn.Group { return copying(1000) })
	_, err := c.Ledger.Apply(c.Block(c.Ledger.Final(), append(groups, over)...))
	if !errors.Is(err, ledger.ErrInvalid) || !strings.Contains(err.Error(), "2000000 units of work") {
		t.Errorf("one group more than the %d with %d units: %v", len(groups), work, err)
	}
	if _, err := c.Ledger.Apply(c.Block(c.Ledger.Final(), copying(5000))); !errors.Is(err, avm.ErrTooMuchWork) {
		t.Errorf("a group within its budget that copies 160 MB: %v", err)
	}
	c.Commit(groups...)
}

// A node that has seen a group before runs no logic signature again, and must still count as one that has not.
func TestWorkIsTheSameWhateverANodeRemembers(t *testing.T) {
	c := ledgertest.New(t, ledgertest.Genesis(3))
	app := c.Deploy(alice, `byte "a"; dup; box_get; pop; btoi; int 1; +; itob; box_put`)
	call := txn.Call{App: app, Boxes: []txn.BoxRef{{Name: []byte("a")}}}
	c.Commit(c.CallApps(alice, call))
	delegated := ledgertest.Program("int 99; bzero; len")
	for _, g := range []*txn.Group{c.CallApps(alice, call), c.Delegate(alice, 2, delegated)} {
		var works []avm.Work
		for range 2 {
			c.Reopen()
			for range 2 {
				e, err := c.Ledger.Final().Evaluator(0)
				must(t, err)
				must(t, e.Add(g))
				works = append(works, e.Work())
			}
		}
		if works[0] == 0 || len(slices.Compact(works)) != 1 {
			t.Errorf("the same group did %v", works)
		}
	}
}

// slowOpcodes has, for each candidate for the most time a unit, what comes before a loop and what is in it.
func slowOpcodes() map[string][2]string {
	const long, number = "int 4096; bzero; b~; store 0", "int 64; bzero; b~; store 0; int 33; bzero; b~; store 1"
	const scalar = "; int 32; bzero; b~; store 1"
	cases := map[string][2]string{
		"plus":    {"int 1", "dup; +; !"},
		"exp":     {"", "int 2; int 63; exp; pop"},
		"divmodw": {"int 0; ~; store 0", "load 0; dupn 2; int 3; divmodw; popn 4"},
		"bsqrt":   {number, "load 0; bsqrt; pop"},
		"bdiv":    {number, "load 0; load 1; b/; pop"},
		"bless":   {"int 64; bzero; store 0", "load 0; dup; b<; pop"},
		"bor":     {long, "load 0; dup; b|; pop"},
		"bitlen":  {"int 4096; bzero; store 0", "load 0; bitlen; pop"},
		"bzero":   {"", "int 4096; bzero; pop"},
		"itob":    {"int 1", "itob; btoi"},
		"dupn":    {"int 1", "dupn 255; popn 255"},
		"global":  {"", "global GenesisHash; txn Type; popn 2"},
		"base64": {
			`byte "\n\n\n\n"` + strings.Repeat("; dup; concat", 10) + "; store 0",
			"load 0; base64_decode StdEncoding; pop",
		},
		"json": {
			`byte "{\"a\":1,\"b\":"; byte "["` + strings.Repeat("; dup; concat", 10) +
				`; byte "]"` + strings.Repeat("; dup; concat", 10) + `; byte "}"; concat; concat; concat; store 0`,
			`load 0; byte "a"; json_ref JSONUint64; pop`,
		},
		"json-short": {"", `byte "{\"a\":1,\"b\":1,\"c\":1,\"d\":1}"; byte "a"; json_ref JSONUint64; pop`},
		"ed25519": {
			long + "; byte 0x5866666666666666666666666666666666666666666666666666666666666666; store 1",
			"load 0; load 1; load 1; int 31; int 1; setbyte; concat; load 1; ed25519verify_bare; pop",
		},
		"vrf": {
			long + "; byte 0x5866666666666666666666666666666666666666666666666666666666666666; store 1",
			"load 0; load 1; load 1; concat; load 1; extract 0 16; concat; load 1; vrf_verify VrfAlgorand; popn 2",
		},
		"ecdsa-recover": {
			`byte "a"; sha256; store 0; ` +
				"byte 0x79be667ef9dcbbac55a06295ce870b07029bfcdb2dce28d959f2815b16f81798; store 1",
			"load 0; int 0; load 1; dup; ecdsa_pk_recover Secp256k1; popn 2",
		},
	}
	for _, hash := range []string{"sha256", "keccak256", "sha512_256", "sha3_256", "sha512"} {
		cases[hash] = [2]string{long, "load 0; " + hash + "; pop"}
	}
	for curve, x := range map[string]string{
		"Secp256k1": "79be667ef9dcbbac55a06295ce870b07029bfcdb2dce28d959f2815b16f81798",
		"Secp256r1": "6b17d1f2e12c4247f8bce6e563a440f277037d812deb33a0f4a13945d898c296",
	} {
		point := "byte 0x02" + x + "; ecdsa_pk_decompress " + curve
		cases["decompress-"+curve] = [2]string{"", point + "; popn 2"}
		cases["verify-"+curve] = [2]string{
			point + "; store 1; store 0",
			"load 0; dupn 3; load 1; ecdsa_verify " + curve + "; pop",
		}
	}
	for _, field := range []string{"BN254Mp110", "BLS12_381Mp111"} {
		cases["mimc-"+field] = [2]string{"", "int 32; bzero; mimc " + field + "; pop"}
	}
	for _, field := range []string{"BN254t2", "BLS12_381t2"} {
		cases["poseidon2-"+field] = [2]string{"", "int 32; bzero; poseidon2 " + field + "; pop"}
	}
	cases["falcon"] = [2]string{
		fmt.Sprintf("byte 0x%x; store 0; byte 0x%x; store 1", falcontest.Key(1).Sign(nil), falcontest.Key(1).Public()),
		`byte ""; load 0; load 1; falcon_verify; assert`,
	}
	for curve, width := range map[string]int{"BN254": 32, "BLS12_381": 48} {
		mapped := func(group int) string {
			return fmt.Sprintf("int %d; bzero; int 9; int 5; setbyte; ec_map_to %sg%d", group*width, curve, group)
		}
		cases["pairing-"+curve] = [2]string{
			mapped(1) + "; store 0; " + mapped(2) + "; store 1",
			"load 0; load 1; ec_pairing_check " + curve + "g1; pop",
		}
		// Fewer than three points are multiplied one by one, which is quicker.
		const threefold = "; load 0; dupn 2; concat; concat; store 0; load 1; dupn 2; concat; concat; store 1"
		for group := 1; group <= 2; group++ {
			name, setup := fmt.Sprint(curve, "g", group), mapped(group)+"; store 0"+scalar
			cases["map-"+name] = [2]string{"", mapped(group) + "; pop"}
			cases["add-"+name] = [2]string{setup, "load 0; dup; ec_add " + name + "; store 0"}
			cases["mul-"+name] = [2]string{setup, "load 0; load 1; ec_scalar_mul " + name + "; pop"}
			cases["multi-"+name] = [2]string{setup + threefold, "load 0; load 1; ec_multi_scalar_mul " + name + "; pop"}
			cases["subgroup-"+name] = [2]string{setup, "load 0; ec_subgroup_check " + name + "; pop"}
		}
	}
	return cases
}

// most returns a maker of groups whose loops run about as often as their budget and their limit on work allow.
func most(b *testing.B, c *ledgertest.Chain, group func(times []byte) *txn.Group) func() *txn.Group {
	for n := uint64(1 << 15); ; n = n * 3 / 4 {
		e, err := c.Ledger.Final().Evaluator(0)
		must(b, err)
		times := codec.Append64(nil, n)
		if err = e.Add(group(times)); err == nil {
			return func() *txn.Group { return group(times) }
		} else if n == 1 {
			b.Fatal(err)
		}
	}
}

// timeBlock times a full block as a node checks it that has seen nothing of it, but for its signatures.
func timeBlock(b *testing.B, c *ledgertest.Chain, next func() *txn.Group) {
	groups, work, _ := fill(b, c, next)
	k := c.Block(c.Ledger.Final(), groups...)
	for b.Loop() {
		b.StopTimer()
		c.Reopen()
		for _, g := range groups {
			g.Approve(nil)
		}
		b.StartTimer()
		_, err := c.Ledger.Apply(k)
		must(b, err)
	}
	each := b.Elapsed() / time.Duration(b.N)
	b.ReportMetric(float64(each)/float64(work), "ns/unit")
	b.ReportMetric(100*each.Seconds()/(float64(c.Ledger.Genesis().Params.BlockDelay)/1000), "%Λ")
}

func BenchmarkWorstBlock(b *testing.B) {
	run := func(name string, start func(*testing.B, *ledgertest.Chain) func() *txn.Group) {
		b.Run(name, func(b *testing.B) {
			b.Chdir(b.TempDir())
			c := ledgertest.Open(b, ledgertest.Genesis(3), vfs.Default)
			timeBlock(b, c, start(b, c))
		})
	}
	for name, parts := range slowOpcodes() {
		run(name, func(b *testing.B, c *ledgertest.Chain) func() *txn.Group {
			repeated := loop("arg 0; btoi", strings.Repeat(parts[1]+"\n", 4))
			program := ledgertest.Program("#pragma version 13\n" + parts[0] + "\n" + repeated + "int 1; return")
			return most(b, c, func(times []byte) *txn.Group {
				return c.Delegate(alice, txn.MaxGroupSize, program, times)
			})
		})
	}
	for name, body := range map[string]string{
		"globals": `load 255; int 8; %; itob; load 255; itob; int 110; bzero; concat; app_global_put`,
		"accounts": `txn Sender; voter_params_get VoterBalance; int 0; app_params_get AppAddress; ` +
			`txn Sender; min_balance; popn 5`,
		"box-rewrites": `byte "a"; int 32768; box_create; pop; byte "a"; int 0; load 255; itob; box_replace`,
		"inner-pay":    `itxn_begin; int pay; itxn_field TypeEnum; txn Sender; itxn_field Receiver; itxn_submit`,
		"inner-assets": `itxn_begin; int acfg; itxn_field TypeEnum; itxn_submit`,
		"inner-apps": `itxn_begin; int appl; itxn_field TypeEnum; byte 0x0c8101; dup; ` +
			`itxn_field ApprovalProgram; itxn_field ClearStateProgram; itxn_submit`,
	} {
		run(name, func(b *testing.B, c *ledgertest.Chain) func() *txn.Group {
			app := c.Deploy(alice, "txn GroupIndex; bnz approve\n"+loop("txna ApplicationArgs 0; btoi", body))
			return most(b, c, func(times []byte) *txn.Group {
				call := txn.Call{App: app, Args: [][]byte{times}, Boxes: []txn.BoxRef{{Name: []byte("a")}}}
				return c.CallApps(alice, slices.Repeat([]txn.Call{call}, txn.MaxGroupSize)...)
			})
		})
	}
	for name, start := range largeCases {
		run(name, start)
	}
	for _, size := range []int{0, avm.BoxReferenceBytes} {
		createOne := fmt.Sprintf("load 255; int 1; -; txnas ApplicationArgs; int %d; box_create; pop", size)
		create := loop("txn NumAppArgs", createOne)
		run(fmt.Sprint("new-boxes-", size), func(_ *testing.B, c *ledgertest.Chain) func() *txn.Group {
			return namingBoxes(c, c.Deploy(alice, create), true)
		})
		run(fmt.Sprint("old-boxes-", size), func(b *testing.B, c *ledgertest.Chain) func() *txn.Group {
			app := c.Deploy(alice, "txn NumAppArgs; bz approve\n"+create)
			creating := namingBoxes(c, app, true)
			for range 8 {
				groups, _, _ := fill(b, c, creating)
				c.Commit(groups...)
			}
			return namingBoxes(c, app, false)
		})
	}
}

// namingBoxes makes calls that name the most boxes, each for the first time.
// Every such maker goes through the same names.
func namingBoxes(c *ledgertest.Chain, app base.AppID, asArgs bool) func() *txn.Group {
	var serial uint64
	return func() *txn.Group {
		call := txn.Call{App: app}
		for range txn.MaxReferences {
			serial++
			name := base.Hash("box", codec.Append64(nil, serial))
			call.Boxes = append(call.Boxes, txn.BoxRef{Name: name[:8]})
			if asArgs {
				call.Args = append(call.Args, name[:8])
			}
		}
		return c.CallApps(alice, call)
	}
}
