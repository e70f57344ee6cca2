package devnet_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"net/http"
	"strings"
	"testing"

	"github.com/allot-ledger/allot/devnet"
	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/api"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/client"
	. "github.com/allot-ledger/allot/internal/client/paytest"
	"github.com/allot-ledger/allot/internal/crypto/sig"
	"github.com/allot-ledger/allot/internal/ledger/edit"
	"github.com/allot-ledger/allot/internal/ledger/ledgertest"
)

func TestAnImpersonatedSenderNeedsNoSignatureAndNobodyElsePasses(t *testing.T) {
	t.Parallel()
	w, ctx := newWorld(t, devnet.Config{}), Context(t)
	rekeyed, app := w.dev(1), txn.AppAddress(w.deploy(w.dev(0)))
	rekey := pay(rekeyed, app, 10*base.Coin)
	rekey.RekeyTo = payee
	w.do(rekey)
	check(t, w.StopImpersonating(rekeyed.String()))

	simulate := func(s txn.Signed) error {
		request := api.SimulationRequest{Groups: []api.GroupRequest{{Txns: []api.Verbatim{{Raw: s.Raw}}}}}
		body := Must(request.MarshalMsg(nil))(t)
		reply, err := client.Steer[api.Simulation](ctx, w.node, http.MethodPost, "/v2/transactions/simulate", body)
		if err == nil && reply.Groups[0].Failure != "" {
			err = fmt.Errorf("%s", reply.Groups[0].Failure)
		}
		return err
	}
	stranger := sig.NewKey(sig.Seed{9})
	refusing := &txn.LogicSig{Program: ledgertest.Program("#pragma version 13\nerr")}
	escrow := txn.ProgramAddress(refusing.Program)
	check(t, w.SetBalance(escrow.String(), 1e6))
	for _, sender := range []base.Address{w.dev(2), rekeyed, app, escrow} {
		for name, sign := range map[string]func(*txn.Transaction) txn.Signed{
			"none":      func(t *txn.Transaction) txn.Signed { return t.Unsigned(nil) },
			"false":     func(t *txn.Transaction) txn.Signed { return t.WithSignature(sender, sig.Signature{1}) },
			"another's": func(t *txn.Transaction) txn.Signed { return t.Sign(stranger) },
			"a refusing program's": func(t *txn.Transaction) txn.Signed {
				return t.WithLogic(refusing, txn.ProgramAddress(refusing.Program))
			},
			"a malformed program's": func(t *txn.Transaction) txn.Signed {
				return t.WithLogic(&txn.LogicSig{Program: []byte{99, 255}}, sender)
			},
		} {
			s := sign(w.fill(pay(sender, w.dev(3), 1)))
			if err := w.node.Send(ctx, s.Raw); !client.IsRefused(err) || simulate(s) == nil {
				t.Errorf("%s signature gave %v, and simulated %v", name, err, simulate(s))
			}
			check(t, w.Impersonate(sender.String()))
			check(t, simulate(s))
			check(t, w.node.Send(ctx, s.Raw))
			check(t, w.StopImpersonating(sender.String()))
		}
	}

	// What has passed once is no verdict of its program.
	check(t, w.Impersonate(escrow.String()))
	dear := w.fill(pay(escrow, w.dev(3), 2*base.Coin)).WithLogic(refusing, escrow)
	refused(t, w.node.Send(ctx, dear.Raw), "overspend")
	check(t, w.SetBalance(escrow.String(), 5e6))
	check(t, w.StopImpersonating(escrow.String()))
	refused(t, w.node.Send(ctx, dear.Raw), "logic")

	// The pool remembers what it has refused for lack of funds as well signed.
	check(t, w.Impersonate(payee.String()))
	early := w.fill(pay(payee, w.dev(3), 1)).Unsigned(nil)
	refused(t, w.node.Send(ctx, early.Raw), "overspend")
	check(t, w.SetBalance(payee.String(), 1e6))
	group := []txn.Transaction{*w.fill(pay(payee, payee, 0)), *w.fill(pay(w.dev(4), payee, 1))}
	txn.GroupIfSeveral(group)
	refused(t, w.node.Send(ctx, append(group[0].Unsigned(nil).Raw, group[1].Unsigned(nil).Raw...)), group[1].ID().String())
	check(t, w.StopImpersonating(payee.String()))
	refused(t, w.node.Send(ctx, early.Raw), "sig")
}

