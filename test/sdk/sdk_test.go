// Package sdk_test runs Algorand's own client libraries, unchanged, against a devnet.
package sdk_test

import (
	"context"
	"fmt"
	"os"
	"os/exec"
	"strings"
	"testing"
	"time"

	"github.com/allot-ledger/allot/devnet"
	"github.com/allot-ledger/allot/internal/serve/apitest"
)

func TestSDKs(t *testing.T) {
	if _, err := exec.LookPath("node"); err != nil {
		apitest.Lacks(t, "Node.js is not installed")
	}
	if _, err := os.Stat("node_modules/algosdk"); err != nil {
		apitest.Lacks(t, "run `npm ci` in test/sdk first")
	}
	for name, c := range map[string]struct {
		devnet.Config
		scripts map[string]int // With the number of their checks.
	}{
		"protocol 2":     {devnet.Config{}, map[string]int{"check.mjs": 18, "indexer.mjs": 7, "algokit.mjs": 5, "wait.mjs": 1, "kmd.mjs": 7, "assets.mjs": 13, "apps.mjs": 10, "current.mjs": 8, "falcon.mjs": 7}},
		"protocol 1":     {devnet.Config{Protocol: 1}, map[string]int{"check.mjs": 18}},
		"developer mode": {devnet.Config{Dev: true}, map[string]int{"assets.mjs": 13, "apps.mjs": 10, "current.mjs": 8, "falcon.mjs": 7, "dev.mjs": 12}},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			network, err := devnet.Start(t.Context(), c.Config)
			if err != nil {
				t.Fatal(err)
			}
			for script, checks := range c.scripts {
				// Each has its own limit, which only a hang should reach, however busy the machine is.
				ctx, cancel := context.WithTimeout(t.Context(), 2*time.Minute)
				cmd := exec.CommandContext(ctx, "node", script)
				cmd.Env = append(os.Environ(), "ALGOD_URL="+network.Nodes[0].API, "ALGOD_TOKEN="+network.Token,
					"INDEXER_URL="+network.Indexer, "KMD_URL="+network.KMD, "FUNDER_MNEMONIC="+network.Accounts[0].Mnemonic)
				if out, err := cmd.CombinedOutput(); err != nil || !strings.Contains(string(out), fmt.Sprintf("%d passed, 0 failed", checks)) {
					t.Errorf("%s: %v\n%s", script, err, out)
				}
				cancel()
			}
			if err := network.Close(); err != nil {
				t.Error(err)
			}
		})
	}
}
