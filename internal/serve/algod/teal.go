package algod

import (
	"errors"
	"io"
	"net/http"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/ledger/avm"
	"github.com/allot-ledger/allot/internal/serve/web"
)

// readUpTo returns a request's body, which is called what if it is too long.
func readUpTo(w http.ResponseWriter, r *http.Request, limit int64, what string) ([]byte, error) {
	body, err := io.ReadAll(http.MaxBytesReader(w, r.Body, limit))
	if _, tooLarge := errors.AsType[*http.MaxBytesError](err); tooLarge {
		return nil, web.Errorf(http.StatusRequestEntityTooLarge, "the %s is too large: the limit is %d bytes", what, limit)
	} else if err != nil {
		return nil, web.Errorf(http.StatusBadRequest, "reading the request: %w", err)
	}
	return body, nil
}

// inTurn reads a request, and only then waits for the one turn that all of the tools share, so that
// together they take at most one core from voting and from payments.
func (a *service) inTurn(limit int64, what string, tool func(http.ResponseWriter, *http.Request, []byte) error) web.HandlerFunc {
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
			return tool(reply, r, body)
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
	reply := struct {
		Hash      base.Address   `json:"hash"`
		Result    []byte         `json:"result"`
		SourceMap *avm.SourceMap `json:"sourcemap,omitempty"`
	}{Hash: txn.ProgramAddress(program.Code), Result: program.Code}
	if wantMap {
		reply.SourceMap = new(program.SourceMap("<body>"))
	}
	return web.WriteJSON(w, reply)
}

func disassemble(w http.ResponseWriter, _ *http.Request, program []byte) error {
	source, err := avm.Disassemble(program)
	if err != nil {
		return web.Errorf(http.StatusBadRequest, "%w", err)
	}
	return web.WriteJSON(w, struct {
		Result string `json:"result"`
	}{source})
}
