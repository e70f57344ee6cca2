package backup

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/block"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/ledger"
	"github.com/allot-ledger/allot/internal/ledger/ledgertest"
	"github.com/allot-ledger/allot/internal/ledger/store"
	"github.com/allot-ledger/allot/internal/node/config"
	"github.com/allot-ledger/allot/internal/node/offline"
	"github.com/allot-ledger/allot/internal/serve/tokens"
)

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// original is a node's folder, with a chain that uses every kind of file.
type original struct {
	*testing.T
	*ledgertest.Chain
	dir config.Dir
}

func newOriginal(t *testing.T) original {
	o := original{T: t, Chain: ledgertest.New(t, ledgertest.Genesis(2)), dir: config.Dir(t.TempDir())}
	check(t, o.dir.Save(config.Default()))
	for range 3 {
		o.grow(10)
	}
	return o
}

var payees = rand.New(rand.NewPCG(1, 2))

func (o original) grow(payments int) {
	groups := make([]*txn.Group, payments)
	for i := range groups {
		groups[i] = o.Pay(ledgertest.NewUser(1), ledgertest.NewUser(payees.IntN(200)).Address, base.Coin)
	}
	o.Commit(groups...)
}

func (o original) backUp() []byte {
	var file bytes.Buffer
	check(o.T, Write(o.Context(), &file, o.dir, o.Ledger))
	return file.Bytes()
}

func newDir(t *testing.T) config.Dir { return config.Dir(filepath.Join(t.TempDir(), "new")) }

func restore(t *testing.T, file []byte) *offline.Chain {
	t.Helper()
	dir := newDir(t)
	_, err := Restorer{Dir: dir}.Restore(t.Context(), bytes.NewReader(file))
	check(t, err)
	chain, err := offline.OpenNode(dir)
	check(t, err)
	t.Cleanup(chain.Close)
	return chain
}

func mustRefuse(t *testing.T, file []byte, words string) {
	t.Helper()
	dir := newDir(t)
	if _, err := (Restorer{Dir: dir}).Restore(t.Context(), bytes.NewReader(file)); err == nil || !strings.Contains(err.Error(), words) {
		t.Errorf("got %v, want %q", err, words)
	}
	if left, _ := os.ReadDir(filepath.Dir(string(dir))); len(left) > 0 {
		t.Errorf("a refusal left %v", left)
	}
}

func accountsOf(t *testing.T, l *ledger.Ledger) (round base.Round, text string) {
	begin := func(tip *block.Tip, _ ledger.Inventory) { round = tip.Round }
	check(t, l.EachAccount(begin, func(address base.Address, a *ledger.Account) error {
		text += fmt.Sprintln(address, a.Balance)
		return nil
	}))
	return round, text
}

func TestBackupsUnderLoadAreEachOfOneRound(t *testing.T) {
	o, files, stop := newOriginal(t), make(chan []byte), make(chan struct{})
	go func() {
		defer close(files)
		for {
			var file bytes.Buffer
			if err := Write(t.Context(), &file, o.dir, o.Ledger); err != nil {
				t.Error(err)
			}
			select {
			case files <- file.Bytes():
			case <-stop:
				return
			}
		}
	}()
	states, taken := map[base.Round]string{}, [][]byte{}
	for len(taken) < 20 {
		round, state := accountsOf(t, o.Ledger)
		states[round] = state
		select {
		case file := <-files:
			taken = append(taken, file)
		default:
		}
		o.grow(1 + int(round)%12)
		check(t, o.Store.Prune(round.Back(3)))
	}
	close(stop)
	<-files
	for _, file := range taken {
		chain := restore(t, file)
		round, state := accountsOf(t, chain.Ledger)
		if state != states[round] {
			t.Fatalf("the accounts of round %d differ", round)
		}
		for r := max(chain.Store().First(), 1); r <= round; r++ {
			_, err := chain.Store().FinalBlock(r)
			check(t, err)
		}
	}
}

