package algod

import (
	"errors"
	"io"
	"net/http"

	"github.com/allot-ledger/allot/internal/chain/api"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/ledger/avm"
	"github.com/allot-ledger/allot/internal/serve/web"
)

// readUpTo returns a request's body, which is called what if it is too long.
func readUpTo(w http.ResponseWriter, r *http.Request, limit int64, what string) ([]byte, error) {
	body, err := io.ReadAll(http.MaxBytesReader(w, r.Body, limit))
	if _, tooLarge := errors.AsType[*http.MaxBytesError](err); tooLarge {
		return nil, web.Errorf(http.StatusRequestEntityTooLarge,
			"the %s is too large: the limit is %d bytes", what, limit)
	} else if err != nil {
		return nil, web.Errorf(http.StatusBadRequest, "reading the request: %w", err)
	}
	return body, nil
}

// tool answers a request whose body is read already.
type tool func(w http.ResponseWriter, r *http.Request, body []byte) error

// inTurn reads a request, and only then waits for the one turn that all of the tools share, so that
// together they take at most one core from voting and from transactions.
func (a *service) inTurn(limit int64, what string, run tool) web.HandlerFunc {
	return a.toolRequests.Limit(func(w http.ResponseWriter, r *http.Request) error {
		body, err := readUpTo(w, r, limit, what)
		if err != nil {
			return err
		}
		reply := &heldReply{ResponseWriter: w}
		select {
		case a.toolTurn <- struct{}{}:
		case <-r.Context().Done():
			return web.ErrStopping
		}
		err = func() error {
			defer func() { <-a.toolTurn }()
			return run(reply, r, body)
		}()
		if err == nil {
			_, _ = w.Write(reply.body) // A client that has gone needs no error.
		}
		return err
	})
}

// heldReply keeps a body back, so that a client who reads slowly does not hold the turn.
type heldReply struct {
	http.ResponseWriter
	body []byte
}

func (h *heldReply) Write(b []byte) (int, error) {
	h.body = append(h.body, b...)
	return len(b), nil
}

func compile(w http.ResponseWriter, r *http.Request, source []byte) error {
	wantMap, err := web.QueryValue(r, "sourcemap", false, web.ParseBool)
	if err != nil {
		return err
	}
	program, err := avm.Assemble(string(source))
	if err != nil {
		return web.Errorf(http.StatusBadRequest, "%w", err)
	}
	reply := api.Compiled{Address: txn.ProgramAddress(program.Code), Program: program.Code}
	if wantMap {
		m := program.SourceMap("<body>")
		reply.SourceMap = &api.SourceMap{
			Version:  uint64(m.Version),
			Sources:  m.Sources,
			Names:    m.Names,
			Mappings: m.Mappings,
		}
	}
	return web.WriteJSON(w, reply)
}

func disassemble(w http.ResponseWriter, _ *http.Request, program []byte) error {
	source, err := avm.Disassemble(program)
	if err != nil {
		return web.Errorf(http.StatusBadRequest, "%w", err)
	}
	return web.WriteJSON(w, api.Disassembled{Source: source})
}
