package feed

import (
	"context"
	"fmt"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/api"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/client"
	"github.com/allot-ledger/allot/internal/client/paytest"
	"github.com/allot-ledger/allot/internal/ledger/ledgertest"
)

// process is allot as a process of its own.
type process struct {
	testing.TB
	cmd *exec.Cmd
	log buffer
}

func spawn(t testing.TB, format string, values ...any) *process {
	args := strings.Fields(fmt.Sprintf(format, values...))
	p := &process{TB: t, cmd: exec.Command(paytest.Must(os.Executable())(t), append([]string{asProgram}, args...)...)}
	p.cmd.Stdout, p.cmd.Stderr = &p.log, &p.log
	check(t, p.cmd.Start())
	t.Cleanup(func() {
		if p.cmd.ProcessState == nil {
			_ = p.cmd.Process.Kill()
			_ = p.cmd.Wait()
			if t.Failed() {
				t.Logf("allot %s:\n%s", args[0], &p.log)
			}
		}
	})
	return p
}

// kill sends SIGKILL, to a process that must still be running.
func (p *process) kill() {
	p.Helper()
	check(p, p.cmd.Process.Kill())
	_ = p.cmd.Wait()
	if p.cmd.ProcessState.Exited() {
		p.Fatalf("it had ended by itself:\n%s", &p.log)
	}
}

// realNode is a node's process with its folder.
type realNode struct {
	*process
	dir, api, index string
}

func initNode(t testing.TB, flags string) *realNode {
	n := &realNode{dir: filepath.Join(t.TempDir(), "node"), api: paytest.FreeHost(t), index: paytest.FreeHost(t)}
	start(t, "init --dir %s --host %s --api.listen %s --index.listen %s %s", n.dir, paytest.FreeHost(t), n.api, n.index, flags).succeeds()
	return n
}

func (n *realNode) run(t testing.TB) *client.Node {
	n.process = spawn(t, "node --dir %s", n.dir)
	var node *client.Node
	await(t, "the node to answer", func() bool {
		token, _ := os.ReadFile(n.dir + "/api.token")
		node = paytest.Connect(t, n.api, strings.TrimSpace(string(token)))
		_, err := node.LastRound(t.Context())
		return err == nil
	})
	return node
}

func (n *realNode) feedFlags(d *database) string {
	return fmt.Sprintf("feed --postgres %s --indexer %s --token-file %s/api.token", d.url, n.index, n.dir)
}

// workload has users pay, and go through the lives of treasuries and assets.
type workload struct {
	node   *client.Node
	params client.Params
	serial atomic.Uint64
	// accounts has every one that the workload has used, whatever the feed says.
	accounts sync.Map
}

// send confirms a group of transactions, each signed by the user beside it.
func (w *workload) send(ctx context.Context, signers []ledgertest.User, txns ...txn.Transaction) (api.Outcome, error) {
	round, err := w.node.LastRound(ctx)
	if err != nil {
		return api.Outcome{}, err
	}
	for i := range txns {
		t := &txns[i]
		t.Sender, t.Fee, t.Note = signers[i].Address, w.params.MinFee, fmt.Append(nil, w.serial.Add(1))
		t.FirstValid, t.LastValid, t.GenesisHash = round, round+client.UsualValidity, w.params.GenesisHash
		w.accounts.Store(t.Sender, true)
		w.accounts.Store(t.Receiver, true)
	}
	txn.AssignGroup(txns)
	signed := make([]txn.Signed, len(txns))
	for i := range txns {
		signed[i] = txns[i].Sign(signers[i].Key)
	}
	group, err := txn.NewGroup(signed)
	if err == nil {
		_, err = w.node.SendAndWait(ctx, group)
	}
	if err != nil {
		return api.Outcome{}, err
	}
	return w.node.Outcome(ctx, signed[len(signed)-1].ID)
}

func payment(to base.Address, amount base.Amount) txn.Transaction {
	return txn.Transaction{Type: txn.Pay, Receiver: to, Amount: amount}
}

