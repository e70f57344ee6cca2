package production

import (
	"fmt"
	"net/http"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/client/paytest"
	"github.com/allot-ledger/allot/internal/serve/health"
)

// member is a company, with its signers' wallet and its node in one folder.
type member struct {
	machine
	name, treasury, api string
	node                process
}

// consortium has every default of a founded network, but for the addresses, which are on loopback.
type consortium struct {
	page
	members []*member
	acme    *member
}

func TestAConsortiumGoesToProduction(t *testing.T) {
	m := newMachine(t, "vault", "openssl", "curl").with("ALLOT_PASSPHRASE=a passphrase for tests").startVault()
	c := found(m, guide(t, "production.md"))
	c.keepsOutAStranger()
	c.paysOnceThroughACrash()
	c.backsUpUnderLoad()
	c.shutsOutARemovedMember()
	c.failsOver()
	c.acme.contains(c.acme.run("allot audit --dir node"), "token-new", "backup", "auditor")
}

func (m machine) startVault() machine {
	host := paytest.FreeHost(m.T)
	m.start(`vault server -dev-tls -dev-tls-cert-dir . -dev-no-store-token -dev-root-token-id root -dev-listen-address "$1"`, host)
	m = m.with("VAULT_ADDR=https://"+host, "VAULT_CACERT="+m.path("vault-ca.pem"), "VAULT_TOKEN=root")
	m.awaitSuccess("vault secrets enable transit")
	return m
}

func found(m machine, p page) *consortium {
	c := &consortium{page: p}
	for _, name := range []string{"acme", "bolt", "cedar", "delta", "erin"} {
		one := &member{machine: m.another(name), name: name, api: paytest.FreeHost(m.T)}
		if name == "acme" {
			c.acme = one
			one.run(p.example("allot key new alice"))
			one.treasury = one.run(p.example("allot key multisig treasury"))
		} else {
			one.treasury = one.run("allot key new treasury")
		}
		one.run(p.example("--name acme", "TREASURY", one.treasury, "node.acme.example", paytest.FreeHost(m.T), "acme", name))
		c.members = append(c.members, one)
	}
	board := c.acme.run("allot key multisig board 2 alice bob $1", c.members[1].treasury)
	var hashes []string
	for _, one := range c.members {
		for _, other := range c.members {
			one.write(other.name+".json", other.read("node/operator.json"))
		}
		one.write("alloc.csv", "address,amount\nacme,1000000\nbolt,1000000\ncedar,1000000\ndelta,1000000\nerin,1000000\n"+board+",100\n")
		one.contains(one.run(p.example("allot genesis", "BOARD", board)), "closed")
		hashes = append(hashes, one.run("sha256sum node/genesis.json"))
		one.run(p.example("Acme ledger CA"))
		c.secure(one.machine, "node", one.api)
		one.node = one.start("allot node --dir node")
	}
	if len(slices.Compact(hashes)) != 1 {
		m.Fatalf("the members have made different files: %q", hashes)
	}
	for _, one := range c.members {
		one.awaitStatus("node", "the network to start", hasKey(health.Voting))
	}
	c.acme.run(p.example("token new treasurers"))
	exports := c.acme.run(p.example("export ALLOT_NODE", "node.acme.example:4001", c.acme.api) + "env | grep ^ALLOT_")
	c.acme.machine = c.acme.with(strings.Split(exports, "\n")...)
	return c
}

// secure gives a node's folder its certificate and the page's settings.
func (c *consortium) secure(m machine, dir, api string) {
	m.run(c.example("-CAkey", "DNS:node.acme.example", "IP:127.0.0.1", "node/", dir+"/"))
	settings := "[api]\n" + c.example("tls_cert =", "0.0.0.0:4001", api)
	m.write(dir+"/config.toml", strings.Replace(m.read(dir+"/config.toml"), "[api]\n", settings, 1))
}

// launch runs a folder that the page gives no address for peers.
func launch(m machine, dir string) process {
	return m.start(`allot node --dir "$1" --p2p.listen /ip4/127.0.0.1/tcp/0`, dir)
}

