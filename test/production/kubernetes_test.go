package production

import (
	"encoding/json"
	"fmt"
	"net"
	"path/filepath"
	"strings"
	"testing"

	"github.com/allot-ledger/allot/internal/client/paytest"
	"github.com/allot-ledger/allot/internal/serve/health"
)

// startKubernetes runs an API server, and returns a machine that works in a namespace with the strictest rules for pods.
func (m machine) startKubernetes() machine {
	store, peers, api := paytest.FreeHost(m.T), paytest.FreeHost(m.T), paytest.FreeHost(m.T)
	_, port, _ := net.SplitHostPort(api)
	m.start(`etcd --data-dir etcd --listen-client-urls "$1" --advertise-client-urls "$1" --listen-peer-urls "$2" `+
		`--initial-advertise-peer-urls "$2" --initial-cluster "default=$2"`, "http://"+store, "http://"+peers)
	m.run("openssl ecparam -name prime256v1 -genkey -noout -out accounts.key")
	m.write("users.csv", "the-admins-token,admin,admin,system:masters\n")
	m.start(`kube-apiserver --etcd-servers "$1" --secure-port "$2" --bind-address 127.0.0.1 --advertise-address 127.0.0.1 `+
		`--endpoint-reconciler-type none --cert-dir certificates --token-auth-file users.csv --service-account-issuer test `+
		`--service-account-key-file accounts.key --service-account-signing-key-file accounts.key `+
		`--service-cluster-ip-range 10.0.0.0/24`, "http://"+store, port)
	m.write("kubeconfig", fmt.Sprintf(`{"apiVersion": "v1", "kind": "Config", "current-context": "test",
		"clusters": [{"name": "test", "cluster": {"server": "https://%s", "insecure-skip-tls-verify": true}}],
		"users": [{"name": "admin", "user": {"token": "the-admins-token"}}],
		"contexts": [{"name": "test", "context": {"cluster": "test", "user": "admin", "namespace": "ledger"}}]}`, api))
	m = m.with("KUBECONFIG=" + m.path("kubeconfig"))
	m.awaitSuccess("kubectl get --raw /readyz")
	m.run(`kubectl create namespace ledger
		kubectl label namespace ledger pod-security.kubernetes.io/enforce=restricted
		kubectl create serviceaccount default`)
	return m
}

func TestTheChartFoundsANetworkAndRunsItsNodes(t *testing.T) {
	m := newMachine(t, "helm", "kubectl", "kube-apiserver", "etcd", "openssl", "curl").startKubernetes()
	m = m.with("ALLOT_PASSPHRASE=a passphrase for tests")
	page, chart := guide(t, "kubernetes.md"), paytest.Must(filepath.Abs("../../deploy/helm/allot"))(t)
	step := func(with string, more ...string) string {
		return m.run(page.example(with, append(more, "deploy/helm/allot", chart)...))
	}
	m.write("values.yaml", page.example("image:")+"settings: {chain.keep_rounds: 1000000, p2p.discover: false}\n")
	voter, standby, replica := m.newPod("acme-voter-0"), m.newPod("acme-voter-1"), m.newPod("acme-replica-0")

	step("founder.name", "ADDRESS", m.run("allot key new treasury"))
	voter.admit("job/acme-found")
	made := decode[struct {
		Operator      json.RawMessage
		PeerAddresses []string `json:"peer_addresses"`
	}](m, voter.complete(voter.spec.Containers[0]))
	m.write("acme.json", string(made.Operator))
	m.run("allot genesis --network test --preset lan --param idle_interval_ms=200 -o genesis.json acme.json")

	m.run(`openssl req -x509 -newkey ed25519 -noenc -subj /CN=node -addext subjectAltName=IP:127.0.0.1 -keyout key.pem -out cert.pem`)
	m.write("values.yaml", m.read("values.yaml")+"peers: ["+made.PeerAddresses[0]+"]\n")
	step("--set-file")
	m.contains(m.run("kubectl get -o name persistentvolumeclaim,poddisruptionbudget,service"), "/data-acme-voter-0",
		"poddisruptionbudget.policy/acme-voter", "service/acme-voter-1", "service/acme-replica-api")
	if got := m.run(`kubectl get statefulset,job -o 'jsonpath={range .items[*]}{.metadata.name}={.spec.replicas} {end}'`); got != "acme-replica=2 acme-voter=2" {
		t.Fatalf("the workloads are %s", got)
	}
	m.checkSelectors()
	voter.admit("statefulset/acme-voter")
	standby.admit("statefulset/acme-voter")
	replica.admit("statefulset/acme-replica")
	first := voter.launch()
	standby.launch()
	replica.launch()

	// As fsGroup does. Neither that nor a second run of the first container may hold the key or raise a warning.
	first.kill()
	voter.run("chmod -R g+rwX data")
	voter.launch()
	inside, dir := voter.exec()
	if s := inside.awaitStatus(dir, "the key to vote", hasKey(health.Voting)); len(s.Warnings) > 0 {
		t.Fatalf("the voter warns: %q", s.Warnings)
	}

	step("token new")
	as := func(name string, p *pod) string {
		p.mountSecrets()
		return fmt.Sprintf(" --node https://%s --token-file %s.token", p.api, name)
	}
	m = m.with("ALLOT_CA_FILE=" + m.path("cert.pem"))
	m.awaitSuccess("allot balance treasury" + as("shop", replica))
	m.run("allot voting standby treasury" + as("operator", standby))
	inside, dir = standby.exec()
	inside.awaitStatus(dir, "the standby", hasKey(health.Standby))
	step("token revoke")
	revoked := "allot balance treasury" + as("shop", replica)
	m.await("the token's end", func() error {
		if _, err := m.try(revoked); err == nil || !strings.Contains(err.Error(), "revoked") {
			return fmt.Errorf("the command ends with %w", err)
		}
		return nil
	})

	for value, cause := range map[string]string{
		"tls.secretName=":                 "set either tls.secretName",
		"image=":                          "set image",
		"voter.stanby=false":              "stanby",
		"replica.count=1":                 "replica",
		"peers={node.example:4160}":       "does not match pattern",
		`settings.api\.listen=0.0.0.0:80`: "which the chart sets",
	} {
		m.refuses(cause, fmt.Sprintf("helm upgrade acme %s -f values.yaml --set-file genesis=genesis.json --set '%s'", chart, value))
	}
}

// checkSelectors requires each service and budget to select the pods of just one set, since the server takes any selector.
func (m machine) checkSelectors() {
	m.Helper()
	list := func(kind, field string) []string {
		return strings.Fields(m.run(`kubectl get "$1" -o "jsonpath={range .items[*]}{$2} {end}"`, kind, field))
	}
	pods := map[string]bool{
		`{"statefulset.kubernetes.io/pod-name":"acme-voter-0"}`: true, `{"statefulset.kubernetes.io/pod-name":"acme-voter-1"}`: true,
	}
	for _, labels := range list("statefulset", ".spec.template.metadata.labels") {
		pods[labels] = true
	}
	for _, selector := range append(list("service", ".spec.selector"), list("pdb", ".spec.selector.matchLabels")...) {
		if !pods[selector] {
			m.Fatalf("no pod has %s", selector)
		}
	}
}