func (w *workload) pay(ctx context.Context, random *rand.Rand) error {
	const group = 16
	txns := make([]txn.Transaction, group)
	for i := range txns {
		txns[i] = payment(ledgertest.NewUser(100+random.IntN(200)).Address, base.Coin/10+base.Amount(random.IntN(1000)))
	}
	_, err := w.send(ctx, slices.Repeat([]ledgertest.User{alice}, group), txns...)
	return err
}

// useTreasury has a new contract mint, grant, claw back and pay. Half of the time all is then closed and destroyed.
func (w *workload) useTreasury(ctx context.Context, random *rand.Rand) error {
	payee := ledgertest.NewUser(1000 + int(w.serial.Add(1)))
	approval := ledgertest.Program("txn ApplicationID; bz end\n" + ledgertest.TreasuryBody + "\nend: int 1")
	creation := &txn.Call{Approval: approval, Clear: ledgertest.Program("int 1")}
	made, err := w.send(ctx, []ledgertest.User{alice, alice},
		payment(payee.Address, base.Coin), txn.Transaction{Type: txn.AppCall, Call: creation})
	if err != nil {
		return err
	}
	treasury := txn.AppAddress(made.CreatedApp)
	order := func(o ledgertest.Order, assets ...base.AssetID) txn.Transaction {
		call := &txn.Call{App: made.CreatedApp, Args: [][]byte{[]byte(o)}, Accounts: []base.Address{payee.Address}, Assets: assets}
		return txn.Transaction{Type: txn.AppCall, Call: call}
	}
	minted, err := w.send(ctx, []ledgertest.User{alice, alice}, payment(treasury, 10*base.Coin), order(ledgertest.Mint))
	if err != nil {
		return err
	}
	asset := minted.Inner[0].CreatedAsset
	transfer := func(closeTo base.Address) txn.Transaction {
		return txn.Transaction{Type: txn.AssetTransfer, Transfer: txn.Transfer{Asset: asset, Receiver: payee.Address, CloseTo: closeTo}}
	}
	_, err = w.send(ctx, []ledgertest.User{payee, alice, alice, alice},
		transfer(base.Address{}), order(ledgertest.Grant, asset), order(ledgertest.Seize, asset), order(ledgertest.PayOut))
	if err != nil || random.IntN(2) == 0 {
		return err
	}
	_, err = w.send(ctx, []ledgertest.User{payee, alice, alice, payee},
		transfer(treasury), order(ledgertest.Burn, asset), order(ledgertest.Sweep), txn.Transaction{Type: txn.Pay, CloseTo: alice.Address})
	return err
}

// start runs until stop, which lets each piece of work end.
func (w *workload) start(t testing.TB) (stop func()) {
	var (
		workers   sync.WaitGroup
		isStopped atomic.Bool
	)
	for i := range uint64(16) {
		work, random := w.pay, rand.New(rand.NewPCG(i, 0))
		if i%4 == 0 {
			work = w.useTreasury
		}
		workers.Go(func() {
			for !isStopped.Load() {
				if err := work(paytest.Context(t), random); err != nil {
					t.Error(err)
					return
				}
			}
		})
	}
	stop = func() {
		isStopped.Store(true)
		workers.Wait()
	}
	t.Cleanup(stop)
	return stop
}

// balances asks the node for those of the workload's accounts.
func (w *workload) balances(t testing.TB, node *client.Node) (lines []string) {
	for key := range w.accounts.Range {
		account := paytest.Must(client.Get[api.Account](t.Context(), node, fmt.Sprint("/v2/accounts/", key)))(t)
		if account.Amount > 0 {
			lines = append(lines, fmt.Sprintf("%s 0 %d", key, account.Amount))
		}
		for _, h := range account.Assets {
			if h.Amount > 0 {
				lines = append(lines, fmt.Sprintf("%s %d %d", key, h.Asset, h.Amount))
			}
		}
	}
	return sorted(lines)
}

