package feed

import (
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"regexp"
	"runtime"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	standard "github.com/standard-webhooks/standard-webhooks/libraries/go"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/api"
	"github.com/allot-ledger/allot/internal/client"
	"github.com/allot-ledger/allot/internal/client/feed/webhook"
	"github.com/allot-ledger/allot/internal/client/paytest"
	"github.com/allot-ledger/allot/internal/ledger/ledgertest"
	"github.com/allot-ledger/allot/internal/serve/apitest"
)

const secret = "whsec_AAECAwQFBgcICQoLDA0ODxAREhMUFRYXGBkaGxwdHh8="

type post struct {
	header http.Header
	body   []byte
}

// receiver keeps every post. Its URL has the password in it, as a token would be.
type receiver struct {
	testing.TB
	url   string
	mu    sync.Mutex
	posts []post
}

// newReceiver has answer, unless that is nil, reply to each post by its number from 1.
func newReceiver(t testing.TB, answer func(number int, w http.ResponseWriter, r *http.Request)) *receiver {
	to := &receiver{TB: t}
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		body, _ := io.ReadAll(r.Body)
		if r.URL.Path == "/elsewhere" {
			t.Error("the feed followed a redirect")
		}
		to.mu.Lock()
		to.posts = append(to.posts, post{r.Header, body})
		number := len(to.posts)
		to.mu.Unlock()
		if answer != nil {
			answer(number, w, r)
		}
	}))
	t.Cleanup(server.Close)
	// The name keeps apart the files of receivers that are given the same port.
	to.url = server.URL + "/" + password + "/" + t.Name()
	return to
}

func (to *receiver) feed(n *node, flags string) *command {
	return start(to.TB, "feed --webhook %s --indexer %s %s", to.url, n.url, flags)
}

func (to *receiver) count() int {
	to.mu.Lock()
	defer to.mu.Unlock()
	return len(to.posts)
}

// movements verifies each post, and leaves out one that has the ID and the body of the one before.
func (to *receiver) movements(secret string) (all []string) {
	to.Helper()
	to.mu.Lock()
	defer to.mu.Unlock()
	verifier, bodies := paytest.Must(standard.NewWebhook(strings.TrimSpace(secret)))(to), map[string]string{}
	for i, p := range to.posts {
		check(to, verifier.Verify(p.body, p.header))
		id := p.header.Get(standard.HeaderWebhookID)
		if body, isSeen := bodies[id]; isSeen && body == string(p.body) && body == string(to.posts[i-1].body) {
			continue
		}
		if _, isSeen := bodies[id]; isSeen {
			to.Fatalf("post %d has the ID of an earlier one", i+1)
		}
		bodies[id] = string(p.body)
		var e webhook.Event
		check(to, json.Unmarshal(p.body, &e))
		all = append(all, asJSON(*e.Data))
	}
	return all
}

func asJSON(m api.Movement) string {
	text, _ := json.Marshal(m)
	return string(text)
}

func (n *node) stream(t testing.TB, q client.MovementQuery) []string {
	x := paytest.Must(client.NewIndexer(n.url, apitest.Token))(t)
	defer x.Close()
	return api.Each(paytest.Must(x.Movements(t.Context(), q))(t).Movements, asJSON)
}

func secretFile(t testing.TB, text string) string {
	path := t.TempDir() + "/secret"
	check(t, os.WriteFile(path, []byte(text), 0o600))
	return " --secret-file " + path
}

func TestAWebhookGetsEachMovementInOrderThroughFailuresAStopAndAMove(t *testing.T) {
	t.Parallel()
	first, second := newBusyNode(t, 0), newBusyNode(t, 0)
	const hanging = 30
	to := newReceiver(t, func(number int, w http.ResponseWriter, r *http.Request) {
		switch number {
		case 2:
			w.WriteHeader(http.StatusInternalServerError)
		case 3:
			http.Redirect(w, r, "/elsewhere", http.StatusTemporaryRedirect)
		case 12:
			panic(http.ErrAbortHandler)
		case hanging:
			<-r.Context().Done()
		}
	})
	running := to.feed(first, "")
	await(t, "a post that gets no answer", func() bool { return to.count() == hanging })
	to.feed(second, "").fails("another feed is using the cursor file")
	running.stop()
	log := running.log.String()
	if !strings.Contains(log, "follows no redirect") || strings.Contains(log, password) {
		t.Errorf("it said: %s", log)
	}
	second.Commit(second.Pay(alice, bob.Address, 1))
	to.feed(second, "--once").succeeds()

	kept := regexp.MustCompile(`the secret in (.*)`).FindStringSubmatch(log)[1]
	if info := paytest.Must(os.Stat(kept))(t); info.Mode().Perm() != 0o600 && runtime.GOOS != "windows" {
		t.Errorf("the secret's file has mode %s", info.Mode())
	}
	want := second.stream(t, client.MovementQuery{})
	sameLines(t, "posts", to.movements(string(paytest.Must(os.ReadFile(kept))(t))), want)
	if to.count() != len(want)+4 {
		t.Errorf("%d posts for %d movements and 4 failures", to.count(), len(want))
	}
}