func (c *consortium) keepsOutAStranger() {
	acme := c.acme
	for _, request := range []struct {
		token, path string
		want        int
	}{
		{"", "/allot/v1/genesis", http.StatusUnauthorized},
		{"", "/genesis", http.StatusUnauthorized},
		{"", "/indexer/v2/transactions", http.StatusUnauthorized},
		{"", "/explorer/data/overview", http.StatusUnauthorized},
		{acme.read("auditor.token"), "/allot/v1/genesis", http.StatusOK},
		{acme.read("auditor.token"), "/allot/v1/export", http.StatusForbidden},
	} {
		got := acme.run(`curl --silent --cacert ca.pem -o /dev/null -w '%{http_code}' -H "X-Algo-API-Token: $1" "$ALLOT_NODE$2"`,
			strings.TrimSpace(request.token), request.path)
		if got != fmt.Sprint(request.want) {
			c.Fatalf("%s answers %s, want %d", request.path, got, request.want)
		}
	}
	acme.refuses("--ca-file", "ALLOT_CA_FILE=../bolt/ca.pem allot balance treasury")

	// This one has even come by the genesis and all addresses.
	acme.run(`allot init --dir stranger --genesis node/genesis.json --peer acme.json,bolt.json,cedar.json,delta.json,erin.json `+
		`--api.listen "$1"`, paytest.FreeHost(c.T))
	stranger := launch(acme.machine, "stranger")
	acme.awaitStatus("stranger", "its refusal", func(s health.Status) bool { return s.Admission == health.NotVouchedFor })
	c.staysAt(acme.machine, "stranger", 0)
	stranger.kill()
}

// staysAt requires a node to learn nothing of a payment.
func (c *consortium) staysAt(m machine, dir string, last base.Round) {
	c.members[1].run(`allot pay treasury "$1" 1 --node "https://$2" --token-file node/api.token --ca-file ca.pem`,
		c.members[2].treasury, c.members[1].api)
	paid := c.acme.awaitStatus("node", "a status", isReady).Final
	c.acme.awaitStatus("node", "another round", func(s health.Status) bool { return s.Final > paid })
	if s := m.awaitStatus(dir, "a status", func(health.Status) bool { return true }); s.Final != last || s.Peers > 0 {
		c.Fatalf("%s has %d peers and is at round %d, want round %d", dir, s.Peers, s.Final, last)
	}
}

func (c *consortium) balance(account string) base.Amount {
	return decode[struct{ Amount base.Amount }](c.acme.machine, c.acme.run(`allot balance "$1" --json`, account)).Amount
}

func (c *consortium) paysOnceThroughACrash() {
	const rows, each, fee = 500, 12*base.Coin + base.Coin/2, 1000
	acme, sheet := c.acme, "address,amount\n"
	payee := func(i int) string { return base.Address{1, byte(i), byte(i >> 8)}.String() }
	for i := range rows {
		sheet += payee(i) + ",12.50\n"
	}
	acme.write("payroll.csv", sheet)
	acme.run(c.example("--label"))
	acme.contains(acme.run("allot tx show payroll.batch"), "Pay 500 rows, 6250 coins from treasury")

	// A rate holds the sender up, so that it and its node die with the batch partly paid.
	acme.run("allot token new slow --scope send --rate 2/s --dir node > slow.token")
	sender := acme.start("allot tx send payroll.batch --token-file slow.token")
	confirmed := func() int {
		out, _ := acme.try("allot tx status payroll.batch --json || true")
		return decode[struct{ Counts struct{ Confirmed int } }](acme.machine, out).Counts.Confirmed
	}
	acme.await("the first rows", func() error {
		if confirmed() == 0 {
			return fmt.Errorf("none is confirmed: %s", sender.log)
		}
		return nil
	})
	sender.kill()
	acme.node.kill()
	acme.node = acme.start("allot node --dir node")
	acme.awaitStatus("node", "its return", hasKey(health.Voting))
	c.Logf("the crash left %d of %d rows paid", confirmed(), rows)
	if confirmed() == rows {
		c.Fatal("the crash came too late to show anything")
	}

	send := c.example("allot tx send payroll.batch")
	acme.run(send)
	acme.run(send)
	statement := decode[struct {
		Rows []struct {
			From, To string
			Amount   base.Amount
		}
	}](acme.machine, acme.run("allot statement treasury --json"))
	received, spent := map[string]base.Amount{}, base.Amount(0)
	for _, row := range statement.Rows {
		if row.From == acme.treasury {
			received[row.To] += row.Amount
			spent += row.Amount
		}
	}
	for i := range rows {
		if received[payee(i)] != each {
			c.Fatalf("row %d got %d", i+1, received[payee(i)])
		}
	}
	if spent != rows*(each+fee) || c.balance(payee(rows-1)) != each {
		c.Fatalf("the treasury has spent %d", spent)
	}
}

