//go:build unix

package main

import (
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/allot-ledger/allot/internal/base"
	. "github.com/allot-ledger/allot/internal/client/paytest"
)

const somePeer = "12D3KooWD3eckifWpRn9wQpMG9R9hX3sD158z7EqHWmweQAJU5SA"

// with runs a command under more variables, and returns what it prints.
func (u user) with(line string, variables ...string) (string, error) {
	cmd := u.command(line)
	cmd.Env = append(cmd.Env, variables...)
	out, err := cmd.CombinedOutput()
	return string(out), err
}

// newUnfinishedNode has a closed node in the folder "n". It lacks a genesis, so it stops once its settings pass.
func newUnfinishedNode(t *testing.T) user {
	t.Parallel()
	u := user{t, t.TempDir()}
	u.run("init --dir n --name n --account " + base.Address{1}.String() + " --host " + FreeHost(t) +
		" --p2p.allow " + somePeer + " --index.listen 127.0.0.1:0")
	return u
}

func TestAVariableThatNothingReadsIsRefused(t *testing.T) {
	u := newUnfinishedNode(t)
	for name, nearest := range map[string]string{
		"ALLOT_P2P_MAXPEERS":  "ALLOT_P2P_MAX_PEERS",
		"ALLOT_MAX_PEERS":     "ALLOT_P2P_MAX_PEERS",
		"ALLOT_P2P_ALLOWLIST": "ALLOT_P2P_ALLOW",
		"allot_p2p_allow":     "ALLOT_P2P_ALLOW",
		"Allot_P2P_Alow":      "ALLOT_P2P_ALLOW",
		"ALLOT.P2P.ALLOW":     "ALLOT_P2P_ALLOW",
		"ALOT_P2P_ALLOW":      "ALLOT_P2P_ALLOW",
		"ALLOT_P2P_ALLOW ":    "ALLOT_P2P_ALLOW",
		"ALLOT_API_PORT":      "ALLOT_API_",
		"ALLOT_PASPHRASE":     "ALLOT_PASSPHRASE",
	} {
		out, err := u.with("node --dir n", name+"=secret")
		if err == nil || !strings.Contains(out, `"`+name+`"`) || !strings.Contains(out, "nearest is "+nearest) || strings.Contains(out, "secret") {
			t.Errorf("%s: %v: %s", name, err, out)
		}
	}
	for _, c := range []struct{ line, variable, want string }{
		{"key list", "ALLOT_HOEM=wallet", "nearest is ALLOT_HOME"},
		{"devnet --nodes 1000", "ALLOT_P2P_MAX_PEERS=0", "unset ALLOT_P2P_MAX_PEERS"},
		{"init --dir m --name m --account " + base.Address{1}.String(), "ALLOT_P2P_MAX_PEERS=0", "set too: ALLOT_P2P_MAX_PEERS"},
		{"help node", "ALLOT_HOEM=wallet", "--p2p.max_peers"},
	} {
		if out, _ := u.with(c.line, c.variable); !strings.Contains(out, c.want) {
			t.Errorf("%+v: %s", c, out)
		}
	}
}

func TestAnEmptyValueNeitherClearsNorOpensASetting(t *testing.T) {
	u := newUnfinishedNode(t)
	const passed = "no genesis yet"
	for _, c := range []struct{ flags, variable, want string }{
		{"", "ALLOT_P2P_ALLOW=", "ALLOT_P2P_ALLOW: it is empty"},
		{"", "ALLOT_P2P_ALLOW= , ", "ALLOT_P2P_ALLOW: it is empty"},
		{"", "ALLOT_API_TLS_CERT=", "ALLOT_API_TLS_CERT: it is empty"},
		{"", "ALLOT_CHAIN_TRUSTED_BLOCK=", "ALLOT_CHAIN_TRUSTED_BLOCK: it is empty"},
		{"", "ALLOT_INDEX_LISTEN=", "would clear index.listen"},
		{"", "ALLOT_P2P_LISTEN=", "would clear p2p.listen"},
		{"--p2p.allow=", "A=", "--p2p.allow: it is empty"},
		{"--api.tls_cert= --api.tls_key=", "A=", "--api.tls_key: it is empty"},
		{"--p2p.allow=none --p2p.allow=" + somePeer, "A=", "one of several"},
		{"", "ALLOT_P2P_ALLOW=none", passed},
		{"", "ALLOT_KMD_LISTEN=", passed},
		{"--index.listen=", "A=", passed},
	} {
		if out, _ := u.with("node --dir n "+c.flags, c.variable); !strings.Contains(out, c.want) {
			t.Errorf("%+v: %s", c, out)
		}
	}
}

func TestANodeStartsAmongTheVariablesOfAClusterAndOfTheDocs(t *testing.T) {
	u := newFounder(t)
	node := u.command("node --dir voter")
	node.Env = append(node.Env, strings.Fields(`
		ALLOT_SERVICE_HOST=192.0.2.1 ALLOT_SERVICE_PORT=4001 ALLOT_SERVICE_PORT_HTTP_API=4001 ALLOT_PORT=tcp://192.0.2.1:4001
		ALLOT_PORT_4001_TCP=tcp://192.0.2.1:4001 ALLOT_PORT_4001_TCP_PROTO=tcp ALLOT_PORT_4001_TCP_ADDR=192.0.2.1
		ALLOT_P2P_PORT=udp://192.0.2.2:4160 ALLOT_P2P_PORT_4160_UDP_PORT=4160 ALLOT_NODE_0_SERVICE_HOST=192.0.2.3
		ALLOT_NAME=/web/allot ALLOT_ENV_TMPDIR=/data ALLOT_1_ENV_ALLOT_HOME=/data/home ALLOT_PORT_4001_TCP_PORT_END=4004
		ALLOTMENT=1 ALLOW_NODE=1 allot_dir=x`)...)
	node.Stderr = t.Output()
	u.start(node)
	u.awaitRounds("voter")

	var named []string
	u.check(filepath.WalkDir("../..", func(path string, entry fs.DirEntry, err error) error {
		if err != nil || entry.IsDir() || !regexp.MustCompile(`/(docs/guides|docs/tutorials|deploy|\.ci|internal)/`).MatchString(path) ||
			strings.HasSuffix(path, "_test.go") || strings.HasSuffix(path, "cli/variables.go") || strings.Contains(path, "testdata") {
			return err
		}
		text, err := os.ReadFile(path)
		for _, name := range regexp.MustCompile(`ALLOT_\w+`).FindAllString(string(text), -1) {
			named = append(named, name+"=")
		}
		return err
	}))
	if out, err := u.with("key list", append(named, "ALLOT_HOME="+u.dir)...); err != nil || len(named) == 0 {
		t.Fatalf("%v: %s", err, out)
	}
}
