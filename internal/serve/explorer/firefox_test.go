package explorer

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/gorilla/websocket"

	"github.com/allot-ledger/allot/internal/serve/apitest"
)

// firefoxSettings leave it nothing to connect to but loopback: it resolves no name, and sends all else to a proxy there.
const firefoxSettings = `
user_pref("network.dns.disabled", true);
user_pref("network.trr.mode", 5);
user_pref("network.proxy.type", 1);
user_pref("network.proxy.http", "127.0.0.1");
user_pref("network.proxy.http_port", %[1]s);
user_pref("network.proxy.ssl", "127.0.0.1");
user_pref("network.proxy.ssl_port", %[1]s);
user_pref("network.proxy.failover_direct", false);
user_pref("network.proxy.allow_bypass", false);
user_pref("network.http.http3.enable", false);
user_pref("network.captive-portal-service.enabled", false);
user_pref("network.connectivity-service.enabled", false);
user_pref("services.settings.server", "data:,#remote-settings-dummy/v1");
user_pref("datareporting.policy.dataSubmissionEnabled", false);
user_pref("dom.push.connection.enabled", false);
user_pref("dom.ipc.processPrelaunch.enabled", false);
user_pref("browser.download.folderList", 2);
user_pref("browser.download.dir", %[2]q);
`

// firefox is one tab, driven over WebDriver BiDi.
type firefox struct {
	*testing.T
	link      *websocket.Conn
	lastID    int
	tab       string
	downloads string
}

func startFirefox(t *testing.T) *firefox {
	path := findProgram(os.Getenv("FIREFOX"), "firefox-esr", "firefox")
	if path == "" {
		apitest.Lacks(t, "Firefox is not on the PATH, and FIREFOX does not name it")
	}
	proxy := httptest.NewServer(nil) // It forwards nothing.
	t.Cleanup(proxy.Close)
	f, profile := &firefox{T: t, downloads: t.TempDir()}, t.TempDir()
	settings := fmt.Sprintf(firefoxSettings, proxy.URL[strings.LastIndex(proxy.URL, ":")+1:], f.downloads)
	if err := os.WriteFile(filepath.Join(profile, "user.js"), []byte(settings), 0o600); err != nil {
		t.Fatal(err)
	}
	ctx, cancel := context.WithTimeout(context.Background(), 3*time.Minute)
	var output strings.Builder
	program := exec.CommandContext(ctx, path, "--headless", "--no-remote", "--profile", profile, "--remote-debugging-port", "0", "about:blank")
	program.Env = append(os.Environ(), "HOME="+t.TempDir(), "TZ=Asia/Tokyo", "MOZ_CRASHREPORTER_DISABLE=1", "MOZ_REMOTE_SETTINGS_DEVTOOLS=1")
	// Its children hold the output too, so Wait also waits for them to leave the profile.
	program.Stdout, program.Stderr, program.WaitDelay = &output, &output, 10*time.Second
	if err := program.Start(); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		cancel()
		_ = program.Wait() // It was killed.
		if t.Failed() {
			t.Log("Firefox said:\n", output.String())
		}
	})
	f.connect(filepath.Join(profile, "WebDriverBiDiServer.json"))
	return f
}

func (f *firefox) connect(addressFile string) {
	var address struct {
		Port int `json:"ws_port"`
	}
	if err := json.Unmarshal([]byte(downloaded(f.T, addressFile)), &address); err != nil {
		f.Fatal(err)
	}
	link, reply, err := new(websocket.Dialer).Dial(fmt.Sprintf("ws://127.0.0.1:%d/session", address.Port), nil)
	if err != nil {
		f.Fatal(err)
	}
	_ = reply.Body.Close()
	f.link = link
	f.Cleanup(func() { _ = link.Close() })
	f.command("session.new", `{"capabilities": {}}`)
	f.command("session.subscribe", `{"events": ["log.entryAdded"]}`)
	f.tab = f.command("browsingContext.getTree", `{}`).Contexts[0].Context
}

// answer has the fields that the commands here return.
type answer struct {
	Contexts []struct{ Context string }
	Result   struct{ Value json.RawMessage }
}

// command also fails the test for each error that a page has logged or thrown meanwhile.
func (f *firefox) command(method, parameters string) answer {
	f.Helper()
	f.lastID++
	request := fmt.Appendf(nil, `{"id": %d, "method": %q, "params": %s}`, f.lastID, method, parameters)
	if err := cmp.Or(f.link.SetReadDeadline(time.Now().Add(time.Minute)), f.link.WriteMessage(websocket.TextMessage, request)); err != nil {
		f.Fatal(err)
	}
	for {
		var message struct {
			ID            int
			Type, Message string
			Result        answer
			Params        struct{ Level, Text string }
		}
		switch err := f.link.ReadJSON(&message); {
		case err != nil || message.Type == "error":
			f.Fatal(method, err, message.Message)
		case message.Params.Level == "error":
			f.Error("the console says:", message.Params.Text)
		case message.ID == f.lastID:
			return message.Result
		}
	}
}

func (f *firefox) evaluate(expression string) string {
	quoted, _ := json.Marshal(expression) // A string always encodes.
	parameters := fmt.Sprintf(`{"expression": %s, "target": {"context": %q}, "awaitPromise": false}`, quoted, f.tab)
	return string(f.command("script.evaluate", parameters).Result.Value)
}

func (f *firefox) until(condition string) {
	f.Helper()
	for deadline := time.Now().Add(30 * time.Second); f.evaluate("Boolean("+condition+")") != "true"; time.Sleep(20 * time.Millisecond) {
		if time.Now().After(deadline) {
			f.Fatalf("never true: %s. The page is:\n%s", condition, f.evaluate("location.hash + document.body.innerText"))
		}
	}
}

func TestInFirefox(t *testing.T) {
	b, f := startFirefox(t), newFirm(t)
	p := newPrivate(t, f)
	server := httptest.NewServer(p.router)
	t.Cleanup(server.Close)
	b.command("browsingContext.navigate", fmt.Sprintf(`{"context": %q, "url": %q, "wait": "complete"}`, b.tab, server.URL+p.link(p.auditor, "")))
	b.until(showing("Sign out"))
	for _, page := range f.everyPage() {
		b.until(opening(page[0]))
		for _, text := range page[1:] {
			b.until(showing(text))
		}
		b.until(isSound)
	}

	b.until(opening("account/" + carol.Address.String()))
	b.until(showing("Time in Asia/Tokyo"))
	b.until("(" + control("Download CSV") + ".click(), true)")
	if file := downloaded(t, filepath.Join(b.downloads, "statement-*.csv")); !strings.Contains(file, "\nclosing,") {
		t.Error("the file is", file)
	}
}
