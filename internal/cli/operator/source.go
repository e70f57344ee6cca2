package operator

import (
	"errors"
	"io"

	"github.com/allot-ledger/allot/internal/ledger"
	"github.com/allot-ledger/allot/internal/ledger/store"
	"github.com/allot-ledger/allot/internal/node/config"
	"github.com/allot-ledger/allot/internal/node/offline"
	"github.com/allot-ledger/allot/internal/serve/auditlog"
)

// ledgerSource is a stream that a running node sends on a route, and that write makes from a stopped one's folder.
type ledgerSource struct {
	route  string
	action auditlog.Action
	write  func(io.Writer, config.Dir, *ledger.Ledger) error
}

// reader returns a function that begins to read the source. It is called as the command is built.
func (s nodeSession) reader(source ledgerSource) func() io.ReadCloser {
	findNode := s.Cmd.PreRunE
	s.Cmd.PreRunE = nil // A stopped node need not be found.
	return func() io.ReadCloser {
		out, in := io.Pipe()
		feed := &feeding{PipeReader: out, ended: make(chan struct{})}
		go func() {
			defer close(feed.ended)
			in.CloseWithError(s.copy(in, source, func() error { return findNode(s.Cmd, nil) }))
		}()
		return feed
	}
}

// feeding lets a command end only once the folder is closed, and its audit log has the outcome.
type feeding struct {
	*io.PipeReader
	ended chan struct{}
}

func (f *feeding) Close() error {
	defer func() { <-f.ended }()
	return f.PipeReader.Close()
}

// copy reads the node's folder, or asks the node if that is in use or elsewhere.
func (s nodeSession) copy(w io.Writer, source ledgerSource, findNode func() error) error {
	if dir, _ := s.Cmd.Flags().GetString("dir"); dir != "" {
		if err := source.copyStopped(w, config.Dir(dir)); !errors.Is(err, store.ErrLocked) {
			return err
		}
	}
	if err := findNode(); err != nil {
		return err
	}
	running, err := s.Connect()
	if err != nil {
		return err
	}
	reply, err := running.Stream(s.Cmd.Context(), source.route)
	if err != nil {
		return needsAdmin(err)
	}
	defer reply.Close()
	_, err = io.Copy(w, reply)
	return err
}

func (source ledgerSource) copyStopped(w io.Writer, dir config.Dir) error {
	chain, err := offline.OpenNode(dir)
	if err != nil {
		return err
	}
	defer chain.Close()
	write := func() error { return source.write(w, dir, chain.Ledger) }
	return recorded(dir, source.action, "of the stopped node", write)
}