func TestAWebhookGetsOnlyWhatItAsksFor(t *testing.T) {
	t.Parallel()
	n := newNode(t)
	used := n.UseTreasuries(carol, bob)
	for flags, q := range map[string]client.MovementQuery{
		"--account " + bob.Address.String():               {Account: &bob.Address},
		fmt.Sprint("--asset 0", used.Asset):               {Asset: &used.Asset},
		"--min-round 7":                                   {After: "6.end"},
		"--min-round 700":                                 {After: "699.end"},
		"--min-round 1 --account " + bob.Address.String(): {After: "0.end", Account: &bob.Address},
	} {
		to := newReceiver(t, nil)
		flags += " --once --cursor-file " + t.TempDir() + "/cursor" + secretFile(t, "\ufeff"+secret+"\r\n")
		to.feed(n, flags).succeeds()
		to.feed(n, flags).succeeds()
		want := n.stream(t, q)
		sameLines(t, flags, to.movements(secret), want)
		if to.count() != len(want) {
			t.Errorf("%s: %d posts for %d movements", flags, to.count(), len(want))
		}
	}
}

func TestACursorFileKnowsItsChain(t *testing.T) {
	t.Parallel()
	n, forked, foreign := newNode(t), newNode(t), new(node)
	foreign.serve(t, ledgertest.New(t, ledgertest.Genesis(2)))
	n.Commit(n.Pay(alice, bob.Address, 1))
	forked.Commit(forked.Pay(alice, carol.Address, 1))
	// It wants no more within round 1, after the five of the genesis and a fee.
	to := newReceiver(t, func(number int, w http.ResponseWriter, _ *http.Request) {
		if number == 7 {
			w.WriteHeader(http.StatusGone)
		}
	})
	path := t.TempDir() + "/cursor"
	flags := "--cursor-file " + path + secretFile(t, secret)
	to.feed(n, flags).fails("answered 410 Gone to the movement 1.0.1")
	to.feed(forked, flags).fails("the node's chain is not the one that the feed has read")
	to.feed(foreign, flags).fails("is of another network")
	to.feed(n, flags+" --asset 0").fails("is for all movements, not for all movements in asset 0")
	if to.count() != 7 {
		t.Errorf("%d posts", to.count())
	}

	// A receiver that drops what it has seen must not take the other chain's movements for these.
	check(t, os.Remove(path))
	to.feed(forked, flags+" --once --min-round 1").succeeds()
	ids := api.Each(to.posts, func(p post) string { return p.header.Get(standard.HeaderWebhookID) })
	if slices.Contains(ids[:7], ids[7]) || slices.Contains(ids[:7], ids[8]) {
		t.Errorf("the IDs are %v", ids)
	}

	for text, cause := range map[string]string{
		``:               path,
		`{"version": 2}`: "version 2",
		`{"version": 1}`: "it lacks genesis_hash",
	} {
		check(t, os.WriteFile(path, []byte(text), 0o600))
		to.feed(n, flags).fails(cause)
	}
}

func TestAWebhooksSettingsAreChecked(t *testing.T) {
	n, to := newNode(t), newReceiver(t, nil)
	to.feed(n, secretFile(t, password)).fails("24 to 64 random bytes in base64")
	to.feed(n, "--asset gold").fails(`--asset: "gold" is not a whole number`)
	start(t, "feed --indexer %s --webhook 127.0.0.1/%s", n.url, password).fails("is not one such as https://")
	t.Setenv("ALLOT_WEBHOOK_SECRET", "")
	to.feed(n, "").fails("ALLOT_WEBHOOK_SECRET: a webhook's secret is")
	t.Setenv("ALLOT_WEBHOOK_SECRET", secret)
	to.feed(n, "--once --cursor-file "+t.TempDir()+"/cursor").succeeds()
	sameLines(t, "posts", to.movements(secret), n.stream(t, client.MovementQuery{}))
}

// If a release changed any of these, feeds would post their history again, or receivers take a repeat for news.
func TestWhatAWebhookKeepsOutlastsARelease(t *testing.T) {
	t.Parallel()
	filter := webhook.Filter{Account: &alice.Address, Asset: new(base.AssetID(0))}
	url := paytest.Must(webhook.ParseURL("http://127.0.0.1:1/hook"))(t)
	secretPath, cursorPath := webhook.Files(t.TempDir(), url, filter)
	check(t, os.Mkdir(filepath.Dir(cursorPath), 0o700))
	check(t, os.WriteFile(cursorPath, paytest.Must(os.ReadFile("testdata/v1.cursor"))(t), 0o600))
	sink := paytest.Must(webhook.Open(webhook.Config{URL: url, Filter: filter, CursorFile: cursorPath}))(t)
	defer sink.Close()
	check(t, sink.Start(t.Context(), base.Digest{1}))
	event := webhook.Event{Data: &api.Movement{Cursor: "12.0.1", Time: time.UnixMilli(5), TxID: base.Digest{2}, Amount: 7}}
	sameLines(t, "what is kept",
		[]string{filepath.Base(secretPath), filepath.Base(cursorPath), sink.Progress().Cursor, event.ID()},
		[]string{"FKJNBVFNBK3DR27W.secret", "H3THKTLLIRPX5XYG.cursor", "12.0.1", "msg_4ZAW6GSIG2EJX222RBCLLOXYF4QF3XMP2BCX4HUOCBMIWGIEKQMA"})
}