func TestAFeedKilledTwentyTimesUnderLoadEqualsTheLedger(t *testing.T) {
	if os.Getenv("ALLOT_SOAK") == "" {
		t.Skip("it runs two nodes under load: set ALLOT_SOAK=1")
	}
	d, voter := newDatabase(t), ledgertest.NewUser(0)
	first := initNode(t, "--name first --account "+voter.Address.String())
	alloc := t.TempDir() + "/alloc.csv"
	check(t, os.WriteFile(alloc, fmt.Appendf(nil, "address,amount\n%s,10000000\n", alice.Address), 0o600))
	const quick = "--preset lan --failure 0.01 --param idle_interval_ms=100 --param lookback=8 --param checkpoint_interval=20"
	start(t, "genesis --network test %s --alloc %s --dir %s %[3]s/operator.json", quick, alloc, first.dir).succeeds()
	join := fmt.Sprintf("--genesis %s/genesis.json --peer %[1]s/operator.json", first.dir)
	second := initNode(t, join)
	w := &workload{node: first.run(t)}
	w.params = paytest.Must(w.node.Params(t.Context()))(t)
	w.accounts.Store(voter.Address, true)
	follower := second.run(t)
	stopLoad := w.start(t)

	random := rand.New(rand.NewPCG(1, 0))
	for kill := 1; kill <= 20; kill++ {
		from := first
		if kill > 10 {
			from = second
		}
		before, running := d.round(), spawn(t, "%s", from.feedFlags(d))
		awaitProgress := func() { await(t, "the feed to load a round", func() bool { return d.round() > before }) }
		switch kill {
		case 1: // It may be making its tables.
		case 5, 15:
			awaitProgress()
			d.crash()
			before = d.round()
			awaitProgress()
		case 13:
			awaitProgress()
			second.kill()
			follower, before = second.run(t), d.round()
			awaitProgress()
		default:
			awaitProgress()
		}
		if kill%2 == 0 {
			killWithinATransaction(d, running)
		} else {
			time.Sleep(time.Duration(random.IntN(200)) * time.Millisecond)
			running.kill()
		}
	}
	stopLoad()
	paytest.Reach(t, follower, paytest.Must(w.node.LastRound(t.Context()))(t))
	start(t, "%s --once", second.feedFlags(d)).succeeds()

	d.isWhole()
	sameLines(t, "balances", sorted(d.lines(`SELECT * FROM balances`)), w.balances(t, w.node))
	d.want(`SELECT DISTINCT kind FROM movements ORDER BY 1`,
		"clawback", "close", "create", "destroy", "fee", "genesis", "payment", "reward")
	for _, line := range d.lines(`SELECT id, destroyed FROM assets`) {
		id, destroyed, _ := strings.Cut(line, " ")
		_, err := w.node.Asset(t.Context(), base.AssetID(paytest.Must(strconv.ParseUint(id, 10, 64))(t)))
		if client.IsNotFound(err) != (destroyed == "t") {
			t.Errorf("asset %s: destroyed is %s, and the node says %v", id, destroyed, err)
		}
	}
	t.Log("rounds, movements and balances:", d.lines(`SELECT round, movements, (SELECT count(*) FROM balances) FROM allot_feed`))

	// A new database on a node that joins from a snapshot comes to the same balances and assets.
	trusted := max(base.Round(d.round()), 45)
	paytest.Reach(t, w.node, trusted)
	hash := paytest.Must(client.Get[api.BlockHash](t.Context(), w.node, fmt.Sprintf("/v2/blocks/%d/hash", trusted)))(t).Hash
	late, fresh := initNode(t, fmt.Sprintf("%s --chain.trusted_block %d:%s", join, trusted, hash)), newDatabase(t)
	paytest.Reach(t, late.run(t), trusted)
	start(t, "%s --once", late.feedFlags(fresh)).succeeds()
	fresh.want(`SELECT opening_round > 0 FROM allot_feed`, "t")
	for _, query := range []string{`SELECT * FROM balances ORDER BY 1, 2`, `SELECT id, creator FROM assets WHERE NOT destroyed ORDER BY 1`} {
		fresh.want(query, d.lines(query)...)
	}
}

// killWithinATransaction holds the feed up once it has copied a page's movements, and before it has committed them.
func killWithinATransaction(d *database, running *process) {
	d.exec(`BEGIN; LOCK transactions`)
	await(d, "the feed to wait for the lock", func() bool {
		return len(d.lines(`SELECT FROM pg_locks WHERE relation = 'transactions'::regclass AND NOT granted`)) > 0
	})
	running.kill()
	d.exec(`COMMIT`)
}
