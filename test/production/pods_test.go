package production

import (
	"encoding/json"
	"net"
	"os"
	"path/filepath"
	"strings"

	"github.com/allot-ledger/allot/internal/client/paytest"
)

// There is no kubelet, so no pod runs. These helpers do what one would with a pod as the API server has stored it:
// they fill its volumes, and run its containers' commands as processes, with loopback in place of its addresses.

type container struct {
	Args []string
	Env  []struct {
		Name, Value string
		ValueFrom   *struct{ FieldRef struct{ FieldPath string } }
	}
	VolumeMounts                                []struct{ Name, MountPath string }
	StartupProbe, LivenessProbe, ReadinessProbe struct {
		HTTPGet struct{ Path, Scheme string }
	}
}

type podSpec struct {
	InitContainers, Containers []container
	Volumes                    []struct {
		Name   string
		Secret *struct {
			SecretName  string
			DefaultMode os.FileMode
			Optional    bool
		}
	}
}

type pod struct {
	machine
	name     string
	api, p2p string // On loopback.
	spec     podSpec
}

func (m machine) newPod(name string) *pod {
	return &pod{machine: m.another(name), name: name, api: paytest.FreeHost(m.T), p2p: paytest.FreeHost(m.T)}
}

// admit takes the pod's specification from a workload, once the API server would let it in.
func (p *pod) admit(workload string) {
	p.Helper()
	spec := p.run(`kubectl get "$1" -o 'jsonpath={.spec.template.spec}'`, workload)
	p.spec = decode[podSpec](p.machine, spec)
	whole := decode[map[string]json.RawMessage](p.machine, spec)
	if strings.HasPrefix(workload, "statefulset/") { // Its controller adds the claim.
		claim := `[{"name": "data", "persistentVolumeClaim": {"claimName": "data-` + p.name + `"}},`
		whole["volumes"] = append([]byte(claim), whole["volumes"][1:]...)
	}
	p.write("pod.json", `{"apiVersion": "v1", "kind": "Pod", "metadata": {"name": "`+p.name+`"}, "spec": `+
		string(paytest.Must(json.Marshal(whole))(p))+"}")
	p.run("kubectl create --dry-run=server --warnings-as-errors -f pod.json")
	p.mountSecrets()
}

func (p *pod) mountSecrets() {
	p.Helper()
	for _, v := range p.spec.Volumes {
		p.check(os.MkdirAll(p.path(v.Name), 0o770))
		if v.Secret == nil {
			continue
		}
		text, err := p.try(`kubectl get secret "$1" -o json`, v.Secret.SecretName)
		if err != nil && v.Secret.Optional {
			continue
		}
		p.check(err)
		for name, value := range decode[struct{ Data map[string][]byte }](p.machine, text).Data {
			p.check(os.WriteFile(p.path("next"), value, v.Secret.DefaultMode))
			p.check(os.Rename(p.path("next"), filepath.Join(p.path(v.Name), name)))
		}
	}
}

// enter returns a machine with a container's environment, and its arguments.
func (p *pod) enter(c container) (machine, []string) {
	_, port, _ := net.SplitHostPort(p.p2p)
	host := p.name + ".nodes.acme.example"
	pairs := []string{
		"0.0.0.0:4001", p.api, "--host=" + host, "--host=" + p.p2p,
		"/dns/" + host + "/tcp/4160", "/ip4/127.0.0.1/tcp/" + port, "/dns/" + host + "/udp/4160", "/ip4/127.0.0.1/udp/" + port,
	}
	for _, mount := range c.VolumeMounts {
		pairs = append(pairs, "="+mount.MountPath+"/", "="+p.path(mount.Name)+"/")
	}
	local, m := strings.NewReplacer(pairs...), p.with("ALLOT_P2P_LISTEN=/ip4/127.0.0.1/tcp/"+port)
	var references []string
	for _, v := range c.Env {
		if v.ValueFrom != nil && v.ValueFrom.FieldRef.FieldPath == "metadata.name" {
			v.Value = p.name
		}
		v.Value = strings.NewReplacer(references...).Replace(v.Value)
		references = append(references, "$("+v.Name+")", v.Value)
		if v.Value = local.Replace(v.Name + "=" + v.Value); strings.Contains(v.Value, "/dns/") {
			p.Fatalf("%s names another host than the pod", v.Value)
		}
		m = m.with(v.Value)
	}
	var args []string
	for _, arg := range c.Args {
		args = append(args, local.Replace(arg))
	}
	return m, args
}

// complete runs a container to its end.
func (p *pod) complete(c container) string {
	p.Helper()
	m, args := p.enter(c)
	return m.run(`allot "$@"`, args...)
}

// launch returns once the node passes all its probes.
func (p *pod) launch() process {
	p.Helper()
	for _, c := range p.spec.InitContainers {
		p.complete(c)
	}
	c := p.spec.Containers[0]
	m, args := p.enter(c)
	node := m.start(`allot "$@"`, args...)
	for _, probe := range []struct{ Path, Scheme string }{
		c.StartupProbe.HTTPGet, c.LivenessProbe.HTTPGet, c.ReadinessProbe.HTTPGet,
	} {
		p.awaitSuccess("curl --fail --silent --show-error --insecure " + strings.ToLower(probe.Scheme) + "://" + p.api + probe.Path)
	}
	return node
}

// exec returns the machine on which `kubectl exec` runs commands, and the node's folder there.
func (p *pod) exec() (m machine, dir string) {
	m, _ = p.enter(p.spec.Containers[0])
	return m, p.path("data/node")
}