func (c *consortium) backsUpUnderLoad() {
	acme := c.acme
	acme.run("allot key new load")
	c.members[1].run(`allot pay treasury "$1" 50000 --node "https://$2" --token-file node/api.token --ca-file ca.pem`,
		acme.run("allot key list --json | grep -A3 '\"load\"' | grep -o '[A-Z2-7]\\{58\\}'"), c.members[1].api)
	load := acme.start("allot bench --from load --rate 2000 --duration 2m --presign 1000 --accounts 100")
	acme.await("the load", func() error {
		if !strings.Contains(load.log.String(), "then sending") {
			return fmt.Errorf("%s", load.log)
		}
		return nil
	})
	busy := func(s health.Status) bool { return s.Pending > 0 }
	began := acme.awaitStatus("node", "payments", busy).Final
	before := acme.awaitStatus("node", "more payments", func(s health.Status) bool { return busy(s) && s.Final > began+4 }).Final
	acme.run(c.example("allot backup"))
	acme.awaitStatus("node", "payments after the backup", busy)
	load.kill()
	acme.run(c.example("allot restore"))
	verified := decode[struct {
		Rounds   base.Round
		Payments int
	}](acme.machine, acme.run("allot verify --dir trial --json"))
	c.Logf("the backup has %d rounds and %d payments", verified.Rounds, verified.Payments)
	if keys, _ := acme.try("ls trial/keys"); verified.Rounds < before || verified.Payments < 1000 || keys != "" ||
		acme.read("trial/peer.key") == acme.read("node/peer.key") {
		c.Fatalf("the backup of round %d or later has %+v, and the keys %q", before, verified, keys)
	}
}

func (c *consortium) signAndSend(file string) {
	c.acme.run(`allot tx sign "$1" --key alice && allot tx sign "$1" --key bob && allot tx send "$1"`, file)
}

func (c *consortium) shutsOutARemovedMember() {
	erin := c.members[4]
	c.acme.run(c.example("member remove"))
	c.acme.contains(c.acme.run("allot tx show remove.tx"), "EXPEL")
	c.signAndSend("remove.tx")
	last := erin.awaitStatus("node", "its refusal", func(s health.Status) bool { return s.Peers == 0 && s.Admission != "" }).Final
	c.staysAt(erin.machine, "node", last)
	erin.node.kill()
}

func (c *consortium) failsOver() {
	acme, bolt := c.acme, c.members[1]
	names := []string{"TREASURY", acme.treasury}
	acme.run("cp node/genesis.json .")
	acme.run(c.example("member ticket", names...))
	c.secure(acme.machine, "standby", paytest.FreeHost(c.T))
	acme.run(c.example("member vouch"))
	standby := launch(acme.machine, "standby")
	acme.awaitStatus("standby", "the chain", isReady)
	acme.run(c.example("voting standby", names...))
	c.signAndSend("standby.tx")
	acme.awaitStatus("standby", "its key", hasKey(health.Standby))
	// Until then the removed member counts as silent, and the network could spare no other.
	hurry := bolt.start(`allot bench --from treasury --rate 4 --group 1 --duration 5m --accounts 10 --node "https://$1" `+
		`--token-file node/api.token --ca-file ca.pem`, bolt.api)
	bolt.awaitStatus("node", "the look-back", func(s health.Status) bool { return len(s.Voters) == 4 })
	hurry.kill()

	acme.node.kill()
	killed := time.Now()
	heard := func(after base.Round) func(health.Status) bool {
		return func(s health.Status) bool {
			return slices.ContainsFunc(s.Voters, func(v health.Voter) bool { return v.Name == "acme" && v.LastHeard > after })
		}
	}
	bolt.awaitStatus("node", "acme's vote", heard(bolt.awaitStatus("node", "a status", isReady).Round+1))
	c.Logf("the standby's vote was heard %s after the kill", time.Since(killed).Round(time.Second))
	acme.awaitStatus("standby", "its key to vote", hasKey(health.Voting))

	acme.node = acme.start("allot node --dir node")
	back := acme.awaitStatus("node", "to be the standby", hasKey(health.Standby))
	// With cedar gone too, every block takes acme's vote. Only the standby has the key that counts.
	c.members[2].node.kill()
	acme.run(`allot pay load treasury 1`)
	bolt.awaitStatus("node", "acme's vote", heard(back.Round+1))
	acme.awaitStatus("node", "to stay the standby", hasKey(health.Standby))
	for _, log := range []string{standby.log.String(), acme.node.log.String(), bolt.node.log.String()} {
		if strings.Contains(log, "level=ERROR") {
			c.Fatal(log)
		}
	}
	standby.kill()
	acme.run("allot verify --dir standby")

	// Alone, the first node would count any vote of its own.
	for _, one := range c.members {
		one.node.kill()
	}
	acme.start("allot node --dir node")
	if alone := acme.awaitStatus("node", "a step to time out", func(s health.Status) bool { return s.Step > 2 }); heard(alone.Final)(alone) {
		c.Fatalf("the first node votes too: %+v", alone.Voters)
	}
}