// hook calls a function before the first write.
type hook struct {
	bytes.Buffer
	before func()
}

func (h *hook) Write(b []byte) (int, error) {
	if h.Len() == 0 {
		h.before()
	}
	return h.Buffer.Write(b)
}

func TestASlowBackupHoldsUpNoBlockAndKeepsWhatIsPruned(t *testing.T) {
	o := newOriginal(t)
	blockFiles := func() int {
		names, err := o.FS.List(ledgertest.Dir)
		check(t, err)
		return len(slices.DeleteFunc(names, func(name string) bool { return filepath.Ext(name) != ".blocks" }))
	}
	round, state := accountsOf(t, o.Ledger)
	var held int
	file := &hook{before: func() {
		for range 20 {
			o.grow(10)
		}
		check(t, o.Store.Prune(o.Ledger.Final().Round()))
		held = blockFiles()
	}}
	check(t, Write(t.Context(), file, o.dir, o.Ledger))
	if left := blockFiles(); left != 1 || held < 5 {
		t.Errorf("%d files of blocks during the backup, and %d after it", held, left)
	}
	chain := restore(t, file.Bytes())
	if gotRound, got := accountsOf(t, chain.Ledger); gotRound != round || got != state {
		t.Errorf("restored to round %d, not %d", gotRound, round)
	}
	k, err := chain.Store().FinalBlock(1)
	if err != nil || k.Payset.Len() != 10 {
		t.Error("block 1:", err)
	}
}

func TestABackupHasNoSecretAndNoVote(t *testing.T) {
	o := newOriginal(t)
	const secret = "not-for-a-backup"
	for _, name := range []string{
		"api.token", "admin.token", "kmd.token", "peer.key", "key.pem", "keys/a.votekey", "wallets/w", "audit/other",
	} {
		check(t, os.MkdirAll(filepath.Dir(o.dir.Path(name)), 0o700))
		check(t, os.WriteFile(o.dir.Path(name), []byte(secret), 0o600))
	}
	journal := o.Store.Journal()
	ballot := block.Ballot{Slot: base.Slot{Round: 4, Step: 2}}
	copy(ballot.Value[:], secret)
	check(t, errors.Join(journal.SaveBallot(ballot, nil), journal.Sync()))
	token, err := tokens.File(o.dir.NamedTokensFile()).Add(tokens.Terms{Name: "shop", Scope: tokens.Send})
	check(t, err)
	file := o.backUp()
	if bytes.Contains(file, []byte(secret)) || bytes.Contains(file, []byte(token)) {
		t.Error("the backup has a secret")
	}
	peers := map[string]bool{}
	for withTokens, want := range map[bool]int{false: 0, true: 1} {
		dir := newDir(t)
		restored, err := Restorer{Dir: dir, WithTokens: withTokens}.Restore(t.Context(), bytes.NewReader(file))
		check(t, err)
		peers[restored.PeerID] = true
		if named, err := tokens.File(dir.NamedTokensFile()).Load(); err != nil || len(named) != want {
			t.Errorf("with tokens %t: %v, %v", withTokens, named, err)
		}
	}
	if len(peers) != 2 {
		t.Error("two copies share a peer ID")
	}
}

func TestAFileThatIsCutOrChangedIsRefused(t *testing.T) {
	o := newOriginal(t)
	check(t, os.WriteFile(o.dir.ChoiceFile(), make([]byte, 2*frameBytes), 0o600))
	file, random := o.backUp(), rand.New(rand.NewPCG(3, 4))
	first, frame := bytes.IndexByte(file, '\n')+1, 4+frameBytes+len(sum{})
	for _, end := range []int{first, first + frame, len(file) - len(sum{}) - 4, len(file) - 1, random.IntN(len(file))} {
		mustRefuse(t, file[:end], "cut short")
	}
	for range 10 {
		changed := bytes.Clone(file)
		changed[len(file)-1-random.IntN(20_000)] ^= 1 << random.IntN(8)
		mustRefuse(t, changed, "the backup is")
	}
	mustRefuse(t, slices.Concat(file[:first+frame], file[first+2*frame:]), "fails its checksum")
	mustRefuse(t, slices.Concat(file, []byte("\n")), "follows its end")
	mustRefuse(t, bytes.Replace(file, []byte("backup 1"), []byte("backup 2"), 1), "version 2")
	mustRefuse(t, nil, "not a file from")
}

