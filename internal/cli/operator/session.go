package operator

import (
	"errors"
	"fmt"
	"io/fs"
	"strings"

	"github.com/spf13/cobra"

	"github.com/allot-ledger/allot/internal/base/textfile"
	"github.com/allot-ledger/allot/internal/cli/console"
	"github.com/allot-ledger/allot/internal/cli/session"
	"github.com/allot-ledger/allot/internal/client"
	"github.com/allot-ledger/allot/internal/node/config"
	"github.com/allot-ledger/allot/internal/serve/health"
)

// nodeSession is a session of an operator, who can also name a node on this machine by its folder.
type nodeSession struct{ *session.Session }

func newNodeSession(cmd *cobra.Command) nodeSession {
	s := nodeSession{session.New(cmd)}
	dir := s.WithNode().Cmd.Flags().String("dir", "",
		"the `FOLDER` of a node that runs on this machine, in place of --node and --token-file")
	s.Cmd.MarkFlagsMutuallyExclusive("dir", "node")
	s.Cmd.MarkFlagsMutuallyExclusive("dir", "token-file")
	s.Cmd.MarkFlagsMutuallyExclusive("dir", "ca-file")
	s.Cmd.PreRunE = func(cmd *cobra.Command, _ []string) error {
		if !cmd.Flags().Changed("dir") {
			return nil
		}
		return s.useDir(config.Dir(*dir))
	}
	return s
}

func (s nodeSession) useDir(dir config.Dir) error {
	settings, err := loadSettings(dir, nil)
	if err != nil {
		return err
	}
	url, err := textfile.Read(dir.URLFile(), console.MaxSecretBytes)
	if errors.Is(err, fs.ErrNotExist) {
		return fmt.Errorf("the node has never run: start it with `allot node --dir %s`", dir)
	} else if err != nil {
		return err
	}
	s.UseNode(strings.TrimSpace(string(url)), dir.AdminTokenFile())
	node, err := s.Connect()
	if err != nil || settings.API.TLSCert == "" {
		return err
	}
	chain, err := textfile.Read(dir.Path(settings.API.TLSCert), session.MaxCertificateBytes)
	if err == nil {
		err = node.Pin(chain)
	}
	if err != nil {
		return fmt.Errorf("api.tls_cert: %w", err)
	}
	return nil
}

// nodeStatus is for commands that act on what the node knows of the ledger.
func (s nodeSession) nodeStatus() (health.Status, error) {
	status, err := s.anyStatus()
	if err == nil && status.Snapshot != nil {
		err = fmt.Errorf("the node has no ledger until its snapshot is installed. %s",
			textfile.Printable(status.Summary))
	}
	return status, err
}

func (s nodeSession) anyStatus() (health.Status, error) {
	node, err := s.Connect()
	if err != nil {
		return health.Status{}, err
	}
	return client.Get[health.Status](s.Cmd.Context(), node, "/allot/v1/status")
}
