package config

import (
	"bytes"
	"errors"
	"fmt"
	"os"
	"regexp"
	"runtime"
	"slices"
	"strings"
	"testing"
)

func TestTheDefaultFileExplainsEverySettingAndItsLinesAreRight(t *testing.T) {
	c := Default()
	for _, s := range c.Settings() {
		if s.Comment == "" {
			t.Errorf("%s has no comment", s.Key())
		}
	}
	uncommented := regexp.MustCompile(`(?m)^#(\S|  )`).ReplaceAll(c.TOML(), []byte("$1"))
	for _, text := range [][]byte{c.TOML(), uncommented, nil} {
		if got, err := Parse(text); err != nil || !bytes.Equal(got.TOML(), c.TOML()) {
			t.Errorf("%v, or other settings, from:\n%s", err, text)
		}
	}
}

func TestEverySettingCanBeSetAndSaved(t *testing.T) {
	c := Default()
	for _, s := range c.Settings() {
		before := s.assignment()
		for _, text := range []string{"true", "false", "1_234", "a,b c", "7:" + strings.Repeat("A", 52)} {
			if s.Set(text) == nil && s.assignment() != before {
				break
			}
		}
		if s.assignment() == before || !bytes.Contains(c.TOML(), []byte("\n"+s.assignment()+"\n")) {
			t.Errorf("%s stays at %s, or is not saved", s.Key(), before)
		}
	}
}

func TestFlagsBeatVariablesWhichBeatTheFile(t *testing.T) {
	c, err := Parse([]byte("[log]\nlevel = 'warn'\nformat = 'json'\n[api]\nlisten = 'file:1'"))
	env := map[string]string{"ALLOT_LOG_LEVEL": "debug", "ALLOT_API_LISTEN": "env:1", "ALLOT_P2P_LISTEN": "/ip4/127.0.0.1/tcp/1, /ip4/127.0.0.1/tcp/2"}
	lookup := func(name string) (string, bool) { value, ok := env[name]; return value, ok }
	if err == nil {
		err = c.Override(lookup, map[string]string{"api.listen": "flag:1"})
	}
	if err != nil || c.Log != (Log{"debug", "json"}) || c.API.Listen != "flag:1" || !slices.Equal(c.P2P.Listen, []string{"/ip4/127.0.0.1/tcp/1", "/ip4/127.0.0.1/tcp/2"}) {
		t.Fatalf("%+v, %v", c, err)
	}
	for _, bad := range []string{"-1", "4294967296", "ten", "1\nM=2", ""} {
		env["ALLOT_VOTING_HOLD_SECONDS"] = bad
		if err := c.Override(lookup, nil); !strings.Contains(fmt.Sprint(err), "ALLOT_VOTING_HOLD_SECONDS") {
			t.Errorf("%q: %v", bad, err)
		}
	}
}

func TestNoneClearsWhatMayBeEmpty(t *testing.T) {
	c, err := Parse([]byte("index.listen = 'a:1'\np2p.allow = ['a']\nchain.trusted_block = '7:" + strings.Repeat("A", 52) + "'"))
	if err == nil {
		err = c.Override(os.LookupEnv, map[string]string{"index.listen": "none", "p2p.allow": "None", "chain.trusted_block": "none"})
	}
	want := Default()
	want.Index.Listen = ""
	if err != nil || !bytes.Equal(c.TOML(), want.TOML()) {
		t.Fatalf("%+v, %v", c, err)
	}
}

func TestTheIndexIsOnUnlessTheFileTurnsItOff(t *testing.T) {
	for text, want := range map[string]string{
		"version = 2\n[index]\n#listen = ''": "127.0.0.1:8980",
		"index.listen = ' Auto'":             "127.0.0.1:8980",
		"index.listen = '[::1]:9'":           "[::1]:9",
		"version = 2\nindex.listen = ''":     "",
	} {
		saved, err := Parse([]byte(text))
		if err == nil {
			saved, err = Parse(saved.TOML())
		}
		if err != nil || saved.IndexAddress() != want || saved.Index.IsOn() != (want != "") {
			t.Errorf("%q gives %+v, %v", text, saved.Index, err)
		}
	}
	if _, err := Parse([]byte("index.listen = 'off'")); err == nil || !strings.Contains(err.Error(), "index.listen") {
		t.Errorf("a word in place of an address: %v", err)
	}
}

