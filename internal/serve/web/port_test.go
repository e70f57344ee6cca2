package web_test

import (
	"log/slog"
	"net/http"
	"strings"
	"testing"

	"github.com/allot-ledger/allot/internal/serve/web"
)

func TestAPortLeavesLoopbackOnlyIfAllowedAndThenWarns(t *testing.T) {
	for _, c := range []struct {
		address                  string
		anyHost, refuses, warned bool
	}{
		{address: "127.0.0.1:0"},
		{address: "127.0.0.1:0", anyHost: true},
		{address: "0.0.0.0:0", refuses: true},
		{address: "0.0.0.0:0", anyHost: true, warned: true},
	} {
		var log strings.Builder
		local := web.LocalPort{What: "kmd", Address: c.address, AnyHost: c.anyHost, Log: slog.New(slog.NewTextHandler(&log, nil))}
		port, err := local.Serve(http.NotFoundHandler())
		port.Close()
		if (err != nil) != c.refuses || strings.Contains(log.String(), "open to other machines") != c.warned {
			t.Errorf("%+v gave %v, and logged %q", c, err, log.String())
		}
	}
}