func TestTheBooksAgreeAfterAnyEdits(t *testing.T) {
	t.Parallel()
	for _, isFork := range []bool{false, true} {
		c := devnet.Config{Dir: t.TempDir()}
		w, random := newWorld(t, c), rand.New(rand.NewPCG(3, 4))
		creator := base.Address{1}
		check(t, w.SetBalance(creator.String(), 5e6))
		assets := []base.AssetID{w.createAsset(creator, 1000), w.createAsset(creator, math.MaxUint64)}
		app := w.deploy(creator)
		if isFork {
			c = devnet.Config{Dir: t.TempDir(), Fork: w.Nodes[0].API}
			w = newWorld(t, c)
		}
		accounts := []base.Address{creator, {2}, {3}, txn.AppAddress(app)}
		outside := func() base.Amount {
			rest := get[api.Supply](w, w.node, "/v2/ledger/supply").Total
			for _, a := range accounts {
				rest -= w.account(a).Amount
			}
			return rest
		}
		rest := outside()
		for range 60 {
			account, asset := accounts[random.IntN(len(accounts))], assets[random.IntN(2)]
			name, n := []byte{'a' + byte(random.IntN(2))}, random.Uint64N(3)*1500
			key := devnet.Key{App: uint64(app), Account: account.String(), Name: name}
			switch before := w.account(account); random.IntN(5) {
			case 0:
				amount := base.Amount(n * 100)
				err := w.SetBalance(account.String(), uint64(amount))
				if amount < before.MinBalance && (amount > 0 || before.MinBalance > 100_000) {
					refused(t, err, "minimum balance")
					amount = before.Amount
				}
				same(t, "the balance", w.account(account).Amount, amount)
			case 1:
				check(t, w.SetHolding(account.String(), uint64(asset), n))
				same(t, "the holding", Must(w.node.Holding(Context(t), account, asset))(t).Amount, base.Units(n))
			case 2:
				check(t, w.SetUint(key, n))
				if keys := Must(w.node.LocalState(Context(t), account, app))(t); keys[(int(name[0])-'a')%len(keys)].Value.Uint != n {
					t.Fatalf("set %s to %d, and got %+v", name, n, keys)
				}
			case 3:
				check(t, w.SetBox(uint64(app), name, make([]byte, n)))
				same(t, "the box", Must(w.node.Box(Context(t), app, name))(t).Value, make([]byte, n))
			default:
				if err := w.DeleteBox(uint64(app), name); err != nil {
					refused(t, err, "has no box")
				}
				_, err := w.node.Box(Context(t), app, name)
				refused(t, err, "box not found")
			}
		}
		check(t, w.Close())
		w = newWorld(t, c)
		same(t, "the supply beyond these accounts", outside(), rest)
		for _, asset := range assets {
			var held base.Units
			for _, b := range get[api.BalancePage](w, w.index, "/v2/assets/%d/balances", asset).Balances {
				held += b.Amount
			}
			same(t, "the total", held, Must(w.node.Asset(Context(t), asset))(t).Total)
		}
		for _, a := range []base.Address{creator, {2}, {3}, edit.Mint} {
			w.audit(a, nil)
		}
		w.audit(txn.AppAddress(app), w.boxes(app))
	}
}

func TestAnEditThatNoLedgerCouldHoldIsRefusedWithoutABlock(t *testing.T) {
	t.Parallel()
	w := newWorld(t, devnet.Config{})
	dev1, asset, app := w.dev(1).String(), uint64(w.createAsset(w.dev(0), math.MaxUint64)), uint64(w.deploy(w.dev(0)))
	key := func(name string) devnet.Key { return devnet.Key{App: app, Name: []byte(name)} }
	check(t, w.SetUint(key("only"), 1))
	check(t, w.SetBytes(key(""), nil))
	check(t, w.DeleteKey(key("")))
	check(t, w.SetHolding(w.dev(2).String(), asset, 5))
	before := Must(w.node.LastRound(Context(t)))(t)
	for words, err := range map[string]error{
		"more than 2^64":            w.SetBalance(dev1, math.MaxUint64),
		"stands for no account":     w.SetBalance(base.Address{}.String(), 1e6),
		"asset 5 does not exist":    w.SetHolding(dev1, 5, 1),
		"cannot grow":               w.SetHolding(dev1, asset, math.MaxUint64),
		"application 5 does not":    w.SetBox(5, []byte("a"), nil),
		"exceeds schema":            w.SetUint(key("another"), 1),
		"at most 64 bytes":          w.SetUint(key(strings.Repeat("k", 65)), 1),
		"at most 128 bytes":         w.SetBytes(key("k"), make([]byte, 128)),
		"has no key":                w.DeleteKey(key("k")),
		"name has 1 to 64 bytes":    w.SetBox(app, nil, nil),
		"a box has at most 32768 b": w.SetBox(app, []byte("a"), make([]byte, 32769)),
	} {
		refused(t, err, words)
	}
	same(t, "the round", Must(w.node.LastRound(Context(t)))(t), before)
	same(t, "the holdings", len(w.account(w.dev(1)).Assets), 0)
	same(t, "the state", len(Must(w.node.App(Context(t), base.AppID(app)))(t).Global), 1)
}
