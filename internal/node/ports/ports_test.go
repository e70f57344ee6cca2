package ports

import (
	"log/slog"
	"net"
	"strings"
	"testing"

	"github.com/allot-ledger/allot/internal/node/config"
	"github.com/allot-ledger/allot/internal/serve/web"
)

// posing is a listener on loopback that claims another address.
type posing struct {
	net.Listener
	address net.Addr
}

func (p posing) Addr() net.Addr { return p.address }

func listenPosing(network, address string) (net.Listener, error) {
	claimed, err := net.ResolveTCPAddr(network, address)
	if err != nil {
		return nil, err
	}
	listener, err := net.Listen(network, "127.0.0.1:0")
	return posing{Listener: listener, address: claimed}, err
}

func TestEachPortThatIsOpenWithoutTLSIsWarnedOf(t *testing.T) {
	for _, c := range []struct{ api, index, want string }{
		{"127.0.0.1:4001", "127.0.0.1:8980", ""},
		{":4001", "127.0.0.1:8980", "the API is open"},
		{"127.0.0.1:4001", ":8980", "the index is open"},
	} {
		var log strings.Builder
		s := New(Config{
			Dir:         config.Dir(t.TempDir()),
			Settings:    config.Config{API: config.API{Listen: c.api}, Index: config.Index{Listen: c.index}},
			Log:         slog.New(slog.NewTextHandler(&log, nil)),
			Listen:      listenPosing,
			Connections: fewConnections,
		})
		for _, p := range []*Port{&s.API, &s.Index} {
			if err := p.Bind(); err != nil {
				t.Fatal(err)
			}
			p.Serve(web.NewRouter(web.TokenHeader, "", ""))
		}
		s.Stop()
		if got := log.String(); !strings.Contains(got, c.want) || c.want == "" && got != "" {
			t.Errorf("%+v: got %q", c, got)
		}
	}
}
