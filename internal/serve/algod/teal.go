package algod

import (
	"net/http"

	"github.com/allot-ledger/allot/internal/chain/api"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/ledger/avm"
	"github.com/allot-ledger/allot/internal/serve/web"
)

func compile(w http.ResponseWriter, r *http.Request, source []byte) error {
	wantMap, err := web.QueryValue(r, "sourcemap", false, web.ParseBool)
	if err != nil {
		return err
	}
	program, err := avm.AssembleContext(r.Context(), string(source))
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