// rewritten returns a backup with right checksums, in which edit has had each item.
func rewritten(t *testing.T, file []byte, edit func(w *frameWriter, name, value []byte) error) []byte {
	frames, err := newFrameReader(bytes.NewReader(file))
	check(t, err)
	var out bytes.Buffer
	w, err := newFrameWriter(&out)
	check(t, err)
	for items := (&itemReader{frameReader: frames}); ; {
		name, value, err := items.nextItem()
		if errors.Is(err, io.EOF) {
			check(t, w.finish())
			return out.Bytes()
		}
		check(t, err)
		check(t, edit(w, name, value))
	}
}

func TestRightChecksumsAreNoReasonForTrust(t *testing.T) {
	file := newOriginal(t).backUp()
	adding := func(after, name string, value []byte) []byte {
		return rewritten(t, file, func(w *frameWriter, own, content []byte) error {
			if err := w.writeItem(own, content); err != nil || string(own) != after {
				return err
			}
			return w.writeItem([]byte(name), value)
		})
	}
	for _, name := range []string{"../outside", "audit/../../outside", "peer.key", "keys/a.votekey", "genesis.json", ""} {
		mustRefuse(t, adding(headName, name, []byte("x")), "no backup has such a file")
	}
	mustRefuse(t, adding(chainName, "", nil), "no dump has")
	mustRefuse(t, adding(chainName, "jballot", nil), "no dump has")
	mustRefuse(t, adding(chainName, "ashort", nil), "not an account")
	mustRefuse(t, adding(chainName, string(store.Accounts.Key(make([]byte, 32))), make([]byte, 256)), "not an account")
	mustRefuse(t, adding(chainName, "b", []byte{0}), "restoring the chain")
	mustRefuse(t, rewritten(t, file, func(w *frameWriter, _, _ []byte) error {
		_, err := w.Write(binary.BigEndian.AppendUint32(nil, 1<<31))
		return err
	}), "the limit is")
	for old, words := range map[string]string{`"round":3`: "does not end at", `"store_version":4`: "version 9"} {
		mustRefuse(t, rewritten(t, file, func(w *frameWriter, name, value []byte) error {
			return w.writeItem(name, bytes.Replace(value, []byte(old), []byte(old[:len(old)-1]+"9"), 1))
		}), words)
	}
}

func TestOnlyAnEmptyFolderOrACrashedRestoreIsTaken(t *testing.T) {
	o := newOriginal(t)
	file := o.backUp()
	into := func(dir config.Dir) error {
		_, err := Restorer{Dir: dir}.Restore(t.Context(), bytes.NewReader(file))
		return err
	}
	if err := into(o.dir); !strings.Contains(fmt.Sprint(err), "is in use") {
		t.Error("into a node's folder:", err)
	}
	dir := newDir(t)
	crashed, err := claim(dir)
	check(t, err)
	check(t, os.WriteFile(crashed.work.GenesisFile(), nil, 0o600))
	if err := into(dir); !strings.Contains(fmt.Sprint(err), "another process") {
		t.Error("beside another restore:", err)
	}
	check(t, crashed.lock.Close())
	check(t, into(dir))
	for _, name := range []string{workName, lockName} {
		if _, err := os.Stat(dir.Path(name)); !errors.Is(err, fs.ErrNotExist) {
			t.Errorf("%s is left: %v", name, err)
		}
	}
}