func TestABadFileIsRefusedWithItsLine(t *testing.T) {
	for text, cause := range map[string]string{
		"\r\n[api]\r\nlisen = ''":                  `line 3: there is no setting "api.lisen"`,
		"[api]\nlisten = 'a:1'\nListen = 'b:1'":    `line 3: "Listen" must be in lower case`,
		"[api]\nlisten = 'a:1'\nlisten = 'b:1'":    "listen is already defined",
		"[api]\nexplorer = 'yes'":                  "line 2",
		"[api]\nlisten = '4001'":                   "not a host and port",
		"[api]\ntls_cert = 'c.pem'":                "go together",
		"[log]\nlevel = 'loud'":                    `log.level is "loud"`,
		"version = 99\n[api]\nlisten = 5\nNew = 1": "format version 99",
		"[api]\nlisten = \u201c127.0.0.1:1\u201d ": "line 2",
	} {
		if _, err := Parse([]byte(text)); !strings.Contains(fmt.Sprint(err), cause) {
			t.Errorf("%q: got %v, want %q", text, err, cause)
		}
	}
}

func TestAFileIsReadAsPeopleSaveIt(t *testing.T) {
	for _, text := range []string{
		"[log]\nlevel = 'WARN'\nformat = 'JSON'",
		"verifier = 'Fastest'\n[log]\nlevel = ' Warning'\nformat = 'json'",
		"# café – Zürich\r\n[log]\r\nlevel = 'warn' # €\r\nformat = 'json'",
		"[log]\r\u00a0level\u00a0=\u00a0'warn'\rformat = 'json'",
	} {
		if c, err := Parse([]byte(text)); err != nil || c.Log != (Log{"warn", "json"}) || c.Verifier != "fastest" {
			t.Errorf("%q: %+v, %v", text, c.Log, err)
		}
	}
}

func TestAMistypedValueIsNamedWithoutGoTypes(t *testing.T) {
	for text, cause := range map[string]string{
		"[chain]\nkeep_rounds = \"1000\"": "line 2: chain.keep_rounds must be a whole number from 0 up, without quotes",
		"chain = {keep_rounds = -1}":      "a value in chain is of the wrong kind",
		"p2p.max_peers = 70000":           "p2p.max_peers must be a whole number from 0 to 65535",
		"[p2p]\npeers = '/ip4'":           "p2p.peers must be a list",
		"[api]\nexplorer = True":          "line 2",
		"[log]\nlevel = warn":             "text goes in quotes",
		"[log]\nlevel = “warn”":           "quotes must be straight",
		"[api]\ntls_key = \"C:\\keys\"":   "single quotes",
		"log = 'warn'":                    "log must be a section",
		"[log]\n# Z\xfcrich":              "line 2 is not text in UTF-8: save the file as UTF-8",
		"[\x00l\x00":                      "line 1 is not text in UTF-8",
		"[[log]]":                         "log must be a section",
		"[log.level]":                     "log.level must be text",
		"version = '1'":                   "version must be a whole number",
	} {
		if _, err := Parse([]byte(text)); !strings.Contains(fmt.Sprint(err), cause) {
			t.Errorf("%q: got %v, want %q", text, err, cause)
		}
	}
	goTypes, c := regexp.MustCompile(`struct|int\d|config\.|base\.|\[\]string|toml:|decode`), Default()
	for _, s := range c.Settings() {
		for _, value := range []string{`"7"`, "7", "-7", "7.5", "true", "[7]", "[[]]", "{a = 7}", "2027-01-31", "99999999999"} {
			if _, err := Parse([]byte(s.Key() + " = " + value)); goTypes.MatchString(fmt.Sprint(err)) {
				t.Errorf("%s = %s: %v", s.Key(), value, err)
			}
		}
	}
}

func TestSecretsAreMadePrivateAndAnExposedOneIsNamed(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("files have no modes")
	}
	dir := Dir(t.TempDir())
	token, err := dir.Token()
	admin, _ := dir.AdminToken()
	if again, _ := dir.Token(); err != nil || again != token || admin == token || len(dir.ExposedSecrets(Default())) > 0 {
		t.Fatalf("%v, %v", err, dir.ExposedSecrets(Default()))
	}
	// Kubernetes gives a volume's files, and a mounted secret, to the pod's group.
	if err := errors.Join(os.Chmod(dir.TokenFile(), 0o660), os.Chmod(dir.AdminTokenFile(), 0o644)); err != nil {
		t.Fatal(err)
	}
	if got := dir.ExposedSecrets(Default()); len(got) != 1 || !strings.Contains(got[0], "admin.token has mode 0644") {
		t.Fatal(got)
	}
}

func FuzzParse(f *testing.F) {
	f.Add(Default().TOML())
	f.Add([]byte("verifier = 'library'\napi = {listen = \"a\\n:1\", explorer = false}\n[p2p]\nlisten = []\n[voting]\nhold_seconds = 0x10"))
	f.Fuzz(func(t *testing.T, text []byte) {
		c, err := Parse(text)
		if err != nil {
			return
		}
		if again, err := Parse(c.TOML()); err != nil || !bytes.Equal(again.TOML(), c.TOML()) {
			t.Fatalf("saving changes it: %v\n%s", err, c.TOML())
		}
	})
}
